"""Sheets with a row for each person at each visit."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import Note, Option
from .._numerics.arrays import Floats, Ints
from . import cells, contents, groups, headings, results, strata
from .numerals import Numerals
from .sheet import Mask, Sheet, combined, firsts, kinds, listed, named_rows, shown

_NOTICED, _OPEN = 1.25, 1.5  # people listed, for each one present at a time


@dataclass
class Tests:
    """Arrays with an entry for each person at each visit."""

    position: Ints  # of their first row
    name: NDArray[Any]
    person: Ints  # the same name in two groups is two people
    results: Floats  # a column for each test

    @property
    def either(self) -> Floats:
        return np.fmax.reduce(self.results, axis=1)


def by_day(
    sheet: Sheet, group: Ints, time: Floats, origin: dt.datetime
) -> tuple[Floats, dt.datetime]:
    """Make one visit of a day's tests, unless someone was tested twice in a day."""
    midnight = origin.replace(hour=0, minute=0, second=0, microsecond=0)
    day = np.floor(time + (origin - midnight) / dt.timedelta(1) + 1e-9)
    if kinds(group, day) == kinds(group, time):
        return time, origin
    if (ids := sheet.columns.get("id")) and kinds(group, day, ids.codes) < kinds(
        group, time, ids.codes
    ):
        return time, origin
    sheet.note("A group's tests on one day count as one visit, whatever the time of day.", "by_day")
    return day, midnight


def read(sheet: Sheet, numerals: Numerals, positive: Any, group: Ints, time: Floats) -> Tests:
    """Return each person's results at each visit."""
    found = results.read(sheet, numerals, positive)
    if tested := sheet.columns.get("tested"):
        skipped = tested.convert(cells.says_no, False, bool)
        tested.forbid(
            skipped & (found == 1).any(axis=1), "contradicts a positive result. Correct either."
        )
        found[skipped] = np.nan
    known = ~np.isnan(np.fmax.reduce(found, axis=1))
    if ids := sheet.columns.get("id"):
        ids.forbid(ids.blank & known, "does not say who was tested. Fill it in.")
        name = ids.convert(cells.name, None, object)
        groups.note_lookalikes(sheet, pd.unique(name[~ids.blank]), "individuals")
    else:
        name = np.array([f"row {row}" for row in sheet.rows], object)
    person = combined(group, name)
    key = combined(person, time)
    if ids:
        strata.once(sheet, combined(key, strata.within(sheet, key)), known, [*found.T], ids)
    if not known.all():
        sheet.note(f"Untested, for want of a result: {named_rows(sheet.rows[~known])}.", "untested")
    _note_other_tests(sheet, person)
    first = firsts(key)
    merged = found if len(first) == len(key) else pd.DataFrame(found).groupby(key).max().to_numpy()
    return Tests(first, name[first], person[first], merged)


def _note_other_tests(sheet: Sheet, person: Ints) -> None:
    used = [column.heading for column in sheet.every("result")]
    for column in sheet.unused[:100]:
        hinted = headings.is_test(column.heading) and contents.are_results(column)
        if sheet.wide and contents.are_results(column) and headings.is_visit(column.heading):
            sheet.note(
                f"Column {shown(column.heading)} was not read. If it is a visit, head it as the "
                "others are.",
                "other_test",
            )
        if hinted and not sheet.wide and kinds(person, column.codes) > kinds(person):
            sheet.note(
                "Column {name} looks like another test. To count someone as positive if any test "
                "is, pass {fix}.",
                "other_test",
                name=shown(column.heading),
                fix=Option("columns", {"result": [*used, column.heading]}),
            )


def fill_sizes(sheet: Sheet, tests: Tests, group: Ints, time: Floats, sizes: Floats) -> None:
    """Fill in unknown sizes from who is listed, and say so if people come and go."""
    named = ~pd.isna(tests.name)
    own, person = group[tests.position], tests.person
    seen = np.bincount(own[named][firsts(combined(person[named]))], minlength=len(sizes))
    # A wide sheet has a cell for everyone at every visit, present or not.
    there = named & ~np.isnan(tests.either) if sheet.wide else named
    at_once, passing = _presence(own[there], person[there], time[tests.position][there], len(sizes))
    unsized = np.isnan(sizes)
    changing = (seen >= _NOTICED * at_once) & (seen >= at_once + 3) & (at_once > 0)
    opened = changing & passing & (seen >= _OPEN * at_once)
    if (noted := changing & (unsized | passing | (seen > sizes))).any():
        k = np.lexsort((seen - at_once, opened, noted))[-1]
        sheet.note(
            "People {verb} come and go: {seen} are listed in {which}, but at most {at_once} are "
            "there at once, going by their first and last rows. {size}The model has no admissions "
            "or discharges, so it takes a newcomer's infection for spread, and a carrier's "
            "departure for recovery.{fix}",
            "turnover",
            verb="seem to" if passing[k] else "may",
            seen=seen[k],
            which="one group" if len(sizes) > 1 else "the group",
            at_once=at_once[k],
            size=f"Its size was taken to be {at_once[k]}. " * bool(opened[k] and unsized[k]),
            fix=Note(" Pass the number of places with {fix}.", fix=groups.POPULATION)
            if unsized[k]
            else "",
        )
    sizes[unsized] = np.where(opened, at_once, seen)[unsized]
    if (assumed := unsized & ~opened).any():
        sheet.note(
            "The size of each group was taken to be the number of individuals listed in it "
            "({sizes}). If that is not its size, pass {fix}.",
            "size_assumed",
            sizes=listed(seen[assumed]),
            fix=groups.POPULATION,
        )


def _presence(group: Ints, person: Ints, time: Floats, count: int) -> tuple[Ints, Mask]:
    """Return the most present at once in each group, and whether its people make short stays.

    Random samples from a closed group also overlap little, but each person's are far apart.
    """
    rows = pd.DataFrame({"group": group, "person": person, "time": time})
    rows["visit"] = rows.groupby("group").time.rank(method="dense")
    stays = rows.groupby("person").agg(
        group=("group", "first"),
        first=("visit", "min"),
        last=("visit", "max"),
        rows=("visit", "size"),
    )
    moves = pd.DataFrame(
        {
            "group": np.tile(stays["group"], 2),
            "visit": np.concatenate([stays["first"], stays["last"] + 0.5]),
            "change": np.repeat([1, -1], len(stays)),
        }
    ).sort_values(["group", "visit"])
    at_once = moves.change.cumsum().groupby(moves.group).max()
    length = stays["last"] - stays["first"] + 1
    brief = (length == stays.rows) | (
        length < 0.3 * stays.groupby("group")["last"].transform("max")
    )
    again = stays.rows > 1
    shares = pd.DataFrame({"again": again, "brief": brief & again}).groupby(stays.group).sum()
    passing = (shares.brief >= 0.8 * shares.again) & (
        shares.again >= 0.4 * stays.groupby("group").size()
    )
    everyone = range(count)
    return (
        at_once.reindex(everyone, fill_value=0).to_numpy(np.int64),
        passing.reindex(everyone, fill_value=False).to_numpy(bool),
    )
