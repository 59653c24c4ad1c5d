"""Sheets with a column for each visit, unfolded to have a row for each."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._messages import Option, Refusal
from . import cells, contents, dates, header, headings, limits
from .request import Request
from .sheet import SUMMARY, Column, Sheet, Table, kinds, listed, shown

Series = dict[Any, Column]  # the columns of one role, under what tells them apart
Found = dict[str, list[Column]]
_NUMBER = re.compile(r"\d+(?:[-./_]\d+)*")
_TALLIES = ("infected", "tested", "negative", "population")


def unfold(table: Table, request: Request, sheet: Sheet) -> tuple[Table, Found]:
    """Return the other columns with a row for each visit, and the roles that the wide ones fill."""
    row = [column.heading for column in table.columns]
    if patterns := headings.patterns(request.columns, row):
        series = _matched(table, patterns)
        used = {column for own in series.values() for column in own.values()}
        others = [column for column in table.columns if column not in used]
        if "time" not in patterns and _has_own_times(others, request):
            return table, _side_by_side(series)
        _ask_for_patterns(table, request, used)
    elif request.columns.get("time") is None and (dated := _dated(table)):
        series = _by_date(table, dated, request, sheet)
    else:
        _ask_for_patterns(table, request, set())
        return table, {}
    return _stacked(table, series, sheet)


def _dated(table: Table) -> list[Column]:
    dated = [column for column in table.columns if header.is_dated(column.heading)]
    others = headings.candidates([column.heading for column in table.columns], {})
    filled = sum(not column.blank.all() for column in dated)
    return dated if len(dated) > 1 and filled > headings.is_complete(others) else []


def _pooled(columns: list[Column]) -> Column:
    sample = np.array([cell for column in columns[:200] for cell in column.sample()], object)
    return Column(columns[0].heading, sample, columns[0].rows[:0])


def _lists_people(others: list[Column], values: Column, request: Request) -> bool:
    """Tell whether each row of a wide sheet is one person, and not a group's counts."""
    chosen = request.columns
    if "id" in chosen or request.positive is not None:
        return chosen.get("id") is not None or request.positive is not None
    found = headings.candidates([column.heading for column in others], chosen)
    groups = [others[k].codes for k in found.get("group", [])]
    one_each = bool(groups) and kinds(*groups) == len(groups[0])
    if not contents.are_counts(values) or values.matches(cells.is_result_word).any():
        return True
    named = "id" in found or any("id" in headings.hints(column.heading) for column in others)
    return not one_each and (named or (contents.are_results(values) and len(others[0].cells) > 1))


def _by_date(
    table: Table, dated: list[Column], request: Request, sheet: Sheet
) -> dict[tuple[str, str], Series]:
    others = [column for column in table.columns if column not in {*dated}]
    for k, column in enumerate(dated):
        if any(column.heading == earlier.heading for earlier in dated[max(k - 50, 0) : k]):
            raise Refusal(
                f"Two columns are headed {shown(column.heading)}. Correct the date, or tell them "
                "apart, as in '2024-03-31 positive' and '2024-03-31 tested'."
            )
    people = bool(others) and _lists_people(others, _pooled(dated), request)
    people = people and _tally_labels(others) is None
    return {("result" if people else "infected", "*"): dict(enumerate(dated))}


def _tally_labels(others: list[Column]) -> Column | None:
    """Return the column that says which rows hold the positives and which the numbers tested."""
    for column in others:
        labels = column.distinct()
        found = headings.candidates(labels, {}) if len(labels) < 10 else {}
        if "infected" in found and len({*found} & {*_TALLIES}) > (len(labels) > 1):
            return column
    return None


