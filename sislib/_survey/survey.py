"""Checked inspections, as every later layer takes them."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._messages import Note, Refusal
from .._numerics.arrays import Floats, Ints
from .._numerics.paths import merged

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays with an entry for each visit, in order of group and then of time."""

    group: Any  # its name
    time: Floats
    positive: Ints
    tested: Ints
    size: Ints
    rows: "pd.Index"  # where each visit is in the sheet
    origin: str | None = None  # the date of time 0, if the times are days
    notes: tuple[Note, ...] = ()
    unit: str | None = None  # of the times, if their heading names it

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def first(self) -> Ints:
        """The position of each group's first visit."""
        return np.flatnonzero(np.append(True, self.group[1:] != self.group[:-1]))

    @cached_property
    def last(self) -> Ints:
        """The position of each group's last visit."""
        return np.append(self.first[1:], len(self)) - 1

    @cached_property
    def visit(self) -> Ints:
        """The number of earlier visits to the same group."""
        return np.arange(len(self)) - np.repeat(self.first, self.last - self.first + 1)

    @cached_property
    def gaps(self) -> Floats:
        """The time since the group's previous visit, or 0."""
        return merged(np.diff(self.time, prepend=0) * (self.visit > 0))

    def of_group(self, name: object) -> "Survey":
        """Return the visits to one group, whose name may be None if there is no other."""
        names = self.group[self.first].tolist()
        own = self.group == str(names[0] if name is None and len(names) == 1 else name)
        if not own.any():
            raise Refusal(f"group must be one of {names[:20]}, not {name!r}.")
        return self.part(own)

    def part(self, own: Any) -> "Survey":
        """Return the visits that a mask or a slice selects."""
        arrays = "group", "time", "positive", "tested", "size", "rows"
        return replace(self, **{field: getattr(self, field)[own] for field in arrays})

    def table(self) -> "pd.DataFrame":
        """Return the table that :func:`sislib.read_counts` promises."""
        arrays = self.group, self.time, self.positive, self.tested, self.size
        names = "group", "time", "infected", "tested", "population"
        return self.framed(dict(zip(names, arrays, strict=True)), self.rows)

    def framed(self, columns: dict[Any, Any], rows: "pd.Index") -> "pd.DataFrame":
        """Return a table that carries this survey's origin and notes."""
        import pandas as pd

        from .joining import DatedTable

        table = (DatedTable if self.origin else pd.DataFrame)(columns, index=rows)
        if self.origin:
            table.counted_from(self.origin)
        table.attrs["notes"] = [*self.notes]
        return table


def natural_order(name: str) -> str:
    """Return a key for sorting names so that pen 2 comes before pen 10."""
    return re.sub(r"\d+", lambda run: run[0].zfill(20), name)
