"""A birth-death model in continuous time, with any rates."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arrays import Floats
from .._numerics.counts import peak_law
from .._numerics.extremes import Run
from .._numerics.limits import MAX_N
from .._numerics.uniformisation import uniformise
from . import checks, persistence, resolution
from .clock import Clock, shown_start
from .counts import CountDistribution
from .discrete import Discrete
from .distributions import ContinuousDistribution
from .inspected import Inspected
from .outbreak import Outbreak
from .period import period_methods


def _rates(name: str, value: ArrayLike) -> Floats:
    rates = checks.rates(name, value)
    if rates.ndim != 1 or not 2 <= len(rates) <= MAX_N + 1:
        raise ValueError(
            f"{name} must list one rate for each count 0..N, with N from 1 to {MAX_N:,}; "
            f"it has shape {rates.shape}."
        )
    return rates


class BirthDeath(Clock):
    r"""A count on 0..N that rises or falls by one at a time, in continuous time.

    From :math:`i` it moves to :math:`i + 1` at rate :math:`\lambda_i` and to :math:`i - 1` at
    rate :math:`\mu_i`. Models are immutable.

    Parameters
    ----------
    birth
        The rates :math:`\lambda_0, \dots, \lambda_N`; the last is 0.
    death
        The rates :math:`\mu_0, \dots, \mu_N`; the first is 0.

    Attributes
    ----------
    N
        The largest count.
    birth, death
        The rates, as read-only arrays.
    max_dt
        The longest step that :meth:`discrete` allows, :math:`1 / \max_i(\lambda_i + \mu_i)`.

    Examples
    --------
    >>> from sislib import BirthDeath
    >>> model = BirthDeath(birth=[0, 1, 0], death=[0, 1, 2])
    >>> round(model.duration(1).mean(), 9), model.max_dt
    (1.5, 0.5)
    """

    birth: Floats
    death: Floats
    max_dt: float
    _counts_steps = False

    def __init__(self, birth: ArrayLike, death: ArrayLike) -> None:
        up, down = _rates("birth", birth), _rates("death", death)
        if len(up) != len(down):
            raise ValueError(
                f"birth and death must both cover 0..N, but they have {len(up)} and "
                f"{len(down)} rates."
            )
        if up[-1]:
            raise ValueError(f"birth[N] must be 0, not {up[-1]}: the count cannot pass N.")
        if down[0]:
            raise ValueError(f"death[0] must be 0, not {down[0]}: the count cannot fall below 0.")
        self._fix_rates(up, down)

    def _fix_rates(self, birth: Floats, death: Floats) -> None:
        birth.flags.writeable = death.flags.writeable = False
        fastest = float((birth + death).max())
        max_dt = 1 / fastest if fastest else np.inf
        self._fix(N=len(birth) - 1, birth=birth, death=death, max_dt=max_dt)

    def __repr__(self) -> str:
        birth, death = (
            np.array2string(rates, separator=", ", threshold=12, max_line_width=1000)
            for rates in self._moves()
        )
        return f"BirthDeath(birth={birth}, death={death})"

    def discrete(self, dt: float) -> Discrete:
        r"""Return the chain that takes steps of length ``dt``, with at most one event in each.

        A step goes up with probability :math:`\lambda_i \Delta t` and down with probability
        :math:`\mu_i \Delta t` (Allen and Burgin, 2000).

        Parameters
        ----------
        dt
            The length of a step, at most ``max_dt``.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=5, beta=2, gamma=1).discrete(0.01).duration(1).mean(), 6)
        294.688
        """
        return Discrete(self, dt)

    def inspected(self, interval: float) -> Inspected:
        r"""Return the process as seen by someone who looks at it every ``interval``.

        Its count at step :math:`n` is :math:`I(n\tau)`, so its transition matrix is
        :math:`e^{\tau Q}`: the skeleton of Gómez-Corral et al. (2021).

        Parameters
        ----------
        interval
            The time :math:`\tau` between inspections, of any length.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=20, beta=2, gamma=1).inspected(1).duration(1).cdf(4), 3)
        0.548
        """
        return Inspected(self, interval)

    def steps_needed(
        self,
        i0: ArrayLike,
        t: float,
        tolerance: float,
        *,
        clock: str = "inspected",
        statistic: str = "joint",
        max_steps: int = 10_000,
    ) -> int:
        """Return the fewest equal steps over [0, t] that reproduce the law of the extremes.

        This is the smallest m for which the Hellinger distance from the law in continuous time
        is under ``tolerance``. The distance need not fall steadily, so every m is tried in turn.

        Parameters
        ----------
        i0
            The number infected at time 0, or probabilities for 0..N.
        t
            The length of the period.
        tolerance
            The distance to get under.
        clock
            ``"inspected"`` or ``"discrete"``.
        statistic
            ``"minimum"``, ``"maximum"`` or ``"joint"``.
        max_steps
            Where to give up with a ``ValueError``; at most 100,000.

        Examples
        --------
        >>> from sislib import SIS
        >>> ward = SIS(N=20, beta=2, gamma=1, external=1)
        >>> ward.steps_needed(10, t=5, tolerance=0.05, statistic="minimum")
        57
        """
        return resolution.steps_needed(self, i0, t, tolerance, clock, statistic, max_steps)

    def duration(self, i0: ArrayLike) -> ContinuousDistribution:
        r"""Return the law of the time until the count is first 0.

        This is :math:`T = \inf\{t \ge 0 : I(t) = 0\}`. Moments come from a recurrence with
        positive terms, at any N. Probabilities come from repeated squaring up to N = 200, and from
        the Laplace transform up to N = 100,000. No cost grows with the length of the outbreak.

        Parameters
        ----------
        i0
            The number infected at time 0, or probabilities for 0..N.

        Examples
        --------
        >>> from sislib import SIS
        >>> duration = SIS(N=1000, beta=2, gamma=1).duration(1)
        >>> f"{duration.sf(100):.4f}, {duration.ppf(0.99):.3g}"
        '0.4990, 4.75e+83'
        """
        description = f"{self!r}.duration({shown_start(i0)})"
        return ContinuousDistribution(description, self._outbreak(i0).time())

    def recoveries(self, i0: ArrayLike, t: float | None = None) -> CountDistribution:
        r"""Return the law of the number of recoveries, until extinction or on [0, t].

        Until extinction, which is the first visit to 0, it is ``i0`` plus the new infections, and
        it is the same on the discrete clock. Its mean is :math:`\sum_{k \le i_0} r_k`, where
        :math:`r_k = 1 + r_{k+1} \lambda_k / \mu_k`, and its probabilities follow the chain from one
        recovery to the next. On [0, t] every recovery counts, also those after external infection
        has restarted the outbreak; the probabilities then cost in proportion to :math:`t^2`.

        Parameters
        ----------
        i0
            The number infected at time 0, or probabilities for 0..N.
        t
            Count on [0, t]; by default, until the count is first 0.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=25, beta=2.5, gamma=1).recoveries(1).mean(), 2)
        13665.64
        """
        return self._count("recoveries", i0, t)

    def infections(self, i0: ArrayLike, t: float | None = None) -> CountDistribution:
        """Return the law of the number of new infections, until extinction or on [0, t].

        The initial cases are not counted; infections from outside are. The parameters and methods
        are those of :meth:`recoveries`.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=10, beta=2, gamma=1).infections(2, t=2).pmf(4), 4)
        0.0582
        """
        return self._count("infections", i0, t)

    def peak(self, i0: ArrayLike) -> Floats:
        r"""Return the law, over 0..N, of the largest count before the first visit to 0.

        The chance of reaching :math:`y` is :math:`S_{i_0}/S_y`, where :math:`S_k = \sum_{j<k}
        \mu_1 \cdots \mu_j / (\lambda_1 \cdots \lambda_j)`. It is evaluated in logarithms.

        Parameters
        ----------
        i0
            The number infected at time 0, or probabilities for 0..N.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=3, beta=1.5, gamma=1).peak(1)
        array([0.  , 0.5 , 0.25, 0.25])
        """
        outbreak = self._outbreak(i0)
        law = peak_law(outbreak.up, outbreak.down, outbreak.start)
        return np.pad(law, (0, self.N + 1 - len(law)))

    def decay_rate(self) -> float:
        r"""Return the rate at which an outbreak ends, once it has reached quasi-stationarity.

        This is :math:`\theta = \mu_1 q_1`; from that law the duration is exactly exponential. It is
        the square of a singular value of a bidiagonal matrix, found by bisection.

        Examples
        --------
        >>> from sislib import SIS
        >>> f"{SIS(N=1000, beta=2, gamma=1).decay_rate():.4g}"
        '8.229e-84'
        """
        rate = persistence.slowest_mode(self.birth, self.death).slowest
        if rate < 1e-308:
            warnings.warn(
                "The decay rate is below the range of floats (1e-308) and is given as 0; "
                "-duration(N).log_mean() is its logarithm.",
                RuntimeWarning,
                stacklevel=2,
            )
            return 0.0
        return rate

    def _count(self, kind: str, i0: ArrayLike, t: float | None) -> CountDistribution:
        rises = kind == "infections"
        time = np.inf if t is None else checks.time("t", t, steps=False)
        if time < np.inf:
            methods = period_methods(self.birth, self.death, checks.start(i0, self.N), time, rises)
        elif t is not None and self.birth[0] > 0:
            raise ValueError(
                "t = inf has no finite count when there is external infection. Leave t out to "
                "count until the first visit to 0."
            )
        else:
            methods = self._outbreak(i0).count(rises)
        period = "" if t is None else f", t={t}"
        return CountDistribution(f"{self!r}.{kind}({shown_start(i0)}{period})", methods)

    def _outbreak(self, i0: ArrayLike) -> Outbreak:
        return Outbreak(self.birth, self.death, checks.start(i0, self.N))

    def _arguments(self) -> tuple[Any, ...]:
        return self.birth, self.death

    def _moves(self) -> tuple[Floats, Floats]:
        return self.birth, self.death

    def _run(self, start: Floats, time: float) -> Run:
        walk, rate = uniformise(self.birth, self.death)
        return Run(walk, start, min(time * rate, 1e305), continuous=True)
