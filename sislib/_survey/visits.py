"""From columns to one checked row for each visit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import Option, Refusal
from .._numerics.arrays import Floats, Ints
from . import groups, people, periods, strata
from .numerals import Numerals
from .request import Request
from .sheet import Sheet, combined, firsts, named_rows, shown
from .survey import Survey

Tally = tuple[Ints, Any, Any]  # each visit's first row, and its numbers positive and tested


@dataclass
class Reading:
    """A survey, and the columns of :func:`sislib.read_people` if the sheet lists individuals."""

    survey: Survey
    people: dict[Any, Any] | None = None
    rows: pd.Index | None = None
    tests: tuple[Any, ...] = ()  # the headings of several


def tabulate(sheet: Sheet, request: Request) -> Reading:
    """Check the visits, and put them in order."""
    numerals = Numerals(sheet, request.decimal, measured=request.positive is not None)
    group, names = groups.numbered(sheet)
    time, origin, unit = periods.times(sheet, numerals, request.dayfirst, group)
    tests = None
    if "result" in sheet.columns:
        if origin is not None:
            time, origin = people.by_day(sheet, group, time, origin)
        tests = people.read(sheet, numerals, request.positive, group, time)
        groups.question_unused(sheet, request, group, time)
        sizes, tally = _from_people(sheet, numerals, request, tests, group, time, names)
    elif request.positive is not None:
        raise Refusal(
            "{given} is for one result for each person, but the sheet was read as counts. Leave it "
            "out, or name the column of people with {fix}.",
            given=Option("positive"),
            fix=Option("columns", {"id": "its heading"}),
        )
    else:
        sizes, tally = _from_counts(sheet, numerals, request, group, time, names)

    position, positive, tested = tally
    missed = ~(tested > 0) | np.isnan(positive)
    if missed.all():
        raise Refusal("No visit has a count or a result. Fill in at least one.", "empty")
    if missed.any():
        sheet.note(
            "Left out as missed visits, with no count or nobody tested: {which}. They are gaps, "
            "not zeros.",
            "missed",
            which=_named(sheet, position[missed]),
        )
    order = np.flatnonzero(~missed)[np.lexsort((time[position[~missed]], group[position[~missed]]))]
    kept = position[order]
    survey = Survey(
        group=names[group[kept]],
        time=time[kept],
        positive=positive[order].astype(np.int64),
        tested=tested[order].astype(np.int64),
        size=sizes[group[kept]].astype(np.int64),
        rows=sheet.rows[kept].rename("row"),
        origin=origin.isoformat().removesuffix("T00:00:00") if origin else None,
        notes=tuple(dict.fromkeys(sheet.notes)),
        unit=unit,
    )
    return (
        _with_people(survey, sheet, tests, group, time, names, sizes) if tests else Reading(survey)
    )


def _named(sheet: Sheet, positions: Ints) -> str:
    """Name some rows, or in a wide sheet the first few cells."""
    sources = sheet.columns["time"].sources
    if sources is None:
        return named_rows(sheet.rows[positions])
    some = [f"row {sheet.rows[k]} under {shown(sources[k])}" for k in positions[:5]]
    return ", ".join(some) + f" and {len(positions) - 5:,} more" * (len(positions) > 5)


def _from_counts(
    sheet: Sheet,
    numerals: Numerals,
    request: Request,
    group: Ints,
    time: Floats,
    names: NDArray[Any],
) -> tuple[Floats, Tally]:
    columns, visit = sheet.columns, combined(group, time)
    part = strata.within(sheet, visit)
    infected = numerals.counts(columns["infected"])
    sample = columns.get("tested") or columns.get("negative")
    tested = numerals.counts(sample) if sample else np.full(len(time), np.inf)
    tested = tested if "tested" in columns or not sample else tested + infected
    if sample and (over := infected > tested).any():
        most = f"{tested[over.argmax()]:.0f}"
        columns["infected"].forbid(over, f"is more than the {most} tested. Correct one of them.")
    counted = (tested > 0) & ~np.isnan(infected)
    values = [infected, tested, *(x.codes for x in sheet.every("population"))]
    single = strata.once(sheet, combined(visit, part), counted, values, columns["time"])
    if part.max() > 1:
        strata.refuse_total(sheet, visit, part, np.where(single, tested if sample else infected, 0))
    groups.question_unused(sheet, request, group, time)
    sizes, own = groups.sizes(sheet, numerals, request.population, group, names, part)
    if (unsized := np.isnan(sizes[group]) & ~np.isnan(infected) & (tested != 0)).any():
        groups.ask_for_size(sheet, names[group[unsized.argmax()]])
    if not sample:
        tested = own
        sheet.note(
            "No column gives the number tested, so everyone counts as tested.", "everyone_tested"
        )
    position = np.flatnonzero(single | ~counted)
    positive, tested = infected[position], tested[position]
    if part.any():
        position, positive, tested = _summed(visit, part, single, infected, position, tested, group)
        tested = np.where(np.isinf(tested), sizes[group[position]], tested)
    size = sizes[group[position]]
    if (over := np.fmax(tested, positive) > size).any():
        column = (sample or columns["infected"])[position]
        verb = "with the positives makes" if "negative" in columns else "is"
        verb = "with the other strata makes" if part.any() else verb
        most = f"{size[over.argmax()]:.0f}"
        column.forbid(over, f"{verb} more than the {most} in the group. Correct one of them.")
    return sizes, (position, positive, tested)


def _summed(
    visit: Ints,
    part: Ints,
    single: Any,
    infected: Floats,
    position: Ints,
    tested: Floats,
    group: Ints,
) -> Tally:
    """Add up each visit's strata. Infinity stands for everyone, if no stratum has a size."""
    first, used = firsts(visit), single[position]
    positive, total, present = (
        np.bincount(visit[position][used], weights[used], len(first))
        for weights in (infected[position], tested, np.ones(len(position)))
    )
    expected = np.bincount(group[firsts(combined(group, part))])[group[first]]
    return first, positive, np.where(np.isnan(total) & (present == expected), np.inf, total)


