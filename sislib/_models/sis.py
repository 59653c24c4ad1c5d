"""The SIS epidemic."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._messages import Refusal
from .._numerics.arrays import Floats
from .._numerics.limits import MAX_N
from . import checks
from .birth_death import BirthDeath
from .distributions import Values, as_values


def sis_rates(N: int, beta: Values, gamma: Values, external: Values) -> tuple[Floats, Floats]:
    """Return the rates up and down from 0..N; columns of parameters give a row each."""
    infected = np.arange(N + 1.0)
    return (beta * infected + external) * (N - infected) / N, gamma * infected


class SIS(BirthDeath):
    r"""An infection that gives no immunity, in a closed and well-mixed group.

    With :math:`i` infected, infections come at rate
    :math:`\lambda_i = (\beta i + \beta')(N - i)/N` and recoveries at rate :math:`\mu_i = \gamma i`.

    Parameters
    ----------
    N
        The size of the group, up to 10,000,000.
    beta
        The rate :math:`\beta` at which one case makes infectious contacts.
    gamma
        The rate :math:`\gamma` at which one case recovers.
    external
        The rate :math:`\beta'` of infectious contacts from outside, for the whole group.

    Examples
    --------
    >>> from sislib import SIS
    >>> ward = SIS(N=20, beta=2, gamma=1)
    >>> ward.R0, round(ward.duration(1).mean(), 2)
    (2.0, 31.21)
    """

    beta: float
    gamma: float
    external: float

    def __init__(self, N: int, beta: float, gamma: float, external: float = 0.0) -> None:
        N = checks.whole("N", N, 1, MAX_N)
        beta, gamma = checks.rate("beta", beta), checks.rate("gamma", gamma)
        external = checks.rate("external", external)
        self._fix_rates(*sis_rates(N, beta, gamma, external))
        self._fix(beta=beta, gamma=gamma, external=external)

    def __repr__(self) -> str:
        external = f", external={self.external!r}" if self.external else ""
        return f"SIS(N={self.N}, beta={self.beta!r}, gamma={self.gamma!r}{external})"

    @property
    def R0(self) -> float:
        r"""The basic reproduction number, :math:`\beta/\gamma`.

        It is 0 if ``beta`` is 0, and otherwise ``inf`` if ``gamma`` is 0.
        """
        if self.beta == 0:
            return 0.0
        return self.beta / self.gamma if self.gamma else np.inf

    def deterministic(self, i0: ArrayLike, t: ArrayLike) -> Values:
        r"""Return the solution of the differential equation that leaves chance out.

        The equation is :math:`I' = -aI^2 + bI + c`, with :math:`a = \beta/N`,
        :math:`b = \beta - \gamma - \beta'/N` and :math:`c = \beta'`. With
        :math:`D = \sqrt{b^2 + 4ac}`, :math:`E = e^{-Dt}` and :math:`w = (1 - E)/D`, which is
        :math:`t` if :math:`D = 0`,

        .. math:: I(t) = \frac{i_0 (E + w(D + b)/2) + cw}{E + w(D - b)/2 + a i_0 w}.

        Parameters
        ----------
        i0
            The number infected at time 0, which need not be whole; or probabilities for 0..N,
            whose mean is used.
        t
            A time, or an array of times.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=100, beta=2, gamma=1).deterministic(1, [0, 4, float("inf")]).round(2)
        array([ 1.  , 26.35, 50.  ])
        """
        if checks.numbers("i0", i0).ndim:
            first = float(checks.start(i0, self.N) @ np.arange(self.N + 1))
        elif (first := checks.non_negative("i0", i0)) > self.N:
            raise Refusal(f"i0 must be at most N = {self.N}, not {first:g}.")
        if 0 < first < 1e-100:
            raise Refusal(f"i0 must be 0, or at least 1e-100, not {first:g}.")
        times = checks.times("t", t, steps=False)
        a, c, D, plus, minus = self._drift()
        if (first == 0 and c == 0) or D + a == 0:
            return as_values(np.full(times.shape, first))
        with np.errstate(over="ignore"):
            if D == 0:
                return as_values(np.asarray(first / (1 + a * first * times)))
            E, w = np.exp(-D * times), -np.expm1(-D * times) / D
        solution = (first * (E + w * plus) + c * w) / (E + w * minus + a * first * w)
        return as_values(np.asarray(solution))

    def equilibria(self) -> tuple[float, ...]:
        r"""Return the counts at which the differential equation is at rest, the stable one last.

        Without external infection they are 0 and, if :math:`R_0 > 1`, :math:`N(1 - 1/R_0)`. With
        it there is just one, the positive root of :math:`-aI^2 + bI + c`.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=100, beta=2, gamma=1).equilibria()
        (0.0, 50.0)
        """
        if not (self.beta or self.gamma or self.external):
            raise Refusal("With beta, gamma and external all 0, every count is an equilibrium.")
        stable = float(self.deterministic(self.N, np.inf))
        return (0.0, stable) if stable and not self.external else (stable,)

    def _drift(self) -> tuple[float, float, float, float, float]:
        """Return a, c, D, (D + b)/2 and (D - b)/2; the last two multiply to ac."""
        a, b, c = self.beta / self.N, self.beta - self.gamma - self.external / self.N, self.external
        D = float(np.hypot(b, 2 * np.sqrt(a * c)))
        larger = (D + abs(b)) / 2
        smaller = a * c / larger if larger else 0.0
        return (a, c, D, larger, smaller) if b > 0 else (a, c, D, smaller, larger)

    def _arguments(self) -> tuple[Any, ...]:
        return self.N, self.beta, self.gamma, self.external


def sis_model(model: object) -> SIS:
    """Return the argument if it is an SIS model in continuous time."""
    if not isinstance(model, SIS):
        raise TypeError(f"model must be an SIS model in continuous time, not {model!r}.")
    return model
