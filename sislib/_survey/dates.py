"""The time column: numbers as they are, and dates as days since the earliest."""

import datetime as dt
import re
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from .._messages import Note, Option, Refusal
from .._numerics.arrays import Floats
from . import cells
from .numerals import Numerals, readings
from .sheet import Column, shown

# Not the calendar module's names, which follow the computer's locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_NUMBERED = re.compile(r"(day|week|month) ?(\d+)", re.I)
_EXCEL_ZERO = dt.datetime(1899, 12, 30)
_NO_CENTURY = Note(
    "Dates have no century: their last number was read as a year, 1969 to 2068.", "century"
)
_PACKED = Note("Numbers such as 20240331 were read as dates (2024-03-31).", "coded_dates")
_SERIAL = Note(
    "Numbers such as 45382 were read as a spreadsheet's dates (2024-03-31).", "coded_dates"
)
_ADVICE = "Write it as 2024-03-31, or make every time a plain number."


def _parts(text: str) -> list[str]:
    """Return the words and numbers of a date, without its weekday and time of day.

    A colon is kept, so that a time of day alone, such as 10:11:12, is never taken for a date.
    """
    day = _CLOCK.sub("", _WEEKDAY.sub("", " ".join(text.casefold().split())))
    return re.findall(r"\d+|[^\W\d]+|:", re.sub(r"(?<=\d)(st|nd|rd|th)\b| of |[年月日]", " ", day))


def _month(word: str) -> int:
    return next((k for k, name in enumerate(_MONTHS, 1) if name.startswith(word) and word[2:]), 0)


def resembles_time(text: str) -> bool:
    """Tell a time, even a mistyped one, from words in a footnote."""
    parts = _parts(text)
    dated = bool(parts) and all(part.isdecimal() or part == ":" or _month(part) for part in parts)
    return dated or bool(readings(text) or _NUMBERED.fullmatch(text))


def _day_and_month(cell: Any) -> tuple[int, int] | None:
    """Return the first two numbers of a date like 01/02/2024, whose order is open."""
    parts = _parts(cell) if isinstance(cell, str) else []
    if len(parts) == 3 and all(map(str.isdecimal, parts)) and len(parts[0] + parts[1]) <= 4:
        return int(parts[0]), int(parts[1])
    return None


def _is_dayfirst(column: Column) -> bool:
    """Work out the order of day and month from the dates that allow only one."""
    distinct = column.distinct()
    pairs = {cell: pair for cell in distinct if (pair := _day_and_month(cell))}
    early = [cell for cell, (first, second) in pairs.items() if second <= 12 < first]
    late = [cell for cell, (first, second) in pairs.items() if first <= 12 < second]
    stored = [cell for cell in distinct if isinstance(cell, dt.datetime)]
    if early and late:
        column.forbid(
            column.cells == late[0],
            f"has the month first, but {shown(early[0])} has the day first. {_ADVICE}",
        )
    if (early or late) and stored and all(date.day <= 12 for date in stored):
        column.forbid(
            column.cells == (early or late)[0],
            Note(
                "is text among true dates, which suggests that the spreadsheet swapped their days "
                "and months. Check them all, then retype this one or pass {fix}.",
                fix=Option("dayfirst", ...),
            ),
        )
    if not (early or late):
        for cell, (first, second) in pairs.items():
            if first != second and min(first, second) > 0 and max(first, second) <= 12:
                column.forbid(
                    column.cells == cell,
                    Note(
                        "could have the day or the month first, and no other date settles it. "
                        "Pass {day} or {month}.",
                        day=Option("dayfirst", True),
                        month=Option("dayfirst", False),
                    ),
                )
    return not late


