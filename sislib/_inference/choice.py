"""Choosing between the models with and without external infection."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._messages import Refusal
from .._survey.survey import Survey
from .likelihood import Likelihood
from .parameters import Stack
from .peak import Peak

# With no external infection, chance gives it this lead in AIC in about 1 long sheet in 140.
CLEAR_MARGIN = 4
MANY_GROUPS = 10  # with fewer, an estimated start covers the truth no more often than a flat one


class Choice(NamedTuple):
    """A fit, and the reason for it as a code with its particulars."""

    peak: Peak
    reason: str
    fields: dict[str, Any]


def choose(survey: Survey, test: Stack, usual_gap: float, tell: Callable[[str], None]) -> Choice:
    """Prefer the lower AIC, unless external infection wins narrowly and leaves nothing known."""
    likelihood = Likelihood(survey, per_person=bool(np.ptp(survey.size)))
    if len(survey.first) >= MANY_GROUPS and likelihood.opens_in_doubt(test):
        likelihood = Likelihood(survey, likelihood.per_person, "estimate")
    held = {**test, "beta": 0} if survey.size[survey.visit > 0].max() == 1 else {**test}
    tell("Fitting with infection from outside")
    outside = Peak(likelihood, held)
    tell("Fitting without infection from outside")
    try:
        closed = Peak(likelihood, held | {"external": 0})
    except Refusal as refusal:
        if refusal.kind not in ("reappearance", "impossible"):
            raise
        return Choice(outside, refusal.kind, refusal.fields)
    margin = closed.aic - outside.aic
    scores = {"outside": outside.aic, "closed": closed.aic}
    if margin <= 0:
        return Choice(closed, "unneeded", scores)
    tell("Comparing the two fits")
    if margin < CLEAR_MARGIN and outside.unbounded() and _sets_pace(closed, usual_gap):
        return Choice(closed, "disputed", scores)
    return Choice(outside, "slightly_better" if margin < 2 else "better", scores)


def _sets_pace(peak: Peak, usual_gap: float) -> bool:
    """Tell whether the rates are bounded, and slow enough for the inspections to have seen them.

    Without external infection, mere survival can bound rates that are far too fast for that.
    """
    return not peak.unbounded() and peak.interval("gamma")[0] * usual_gap < 1
