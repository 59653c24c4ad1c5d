"""Delimited text: its delimiter and its quotes."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from .._messages import Refusal
from . import encodings, header, limits
from .cells import tidied, tidy
from .request import Request
from .sheet import Grid, Source

_DELIMITERS = ",;\t|"


def read(content: bytes, request: Request) -> Grid:
    """Split a file at the delimiter that reveals the most headings."""
    text, guess = encodings.decode(content, request.encoding)
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text:
        raise Refusal("The file is neither text nor a workbook. Save it as CSV or .xlsx.")
    limits.require_within(text.count("\n", 0, -1) + 1, limits.MAX_ROWS, "rows")
    limits.require_within(max(map(text.count, _DELIMITERS)), limits.MAX_CELLS, "cells")

    def merit(delimiter: str) -> tuple[int, int]:
        top: list[list[str | None]] = []
        with suppress(Refusal):
            rows = ([*map(tidy, row)] for row in _rows(text, delimiter, strict=False))
            top.extend(islice(filter(any, rows), limits.HEADER_ROWS))
        best, merit = header.best(top, request.columns)
        return merit, len(top[best]) if top else 0

    source = Source(max(filter(text.count, _DELIMITERS), key=merit, default=","), guess)
    try:
        return _grid(text, source, strict=True)
    except Refusal:
        # A stray quote is harmless unless it swallows the lines after it.
        grid = _grid(text, source, strict=False)
        if not len(grid) or grid.numbers[-1] < text.rstrip().count("\n") + 1:
            raise
        return grid


def _grid(text: str, source: Source, strict: bool) -> Grid:
    cells: list[str] = []
    lengths = []
    for row in _rows(text, source.delimiter or ",", strict):
        cells += row
        lengths.append(len(row))
    return Grid(tidied(np.array(cells, object)), lengths, source)


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    number = 0
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    try:
        for row in reader:
            number += 1
            yield row
    except csv.Error:
        raise Refusal(
            f'Row {number + 1} has an unmatched quotation mark (") or a cell of over '
            f"{csv.field_size_limit():,} characters. Correct that cell."
        ) from None
