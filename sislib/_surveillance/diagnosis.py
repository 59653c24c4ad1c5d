"""What a table of counts cannot tell, said in words."""

from collections.abc import Callable

import numpy as np

from .._numerics.optimise import Maximum
from .search import ACCURACIES, RATES, Search

_WIDE = 0.2  # a peak narrower than this, in the search's coordinates, is surely bounded


def refuse_if_hopeless(search: Search) -> None:
    """Raise ``ValueError`` if the data are impossible, or say nothing about a free parameter."""
    likelihood, free = search.likelihood, search.free
    if objection := likelihood.reappearance(search.held):
        raise ValueError(objection)
    if not free:
        return
    later = likelihood.visit > 0
    if not later.any():
        raise ValueError(
            "No group has more than one visit, and rates are estimated from the changes between "
            "visits. Add later visits, or give every parameter a value."
        )
    if not likelihood.data["infected"].any() and {"beta", "gamma", "sensitivity"} & set(free):
        raise ValueError(
            "Every count is zero, so the data say nothing about spread or recovery. Add visits "
            "with cases, or give beta and gamma values from elsewhere."
        )
    if "beta" in free and likelihood.population[later].max() == 1:
        raise ValueError(
            "Every group is one person, who has nobody to infect, so beta cannot be estimated. "
            "Hold beta=0 and estimate external=None."
        )


def doubts(search: Search, top: Maximum, upper_end: Callable[[str], float]) -> list[str]:
    """Return a sentence for each reason not to take the estimates at face value."""
    found, params = [], search.params(top.point)
    later = int((search.likelihood.visit > 0).sum())
    if not top.converged:
        found.append(
            "The search did not converge, so the estimates may not be the best ones. Hold a "
            "parameter at a known value, and fit again."
        )
    if later < 5 * len(search.free):
        found.append(
            f"There are only {later} changes between visits for {len(search.free)} estimates, so "
            "the intervals are rough. Add visits or groups."
        )
    widths = dict(zip(search.free, np.sqrt(top.covariance.diagonal()), strict=True))
    unbounded = [n for n in RATES if widths.get(n, 0) > _WIDE and upper_end(n) == np.inf]
    if unbounded:
        known = {"beta", "gamma"} <= set(unbounded) and upper_end("R0") < np.inf
        found.append(
            f"The data set no upper limit on {' or '.join(unbounded)}, so trust only the lower end "
            f"of the interval. {'Only R0 is known: the' if known else 'The'} gaps may be too long "
            "to show how fast things change. Inspect more often, or hold gamma at a known value."
        )
    for name, x in zip(search.free, top.point, strict=True):
        if x == 0 and name not in unbounded:
            found.append(
                f"The estimate of {name} is {params[name]:g}, on the edge of its range. That does "
                "not show that it is exactly so: use the other end of its interval."
            )
        elif name in ACCURACIES and params[name] < 0.51:
            found.append(
                f"The estimate of {name} has run to 0.5, the lowest that is tried. Hold it at a "
                "value from a study of the test."
            )
    return found
