"""Parameter values that the data support, for carrying a fit's uncertainty into a forecast.

They sample the normalised likelihood in the search's coordinates. That is the posterior for a prior
that is flat in the square root of a small rate and in the logarithm of a large one.
"""

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, normalised
from .._numerics.optimise import Maximum
from .parameters import Stack, part, stacked
from .search import Search

_ROUNDS, _TRIALS, _KEPT = 8, 256, 64
_DEGREES = 5  # of the Student t proposal, whose tails must be heavier than the likelihood's


class Draws(NamedTuple):
    """Parameter values, an array for each name, and their weights."""

    stack: Stack
    weights: Floats


def draw_parameters(search: Search, top: Maximum) -> tuple[Draws, float]:
    """Weigh evenly spread trial points by the likelihood, adapting the spread until it fits.

    Also return how many independent draws the trials were worth.
    """
    from scipy import stats  # slow to import

    size, limits = len(search.free), [axis.limit for axis in search.axes.values()]
    if size == 0:
        return Draws(stacked(search.held), np.ones(1)), np.inf
    sobol = stats.qmc.Sobol(size + 1, rng=0)  # seeded, so that one table gives one report
    centre, covariance = top.point, top.covariance
    proposals, points, logs = [], np.empty((0, size)), np.empty(0)
    for _ in range(_ROUNDS):
        uniform = sobol.random(_TRIALS)
        stretch = np.sqrt(_DEGREES / stats.chi2.ppf(uniform[:, -1:], _DEGREES))
        normal = stats.norm.ppf(uniform[:, :-1]) @ np.linalg.cholesky(covariance).T
        trials = centre + stretch * normal
        proposals.append(stats.multivariate_t(centre, covariance, df=_DEGREES))
        inside, found = ((trials >= 0) & (trials <= limits)).all(axis=1), np.full(_TRIALS, -np.inf)
        found[inside] = search.likelihood.totals(search.stack(trials[inside]))
        points, logs = np.vstack([points, trials]), np.append(logs, found)
        log_ratio = logs - np.log(sum(proposal.pdf(points) for proposal in proposals))
        weights = normalised(np.exp(log_ratio - log_ratio.max()))
        effective = 1 / float(weights @ weights)
        if effective > _TRIALS / 2:
            break
        centre = weights @ points
        spread = (points - centre).T * weights @ (points - centre)
        covariance = (effective * 1.5 * spread + size * covariance) / (effective + size)
    # Thinning in order of R0 keeps the spread that matters most to a forecast.
    stack = stacked(search.stack(points))
    order = np.argsort(np.arctan2(stack["beta"], stack["gamma"]), kind="stable")
    picks = order[np.searchsorted(np.cumsum(weights[order]), (np.arange(_KEPT) + 0.5) / _KEPT)]
    kept, counts = np.unique(picks, return_counts=True)
    return Draws(part(stack, kept), counts / _KEPT), effective