def _from_people(
    sheet: Sheet,
    numerals: Numerals,
    request: Request,
    tests: people.Tests,
    group: Ints,
    time: Floats,
    names: NDArray[Any],
) -> tuple[Floats, Tally]:
    sizes, _ = groups.sizes(sheet, numerals, request.population, group, names, np.zeros_like(group))
    if "id" in sheet.columns:
        people.fill_sizes(sheet, tests, group, time, sizes)
    elif np.isnan(sizes).any():
        groups.ask_for_size(sheet, names[np.isnan(sizes).argmax()])
    visit, either = combined(group[tests.position], time[tests.position]), tests.either
    position = tests.position[firsts(visit)]
    positive, tested = np.bincount(visit, either == 1), np.bincount(visit, ~np.isnan(either))
    for k in np.flatnonzero(tested > sizes[group[position]])[:1]:
        own = group[position[k]]
        sheet.columns["time"].refuse(
            position[k],
            f"has {tested[k]:.0f} results, but the size of the group {shown(names[own])} is "
            f"{sizes[own]:.0f}. Correct the population.",
        )
    return sizes, (position, positive, tested)


def _with_people(
    survey: Survey,
    sheet: Sheet,
    tests: people.Tests,
    group: Ints,
    time: Floats,
    names: NDArray[Any],
    sizes: Floats,
) -> Reading:
    at = tests.position
    order = np.lexsort((tests.person, time[at], group[at]))
    order = order[~pd.isna(tests.name[order])]
    at = at[order]
    columns = {
        "group": names[group[at]],
        "time": time[at],
        "id": tests.name[order],
        "result": tests.either[order],
        "population": sizes[group[at]].astype(np.int64),
    }
    headings = []
    if tests.results.shape[1] > 1:
        for column, results in zip(sheet.every("result"), tests.results.T, strict=True):
            heading = (
                str(column.heading).replace("*", "").strip(" _") if sheet.wide else column.heading
            )
            while heading in columns:
                heading = f"{heading} (test)"
            columns[heading] = results[order]
            headings.append(heading)
    return Reading(survey, columns, sheet.rows[at].rename("row"), tuple(headings))
