"""Excel workbooks: which worksheet holds the data, and what its cells store."""

import io
import re
import traceback
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import openpyxl

from .._messages import Note, Option, Refusal
from . import headings, limits
from .cells import UNCALCULATED, tidy
from .sheet import Grid, Rows, listed, shown


def read(content: bytes, chosen: headings.Chosen, sheet: str | None) -> Grid:
    """Return the named worksheet, or else the only visible one that has the headings."""
    with _unreadable_refused(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.require_within(unpacked, limits.MAX_UNPACKED_BYTES, "bytes once unpacked")
    with _unreadable_refused():
        names, pages, cells = _pages(content, sheet)
    limits.require_within(cells, limits.MAX_CELLS, "cells")
    if not pages:
        raise Refusal(
            "Pass {fix} with one of the workbook's sheets: {names}.",
            fix=Option("sheet", ...),
            names=listed(names),
        )
    usable = [name for name, rows in pages.items() if headings.has_header(rows, chosen)]
    if len(usable) > 1:
        raise Refusal(
            "Several sheets hold data: {names}. Choose one, as in {fix}, or put them on one sheet "
            "with a column for the group.",
            names=listed(usable),
            fix=Option("sheet", usable[0]),
        )
    name = usable[0] if usable else max(pages, key=lambda name: len(pages[name]))
    limits.require_within(len(pages[name]), limits.MAX_ROWS, "rows")
    grid = Grid(pages[name])
    if others := [other for other in names if other != name and pages.get(other, sheet is None)]:
        grid.notes.append(
            Note(f"Read the sheet {shown(name)} and left out {listed(others)}.", "sheet")
        )
    return grid


@contextmanager
def _unreadable_refused() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl's, about styles and features that we do not use
        try:
            yield
        except Exception as error:
            # Damage raises errors of many unrelated types, but always from inside the parser.
            frames = traceback.walk_tb(error.__traceback__)
            packages = {
                frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames
            }
            if isinstance(error, MemoryError) or not packages & {"openpyxl", "zipfile"}:
                raise
            raise Refusal(
                "The file is damaged, or is not an .xlsx workbook. Open it in a spreadsheet "
                "program and save it as .xlsx or CSV.",
                "damaged",
            ) from error


def _pages(content: bytes, sheet: str | None) -> tuple[list[str], dict[str, Rows], int]:
    """Return all sheets' names, the rows of the wanted ones, and how many cells were visited."""

    def opened(data_only: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False
        )

    pages: dict[str, Rows] = {}
    cells = 0
    # openpyxl gives either a cell's formula or its stored value, so both views are needed.
    with closing(opened(True)) as stored, closing(opened(False)) as typed:
        names = [page.title for page in stored.worksheets]
        placeholders = _awaits_calculation(content)
        for page, source in zip(stored.worksheets, typed.worksheets, strict=True):
            if page.title != sheet and (sheet is not None or page.sheet_state != "visible"):
                continue
            page.reset_dimensions()  # some programs declare a smaller range than they fill
            source.reset_dimensions()
            rows = pages[page.title] = []
            for number, pair in enumerate(zip(page.rows, source.rows, strict=True), 1):
                cells += len(pair[0]) or 1
                if cells > limits.MAX_CELLS:
                    return names, pages, cells
                row = [_value(*views, placeholders) for views in zip(*pair, strict=True)]
                if any(cell is not None for cell in row):
                    rows.append((number, row))
    return names, pages, cells


def _awaits_calculation(content: bytes) -> bool:
    """Tell whether the program that wrote the file left its formulas for Excel to work out."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        part = "xl/workbook.xml"
        settings = archive.read(part) if part in archive.namelist() else b""
    return re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None


def _value(stored: Any, typed: Any, placeholders: bool) -> Any:
    if typed.data_type == "f":
        absent = stored.value is None and stored.data_type != "str"  # "str": the result is ""
        if absent or (placeholders and stored.value == 0):
            return UNCALCULATED
    return tidy(stored.value)
