"""Delimited text: its encoding, its delimiter and its quotes."""

import codecs
import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .._messages import Option, Refusal
from . import headings, limits
from .cells import tidy
from .sheet import Grid, Rows

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DELIMITERS = ",;\t|"
# Bytes that are not UTF-8 are read as Windows-1252, whose five unassigned ones stay distinct.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def read(content: bytes, chosen: headings.Chosen, encoding: str | None) -> Grid:
    """Split a file at the delimiter that reveals the most headings."""
    text, guessed = _decode(content, encoding)
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text:
        raise Refusal("The file is neither text nor an .xlsx workbook. Save it as CSV or .xlsx.")
    limits.require_within(text.count("\n", 0, -1) + 1, limits.MAX_ROWS, "rows")
    limits.require_within(max(map(text.count, _DELIMITERS)), limits.MAX_CELLS, "cells")

    def merit(delimiter: str) -> tuple[int, int]:
        top: Rows = []
        with suppress(Refusal):
            top.extend(islice(_rows(text, delimiter, strict=False), limits.HEADER_ROWS))
        return max(((headings.merit(row, chosen), len(row)) for _, row in top), default=(0, 0))

    delimiter = max(_DELIMITERS, key=merit)
    try:
        rows = list(_rows(text, delimiter, strict=True))
    except Refusal:
        # A stray quote is harmless unless it swallows the lines after it.
        rows = list(_rows(text, delimiter, strict=False))
        if not rows or rows[-1][0] < text.rstrip().count("\n") + 1:
            raise
    return Grid(rows, delimiter, guessed)


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether its encoding is a guess."""
    known = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if known is None and abs(even - odd) > len(content[:200]) / 8:
        known = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return content.decode(known or "utf-8"), False
    except LookupError:
        raise Refusal(
            "{given} is unknown. Use a name such as 'cp1252'.", given=Option("encoding", known)
        ) from None
    except UnicodeDecodeError as error:
        if known is None:
            return content.decode("utf-8", "surrogateescape").translate(_WESTERN), True
        row = content.count(b"\n", 0, error.start) + 1
        raise Refusal(
            "Row {row} is not valid {name} text. Save the file as CSV UTF-8, or pass its {fix}.",
            row=row,
            name=known,
            fix=Option("encoding", ...),
        ) from None


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str | None]]]:
    number = 0
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    try:
        for number, row in enumerate(reader, 1):
            if any(cells := [tidy(cell) for cell in row]):
                yield number, cells
    except csv.Error:
        raise Refusal(
            f'Row {number + 1} has an unmatched quotation mark (") or a cell of over '
            f"{csv.field_size_limit():,} characters. Correct that cell."
        ) from None
