"""OpenDocument spreadsheets, through python-calamine.

It sets aside memory for a whole rectangle of cells, and does not tell a percentage from a number
or an error from a blank. So a first pass over the XML measures each sheet, and marks such cells.
"""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import XMLParser

from .. import limits
from ..cells import UNCALCULATED, percentage, tidy
from ..packages import require
from ..sheet import EXCEL_ZERO
from .page import Page

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CELLS = {f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"}


def pages(content: bytes) -> Iterator[Page]:
    require("python_calamine")
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    parser = XMLParser(target=(outline := _Outline()))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parser.feed(archive.read("content.xml"))
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for sheet in book.sheets_metadata:
            rows = partial(_rows, book, sheet.name, outline.marks.get(sheet.name, {}))
            yield Page(sheet.name, sheet.visible == SheetVisibleEnum.Visible, outline.epoch, rows)


def _rows(book: Any, name: str, marks: dict[int, dict[int, str]]) -> Iterator[list[Any]]:
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    for k in range(max(len(rows), max(marks, default=-1) + 1)):
        row = [*map(tidy, rows[k])] if k < len(rows) else []
        for column, text in marks.get(k, {}).items():
            row += [None] * (column + 1 - len(row))
            row[column] = _as_shown(text, row[column])
        yield row


def _as_shown(mark: str, cell: Any) -> Any:
    if mark == "%":
        return percentage(cell) if isinstance(cell, int | float) else cell
    return mark


class _Outline:
    """Takes the XML's tags in order, and refuses as soon as the filled cells spread too far."""

    def __init__(self) -> None:
        self.epoch = EXCEL_ZERO
        self.marks: dict[str, dict[int, dict[int, str]]] = {}
        self._marked: dict[int, dict[int, str]] = {}
        self._error: tuple[range, range] | None = None
        self._unvalued: tuple[range, range] | None = None
        self._rows, self._column = range(0), 0
        self._height = self._width = self._earlier = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            first = self._column
            self._column += _repeats(attributes, "columns")
            self._error = self._unvalued = None
            if any(name.startswith((_OFFICE, f"{_TABLE}formula")) for name in attributes):
                self._filled(range(first, self._column), attributes)
        elif tag.endswith("}p"):  # a formula whose value is "" has a paragraph, though empty
            self._unvalued = None
        elif tag == f"{_TABLE}table-row":
            self._rows = range(self._rows.stop, self._rows.stop + _repeats(attributes, "rows"))
            self._column = 0
        elif tag == f"{_TABLE}table":
            self._earlier += self._height * self._width
            self._rows, self._height, self._width = range(0), 0, 0
            self._marked = self.marks[attributes.get(f"{_TABLE}name", "")] = {}
        elif tag == f"{_TABLE}null-date":
            year = attributes.get(f"{_TABLE}date-value", "")[:4]
            self.epoch = dt.datetime(int(year), 1, 1) if year in ("1900", "1904") else EXCEL_ZERO

    def end(self, tag: str) -> None:
        if self._unvalued and tag in _CELLS:
            self._mark(*self._unvalued, UNCALCULATED)

    def data(self, text: str) -> None:
        if self._error and text.strip():
            self._mark(*self._error, text if text.startswith("#") else "#VALUE!")
            self._error = None

    def _filled(self, columns: range, attributes: dict[str, str]) -> None:
        self._height, self._width = self._rows.stop, max(self._width, columns.stop)
        area = self._earlier + self._height * self._width
        limits.require_within(area, limits.MAX_CELLS, "cells, counting the empty ones")
        kind = attributes.get(f"{_OFFICE}value-type")
        if attributes.get(f"{_CALC}value-type") == "error":
            self._error = self._rows, columns
        elif kind == "percentage":
            self._mark(self._rows, columns, "%")
        elif kind is None and f"{_TABLE}formula" in attributes:
            self._unvalued = self._rows, columns

    def _mark(self, rows: range, columns: range, text: str) -> None:
        for row in rows:
            self._marked.setdefault(row, {}).update(dict.fromkeys(columns, text))


def _repeats(attributes: dict[str, str], what: str) -> int:
    count = attributes.get(f"{_TABLE}number-{what}-repeated", "1").strip("+ ")
    return max(int(count[:30]), 1) if count.isdecimal() else 1
