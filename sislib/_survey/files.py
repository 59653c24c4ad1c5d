"""Opening a file, whose content rather than its name tells its format."""

import os
from typing import Any

from .._messages import Option, Refusal
from . import limits, text
from .headings import Chosen
from .packages import require
from .sheet import Grid

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
}


def load(source: Any, chosen: Chosen, encoding: str | None, sheet: str | None) -> Grid:
    """Return the cells of a text file, or of the worksheet that holds the data."""
    content = _content(source)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise Refusal(f"The file is {kind}. Save the table as a plain .xlsx or CSV file.")
    if content.startswith(b"PK\x03\x04"):
        require("openpyxl")
        from . import workbook

        return workbook.read(content, chosen, sheet)
    if sheet is not None:
        raise Refusal(
            "The file is text, so it has no sheet {name!r}. Leave out {fix}.",
            name=sheet,
            fix=Option("sheet", ...),
        )
    return text.read(content, chosen, encoding)


def _content(source: Any) -> bytes:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return _content(file)
    if not hasattr(source, "read"):
        raise TypeError(
            "The data must be a path, a binary file object or a DataFrame, not "
            f"{type(source).__name__}. Wrap bytes in io.BytesIO, and a dict in pandas.DataFrame."
        )
    if hasattr(source, "seekable") and source.seekable():
        source.seek(0)  # an upload is often read again, with the option that an error asked for
    content = source.read(limits.MAX_BYTES + 1)
    limits.require_within(len(content), limits.MAX_BYTES, "bytes")
    return content.encode("utf-8-sig") if isinstance(content, str) else bytes(content)
