"""The posterior law of the parameters, as weighted values.

Each uncertain parameter is the quantile of its prior at a normal score, so the prior of the scores
is standard normal whatever laws were given.
"""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._messages import Note
from .._models import checks
from .._numerics import importance
from .._numerics.arrays import Floats
from .._numerics.limits import MAX_WORK, require_work
from .._numerics.optimise import maximise
from .likelihood import Likelihood
from .parameters import FIRST_LAW, PARAMETERS, RATES, Stack, checked, part, ratio, stacked
from .uncertainty import Draws

ACCURACY = 0.005  # of a probability
_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_SIZES = [256, 256, 512, 1024, 2048, 4096, 8192, 8192, *[16_384] * 15]
_FEWEST_ROUNDS = 5
_OUTSIDE = 1e-3  # the share of a prior that may be cut off for lying outside the range


class Prior:
    """A frozen SciPy law, cut to a parameter's range."""

    def __init__(self, name: str, law: Any) -> None:
        self._law, self._highest = law, min(PARAMETERS[name].highest, 1e100)
        try:
            ends = np.array([law.cdf(-1e-300), law.sf(self._highest)], dtype=float)
        except TypeError:
            raise TypeError(
                f"{name} must be a frozen law, with its parameters: stats.lognorm(1, scale=0.1)."
            ) from None
        if ends.shape != (2,) or np.isnan(ends).any():
            raise checks.must(name, "be one law with valid parameters. Check those of its prior.")
        if ends.sum() > _OUTSIDE:
            allowed, law = ("0 or more", "lognorm") if name in RATES else ("from 0 to 1", "beta")
            raise checks.must(
                name,
                f"be {allowed}, but its prior gives other values a chance of {ends.sum():.2g}. "
                f"Use a law such as stats.{law}.",
            )
        self._below, self._above = ends

    def at(self, scores: Floats) -> Floats:
        """Return the quantiles, each from its nearer tail."""
        tail = ndtr(-np.minimum(np.abs(scores), 30)) * (1 - self._below - self._above)
        values, low = np.empty(len(scores)), scores < 0
        values[low] = self._law.ppf(tail[low] + self._below)
        values[~low] = self._law.isf(tail[~low] + self._above)
        return values.clip(1e-50, min(self._highest, 1e50))


def split_priors(given: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, Prior]]:
    """Return the values that are held, and the priors of the rest."""
    priors = {name: Prior(name, law) for name, law in given.items() if hasattr(law, "ppf")}
    for name in given.keys() - priors:
        if given[name] is None or hasattr(given[name], "cdf"):
            raise TypeError(
                f"{name} must be a number, or a frozen law such as stats.lognorm(1, scale=0.1)."
            )
    return checked(**{name: given[name] for name in given if name not in priors}), priors


def weigh(
    likelihood: Likelihood, held: Stack, priors: Mapping[str, Prior]
) -> tuple[Draws, list[Note]]:
    """Add trials until a probability's standard error is a third of ``ACCURACY``."""
    if objection := likelihood.reappearance(held):
        raise objection
    quantiles: dict[str, Any] = {name: prior.at for name, prior in priors.items()}
    quantiles |= {name: _uniform for name in FIRST_LAW if name in likelihood.parameters}

    def stack_at(scores: Floats) -> dict[str, Floats]:
        pairs = zip(quantiles.items(), scores.T, strict=True)
        return stacked({**held, **{name: at(column) for (name, at), column in pairs}})

    def log_density(scores: Floats) -> Floats:
        logs, stack = -(scores**2).sum(axis=1) / 2, stack_at(scores)
        # Trials this far out have no weight, and can have rates that are slow to work with.
        used = (logs > floor - 40) & (stack["sensitivity"] + stack["specificity"] > 1)
        logs[~used] = -np.inf
        logs[used] += likelihood.totals(part(stack, used))
        return logs

    if not quantiles:
        if objection := likelihood.objection(held):
            raise objection
        return Draws(stacked(held), np.ones(1)), []
    require_work(
        sum(_SIZES[:_FEWEST_ROUNDS]) * likelihood.work,
        "This posterior",
        "Round the times, so that gaps repeat, or use fit().",
    )
    dimension, floor = len(quantiles), -np.inf
    from_prior = next(importance.rounds(log_density, np.zeros(dimension), np.eye(dimension), [128]))
    top = maximise(
        lambda scores: np.hstack([likelihood.terms(stack_at(scores)), -(scores**2) / 2]),
        from_prior.points[from_prior.weights.argmax()],
        tolerance=1e-2,
    )
    if objection := likelihood.objection(part(stack_at(top.point[None]), 0)):
        raise objection
    floor = float(-top.point @ top.point / 2) - 30
    for number, sample in enumerate(
        importance.rounds(log_density, top.point, 2 * top.covariance, _SIZES), 1
    ):
        if number >= _FEWEST_ROUNDS:
            stack = stack_at(sample.points)
            ranks = (importance.ranks(each, sample.weights) for each in _uncertain(stack, priors))
            error = max(
                (sample.error(each <= level) for each in ranks for level in _LEVELS), default=0
            )
            if error < ACCURACY / 3 or 2 * len(sample.points) * likelihood.work > MAX_WORK:
                break
    used = sample.weights > 1e-12
    return Draws(part(stack, used), sample.weights[used] / sample.weights[used].sum()), _doubts(
        top.point, priors, error
    )


