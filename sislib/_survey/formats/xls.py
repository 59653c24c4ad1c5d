"""Excel's workbooks of 1997 to 2003, through xlrd."""

import io
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from ..cells import percentage, tidy
from ..packages import require
from ..sheet import EXCEL_ZERO, MAC_ZERO
from .page import Page


def pages(content: bytes) -> Iterator[Page]:
    require("xlrd")
    import xlrd

    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options) as book:
        for k in range(book.nsheets):
            sheet = book.sheet_by_index(k)
            epoch = MAC_ZERO if book.datemode else EXCEL_ZERO
            yield Page(sheet.name, not sheet.visibility, epoch, partial(_rows, book, sheet))
            book.unload_sheet(k)


def _rows(book: Any, sheet: Any) -> Iterator[list[Any]]:
    import xlrd

    percent = {key for key, style in book.format_map.items() if "%" in (style.format_str or "")}
    percent_styles = {k for k, style in enumerate(book.xf_list) if style.format_key in percent}

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):  # too large for a date, so a number
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#NULL!")
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent_styles:
            return percentage(cell.value)
        return tidy(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for row in sheet.get_rows():
        yield [*map(value, row)]
