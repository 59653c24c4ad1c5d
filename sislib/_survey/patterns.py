"""Headings with a ``*``: which columns fit one, and which to suggest for a wide sheet."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._messages import Option, Refusal
from . import cells, contents, header, headings, questions
from .casting import TALLIES
from .request import Request
from .sheet import TOTAL, Column, Table, kinds, listed, shown

Series = dict[tuple[str, str], dict[Any, Column]]  # for a role and its pattern, what * stands for
_NUMBER = re.compile(r"\d+(?:[-./_]\d+)*")
_OUTCOMES = ("result", "infected")


def labelled(patterns: dict[str, list[str]]) -> str | None:
    """Return the role that the headings themselves fill: the one that shares the outcome's."""
    outcomes = {x for role in _OUTCOMES for x in patterns.get(role, [])}
    shared = [role for role in ("group", "id", "time") if outcomes & {*patterns.get(role, [])}]
    return shared[0] if shared else None if "time" in patterns else "time"


def is_unheaded(heading: Any) -> bool:
    """Tell whether a heading is only the name that we, or pandas, gave to an empty one."""
    return heading is None or re.match(r"column \d+$|Unnamed: ", str(heading)) is not None


def _is_time(key: str) -> bool:
    return contents.number(key.lstrip("-.")) is not None or header.is_dated(key)


def matched(table: Table, request: Request, patterns: dict[str, list[str]]) -> Series:
    """Give each column to the longest pattern that it fits."""
    series: Series = {(role, x): {} for role, each in patterns.items() for x in each}
    row, label = [column.heading for column in table.columns], labelled(patterns)
    known = {k for own in headings.candidates(row, request.columns).values() for k in own}
    known |= {k for k, name in enumerate(row) if TOTAL.fullmatch(str(name))}
    for k, column in enumerate(table.columns):
        fits = {x: key for _, x in series if (key := headings.starred(x, row[k])) is not None}
        longest = max(fits, key=len, default=None)
        if longest is None or (longest == "*" and k in known):
            continue
        key = re.sub(r"(?<!\d)0+(?=\d)", "", fits[longest])
        for own in [own for (_, pattern), own in series.items() if pattern == longest]:
            if own.setdefault(key, column) is not column:
                raise Refusal(f"Two columns are headed like {shown(column.heading)}. Rename one.")
    distinct = {pattern: own for (_, pattern), own in series.items()}
    shared = Counter(key for own in distinct.values() for key in own)
    for pair, own in series.items():
        # So that "swab*" leaves "swabber" alone.
        if label not in ("group", "id") and (any(map(_is_time, own)) or len(distinct) > 1):
            series[pair] = own = {key: own[key] for key in own if _is_time(key) or shared[key] > 1}
        if not own:
            raise Refusal(
                "No column fits {pattern}: {place} has {seen}. Correct {fix}.",
                "columns",
                pattern=shown(pair[1]),
                place=table.place,
                seen=listed(row, 20),
                fix=Option("columns", ...),
            )
    return series


def numbered(table: Table) -> Table:
    """Number a block of headings that is repeated, such as Date, Result, Date, Result."""
    counts = Counter(column.heading for column in table.columns)
    repeated = [heading for heading, count in counts.items() if count > 1]
    if len(repeated) < 2 or not any("time" in headings.hints(x) for x in repeated):
        return table
    seen: Counter[Any] = Counter()
    columns = []
    for column in table.columns:
        seen[column.heading] += 1
        name = f"{column.heading} {seen[column.heading]}"
        columns.append(replace(column, heading=name) if counts[column.heading] > 1 else column)
    return replace(table, columns=columns)


def pooled(columns: list[Column], heading: Any = None) -> Column:
    """Return a sample of the cells in some columns."""
    sample = np.array([cell for column in columns[:200] for cell in column.sample()], object)
    return Column(heading or columns[0].heading, sample, columns[0].rows[:0])


def _among(columns: list[Column], request: Request) -> dict[str, list[Column]]:
    """Return the columns that are named or hinted at for each role."""
    found = headings.candidates([column.heading for column in columns], request.columns)
    own = {role: [columns[k] for k in each] for role, each in found.items()}
    hinted = {
        "time": [
            x for x in columns if "time" in headings.hints(x.heading) and contents.are_times(x)
        ],
        "id": [x for x in columns if headings.is_id(x.heading)],
    }
    return {role: x for role, x in hinted.items() if x and role not in request.columns} | own


def lists_people(others: list[Column], values: Column, request: Request) -> bool:
    """Tell whether each row of a wide sheet is one person, and not a group's counts."""
    if "id" in request.columns or request.positive is not None:
        return request.columns.get("id") is not None or request.positive is not None
    if not others or contents.mostly(values, contents.is_fraction):
        return False
    if not contents.are_counts(values) or values.matches(cells.is_result_word).any():
        return True
    found = _among(others, request)
    groups = [column.codes for column in found.get("group", [])]
    if groups and kinds(*groups) == len(groups[0]):
        return False
    return "id" in found or (contents.are_results(values) and len(others[0].cells) > 1)


