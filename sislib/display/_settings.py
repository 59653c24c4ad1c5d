"""What a report's reader has chosen, with the gaps filled in from the sheet."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sislib._models import checks
from sislib._surveillance.observation import check_test
from sislib.display._wording import DAYS, Calendar

if TYPE_CHECKING:
    import pandas as pd

USUAL_HORIZON, MAX_HORIZON = 52, 1000  # in intervals
MAX_SIZE = 200  # of one group: a report needs thousands of its transition matrices
ROUND_DAYS = [1, 2, 3, 7, 14, 28, 56, 91, 182, 365]


@dataclass(frozen=True)
class Settings:
    """The checked options of :func:`report`; ``given`` names those that were set."""

    calendar: Calendar
    sensitivity: float
    specificity: float
    interval: float
    tested: int | None
    confidence: float
    horizon: float
    inspection_cost: float
    delay_cost: float
    miss_cost: float
    given: frozenset[str]

    @property
    def perfect_test(self) -> bool:
        return self.sensitivity == self.specificity == 1

    def intervals_to_compare(self) -> list[float]:
        others = [self.interval * factor for factor in (0.25, 0.5, 2, 4, 8)]
        if self.calendar.unit == "day" and 2 <= self.interval <= 91:
            others = [days for days in ROUND_DAYS if others[0] <= days <= others[-1]]
        return sorted(gap for gap in {self.interval, *others} if gap <= self.horizon)


def settle(data: "pd.DataFrame", **options: Any) -> Settings:
    """Check the options, of which any may be absent or ``None``."""
    given = {name: value for name, value in options.items() if value is not None}
    origin, unit = data.attrs.get("origin"), given.get("unit")
    if unit is not None:
        checks.choice("unit", unit, list(DAYS))
    if origin is not None and unit not in (None, "day"):
        raise ValueError("The sheet has dates, so times are in days. Leave out unit=.")
    if (largest := data["population"].max()) > MAX_SIZE:
        raise ValueError(
            f"The report's limit is {MAX_SIZE} people in a group, and this sheet has one of "
            f"{largest:,}. If that is really several wards or pens, give each its own rows. If "
            "not, sislib.fit and its outlook() take larger groups."
        )
    gaps = data.groupby("group")["time"].diff().dropna()
    if gaps.empty:
        raise ValueError(
            "No group has more than one visit, and the rates are learnt from the changes between "
            "visits. Add later visits."
        )
    usual = float(f"{np.quantile(gaps, 0.5, method='lower'):.3g}")
    interval = checks.positive("interval", given.get("interval", usual))
    if not usual / 1000 <= interval <= usual * 1000:
        raise ValueError(
            f"interval must be within a factor of 1,000 of the sheet's usual gap, {usual:g}."
        )
    horizon = checks.positive("horizon", given.get("horizon", USUAL_HORIZON * interval))
    if not interval <= horizon <= MAX_HORIZON * interval:
        raise ValueError(
            f"horizon must be from 1 to {MAX_HORIZON:,} times the interval between inspections, "
            f"which is {interval:g}."
        )
    price = checks.positive("inspection_cost", given.get("inspection_cost", 1))
    calendar = Calendar("day" if origin else unit, origin, usual)
    sensitivity, specificity = check_test(given.get("sensitivity", 1), given.get("specificity", 1))
    return Settings(
        calendar=calendar,
        sensitivity=sensitivity,
        specificity=specificity,
        interval=interval,
        tested=checks.whole("tested", given["tested"], 1) if "tested" in given else None,
        confidence=checks.fraction("confidence", given.get("confidence", 0.95)),
        horizon=horizon,
        inspection_cost=price,
        delay_cost=checks.non_negative("delay_cost", given.get("delay_cost", price / usual)),
        miss_cost=checks.non_negative("miss_cost", given.get("miss_cost", 0)),
        given=frozenset(given),
    )
