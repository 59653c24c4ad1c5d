"""Test results: 1 for positive, 0 for negative and NaN for none."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._messages import Note, Option, Refusal
from .._numerics.arrays import Floats
from . import cells, contents, dates, headings
from .numerals import Numerals, readings
from .request import COMPARISON, COMPARISONS, Unknown, several
from .sheet import Sheet, listed, shown

Rule = Callable[[Any], float]
_NOTHING_FOUND = {"undetermined", "undet", "no ct", "no cq", "no amp", "<lod", "< lod", "none"}
_NO_RESULT = cells.MISSING | cells.UNDECIDED | {"-9", "-99", "-999", "-9999"}
_SOME_CODE = Unknown("CODE", None)


def read(sheet: Sheet, numerals: Numerals, positive: Any) -> Floats:
    """Return the results, with a column for each test."""
    tests = sheet.every("result")
    words = {cells.word(cell): cell for test in tests for cell in test.distinct()}
    comparison = COMPARISON.fullmatch(positive) if isinstance(positive, str) else None
    if positive is None:
        rule = _in_words(sheet, words)
    elif comparison and comparison[1] not in ("=", "==", "!="):
        rule = _by_threshold(sheet, words, numerals, *comparison.groups())
    else:
        codes = [comparison[2]] if comparison else several(positive)
        rule = _by_code(sheet, words, codes, not comparison or comparison[1] != "!=")

    def checked(cell: Any) -> float:
        if not cells.is_missing(cell):
            cells.require_value(cell)
        if dates.is_date(cell):
            raise Refusal("is a date, and not a result. Retype it as text, or delete the row.")
        return rule(cell)

    found = np.stack([test.convert(checked, math.nan, float) for test in tests], axis=1)
    if positive is None:
        for test in [x for x in tests if headings.is_negated(x.heading)]:
            sheet.note(
                "A 1 or a yes under {heading} was read as infected. If it means the opposite, "
                "name the other value with {fix}.",
                "positive",
                heading=shown(test.heading),
                fix=Option("positive", ...),
            )
    elif not (found == 0).any() and np.isnan(found).any():
        sheet.note(
            "No result is negative. An empty cell counts as untested, so write 'neg' in those that "
            "were tested.",
            "positive",
        )
    return found


def _in_words(sheet: Sheet, words: dict[str, Any]) -> Rule:
    fix = _suggestion(sheet, words)
    remedy = None if fix is None else {"positive": fix}
    whole = all(word.isdecimal() or word in _NO_RESULT - {"-"} for word in words)
    option = Option("positive", ... if fix is None else fix)

    def rule(cell: Any) -> float:
        word = cells.word(cell)
        if word == "-" and "+" not in words:
            raise Refusal(
                "could mean negative or untested. Write 'neg' or empty the cell, or pass {fix}.",
                fix=option,
                remedy=remedy,
            )
        if cells.is_result(cell):
            return float(word in cells.POSITIVE)
        if word in _NO_RESULT:
            return math.nan
        counts = {"infected": sheet.columns["result"].heading, "id": None}
        counts = {"id": None} if counts["infected"] == "*" else counts
        raise Refusal(
            "is not a test result such as 1/0, yes/no or pos/neg. Correct it, or say which codes "
            "or values are positive, with {fix}.{count}",
            fix=option,
            count=Note(" If it is a count, pass {fix}.", fix=Option("columns", counts))
            if whole
            else "",
            remedy=remedy,
        )

    return rule


def _suggestion(sheet: Sheet, words: dict[str, Any]) -> str | Unknown | None:
    """Return the likeliest ``positive`` for codes or measurements, and none for a slip."""
    odd = [word for word in words if not cells.is_result(word) and word not in _NO_RESULT]
    numbers = [x for word in odd if (x := contents.number(word.lstrip("<>"))) is not None]
    negatives = [word for word in words if word in cells.NEGATIVE] or [*{"-"} & {*words}]
    named = {"ct", "cq"} & {*headings.words(sheet.columns["result"].heading)}
    cycles = len(numbers) > 2 and min(numbers) >= 8 and max(numbers) <= 50
    if numbers and (named or (cycles and (any(x % 1 for x in numbers) or not negatives))):
        return Unknown("<LIMIT", "<35")
    if len(odd) == 1 and {*words} & (cells.POSITIVE - {"+"}) and negatives:
        return None
    if "0" in words and numbers and len(numbers) == len(odd):
        return ">0"
    if negatives and (not odd or not {*words} & (cells.POSITIVE - {"+", "1"})):
        return f"!={words[negatives[0]]}".removesuffix(".0")
    return replace(_SOME_CODE, trial=odd[:1]) if odd and not negatives else None


def _dash(words: dict[str, Any]) -> float:
    """A dash is negative, unless the column has another way to say so."""
    if {*words} & (cells.NEGATIVE | _NOTHING_FOUND):
        return math.nan
    return 0.0


def _by_code(sheet: Sheet, words: dict[str, Any], codes: list[Any], positive: bool) -> Rule:
    """The listed codes have one result, and any others the opposite."""
    named = {cells.word(code): code for code in codes}
    if codes == [_SOME_CODE.name] and cells.word(codes[0]) not in words:
        raise Refusal(
            "{given} needs the code of a positive result. The results are {present}.",
            given=Option("positive", codes[0]),
            present=listed(words.values()),
        )
    if absent := [code for word, code in named.items() if word not in words]:
        sheet.note(
            "No result is {absent}, which {fix} names. The results are {present}.",
            "positive",
            absent=listed(absent),
            fix=Option("positive"),
            present=listed(words.values()),
        )
    dash = _dash(words)

    def rule(cell: Any) -> float:
        word = cells.word(cell)
        if word in named:
            return float(positive)
        if word == "-" or word in _NO_RESULT:
            return dash if word == "-" else math.nan
        return float(not positive and word not in cells.NEGATIVE | _NOTHING_FOUND)

    read = {word: rule(word) for word in words}
    sheet.note(
        "Read as positive: {positives}. As negative: {negatives}.",
        "codes",
        positives=listed(words[word] for word in words if read[word] == 1) or "nothing",
        negatives=listed(words[word] for word in words if read[word] == 0) or "nothing",
    )
    return rule


def _by_threshold(
    sheet: Sheet, words: dict[str, Any], numerals: Numerals, sign: str, text: str
) -> Rule:
    if not (limits := readings(text)):
        raise Refusal(
            "{given} needs a number after the sign: the laboratory's cut-off, as in {example}.",
            given=Option("positive", sign + text),
            example=Option("positive", "<36"),
        )
    compare, limit = COMPARISONS[sign], limits.get(".") or next(iter(limits.values()))
    dash = _dash(words)
    # Machines write a Ct of 0 when nothing was amplified.
    cycles = compare(0, limit) and 10 < limit <= 50
    for word in ["0"] * cycles + ["-"] * (dash == 0):
        if word in words:
            sheet.note(f"A result of {shown(words[word])} was read as negative.", "positive")

    def rule(cell: Any) -> float:
        word = cells.word(cell)
        if word == "-" or word in _NO_RESULT:
            return dash if word == "-" else math.nan
        if word in _NOTHING_FOUND or cells.is_result_word(word):
            return float(word in cells.POSITIVE)
        if not (bound := re.fullmatch(r"([<>≤≥])(=?) ?(.+)", word)):
            if contents.number(cell) is None:
                raise Refusal("is neither a number nor a result. Correct it, or empty the cell.")
            value = numerals.number(cell)
            return float(compare(value, limit) and not (cycles and value <= 0))
        far = math.inf if bound[1] in ">≥" else -math.inf
        value = numerals.number(bound[3])
        near = value if bound[2] or bound[1] in "≤≥" else math.nextafter(value, far)
        if compare(near, limit) != compare(far, limit):
            raise Refusal(
                "could lie on either side of {given}. Move the cut-off, or correct the cell.",
                given=Option("positive", sign + text),
            )
        return float(compare(near, limit))

    return rule
