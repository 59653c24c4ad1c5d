"""What a report's reader has chosen, with the gaps filled in from the sheet."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inference.parameters import ACCURACIES, checked
from .._messages import Option, Refusal
from .._models import checks
from .._survey.survey import Survey

DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
USUAL_HORIZON, MAX_HORIZON = 52, 1000  # in intervals
MAX_SIZE = 200  # of one group: a report needs thousands of its transition matrices
ROUND_DAYS = [1, 2, 3, 7, 14, 28, 56, 91, 182, 365]


@dataclass(frozen=True)
class Settings:
    """The checked options of :func:`report`."""

    unit: str | None
    usual_gap: float
    test: dict[str, float]
    interval: float
    tested: int | None
    confidence: float
    horizon: float
    inspection_cost: float
    delay_cost: float
    miss_cost: float
    priced: bool  # the cost of delay was given, and is no placeholder

    @property
    def perfect_test(self) -> bool:
        return min(self.test.values()) == 1

    @property
    def soon(self) -> float:
        """The time at which measures are compared by the number infected."""
        return 4 * self.interval

    @property
    def longest(self) -> float:
        """The time beyond which a forecast is given no figure."""
        if self.unit is None:
            return 500 * self.usual_gap
        return max(10 * DAYS["year"] / DAYS[self.unit], 10 * self.usual_gap)

    def intervals_to_compare(self) -> list[float]:
        others = [self.interval * factor for factor in (0.25, 0.5, 2, 4, 8)]
        if self.unit == "day" and 2 <= self.interval <= 91:
            others = [days for days in ROUND_DAYS if others[0] <= days <= others[-1]]
        return sorted(gap for gap in {self.interval, *others} if gap <= self.horizon)


def settle(survey: Survey, **options: Any) -> Settings:
    """Check the options, of which any may be absent or ``None``."""
    given = {name: value for name, value in options.items() if value is not None}
    origin, unit = survey.origin, given.get("unit")
    if unit is not None:
        checks.choice("unit", unit, list(DAYS))
    if origin is not None and unit not in (None, "day"):
        raise Refusal(
            "The sheet has dates, so times are in days. Leave out {fix}.", fix=Option("unit", ...)
        )
    if (largest := survey.size.max()) > MAX_SIZE:
        raise Refusal(
            f"The report's limit is {MAX_SIZE} people in a group, and this sheet has one of "
            f"{largest:,}. If that is really several wards or pens, give each its own rows. If "
            "not, sislib.fit and its outlook() take larger groups.",
            "limit",
        )
    gaps = survey.gaps[survey.visit > 0]
    if not len(gaps):
        raise Refusal(
            "No group has more than one visit, and the rates are learnt from the changes between "
            "visits. Add later visits."
        )
    usual = float(f"{np.quantile(gaps, 0.5, method='lower'):.3g}")
    interval = checks.positive("interval", given.get("interval", usual))
    if not usual / 1000 <= interval <= usual * 1000:
        raise checks.must(
            "interval", f"be within a factor of 1,000 of the sheet's usual gap, {usual:g}."
        )
    horizon = checks.positive("horizon", given.get("horizon", USUAL_HORIZON * interval))
    if not interval <= horizon <= MAX_HORIZON * interval:
        raise checks.must(
            "horizon",
            f"be from 1 to {MAX_HORIZON:,} times the interval between inspections, "
            f"which is {interval:g}.",
        )
    price = checks.positive("inspection_cost", given.get("inspection_cost", 1))
    return Settings(
        unit="day" if origin else unit,
        usual_gap=usual,
        test=checked(**{name: given.get(name, 1) for name in ACCURACIES}),
        interval=interval,
        tested=checks.whole("tested", given["tested"], 1) if "tested" in given else None,
        confidence=checks.fraction("confidence", given.get("confidence", 0.95)),
        horizon=horizon,
        inspection_cost=price,
        delay_cost=checks.non_negative("delay_cost", given.get("delay_cost", price / usual)),
        miss_cost=checks.non_negative("miss_cost", given.get("miss_cost", 0)),
        priced="delay_cost" in given,
    )
