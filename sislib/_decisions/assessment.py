"""Everything that a report says, as numbers and coded findings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scipy.special import bdtrc

from .._inference.choice import Choice, choose
from .._inference.predictions import predictions
from .._messages import Refusal
from .._survey.survey import Survey
from .answers import Answers, answer_all
from .settings import Settings

if TYPE_CHECKING:
    import pandas as pd

FEWEST_CHANGES = 5


@dataclass(frozen=True)
class Assessment:
    """``obstacles`` are reasons to withhold every forecast, and ``cautions`` to doubt them."""

    survey: Survey
    settings: Settings
    choice: Choice
    intervals: dict[str, tuple[float, float]]
    predictions: "pd.DataFrame"
    surprises: int  # counts outside their 90% ranges
    obstacles: list[str]
    cautions: list[str]
    groups: list[Answers]


def assess(survey: Survey, settings: Settings, tell: Callable[[str], None]) -> Assessment:
    """Fit a survey and answer for its groups, calling ``tell`` before each stage."""
    if not survey.positive.any():
        raise Refusal(
            "Every count is zero, so the sheet says nothing about spread or recovery. A report "
            "needs some visits with cases."
        )
    choice = choose(survey, settings.test, settings.usual_gap, tell)
    peak = choice.peak
    tell("Finding how well the rates are known")
    intervals = {name: peak.interval(name) for name in peak.with_intervals}
    table = predictions(peak.likelihood, peak.best, 0.9)
    surprises = int((~table["infected"].between(table["lower"], table["upper"])).sum())
    obstacles = _found(too_short=len(table) < FEWEST_CHANGES) or _found(
        unbounded=peak.unbounded(),
        no_recovery=intervals["gamma"][0] == 0,
        unsettled=peak.doubted("unsettled"),
    )
    groups = answer_all(peak, settings, not obstacles, tell)
    cautions = _found(
        disputed=choice.reason == "disputed" and not obstacles,
        alike_starts=peak.doubted("alike_starts"),
        rough=peak.doubted("few_visits", "rough_draws") and not obstacles,
        poor_fit=surprises > 0 and bdtrc(surprises - 1, len(table), 0.1) < 0.01,
    )
    return Assessment(
        survey, settings, choice, intervals, table, surprises, obstacles, cautions, groups
    )


def _found(**findings: bool) -> list[str]:
    return [kind for kind, holds in findings.items() if holds]
