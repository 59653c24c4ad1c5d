"""Opening a file, whose content rather than its name tells its format."""

import os
from typing import Any

from .._messages import Option, Refusal
from . import limits, text, workbook
from .request import Request
from .sheet import Grid

_OTHER_FORMATS = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed with gzip"}


def load(content: bytes, request: Request) -> Grid:
    """Return the cells of a text file, or of the worksheet that holds the data."""
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise Refusal(f"The file is {kind}. Save the table as a plain .xlsx or CSV file.")
    if content.startswith(workbook.SIGNATURES):
        return workbook.read(content, request)
    if request.sheet is not None:
        raise Refusal(
            "The file is text, so it has no sheet {name!r}. Leave out {fix}.",
            name=request.sheet,
            fix=Option("sheet", ...),
            remedy={"sheet": None},
        )
    return text.read(content, request)


def content_of(source: Any) -> bytes:
    """Return the bytes of a path or a file object."""
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return content_of(file)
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
