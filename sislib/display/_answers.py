"""The numbers in a report, group by group."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sislib._numerics.arrays import Floats
from sislib._surveillance.outlook import Outlook, band
from sislib.display._evidence import Evidence
from sislib.display._plots import in_natural_order
from sislib.display._settings import Settings

if TYPE_CHECKING:
    import pandas as pd

MAX_GROUPS = 24
MAX_PEOPLE = 500  # in all the groups that get answers
MAX_CLEAN, MAX_INSPECTIONS = 100, 500
LEVELS = (0.05, 0.5, 0.95)
MEASURES = {
    "No change": {},
    "Spread cut by 25%": {"beta_cut": 0.25},
    "Spread cut by 50%": {"beta_cut": 0.5},
    "Recovery 25% faster": {"gamma_rise": 0.25},
    "Recovery 50% faster": {"gamma_rise": 0.5},
}


@dataclass
class Answers:
    """What is known of one group. A part that is withheld, or does not arise, stays empty.

    Times, inspections and the plan are conditional on some infection remaining now. Otherwise a
    group that is probably free would have a median of 0, and no word on what matters.
    """

    name: str
    size: int
    last_time: float
    last_positive: int
    last_tested: int
    sample: int
    exact: bool  # everyone had a perfect test at the last visit
    count: list[int] = field(default_factory=list)  # this and the next two are at LEVELS
    time_left: list[float] = field(default_factory=list)
    inspections_left: list[float] = field(default_factory=list)
    free: float | None = None
    clear: bool = False
    clean_needed: int | None = None
    best_confidence: float | None = None
    relapse: float | None = None  # the chance of cases at the next inspection
    plan: "pd.DataFrame | None" = None
    forecast: "pd.DataFrame | None" = None
    measures: dict[str, tuple[float | None, float]] = field(default_factory=dict)
    withheld: list[str] = field(default_factory=list)


def answer_all(
    evidence: Evidence, settings: Settings, tell: Callable[[str], None]
) -> list[Answers]:
    """Answer for as many groups as the limits allow, those with most positives first."""
    data = evidence.fit.data
    last = data.drop_duplicates("group", keep="last").set_index("group")
    last = last.loc[in_natural_order(last.index)]
    last = last.sort_values("infected", ascending=False, kind="stable").head(MAX_GROUPS)
    last = last[last["population"].cumsum() <= MAX_PEOPLE]
    found: list[Answers] = []
    for number, (name, visit) in enumerate(last.iterrows(), 1):
        tell(f"Working out the answers for group {number} of {len(last)}")
        size, tested = int(visit["population"]), int(visit["tested"])
        usual = int(data["tested"][data["group"] == name].median())
        group = Answers(
            name=name,
            size=size,
            last_time=float(visit["time"]),
            last_positive=int(visit["infected"]),
            last_tested=tested,
            sample=min(settings.tested or usual, size),
            exact=settings.perfect_test and tested == size,
        )
        if twins := [other for other in found if same_future(group, other)]:
            group = replace(twins[0], name=name, last_time=group.last_time)
        else:
            fill_in(group, evidence, settings)
        found.append(group)
    return found


def same_future(one: Answers, other: Answers) -> bool:
    """Once the count is known exactly, a group's history no longer matters."""
    state = attrgetter("exact", "size", "last_positive", "sample")
    return one.exact and state(one) == state(other)


def fill_in(group: Answers, evidence: Evidence, settings: Settings) -> None:
    if group.exact:
        group.count, group.free = [group.last_positive] * 3, float(group.last_positive == 0)
        group.clear = group.last_positive == 0
    if evidence.obstacles:
        group.withheld.append("The sheet does not support a forecast, for the reason given above.")
    elif group.size > 1 and not evidence.spreads:
        group.withheld.append("Only groups of one have repeat inspections, so spread is unknown.")
    else:
        with noting_refusals(group):
            look_ahead(group, evidence.fit.outlook(group.name), evidence, settings)


@contextmanager
def noting_refusals(group: Answers) -> Iterator[None]:
    """Let one answer be refused without losing the others."""
    try:
        yield
    except ValueError as error:
        group.withheld.append(f"One answer could not be worked out. {error}")


def look_ahead(group: Answers, outlook: Outlook, evidence: Evidence, settings: Settings) -> None:
    interval, longest = settings.interval, settings.calendar.longest
    group.count = [int(end) for end in band(outlook.count, 0.9)]
    group.free = free = min(float(outlook.count[0]), 1.0)
    group.clear = free >= settings.confidence
    if group.clear and not evidence.external:
        return
    span = 8 * interval
    if group.clear:
        group.relapse = 1 - float(outlook.forecast([interval])["free"].iloc[0])
    else:
        group.time_left = time_quantiles(outlook, longest)
        span = max(group.time_left[-1], 4 * interval)
        with noting_refusals(group):
            group.inspections_left = inspection_quantiles(outlook, interval)
        with noting_refusals(group):
            run = np.asarray(outlook.all_clear(range(MAX_CLEAN + 1), interval, group.sample))
            group.best_confidence = float(run.max())
            if group.best_confidence >= settings.confidence:
                group.clean_needed = int(np.argmax(run >= settings.confidence))
        with noting_refusals(group):
            gaps = np.array(settings.intervals_to_compare(), dtype=float)
            prices = [settings.inspection_cost, settings.delay_cost, settings.miss_cost]
            group.plan = outlook._plan(gaps, settings.horizon, prices, information=False)
            group.plan[["inspections", "delay", "missed", "cost"]] /= 1 - free
    group.forecast = outlook.forecast(np.linspace(0, min(span, settings.horizon), 33))
    for label, change in MEASURES.items():
        if "beta_cut" not in change or group.size > 1:
            changed = outlook.with_intervention(**change)
            median = None
            if not group.clear:
                median = (time_quantiles(changed, longest) if change else group.time_left)[1]
            soon = changed.forecast([look_ahead_time(settings)])
            group.measures[label] = median, float(soon["mean"].iloc[0])


def look_ahead_time(settings: Settings) -> float:
    """The time at which measures are compared by the number infected."""
    return 4 * settings.interval


def time_quantiles(outlook: Outlook, longest: float) -> list[float]:
    """Return quantiles of the time left given that it is not 0; ``inf`` for any past ``longest``.

    The page gives two digits, and one pass over a grid is several times quicker than ``ppf``.
    """
    times = np.append(0, np.geomspace(longest * 1e-6, longest, 140))
    ended = given_not_over(outlook.time_left().cdf(times))
    hazard = -np.log1p(-np.minimum(ended, 1 - 1e-9))  # nearly straight, unlike the cdf
    return np.interp(-np.log1p(-np.array(LEVELS)), hazard, times, right=np.inf).tolist()


def inspection_quantiles(outlook: Outlook, interval: float) -> list[float]:
    ended = given_not_over(outlook.inspections_left(interval).cdf(range(MAX_INSPECTIONS + 1)))
    return [math.inf if k > MAX_INSPECTIONS else int(k) for k in np.searchsorted(ended, LEVELS)]


def given_not_over(cdf: ArrayLike) -> Floats:
    """Condition a cdf, whose first entry is at time 0, on the time being later."""
    chances = np.asarray(cdf)
    return (chances - chances[0]) / (1 - chances[0])
