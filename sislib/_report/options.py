"""The table of the report's options, for the function, the command and the forms."""

import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from .._decisions.settings import DAYS
from .._messages import Option
from .._models.checks import must


def _sizes(entries: Iterable[str]) -> int | dict[str, int] | None:
    """Read one size, as in ``["24"]``, or sizes by group, as in ``["East=24", "West=18"]``."""
    pairs = [entry.rpartition("=") for entry in entries]
    sizes = {name.strip(): int(size) for name, _, size in pairs if size.strip().isdecimal()}
    if len(sizes) < len(pairs) or ("" in sizes and len(sizes) > 1):
        raise must("population", "be one whole number, or one NAME=SIZE for each group: East=24.")
    return sizes.get("", sizes or None)


def _headings(entries: Iterable[str]) -> dict[str, str | None]:
    """Read entries like ``"infected=MRSA"``; with no heading, there is no such column."""
    columns: dict[str, str | None] = {}
    for entry in entries:
        role, equals, heading = (part.strip() for part in entry.partition("="))
        if not equals or role in columns:
            raise must(
                "columns", f"be ROLE=HEADING, once for a role: infected=MRSA, not {entry!r}."
            )
        columns[role] = heading or None
    return columns


class Row(NamedTuple):
    """One option. ``read`` is a type, the choices by name, or a function of a list of entries."""

    label: str
    metavar: str | None
    help: str
    hint: str = ""
    read: type | Mapping[str, Any] | Callable[[Iterable[str]], Any] = float
    flag: str | None = None  # if it is not the keyword with hyphens

    @property
    def repeats(self) -> bool:
        return not isinstance(self.read, type | Mapping)


READING, TEST = "reading the sheet", "the test"
PLANS = "future inspections (times are in the sheet's unit, or days if it has dates)"
COSTS = "costs, in any one currency"
# fmt: off
SECTIONS = {
    READING: {
        "population": Row("Group size", "SIZE", "group size; or NAME=SIZE, repeated",
                          "24, or East=24; West=18", _sizes),
        "columns": Row("Columns", "ROLE=HEADING", "the heading for group, time, infected, tested, "
                       "negative, population, id or result; ROLE= ignores a column; may be "
                       "repeated", "infected=MRSA; group=Bay", _headings, "--column"),
        "dayfirst": Row("Date order", None, "how to read 01/02/2024", "",
                        {"day-first": True, "month-first": False}, "--date-order"),
        "decimal": Row("Decimal mark", "MARK", "the decimal mark, . or ,", "",
                       {".": ".", ",": ","}),
        "encoding": Row("Encoding", "NAME", "the code page of a text file", "such as cp1250", str),
        "sheet": Row("Worksheet", "NAME", "the worksheet, if several hold data", "its name", str),
    },
    TEST: {
        "sensitivity": Row("Sensitivity", "P", "chance that someone infected tests positive", "1"),
        "specificity": Row("Specificity", "P", "chance that anyone else tests negative", "1"),
    },
    PLANS: {
        "unit": Row("Unit of time", None, "what the times count, if they are not dates", "",
                    {unit: unit for unit in DAYS}),
        "interval": Row("Interval", "TIME", "time between them", "the sheet's median gap"),
        "tested": Row("Sample size", "N", "number tested at each", "each group's median", int,
                      "--sample-size"),
        "confidence": Row("Confidence", "P", "chance of being free for the all-clear", "0.95"),
        "horizon": Row("Horizon", "TIME", "how far ahead to plan", "52 intervals"),
    },
    COSTS: {
        "inspection_cost": Row("Inspection cost", "COST", "of inspecting one group once", "1"),
        "delay_cost": Row("Delay cost", "COST", "of each unit of time that the end is seen late",
                          "one inspection for each median gap"),
        "miss_cost": Row("Missed-end cost", "COST", "of an end that is never seen", "0"),
    },
}
# fmt: on
OPTIONS = {keyword: row for rows in SECTIONS.values() for keyword, row in rows.items()}


def flag(keyword: str) -> str:
    """Return the command's name for a keyword."""
    return OPTIONS[keyword].flag or "--" + keyword.replace("_", "-")


def _as_typed(option: Option) -> list[str]:
    choices = OPTIONS[option.name].read
    if option.value is None or option.value is ...:
        return []
    if isinstance(option.value, Mapping):
        return [f"{key}={'' if text is None else text}" for key, text in option.value.items()]
    if isinstance(choices, Mapping):
        return [name for name, value in choices.items() if value == option.value]
    return [str(option.value)]


def as_flag(option: Option) -> str:
    """Word an option for the command line."""
    if option.name not in OPTIONS:
        return "--force" if option.name == "overwrite" else str(option)
    name = flag(option.name)
    return " ".join(f"{name} {shlex.quote(text)}" for text in _as_typed(option)) or name


def as_label(option: Option) -> str:
    """Word an option for a form."""
    if option.name not in OPTIONS:
        return str(option)
    label, typed = f"“{OPTIONS[option.name].label}”", _as_typed(option)
    return f"{label} as “{'; '.join(typed)}”" if typed else label
