"""Numbers, chances and times as a reader would say them."""

import datetime as dt
import math
from collections.abc import Iterable
from dataclasses import dataclass

from .._decisions.settings import DAYS


def rounded(value: float, digits: int = 2) -> str:
    """Write a number to so many significant digits, but keep every digit before the point."""
    if value >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def counted(number: float, noun: str, digits: int = 2) -> str:
    text = f"{number:,}" if isinstance(number, int) else rounded(number, digits)
    return f"{text} {noun}{'s' * (text != '1')}"


def chance(probability: float) -> str:
    """Write a computed probability, which is never rounded to certainty."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def percent(fraction: float) -> str:
    """Write a fraction that was given, with all its digits."""
    return f"{100 * fraction:.10g}%"


@dataclass(frozen=True)
class Calendar:
    """The sheet's unit of time if it is known, its first date if it has one, and its usual gap."""

    unit: str | None
    origin: str | None
    usual_gap: float
    longest: float  # any more is given no figure

    @property
    def noun(self) -> str:
        return self.unit or "time unit"

    def exactly(self, time: float) -> str:
        return counted(float(time), self.noun, 3)

    def roughly(self, time: float, beside: float = math.inf) -> str:
        """Write a length of time, in days and not months if it is ``beside`` one in days."""
        if time > self.longest:
            return f"more than {self.roughly(self.longest)}"
        days = time * DAYS[self.unit] if self.unit else 0
        if days >= 2 * DAYS["year"]:
            return counted(days / DAYS["year"], "year")
        if self.unit == "day" and min(days, beside) >= 100:
            return counted(round(days / DAYS["month"]), "month")
        if self.unit == "hour" and days >= 4:
            return counted(round(days), "day")
        if self.unit == "day" and time < 0.95:
            return "under a day" if self.usual_gap >= 1 else counted(24 * time, "hour")
        return counted(round(time) if self.unit == "day" else time, self.noun)

    def moment(self, time: float) -> str:
        """Name a point in time: its date, or else its number in the sheet."""
        if self.origin is None:
            return f"{self.unit or 'time'} {time:.10g}"
        try:
            date = dt.datetime.fromisoformat(self.origin) + dt.timedelta(time)
        except OverflowError:
            return "after the year 9999"
        return f"{date.day} {date:%b %Y}"

    def moments(self, times: Iterable[float]) -> list[str]:
        """Name each distinct point."""
        return [*dict.fromkeys(map(self.moment, times))]

    def with_range(self, early: float, middle: float, late: float) -> str:
        """Write a length of time with its range in brackets, and a shared unit only once."""
        low, text, high = map(self.roughly, (early, middle, late))
        if low.split()[-1] == high.split()[-1] and math.isfinite(late):
            low = low.split()[0]
        return f"{text} ({low} to {high})" if math.isfinite(middle) else text
