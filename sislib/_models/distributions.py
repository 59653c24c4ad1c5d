"""Distributions with the methods of a frozen ``scipy.stats`` distribution."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arrays import EPSILON, FLOOR, Floats
from .._numerics.limits import require_entries
from .._numerics.moments import LogMoments
from .._numerics.passage import Passage
from .._numerics.quantiles import quantiles
from . import checks

Values: TypeAlias = Any  # a float for a scalar argument, else an array of the argument's shape

MAX_ORDER = 100
_QUANTILE_ENTRIES = 20  # numbers held for each quantile while it is sought


@dataclass(frozen=True)
class Methods:
    """How to compute one distribution. The parts are built only if they are asked for."""

    moments: Callable[[], LogMoments]
    passage: Callable[[], Passage]
    draw: Callable[[int, np.random.Generator], Floats] | None = None  # None: invert the cdf
    lowest: float = 0
    highest: float = np.inf


def as_values(array: Floats) -> Values:
    """Return a plain float in place of an array with no dimensions."""
    return array if array.ndim else float(array)


def warn_if_infinite(values: ArrayLike, what: str, stacklevel: int = 3) -> None:
    """Say that a result has overflowed, and where to find its size."""
    if np.isinf(values).any():
        warnings.warn(
            f"{what} is beyond the range of floats (1.8e308) and is given as inf; "
            "log_mean() gives the logarithm of the mean at any size.",
            RuntimeWarning,
            stacklevel=stacklevel,
        )


def from_log(logarithm: float, what: str) -> float:
    """Return exp(logarithm), with a warning if that overflows."""
    with np.errstate(over="ignore"):
        value = float(np.exp(logarithm))
    warn_if_infinite(value, what, stacklevel=4)
    return value


class Distribution:
    """The law of a duration or a count, with the methods of a frozen SciPy distribution.

    Models return these; they are not made directly. Arguments broadcast over arrays. Unlike in
    SciPy, NaN or a probability outside [0, 1] raises ``ValueError``.
    """

    _whole: bool

    def __init__(self, description: str, methods: Methods) -> None:
        self._description, self._methods = description, methods

    def __repr__(self) -> str:
        return self._description

    def mean(self) -> float:
        """Return the mean; past the range of floats it is ``inf``, with a warning.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=20, beta=2, gamma=1).duration(1).mean(), 2)
        31.21
        """
        return from_log(self.log_mean(), "The mean")

    def log_mean(self) -> float:
        """Return the natural logarithm of the mean, which cannot overflow.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=10_000, beta=2, gamma=1).duration(1).log_mean(), 2)
        1927.79
        """
        return self._moments.log_moment(1)

    def var(self) -> float:
        """Return the variance.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=20, beta=2, gamma=1).duration(1).var())
        3070
        """
        return from_log(self._moments.log_variance(), "The variance")

    def std(self) -> float:
        """Return the standard deviation.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=20, beta=2, gamma=1).duration(1).std(), 2)
        55.41
        """
        return from_log(self._moments.log_variance() / 2, "The standard deviation")

    def moment(self, order: int) -> Values:
        """Return the raw moment :math:`E[X^r]` of order :math:`r`, from 0 to 100.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=1, beta=0, gamma=1).duration(1).moment([1, 2, 3]).round(9)
        array([1., 2., 6.])
        """
        orders = checks.numbers("order", order)
        result = np.ones(orders.shape)
        for index, value in np.ndenumerate(orders):
            if r := checks.whole("order", value, 0, MAX_ORDER):
                result[index] = from_log(self._moments.log_moment(r), f"Moment {r}")
        return as_values(result)

    def cdf(self, x: ArrayLike) -> Values:
        r"""Return :math:`P(X \le x)`.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=20, beta=2, gamma=1).duration(1).cdf([1, 52]).round(3)
        array([0.4  , 0.788])
        """
        return as_values(self._probabilities(checks.numbers("x", x))[0, ...])

    def sf(self, x: ArrayLike) -> Values:
        """Return :math:`P(X > x)`, which keeps its digits where ``1 - cdf(x)`` would not.

        Examples
        --------
        >>> from sislib import SIS
        >>> f"{SIS(N=20, beta=2, gamma=1).duration(1).sf(5000):.3g}"
        '4.09e-34'
        """
        return as_values(self._probabilities(checks.numbers("x", x))[1, ...])

    def ppf(self, q: ArrayLike) -> Values:
        """Return the smallest x with ``cdf(x) >= q``.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=20, beta=2, gamma=1).duration(1).ppf([0.5, 0.99]).round(1)
        array([  2.2, 252.7])
        """
        return self._quantiles(checks.probabilities("q", q), upper=False)

    def isf(self, q: ArrayLike) -> Values:
        """Return the smallest x with ``sf(x) <= q``.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=20, beta=2, gamma=1).duration(1).isf(1e-30))
        4488
        """
        return self._quantiles(checks.probabilities("q", q), upper=True)

    def median(self) -> float:
        """Return ``ppf(0.5)``.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=20, beta=2, gamma=1).duration(1).median(), 2)
        2.17
        """
        return float(self._quantiles(np.array(0.5), upper=False))

    def interval(self, confidence: ArrayLike) -> tuple[Values, Values]:
        """Return the ends of the range that holds this probability, with equal tails.

        Examples
        --------
        >>> from sislib import SIS
        >>> [round(end, 2) for end in SIS(N=20, beta=2, gamma=1).duration(1).interval(0.9)]
        [0.05, 146.98]
        """
        outside = np.asarray((1 - checks.probabilities("confidence", confidence)) / 2)
        return self._quantiles(outside, upper=False), self._quantiles(outside, upper=True)

    def rvs(
        self, size: int | Sequence[int] | None = None, random_state: checks.Seed = None
    ) -> Values:
        """Return random draws. Counts are integers, or floats if one is beyond 2**63.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=20, beta=2, gamma=1).duration(1).rvs(size=5, random_state=1).shape
        (5,)
        """
        lengths = () if size is None else checks.numbers("size", size).ravel()
        shape = tuple(checks.whole("size", length) for length in lengths)
        each = 1 if self._methods.draw else _QUANTILE_ENTRIES
        entries = each * prod(max(float(length), 1) for length in shape)
        require_entries(entries, f"size = {size}", "Draw in batches.")
        rng = checks.generator("random_state", random_state)
        if self._methods.draw:
            draws = self._methods.draw(prod(shape), rng)
            warn_if_infinite(draws, "A draw")
        else:
            draws = self._quantiles(rng.uniform(EPSILON, 1, prod(shape)), upper=True)
        if self._whole and (draws < 2.0**63).all():
            return draws.astype(np.int64).reshape(shape)[()]
        return draws.reshape(shape)[()]

    @cached_property
    def _moments(self) -> LogMoments:
        return self._methods.moments()

    @cached_property
    def _passage(self) -> Passage:
        return self._methods.passage()

    def _probabilities(self, x: Floats) -> Floats:
        points, positions = np.unique(np.floor(x) if self._whole else x, return_inverse=True)
        result = np.array([points > 0, points < 0, np.zeros(len(points))], dtype=float)
        inside = (points >= 0) & (points < np.inf)
        if inside.any():
            cdf, sf, density = self._passage.probabilities(points[inside])
            # The smaller of the two has all its digits, and rounding must not reverse the order.
            cdf, sf = np.where(cdf <= sf, [cdf, 1 - cdf], [1 - sf, sf])
            result[:, inside] = np.maximum.accumulate(cdf), np.minimum.accumulate(sf), density
        return result[:, positions.ravel()].reshape(3, *x.shape)

    def _quantiles(self, q: Floats, upper: bool) -> Values:
        require_entries(_QUANTILE_ENTRIES * q.size, "Finding so many quantiles", "Ask for fewer.")
        flat = q.ravel()
        levels, from_top = np.minimum(flat, 1 - flat), (flat > 0.5) != upper
        result = np.where(from_top, self._methods.highest, self._methods.lowest - self._whole)
        result = result.astype(float)
        inside = levels > 0
        if self._whole:
            # Allow for rounding in q, so that ppf(cdf(n)) is n and not n + 1.
            # Far into a tail, the rounding error of the exponent shows too.
            relative = 1e-13 * np.maximum(1, -np.log(np.maximum(levels, FLOOR)) / 10)
            slack = relative * levels + np.where(flat > 0.5, EPSILON / 4, 0)
            levels = levels + np.where(from_top, slack, -slack)
        if inside.any():
            result[inside] = quantiles(
                self._passage, levels[inside], from_top[inside], self.log_mean(), self._whole
            )
            warn_if_infinite(result[inside], "A quantile", stacklevel=4)
        return as_values(result.reshape(q.shape))


class ContinuousDistribution(Distribution):
    """The law of a time."""

    _whole = False

    def pdf(self, x: ArrayLike) -> Values:
        """Return the density. A chance of starting at 0 is an atom, and shows in ``cdf`` only.

        Examples
        --------
        >>> from sislib import SIS
        >>> round(SIS(N=20, beta=2, gamma=1).duration(1).pdf(1), 4)
        0.1534
        """
        return as_values(self._probabilities(checks.numbers("x", x))[2, ...])


class DiscreteDistribution(Distribution):
    """The law of a number of steps, inspections or events."""

    _whole = True

    def pmf(self, k: ArrayLike) -> Values:
        """Return :math:`P(X = k)`.

        Examples
        --------
        >>> from sislib import SIS
        >>> SIS(N=20, beta=2, gamma=1).discrete(0.01).duration(1).pmf([0, 1, 2])
        array([0.     , 0.01   , 0.00971])
        """
        points = checks.numbers("k", k)
        return as_values(np.where(points == np.floor(points), self._probabilities(points)[2], 0))