def _key(text: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", text)


def _is_time(key: str) -> bool:
    return contents.number(key) is not None or header.is_dated(key)


def _matched(table: Table, patterns: dict[str, list[str]]) -> dict[tuple[str, str], Series]:
    """Give each column to the longest pattern that it fits."""
    wanted = [(role, pattern) for role, each in patterns.items() for pattern in each]
    series: dict[tuple[str, str], Series] = {pair: {} for pair in wanted}
    for column in table.columns:
        fits = {x: key for _, x in wanted if (key := headings.starred(x, column.heading))}
        longest = max(fits, key=len, default=None)
        for role, pattern in wanted:
            if pattern == longest:
                own = series[role, pattern]
                if own.setdefault(_key(fits[pattern]), column) is not column:
                    raise Refusal(
                        f"Two columns are headed like {shown(column.heading)}. Rename one."
                    )
    shared = Counter(key for own in series.values() for key in own)
    for (role, pattern), own in series.items():
        if any(map(_is_time, own)) or len(series) > 1:  # so that "swab*" leaves "swabber" alone
            series[role, pattern] = own = {k: own[k] for k in own if _is_time(k) or shared[k] > 1}
        if not own:
            raise Refusal(
                "No column fits {pattern}: {place} has {seen}. Correct {fix}.",
                "columns",
                pattern=shown(pattern),
                place=table.place,
                seen=listed((column.heading for column in table.columns), 20),
                fix=Option("columns", ...),
            )
    return series


def _side_by_side(series: dict[tuple[str, str], Series]) -> Found:
    """With one column of times, a pattern is only a short way to name several tests."""
    found: Found = {}
    for (role, _), own in series.items():
        found.setdefault(role, []).extend(own.values())
    return found


def _families(columns: list[Column]) -> dict[str, list[Column]]:
    """Gather the headings that differ only in a number or a date, under their pattern."""
    families: dict[str, list[Column]] = {}
    for column in columns:
        text = " ".join(str(column.heading).split())
        if not re.match(r"column \d+$|Unnamed: ", text) and "*" not in text:
            for found in _NUMBER.finditer(text[:80]):
                pattern = f"{text[: found.start()]}*{text[found.end() :]}"
                families.setdefault(pattern, []).append(column)
    largest: dict[str, list[Column]] = {}
    taken: set[Column] = set()
    for pattern, members in sorted(families.items(), key=lambda pair: -len(pair[1])):
        if len(members) > 1 and taken.isdisjoint(members):
            largest[pattern] = members
            taken.update(members)
    return largest


def _holds_times(pattern: str, members: list[Column]) -> bool:
    values = _pooled(members)
    roles = headings.hints(pattern)
    counted = roles[:1] != ["time"] and not {*roles}.isdisjoint(_TALLIES)
    hinted = "time" in roles and not counted and contents.are_times(values)
    return contents.are_dates(values) or (hinted and not contents.are_results(values))


def _ask_for_patterns(table: Table, request: Request, used: set[Column]) -> None:
    """If numbered columns seem to be visits, refuse with the patterns that would read them."""
    chosen = request.columns
    families = _families([column for column in table.columns if column not in used])
    if not families:
        return
    numbered = used.union(*families.values())
    others = [column for column in table.columns if column not in numbered]
    timed = [x for x, members in families.items() if _holds_times(x, members)]
    timed = timed[: bool(used or len(timed) < len(families))]
    if not used and _has_own_times(others, request):
        return
    wanted: dict[str, Any] = dict.fromkeys(["time"] * len(timed), *timed)
    rest = {x: members for x, members in families.items() if x not in timed}
    for pattern in rest:
        role = next(iter(headings.hints(pattern)), "")
        if role in _TALLIES[1:] and not headings.qualifiers(pattern, role):
            wanted.setdefault(role, pattern)
    if not used or {*headings.patterns(chosen, [])}.isdisjoint({"result", "infected"}):
        free = [x for x in rest if not headings.is_trait(x) and not headings.is_rate(x)]
        free = [x for x in free if x not in wanted.values()] or [
            wanted.pop(role) for role in [*wanted] if role == "tested"
        ]
        if not free:
            return
        hinted = [x for x in free if {"infected", "result"} & {*headings.hints(x)}]
        first = (hinted or free)[0]
        if others and _lists_people(others, _pooled(rest[first]), request):
            tests = [x for x in free if contents.are_results(_pooled(rest[x]))]
            wanted["result"] = tests if len(tests) > 1 and first in tests else first
        else:
            wanted["infected"] = first
    plain = [*chosen.values()] if used else []
    wanted = {r: x for r, x in wanted.items() if not used or (r not in chosen and x not in plain)}
    if wanted:
        raise Refusal(
            "The sheet is wide, with columns for each visit: {seen}. Pass {fix}, where * stands "
            "for the part of a heading that changes.{times}",
            "wide",
            seen=listed((column.heading for column in table.columns if column in numbered), 6),
            fix=Option("columns", wanted),
            times=" That part is then the time." * ("time" not in wanted | chosen),
            remedy={"columns": wanted},
        )


def _has_own_times(others: list[Column], request: Request) -> bool:
    """Tell whether a sheet has a row for each visit already, as with a date and two tests."""
    named = request.columns.get("time")
    if named is not None:
        return bool(headings.positions([column.heading for column in others], named))
    found = headings.candidates([column.heading for column in others], request.columns)
    own = [others[k] for k in found.get("time", [])] or [
        x for x in others if "time" in headings.hints(x.heading) and contents.are_times(x)
    ]
    people = [others[k] for k in found.get("id", [])] or [
        x for x in others if headings.hints(x.heading) == ["id"]
    ]
    keys = [x.codes for x in people + [others[k] for k in found.get("group", [])]]
    # A date of enrolment, say, is one for each person.
    varies = bool(own) and (not keys or kinds(*keys, own[0].codes) > kinds(*keys))
    return varies or headings.is_complete(found) or (bool(own) and not people)


def _stacked(
    table: Table, series: dict[tuple[str, str], Series], sheet: Sheet
) -> tuple[Table, Found]:
    keys = [*dict.fromkeys(key for own in series.values() for key in own)]
    used = {column for own in series.values() for column in own.values()}
    others = [column for column in table.columns if column not in used]
    for (_, pattern), own in series.items():
        if lacking := [key for key in keys if key not in own]:
            partner = next(each[lacking[0]] for each in series.values() if lacking[0] in each)
            raise Refusal(
                f"Column {shown(partner.heading)} has no partner among the {shown(pattern)} "
                "columns. Add one, even if it is empty, or rename this one."
            )
    picks = dict.fromkeys(series, np.flatnonzero(~_asides(others, used, sheet)))
    base = next(iter(picks.values()))
    if len(series) == 1 and (labels := _tally_labels(others)):
        others.remove(labels)
        series, picks = _by_label(labels[base], base, others, *series.items())
        base = np.min([*picks.values()], axis=0)
    if table.is_file:
        limits.require_within(len(base) * len(keys), limits.MAX_ROWS, "rows, with one to a visit")
        limits.require_area(len(base) * len(keys), len(others))

    def stack(pair: tuple[str, str]) -> Column:
        own = [series[pair][key][picks[pair]] for key in keys]
        values = np.stack([column.cells.astype(object) for column in own], axis=1).ravel()
        sources = np.tile(np.array([column.heading for column in own], object), len(base))
        return Column(pair[1], values, own[0].rows.repeat(len(keys)), sources)

    found: Found = {}
    for pair in series:
        found.setdefault(pair[0], []).append(stack(pair))
    timing = next((pattern for role, pattern in series if role == "time"), None)
    if timing is None or sum(pattern == timing for _, pattern in series) > 1:
        found["time"] = [_from_headings(next(iter(found.values()))[0], keys, sheet)]
    sheet.wide = True
    return replace(table, columns=others).take(base.repeat(len(keys))), found


def _asides(others: list[Column], used: set[Column], sheet: Sheet) -> Any:
    """Mark rows of totals, and footnotes, which unfolding would make into people."""
    rows = next(iter(used)).rows
    idle = np.all([column.blank for column in used], axis=0)
    idle &= np.sum([~column.blank for column in others], axis=0) <= 1
    aside = np.logical_and.accumulate(idle[::-1])[::-1].copy()
    for column in others[:3]:
        aside |= column.matches(SUMMARY.match) & (not headings.is_trait(column.heading))
    sheet.left_out(rows[aside], "totals or remarks, which are not visits")
    return aside


def _by_label(
    labels: Column, base: Any, others: list[Column], only: tuple[tuple[str, str], Series]
) -> tuple[dict[tuple[str, str], Series], dict[tuple[str, str], Any]]:
    """Share out the rows by label, where each group has one of positives and one of tests."""
    names = labels.distinct()
    found = headings.candidates(names, {})
    picks = {
        (role, names[found[role][0]]): base[labels.codes == found[role][0]]
        for role in _TALLIES
        if role in found
    }
    sizes = {len(rows) for rows in picks.values()}
    blocks = np.array([*picks.values()]) if len(sizes) == 1 else None
    if blocks is None or not all(_agree(column.codes[blocks]) for column in others[:1]):
        raise Refusal(
            f"The rows labelled {listed(name for _, name in picks)} do not pair up. Give every "
            "group one of each, with the groups in the same order."
        )
    return dict.fromkeys(picks, only[1]), picks


def _agree(codes: Any) -> bool:
    return bool(((codes < 0) | (codes == codes.max(axis=0))).all())


def _from_headings(values: Column, keys: list[Any], sheet: Sheet) -> Column:
    assert values.sources is not None
    if isinstance(keys[0], int):
        return replace(values, heading="date", cells=values.sources)
    texts = [headings.starred(values.heading, x) or str(x) for x in values.sources[: len(keys)]]
    dated = any(dates.is_date(text) or dates.is_coded_date(text) for text in texts)
    if not dated and not headings.unit(values.heading):
        sheet.note(f"The times are the numbers in the headings: {listed(texts)}.", "numbered")
    times = np.tile(np.array(texts, object), len(values.cells) // len(keys))
    return replace(values, heading="date" if dated else values.heading, cells=times)