def _date(text: str, dayfirst: bool, notes: list[Note]) -> dt.datetime | None:
    parts = _parts(text)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return None
    first, second, _ = parts
    if len(first) == 4 and first.isdecimal():
        year, month, day = parts
    elif _month(first) or not (dayfirst or _month(second)):
        month, day, year = parts
    else:
        day, month, year = parts
    if len(year) == 2 and year.isdecimal():
        year = str(1969 + (int(year) - 69) % 100)
        notes.append(_NO_CENTURY)
    time = ""
    if clock := _CLOCK.search(" ".join(text.casefold().split())):
        hour, rest, half, zone = clock.groups("")
        hours = int(hour) % 12 + 12 * (half == "pm") if half and int(hour) <= 12 else int(hour)
        time = f"T{hours:02}{rest}{'Z' if zone.isalpha() else zone}"
    with suppress(ValueError):  # words where numbers belong, or no such day
        return dt.datetime.fromisoformat(
            f"{year}-{_month(month) or int(month):02}-{int(day):02}{time}"
        )
    return None


def _coded_date(cell: Any, serials: bool, notes: list[Note]) -> dt.datetime | None:
    """Read a number that stands for a date: 20240331, or a spreadsheet's 45382."""
    try:
        value = float(cell)
    except (ValueError, TypeError):
        return None
    if value.is_integer() and 19000101 <= value <= 21001231:
        notes.append(_PACKED)
        return _date(str(int(value)), True, notes)
    if serials and 30_000 <= value <= 60_000:
        notes.append(_SERIAL)
        return _EXCEL_ZERO + dt.timedelta(seconds=round(value * 86_400))
    return None


def times(
    column: Column, numerals: Numerals, dayfirst: bool | None, notes: list[Note]
) -> tuple[Floats, dt.datetime | None]:
    """Return the times, and the moment that they count from if they are dates."""
    headed_date = "date" in str(column.heading).casefold()
    if column.numeric and not headed_date and column.cells.dtype.kind == "f":
        return _finite(column, column.cells.astype(float)), None
    distinct = column.distinct()
    numbered = [_NUMBERED.fullmatch(str(cell)) for cell in distinct]
    if all(numbered) and len({match[1].lower() for match in numbered if match}) == 1:
        values = column.convert(lambda cell: float(re.sub(r"\D", "", cell)), np.nan, float)
        return _finite(column, values), None
    plain = [cell for cell in distinct if isinstance(cell, Real) or readings(str(cell))]
    if 2 * len(plain) <= len(distinct) or _coded_date(plain[0], headed_date, []):
        return _days(column, _is_dayfirst(column) if dayfirst is None else dayfirst, notes)
    values = _finite(column, column.convert(numerals.number, np.nan, float))
    if headed_date:
        column.forbid(
            values != np.floor(values),
            "is not a full date. Write it as 2024-03-31, or head a column of numbers 'time'.",
        )
    return values, None


def _finite(column: Column, values: Floats) -> Floats:
    column.forbid(np.abs(values) > 1e300, "is too large for a time. Correct it.")
    return values + 0.0  # no negative zero


def _days(column: Column, dayfirst: bool, notes: list[Note]) -> tuple[Floats, dt.datetime]:
    def read(cell: Any) -> dt.datetime:
        cells.require_value(cell)
        date = _coded_date(cell, True, notes) or (
            cell if isinstance(cell, dt.datetime) else _date(str(cell), dayfirst, notes)
        )
        if date is None:
            order = f" with the {'day' if dayfirst else 'month'} first" * bool(_day_and_month(cell))
            raise Refusal(f"is not a full, real date{order}. {_ADVICE}")
        if not 1901 <= date.year <= 2200:
            raise Refusal(f"is not in the years 1901 to 2200. {_ADVICE}")
        return date

    moments = Column(column.heading, column.convert(read, None, object), column.rows)
    zoned = moments.convert(lambda date: date.tzinfo is not None, False, bool)
    column.forbid(
        zoned != zoned[0],
        "differs from the first date in having a time zone. Give all one, or none.",
    )
    origin = min(moments.distinct())
    return moments.convert(lambda date: (date - origin) / dt.timedelta(1), np.nan, float), origin
