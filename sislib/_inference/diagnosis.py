"""What a table of counts cannot tell, said in words."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import approx_fprime

from .._messages import Note, Refusal
from .._numerics.arrays import Floats
from .._numerics.optimise import Maximum
from .filtering import FLOOR
from .parameters import ACCURACIES, RATES, stacked
from .search import CHEAP_WORK, Search

_WIDE = 0.2  # a peak wider than this, in the search's coordinates, may have no far side
_MANY = 10  # groups of one size, from which their first visits can be pooled


def refuse_if_hopeless(search: Search) -> None:
    """Refuse data that are impossible, or that say nothing about a free parameter."""
    likelihood, free = search.likelihood, search.free
    if objection := likelihood.reappearance(search.held):
        raise objection
    if not free:
        return
    later = likelihood.survey.visit > 0
    if not later.any():
        raise Refusal(
            "No group has more than one visit, and rates are estimated from the changes between "
            "visits. Add later visits, or give every parameter a value."
        )
    if not likelihood.survey.positive.any() and {"beta", "gamma", "sensitivity"} & set(free):
        raise Refusal(
            "Every count is zero, so the data say nothing about spread or recovery. Add visits "
            "with cases, or give beta and gamma values from elsewhere."
        )
    if "beta" in free and likelihood.survey.size[later].max() == 1:
        raise Refusal(
            "Every group is one person, who has nobody to infect, so beta cannot be estimated. "
            "Hold beta=0 and estimate external=None."
        )


def doubts(search: Search, top: Maximum, end: Callable[[str, bool], float]) -> Iterator[Note]:
    """Yield each reason not to take the estimates at face value.

    ``end(name, True)`` is the upper end of a 95% interval, and ``end(name, False)`` the lower.
    """
    params, later = search.params(top.point), int((search.likelihood.survey.visit > 0).sum())
    if not top.converged:
        yield Note(
            "The search did not converge, so the estimates may not be the best ones. Hold a "
            "parameter at a known value, and fit again.",
            "unsettled",
        )
    if later < 5 * len(search.free):
        yield Note(
            f"There are only {later} changes between visits for {len(search.free)} estimates, so "
            "the intervals are rough. Add visits or groups.",
            "few_visits",
        )
    widths = dict(zip(search.free, np.sqrt(top.covariance.diagonal()), strict=True))
    level = _levels_off(search, top)
    suspects = [name for name in RATES if name in widths and (level or widths[name] > _WIDE)]
    unbounded = [name for name in suspects if end(name, True) == np.inf]
    if unbounded:
        both = {"beta", "gamma"} <= set(unbounded)
        known = both and end("R0", False) > 0 and end("R0", True) < np.inf
        yield no_upper_limit(unbounded, known)
    if (shift := _pull_of_the_prior(search, top)) > 1:
        yield Note(
            "The first visits leave the true counts in doubt, and the fit takes every count as "
            "equally likely there. These groups start alike, and allowing for that would move an "
            f"estimate by about {shift:.1f} standard errors, so the intervals are too sure. Test "
            "everyone at the first visit, or follow each group for longer.",
            "alike_starts",
        )
    for name, x in zip(search.free, top.point, strict=True):
        if x == 0 and name not in unbounded:
            yield Note(
                f"The estimate of {name} is {params[name]:g}, on the edge of its range. That does "
                "not show that it is exactly so: use the other end of its interval.",
                "on_the_edge",
            )
        elif name in ACCURACIES and params[name] < 0.51:
            yield Note(
                f"The estimate of {name} has run to 0.5, the lowest that is tried. Hold it at a "
                "value from a study of the test.",
                "on_the_edge",
            )


def no_upper_limit(names: list[str], ratio_is_known: bool = False) -> Note:
    """Say that the likelihood levels off as these parameters grow."""
    return Note(
        f"The data set no upper limit on {' or '.join(names)}, so trust only the lower end of the "
        f"interval. {'Only R0 is known: the' if ratio_is_known else 'The'} gaps may be too long "
        "to show how fast things change. Inspect more often, or hold gamma at a known value.",
        "unbounded",
    )


def _levels_off(search: Search, top: Maximum) -> bool:
    """Tell whether far higher rates fit nearly as well, as they can behind a narrow peak."""
    if not search.free or search.likelihood.work > CHEAP_WORK:
        return False
    params = search.params(top.point)
    faster = params | {name: 30 * params[name] for name in RATES if name in search.free}
    return bool(search.likelihood.terms(faster).sum() > top.value - 10)


def _pull_of_the_prior(search: Search, top: Maximum) -> float:
    """Return how far, in standard errors, the flat prior at first visits moves an estimate.

    Its pull is the same in every group, so unlike chance it does not average out. This takes one
    Newton step on the change that a prior pooled from the first visits makes to the likelihood.
    """
    likelihood, test = search.likelihood, search.params(top.point)
    sizes = [s for s in likelihood.sizes if s.hides_counts(test) and len(s.first) >= _MANY]
    if not (sizes and search.free):
        return 0.0

    def change(point: Floats) -> float:
        params, total = search.params(point), 0.0
        for size in sizes:
            flat, pooled = (size.chances(stacked(params), p) for p in (False, True))
            total += np.log(np.maximum(pooled, FLOOR) / np.maximum(flat, FLOOR)).sum()
        return total

    step = top.covariance @ approx_fprime(top.point, change, 1e-6)
    return float(np.abs(step / np.sqrt(top.covariance.diagonal())).max())