def has_own_times(columns: list[Column], request: Request) -> bool:
    """Tell whether a sheet has a row for each visit already, as with a date and two tests."""
    found = _among(columns, request)
    if "time" not in found or "time" in request.columns or "id" not in found:
        return "time" in found
    keys = [x.codes for x in found["id"] + found.get("group", [])]
    # A date of enrolment, say, is one for each person.
    return kinds(*keys, found["time"][0].codes) > kinds(*keys)


def _families(columns: list[Column]) -> dict[str, list[Column]]:
    """Gather the headings that differ only in a number or a date, under their pattern."""
    texts = {x: " ".join(str(x.heading).split()) for x in columns}
    families: dict[str, list[Column]] = {}
    for column, text in texts.items():
        if not is_unheaded(text) and "*" not in text:
            for found in _NUMBER.finditer(text[:80]):
                before = text[: found.start()].removesuffix("-")
                families.setdefault(f"{before}*{text[found.end() :]}", []).append(column)
    # Exports often leave the first visit's headings without a number: date, date_2, date_3.
    bare = {text: column for column, text in texts.items()}
    stems = {
        x: x[:-1].rstrip(" _.") for x in families if x[:-1].rstrip(" _.") in bare and x[-1] == "*"
    }
    for pattern, stem in stems.items() if len(stems) > 1 else ():
        families[f"{stem}*"] = [bare[stem], *families.pop(pattern)]
    largest: dict[str, list[Column]] = {}
    taken: set[Column] = set()
    for pattern, members in sorted(families.items(), key=lambda pair: -len(pair[1])):
        if len(members) > 1 and taken.isdisjoint(members):
            largest[pattern] = members
            taken.update(members)
    return largest


def _holds_times(values: Column) -> bool:
    roles = headings.hints(values.heading)
    counted = roles[:1] != ["time"] and not {*roles}.isdisjoint(TALLIES)
    hinted = "time" in roles and not counted and contents.are_times(values)
    return contents.are_dates(values) or (hinted and not contents.are_results(values))


def _across(families: list[Column], others: list[Column], request: Request) -> dict[str, Any]:
    """Suggest the roles for a row for each date, and a column for each pen or each animal."""
    found = _among(others, request)
    if not {"infected", "result", "id", "group"}.isdisjoint(found):
        return {}
    for values in families:
        if headings.is_place(values.heading):
            return {"group": values.heading, "infected": values.heading}
        if headings.is_id(values.heading):
            return {"id": values.heading, "result": values.heading}
    return {}


def _by_visit(
    families: list[Column], others: list[Column], request: Request, begun: bool
) -> dict[str, Any]:
    """Suggest a role for each family of columns, if one of them can be the outcome."""
    timed = [x for x in families if _holds_times(x) and not headings.is_trait(x.heading)]
    picked = {"time": timed[:1]} if timed and (begun or len(timed) < len(families)) else {}
    rest = [x for x in families if x not in picked.get("time", [])]
    for values in rest:
        role = next(iter(headings.hints(values.heading)), "")
        if role in TALLIES[1:] and not headings.qualifiers(values.heading, role):
            picked.setdefault(role, [values])
    if not begun or {*headings.patterns(request.columns, [])}.isdisjoint(_OUTCOMES):
        taken = [values for own in picked.values() for values in own]
        free = [x for x in rest if x not in taken and headings.could_be_outcome(x.heading)]
        if not (free := free or picked.pop("tested", [])):
            return {}
        tests = questions.likely_tests([x for x in free if contents.are_results(x)] or free)
        if lists_people(others, tests[0], request):
            picked["result"] = tests
        else:
            free.sort(
                key=lambda x: ("infected" not in headings.hints(x.heading), contents.typical(x))
            )
            picked = {"infected": free[:1]} | ({"tested": free[1:2]} if free[1:] else {}) | picked
    return {
        role: [x.heading for x in own] if len(own) > 1 else own[0].heading
        for role, own in picked.items()
        if not begun or role not in request.columns
    }


def ask_for_any(table: Table, request: Request, used: set[Column]) -> None:
    """If numbered columns seem to be visits, refuse with the patterns that would read them."""
    members = _families([column for column in table.columns if column not in used])
    if not members:
        return
    numbered = used.union(*members.values())
    others = [column for column in table.columns if column not in numbered]
    families = [pooled(own, pattern) for pattern, own in members.items()]
    named = headings.candidates([column.heading for column in table.columns], request.columns)
    if not used and headings.is_complete(named) and len(named["time"]) == 1:
        first_of_several = table.columns[named["time"][0]] in numbered and "id" in _among(
            others, request
        )
        if not first_of_several or has_own_times(table.columns, request):
            return
    if not used and has_own_times(others, request):
        wanted = _across(families, others, request)
    else:
        wanted = _by_visit(families, others, request, bool(used))
    if wanted:
        raise Refusal(
            "The sheet is wide, with columns for each {what}: {seen}. Pass {fix}, where * stands "
            "for the part of a heading that changes.{times}{tests}",
            "wide",
            what="group" if "group" in wanted else "individual" if "id" in wanted else "visit",
            seen=listed((column.heading for column in table.columns if column in numbered), 6),
            fix=Option("columns", wanted),
            times=" That part is then the time."
            * {"time", "group", "id"}.isdisjoint(wanted)
            * (not used),
            tests=" Someone is positive if any test is." * isinstance(wanted.get("result"), list),
            remedy={"columns": wanted},
        )
