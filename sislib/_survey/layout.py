"""Finding the table among titles, totals and footnotes."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import Refusal
from . import cells, dates, headings
from .limits import HEADER_ROWS
from .sheet import Column, Grid, Sheet, listed, shown

_TOTAL = re.compile(r"(.* )?(sub-?)?totals?:?|sum:?|all (wards|pens|groups)", re.I)
_SUMMARY = re.compile(r"\b((sub)?totals?|sum|mean|average|overall)\b", re.I)


def from_frame(frame: pd.DataFrame, chosen: headings.Chosen) -> Sheet:
    """Pick out the columns of a DataFrame, or of its index."""
    rows = frame.index.to_flat_index()
    header = list(frame.columns)
    sources = [values for _, values in frame.items()]
    present = headings.candidates(header, chosen)
    for role, (level, *_) in headings.candidates(frame.index.names, chosen).items():
        if role not in present:
            header.append(frame.index.names[level])
            sources.append(frame.index.get_level_values(level))
    roles = headings.assign(header, chosen, "the table")
    columns = {role: Column(header[k], cells.array(sources[k]), rows) for role, k in roles.items()}
    filled = ~np.all([column.blank for column in columns.values()], axis=0)
    sheet = Sheet({role: column[filled] for role, column in columns.items()}, [])
    unused = [name for k, name in enumerate(header) if k not in roles.values()]
    return _trimmed(sheet, unused, chosen)


def from_grid(grid: Grid, chosen: headings.Chosen) -> Sheet:
    """Pick out the columns below the row that looks most like a header."""
    if not grid.rows:
        raise Refusal("The file is empty. It needs a row of headings and a row for each visit.")
    top = int(np.argmax([headings.merit(row, chosen) for _, row in grid.rows[:HEADER_ROWS]]))
    number, header = grid.rows[top]
    roles = headings.assign(header, chosen, f"row {number}")
    body = [(number, row) for number, row in grid.rows[top + 1 :] if row != header]
    rows = pd.Index([number for number, _ in body], dtype="int64")
    columns = {
        role: Column(
            header[k], np.array([row[k] if k < len(row) else None for _, row in body], object), rows
        )
        for role, k in roles.items()
    }
    used = {k for _, row in body for k, cell in enumerate(row) if cell is not None}
    unused = [
        header[k] if k < len(header) and header[k] is not None else f"column {k + 1}"
        for k in sorted(used - {*roles.values()})
    ]
    sheet = Sheet(columns, grid.notes, grid.delimiter, grid.guessed_encoding)
    sheet = _trimmed(sheet, unused, chosen)
    if grid.delimiter:
        for number, row in body:
            if any(row[len(header) :]) and number in sheet.columns["time"].rows:
                raise Refusal(
                    f"Row {number} has more cells than there are headings: {listed(row)}. Put "
                    f"quotes round any cell that holds {grid.delimiter!r}, or add the heading."
                )
    return sheet


def _trimmed(sheet: Sheet, unused: list[Any], chosen: headings.Chosen) -> Sheet:
    """Leave only the rows of visits, each with its group and time."""
    sheet.drop(_totals(sheet), "totals, which are not visits")
    sheet.drop(_remarks(sheet), "no time and no count")
    columns = sheet.columns
    if not len(columns["time"].cells):
        raise Refusal("There are no visits below the headings. Add a row for each visit.")
    if "id" in columns and "result" not in columns:
        people = columns["id"]
        in_words = _matches(columns["infected"], cells.is_result_word).any()
        if "id" in chosen or in_words or len(people.distinct()) < (~people.blank).sum():
            columns["result"] = columns.pop("infected")
        else:  # it only numbers the rows
            unused.append(columns.pop("id").heading)
    if "group" in columns and columns["group"].blank.all():
        unused.append(columns.pop("group").heading)
    if unused:
        sheet.note(f"Columns not used: {listed(unused)}.", "unused")
    identified = ~np.all([columns[role].blank for role in ("group", "id") if role in columns], 0)
    _fill_down(sheet, "time", identified)
    if "group" in columns:
        _fill_down(sheet, "group", ~columns["time"].blank)
    return sheet


def _matches(column: Column, test: Callable[[str], Any]) -> NDArray[np.bool_]:
    """Mark the cells of text that pass a test."""
    if column.numeric:
        return np.zeros(len(column.cells), bool)
    return column.convert(lambda cell: isinstance(cell, str) and bool(test(cell)), False, bool)


def _totals(sheet: Sheet) -> NDArray[np.bool_]:
    time = sheet.columns["time"]
    totals = _matches(time, _SUMMARY.search)
    for role in {"group", "id"} & {*sheet.columns}:
        names = sheet.columns[role]
        if time.blank.any():
            totals |= time.blank & _matches(names, _SUMMARY.search)
        dated = _matches(names, _TOTAL.fullmatch)
        if not dated.all():
            totals |= dated
    return totals


def _remarks(sheet: Sheet) -> NDArray[np.bool_]:
    """Mark comment lines, and rows with no time and no outcome above or below all the others."""
    time = sheet.columns["time"]
    outcome = sheet.columns.get("result") or sheet.columns["infected"]
    idle = time.blank | _matches(time, lambda cell: not dates.resembles_time(cell))
    if not idle.any():
        return idle
    idle &= outcome.blank | _matches(outcome, lambda cell: not cells.resembles_outcome(cell))
    # Text amid the data may head a section, which we must not run into the one before.
    outside = np.logical_and.accumulate(idle) | np.logical_and.accumulate(idle[::-1])[::-1]
    columns = sheet.columns.values()
    comment = np.any([_matches(column, lambda cell: cell[0] == "#") for column in columns], axis=0)
    return idle & (outside | comment | np.all([column.blank for column in columns], axis=0))


def _fill_down(sheet: Sheet, role: str, allowed: Any) -> None:
    """Repeat a label that is written once for a block of rows, as merged cells are stored."""
    column = sheet.columns[role]
    blank = column.blank
    if not blank.any():
        return
    in_blocks = not blank[0] and len(column.distinct()) == (~blank).sum()
    column.forbid(
        blank & ~(allowed & in_blocks),
        f"leaves the row without a {role}. Fill it in, or delete the row if it is not a visit.",
    )
    column.cells = column.cells[~blank][np.cumsum(~blank) - 1]
    sheet.note(f"Empty cells in column {shown(column.heading)} repeat the cell above.", "filled")
