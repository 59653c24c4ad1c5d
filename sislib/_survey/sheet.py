"""What the stages of reading hand to each other, and how they point at a cell."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import Note, Refusal

Rows = list[tuple[int, list[Any]]]  # the rows that are not empty, each with its number


def shown(value: Any) -> str:
    """Quote a cell briefly."""
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return "an empty cell"
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return repr(text) if isinstance(value, str) else text


def listed(values: Iterable[Any], most: int = 10) -> str:
    """Quote the first few of some cells."""
    items = list(values)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(shown, islice(items, most))) + rest


def named_rows(labels: Any) -> str:
    """Return "row 3" or "rows 3, 8"."""
    return f"row{'s' * (len(labels) > 1)} {listed(labels)}"


@dataclass
class Grid:
    """The cells of a file."""

    rows: Rows
    delimiter: str | None = None
    guessed_encoding: bool = False
    notes: list[Note] = field(default_factory=list)


@dataclass
class Column:
    """An array of numbers, or of tidied cells, with what an error needs to locate one."""

    heading: Any
    cells: NDArray[Any]
    rows: pd.Index

    def __getitem__(self, keep: NDArray[Any]) -> "Column":
        return Column(self.heading, self.cells[keep], self.rows[keep])

    @property
    def numeric(self) -> bool:
        return self.cells.dtype != object

    @property
    def blank(self) -> NDArray[np.bool_]:
        return pd.isna(self.cells)

    def distinct(self) -> list[Any]:
        return list(pd.unique(self.cells[~self.blank]))

    def refuse(self, position: int, problem: str) -> NoReturn:
        raise Refusal(
            "Row {row}, column {heading}: {cell} {problem}",
            "cell",
            row=self.rows[position],
            heading=shown(self.heading),
            cell=shown(self.cells[position]),
            problem=problem,
        ) from None

    def forbid(self, wrong: NDArray[np.bool_], problem: str) -> None:
        """Refuse the first cell that is marked wrong, if any is."""
        if wrong.any():
            self.refuse(int(wrong.argmax()), problem)

    def convert(self, read: Callable[[Any], Any], blank: Any, dtype: Any) -> NDArray[Any]:
        """Read each distinct cell once; a refusal from ``read`` says what is wrong with it."""
        codes, distinct = pd.factorize(self.cells)
        values = np.full(len(distinct) + 1, blank, dtype)  # a blank's code is -1
        for code, cell in enumerate(distinct):
            try:
                values[code] = read(cell)
            except Refusal as refusal:
                self.forbid(codes == code, refusal.args[0])
        return values[codes]


@dataclass
class Sheet:
    """The columns that matter, under our names for them."""

    columns: dict[str, Column]
    notes: list[Note]
    delimiter: str | None = None
    guessed_encoding: bool = False

    def note(self, text: str, kind: str, **fields: Any) -> None:
        self.notes.append(Note(text, kind, **fields))

    def drop(self, unwanted: NDArray[np.bool_], what: str) -> None:
        """Leave rows out, and say so."""
        if unwanted.any():
            rows = named_rows(self.columns["time"].rows[unwanted])
            self.note(f"Left out {rows}: {what}.", "left_out")
            self.columns = {role: column[~unwanted] for role, column in self.columns.items()}
