"""Quantiles of a passage time: in closed form in its exponential tail, else by root finding.

The quantile at q is the first t with F(t) >= q. From the onset t0 of the tail, the survival
function is S(t) = S(t0) exp(-rate (t - t0)), which can be solved for t.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root

from .arrays import HUGE, TINY, Floats
from .passage import Passage

Flags = NDArray[np.bool_]

_NEAR_EDGES = np.array([100.0, 10_000.0])
_FRACTIONS = np.concatenate([[0, 1e-200, 1e-100, 1e-50, 1e-25, 1e-12], 4.0 ** np.arange(-14, 1)])


def quantiles(
    passage: Passage, levels: Floats, upper: Flags, log_mean: float, whole: bool
) -> Floats:
    """Return the first times with cdf >= level or, where ``upper``, with survival <= level.

    Each level lies in (0, 1/2], so it is always compared with the probability that is known
    to full relative accuracy.
    """
    # Markov's inequality bounds every quantile asked for.
    log_bound = log_mean - np.log(np.where(upper, levels, 0.5).min()) + 0.01
    bound = float(np.exp(log_bound)) if log_bound < np.log(HUGE) else HUGE
    tail = passage.tail(bound)
    edge = tail.onset if tail else _far_enough(passage, levels, upper, bound)
    edge = float(np.ceil(edge)) if whole else edge

    at_zero, at_edge = passage.probabilities(np.array([0, edge])).T
    result = np.where(_excess(at_zero, levels, upper) >= 0, 0.0, np.inf)
    early = (result > 0) & (_excess(at_edge, levels, upper) >= 0)
    late = (result > 0) & ~early
    if tail and tail.rate > 0 and late.any():
        cdf, sf, _ = at_edge
        with np.errstate(all="ignore"):
            decay = np.where(upper, np.log(sf) - np.log(levels), -np.log1p((cdf - levels) / sf))
            further = decay[late] / tail.rate / tail.scale
            result[late] = edge + (np.maximum(np.ceil(further), 1) if whole else further)
    if early.any():
        result[early] = _roots(passage, levels[early], upper[early], edge, whole)
    return result


def _far_enough(passage: Passage, levels: Floats, upper: Flags, bound: float) -> float:
    """Come in from the bound where that is cheap to show: the bound itself may be out of reach."""
    for edge in _NEAR_EDGES[bound / 16 > _NEAR_EDGES]:
        if (_excess(passage.probabilities(np.array([edge])), levels, upper) >= 0).all():
            return float(edge)
    return bound


def _excess(probabilities: Floats, levels: Floats, upper: Flags) -> Floats:
    """Measure how far a time is past the quantile, on a scale that is nearly linear."""
    log_cdf, log_sf = np.log(np.maximum(probabilities[:2], TINY))
    return np.where(upper, np.log(levels) - log_sf, log_cdf - np.log(levels))


def _roots(passage: Passage, levels: Floats, upper: Flags, edge: float, whole: bool) -> Floats:
    def at(times: Floats) -> Floats:
        if not whole:
            return passage.probabilities(times)
        below = np.floor(times)
        left, right = np.hsplit(passage.probabilities(np.concatenate([below, below + 1])), 2)
        return np.asarray(left * (1 - (times - below)) + right * (times - below))

    grid = edge * _FRACTIONS
    grid = np.unique(np.ceil(grid) if whole else grid)
    passed = _excess(passage.probabilities(grid)[..., None], levels, upper) >= 0
    passed[0], passed[-1] = False, True
    first = passed.argmax(axis=0)
    low, unit = grid[first - 1], grid[first]

    def excess(x: Floats, low: Floats, unit: Floats, levels: Floats, upper: Floats) -> Floats:
        return _excess(at(np.maximum(unit * np.exp(x), low)), levels, upper > 0)

    # The bracket starts a little early, so that rounding cannot carry its end past a jump.
    found = find_root(
        excess,
        (np.log(np.maximum(low, TINY)) - np.log(unit) - 1e-12, np.zeros_like(unit)),
        args=(low, unit, levels, upper.astype(float)),
        tolerances={"xatol": 2e-15, "fatol": 0 if whole else 1e-14},
    )
    # A bracket is lost only when the root lies within rounding error of one of its ends.
    nearer_end = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), *found.bracket)
    roots = unit * np.exp(np.where(found.success, found.x, nearer_end))
    if not whole:
        return np.asarray(roots)
    nearest = np.round(roots)
    reached = _excess(passage.probabilities(nearest), levels, upper) >= 0
    return np.where(reached, nearest, nearest + 1)
