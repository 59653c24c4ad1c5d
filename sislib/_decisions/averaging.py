"""Distributions that are averaged over uncertain rates.

P(T <= t) = the sum over draws d of  w_d P(T <= t | d).
"""

import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from .._models.distributions import (
    ContinuousDistribution,
    DiscreteDistribution,
    Distribution,
    Methods,
    Values,
)
from .._numerics.arrays import Floats
from .._numerics.mixtures import MixedMoments, MixedPassage


def warn_of_moments() -> None:
    """Say, to the caller's caller, that a mean over uncertain rates cannot be trusted."""
    warnings.warn(
        "With uncertain rates a duration's moments are ruled by the largest plausible R0, and "
        "may be infinite. Quote median(), ppf() or sf(), or use outlook(uncertainty=False).",
        RuntimeWarning,
        stacklevel=3,
    )


def _with_caveat(method: Callable[..., Values]) -> Callable[..., Values]:
    @wraps(method)
    def warned(*arguments: Any, **keywords: Any) -> Values:
        warn_of_moments()
        return method(*arguments, **keywords)

    return warned


class _Uncertain(Distribution):
    mean, var = _with_caveat(Distribution.mean), _with_caveat(Distribution.var)
    std, moment = _with_caveat(Distribution.std), _with_caveat(Distribution.moment)
    stats = _with_caveat(Distribution.stats)


class _UncertainTime(_Uncertain, ContinuousDistribution): ...


class _UncertainCount(_Uncertain, DiscreteDistribution): ...


def time_law(weights: Floats) -> type[ContinuousDistribution]:
    """Return the class for a time that is averaged with these weights."""
    return ContinuousDistribution if len(weights) == 1 else _UncertainTime


def count_law(weights: Floats) -> type[DiscreteDistribution]:
    """Return the class for a count that is averaged with these weights."""
    return DiscreteDistribution if len(weights) == 1 else _UncertainCount


def mixed(parts: Sequence[Methods], weights: Floats) -> Methods:
    """Return how to compute a weighted mixture."""
    if len(parts) == 1:
        return parts[0]
    return Methods(
        lambda: MixedMoments([each.moments for each in parts], weights),
        lambda: MixedPassage([each.passage() for each in parts], weights),
        lowest=min(each.lowest for each in parts),
        highest=max(each.highest for each in parts),
    )
