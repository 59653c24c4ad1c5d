"""Telling a student whether an answer is right."""

import math
from typing import Any

import numpy as np

from sislib.display import _answer_key

# Students hold keys from editions whose averages over uncertain rates were a few percent out. For
# each such answer and tolerance, this is the right answer to the same exercise.
_CORRECTED = {(0.7, 0.03): 0.659, (163, 4): 156, (908, 15): 852, (140, 3): 137.4}


def self_check(answer: object, key: str) -> None:
    """Print whether an exercise's answer is right, not right yet, or not answered.

    ``sislib copy DIR --student`` puts a call after each exercise. An answer is right if it is
    within the exercise's tolerance of the solution. No answer raises an error.

    Parameters
    ----------
    answer : float or None
        The student's number, or ``None`` until there is one.
    key : str
        The solution and its tolerance, as that command encodes them.

    Examples
    --------
    >>> half = "000000000000e03f7b14ae47e17a843f5f933352"
    >>> self_check(None, half)
    Not answered yet. Replace None with your number, and run the cell again.
    >>> self_check(1 / 3, half)
    Not right yet: 0.333333. Check the unit, keep more digits, or open the hint.
    >>> self_check(1 / 2, half)
    Right: 0.5.
    """
    expected, tolerance = _answer_key.decode(key)
    corrected = _CORRECTED.get((expected, tolerance), expected)
    if answer is None:
        print("Not answered yet. Replace None with your number, and run the cell again.")
    elif (number := as_number(answer)) is None:
        print(f"Not right yet: give one real number, not this {type(answer).__name__}.")
    elif min(abs(number - expected), abs(number - corrected)) <= tolerance:
        print(f"Right: {number:g}.")
    else:
        print(f"Not right yet: {number:g}. Check the unit, keep more digits, or open the hint.")


def as_number(answer: Any) -> float | None:
    if isinstance(answer, np.ndarray | np.generic):
        answer = answer.item() if answer.size == 1 else None
    if isinstance(answer, str | bytes | bool):
        return None
    try:
        return float(answer)
    except OverflowError:
        return math.inf if answer > 0 else -math.inf
    except (TypeError, ValueError):
        return None
