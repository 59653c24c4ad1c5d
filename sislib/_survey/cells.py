"""Single cells: tidying them, and reading names and test results."""

import datetime as dt
import math
import re
import unicodedata
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import Option, Refusal
from .._numerics.arrays import Floats
from .sheet import Column

UNCALCULATED = "=..."  # stands for a formula whose value the workbook does not store
MISSING = {
    *("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "\\n", "-", "--", "–", "—", ".", "?"),
    *("missing", "missed", "not done", "not tested", "untested", "not sampled", "unknown"),
}
_POSITIVE = {"1", "yes", "y", "pos", "positive", "true", "+", "+ve", "detected", "infected"}
_NEGATIVE = {"0", "no", "n", "neg", "negative", "false", "-ve", "not detected", "uninfected"}
_UNDECIDED = {"pending", "inconclusive", "indeterminate", "invalid", "refused", "absent"}
_DASHES = {"-", "–", "—", "−"}
_ERROR = re.compile(r"#(N/A|REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#+)")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


def tidy(cell: Any) -> Any:
    """Return a cell as None, trimmed text, a number or a datetime."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\xa0", " ")
        return cell.strip() or None
    if isinstance(cell, Decimal):
        return None if cell.is_nan() else float(cell)
    if cell is None or pd.isna(cell) is True:
        return None
    if isinstance(cell, bool | np.bool_):
        return str(cell)
    if isinstance(cell, np.timedelta64):
        return tidy(pd.Timedelta(cell))
    if isinstance(cell, dt.timedelta):
        return cell / dt.timedelta(days=1)
    if isinstance(cell, int | np.integer):
        return int(cell) if abs(int(cell)) < 1e300 else math.inf
    if isinstance(cell, Real):
        return float(cell)
    if isinstance(cell, dt.datetime):
        return cell
    return tidy(str(cell))


def array(values: Any) -> NDArray[Any]:
    """Return a DataFrame's column as numbers if it is numeric, and else as tidied cells."""
    if values.dtype.kind in "iuf":
        return values.to_numpy(float, na_value=np.nan) if values.hasnans else values.to_numpy()
    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        return np.array([tidy(cell) for cell in values], object)
    codes, distinct = pd.factorize(values)
    return np.array([*map(tidy, distinct), None], object)[codes]


def require_value(cell: Any) -> None:
    """Refuse what a spreadsheet leaves in place of a value."""
    if cell == UNCALCULATED:
        raise Refusal(
            "is a formula with no stored value. Open the workbook in a spreadsheet program, "
            "recalculate it and save it."
        )
    if isinstance(cell, str) and _ERROR.fullmatch(cell):
        raise Refusal("is a spreadsheet error. Correct the formula, or type the value.")


def name(cell: Any) -> str:
    """Return the name of a group or person; pen 1.0 is pen 1."""
    require_value(cell)
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def is_result_word(cell: str) -> bool:
    """Tell whether a cell is a result that cannot be a count."""
    return not cell.isdecimal() and cell.casefold() in _POSITIVE | _NEGATIVE


def says_no(cell: Any) -> bool:
    """Tell whether a cell is "no", 0 or the like."""
    return str(cell).casefold().removesuffix(".0") in _NEGATIVE


def resembles_outcome(cell: str) -> bool:
    """Tell a count or a result, even a mistyped one, from words in a footnote."""
    return is_result_word(cell) or re.match(r"\W*\d\S*$", cell) is not None


def results(column: Column) -> Floats:
    """Return 1 for a positive result, 0 for a negative one and NaN for none."""
    signs = "+" in column.distinct()

    def read(cell: Any) -> float:
        word = re.sub(r"^([01])[.,]0{1,2}$", r"\1", str(cell).casefold())
        if word in _DASHES and not signs:
            raise Refusal("could mean negative or untested. Write 'neg', or empty the cell.")
        if word in _POSITIVE | _NEGATIVE | _DASHES:
            return float(word in _POSITIVE)
        if word in MISSING | _UNDECIDED:
            return math.nan
        require_value(cell)
        raise Refusal(
            "is not a test result. Write 1/0, yes/no or pos/neg, or leave it empty if untested. "
            "If it is a count, name its column with {fix}.",
            fix=Option("columns", {"infected": "its heading", "id": None}),
        )

    return column.convert(read, math.nan, float)