def _uniform(scores: Floats) -> Floats:
    return np.clip(ndtr(scores), 1e-9, 1 - 1e-9)


def _uncertain(stack: Stack, names: Any) -> list[Floats]:
    return [*(stack[name] for name in names), ratio(stack)]


def _doubts(peak: Floats, priors: Mapping[str, Prior], error: float) -> list[Note]:
    doubts = [
        Note(
            f"The data pull {name} far into the tail of its prior, so the two disagree. Check that "
            "the prior is in the sheet's unit of time, which is days if it has dates.",
            "prior_conflict",
        )
        for name, score in zip(priors, peak, strict=False)
        if abs(score) > 3.5
    ]
    if error > ACCURACY / 2:
        text = (
            f"Probabilities from this posterior are good only to about {2 * error:.2g}. Hold a "
            "parameter, or narrow its prior."
        )
        doubts.append(Note(text, "rough_draws"))
    return doubts


def _products(columns: list[Floats], degree: int) -> list[Floats]:
    """Return every product of up to ``degree`` of the columns, with repeats."""
    choices = (combinations_with_replacement(columns, k) for k in range(1, degree + 1))
    return [np.prod(chosen, axis=0) for each in choices for chosen in each]


def representatives(draws: Draws, counts: Floats) -> Draws:
    """Choose a few hundred draws that give a group the same forecasts as all of them.

    ``counts`` is the law of its count now, for each draw. That law is kept, and so are the means
    of smooth functions of the parameters, and of finer ones of R0, to which forecasts are sharpest.
    """
    stack, weights = draws
    varying = [name for name in PARAMETERS if np.ptp(stack[name])]
    *ranks, of_R0 = (importance.ranks(each, weights) for each in _uncertain(stack, varying))
    scores = [ndtri(np.clip(each, 1e-6, 1 - 1e-6)) / 3 for each in ranks]
    centred = {name: 2 * rank - 1 for name, rank in zip(varying, ranks, strict=True)}
    rates = [centred[name] for name in RATES if name in centred]
    smooth = _products(rates, [0, 12, 11, 7][len(rates)])
    if len(rates) < len(centred):  # the test's accuracy has less to do with forecasts
        smooth += _products([*centred.values()], 3)
    tails = [each**power for each in scores for power in (1, 2, 3, 4)]
    fine = [np.maximum(1 - np.abs(64 * of_R0 - knot), 0) for knot in range(65)]
    cdf = counts.cumsum(axis=1)
    marks = np.unique(np.append(0, np.searchsorted(weights @ cdf, np.linspace(0.02, 0.98, 25))))
    features = np.column_stack(
        [*smooth, *tails, *fine, cdf[:, marks], cdf[:, :1] * np.transpose(ranks)]
        if ranks
        else [cdf[:, marks]]
    )
    order = np.argsort(of_R0, kind="stable")
    kept, thinned = importance.thinned(features[order], weights[order])
    return Draws(part(stack, order[kept]), thinned)
