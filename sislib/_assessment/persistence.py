"""A check of rates that came from counts: how often does someone who is positive stay so?"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from .._inference.likelihood import Likelihood
from .._inference.sampling import Draws
from .._numerics.arrays import Floats, Ints
from .._observed.parameters import RATES, Stack, part
from .model import Model
from .settings import Settings
from .thresholds import FEWEST_RETESTS, MAX_RETESTS, MUCH_FEWER, RARE, RETEST_ERRORS, RETEST_MARGIN


class Persistence(NamedTuple):
    """Of so many positives, the share that were positive at their next test."""

    pairs: int
    observed: float
    expected: float
    agrees: bool
    carriage: float | None = None  # that would explain the share, if the rates do not


def check(model: Model, settings: Settings) -> Persistence | None:
    """Compare what follows a positive test with what the posterior expects."""
    likelihood = model.likelihood
    rows, again = _pairs(likelihood)
    if len(again) < FEWEST_RETESTS:
        return None
    stack, by_prior = model.draws_for(likelihood.survey)
    expected, observed = _expected(likelihood, stack, rows, again), float(again.mean())
    low, middle, high = Draws({"mean": expected}, by_prior).quantiles("mean", [0.05, 0.5, 0.95])
    margin = max(RETEST_ERRORS * np.sqrt(middle * (1 - middle) / len(again)), RETEST_MARGIN)
    found = Persistence(len(again), observed, float(middle), agrees=True)
    if low - margin <= observed <= high + margin:
        return found._replace(agrees=not seems_treated(found, settings))
    # The counts fix the balance of the rates far better than their pace.
    paces = np.geomspace(1e-3, 100, 101)
    stack = part(stack, np.full(len(paces), np.abs(expected - middle).argmin()))
    stack |= {name: stack[name] * paces for name in RATES}
    misses = np.abs(_expected(likelihood, stack, rows, again) - observed)
    is_explained = 0 < (k := misses.argmin()) < len(paces) - 1 and misses[k] < 0.02
    return found._replace(agrees=False, carriage=1 / stack["gamma"][k] if is_explained else None)


def seems_treated(found: Persistence | None, settings: Settings) -> bool:
    """Tell whether positives turn negative much faster than the likeliest rates expect.

    Counts bound the pace so loosely that some draw will nearly always agree, so that is no test.
    """
    if found is None or settings.removal:
        return False
    is_rare = bdtr(round(found.observed * found.pairs), found.pairs, found.expected) < RARE
    return bool(is_rare and found.observed < MUCH_FEWER * found.expected)


def _pairs(likelihood: Likelihood) -> tuple[Ints, Floats]:
    """Return the rows of each positive test and of that person's next, and its result."""
    survey, people = likelihood.survey, likelihood.survey.people
    assert people is not None
    result = people.as_one_test().results[:, 0]
    order = np.flatnonzero(~np.isnan(result))
    order = order[np.lexsort((people.time[order], people.stay[order]))]
    pairs = np.array([order[:-1], order[1:]])
    pairs = pairs[:, (np.diff(people.stay[order]) == 0) & (result[pairs[0]] == 1)]
    pairs = pairs[:, :: 1 + pairs.shape[1] // MAX_RETESTS]
    row = {key: k for k, key in enumerate(zip(survey.group, survey.time, strict=True))}
    rows = [row[people.group[people.stay[k]], people.time[k]] for k in pairs.ravel()]
    return np.reshape(rows, (2, -1)).astype(np.int64), result[pairs[1]]


def _expected(likelihood: Likelihood, stack: Stack, rows: Ints, again: Floats) -> Floats:
    """For each trial, follow one person among others who are infected as often as they seemed."""
    survey, design, (first, second) = likelihood.survey, likelihood.design, rows
    se, false = stack["sensitivity"], 1 - stack["specificity"]
    others = survey.positive[rows].sum(axis=0) - 1 - again, survey.tested[rows].sum(axis=0) - 2
    usual = survey.positive.sum() / survey.tested.sum()
    share = (((others[0] + usual) / (others[1] + 1))[:, None] - false) / (se - false)
    share, N = share.clip(1e-3, 1), survey.size[first]
    rates = design.rates(stack, N, design.powers(survey, first, survey.time[first]))
    hazard = (rates["beta"] * share * (N - 1)[:, None] + rates["external"]) / N[:, None]
    total = np.maximum(hazard + rates["gamma"], 1e-200)
    memory = np.exp(-total * (survey.time[second] - survey.time[first])[:, None])
    truly = se * share / (se * share + false * (1 - share))
    truly = truly * (1 - stack.get("removal", 0))
    if design.treats:
        later, in_gap = np.flatnonzero(survey.visit), np.zeros(len(survey))
        in_gap[later] = design.stretches(survey, later).treated.sum(axis=0)
        doses = in_gap.cumsum()[second] - in_gap.cumsum()[first]
        truly = truly * (1 - stack["cleared"]) ** doses[:, None]
    infected = truly * memory + hazard / total * (1 - memory)
    return np.asarray(false + (se - false) * infected.mean(axis=0))
