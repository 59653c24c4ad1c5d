"""From columns to one checked row for each visit."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._models import checks
from ..._numerics.arrays import Floats, Ints
from . import cells, dates
from .numerals import MAX_COUNT, Numerals
from .sheet import Column, Sheet, listed, named_rows, shown

_ONLY_GROUP = "all"

EVERYONE_TESTED = "No column gives the number tested, so everyone counts as tested."


def tabulate(
    sheet: Sheet, population: Any, dayfirst: bool | None, decimal: str | None
) -> pd.DataFrame:
    """Return the table that :func:`read_counts` promises, adding to the sheet's notes."""
    numerals = Numerals(sheet, decimal)
    rows = sheet.columns["time"].rows
    time, origin = dates.times(sheet.columns["time"], numerals, dayfirst, sheet.notes)
    group, names = _groups(sheet)
    sizes = _sizes(sheet, numerals, population, group, names)
    if "result" in sheet.columns:
        if origin is not None:
            time, origin = _by_day(sheet, group, time, origin)
        visits = _from_people(sheet, group, time, sizes, names)
    else:
        visits = _from_counts(sheet, numerals, group, time, sizes, names)

    missed = ~(visits.tested > 0) | visits.infected.isna()
    if missed.all():
        raise ValueError("No visit has a count or a result. Fill in at least one.")
    if missed.any():
        sheet.notes.append(
            "Left out as missed visits, with no count or nobody tested: "
            f"{named_rows(rows[visits.index[missed]])}. They are gaps, not zeros."
        )
    kept = visits.index[~missed].to_numpy()
    kept = kept[np.lexsort((time[kept], group[kept]))]
    visits = visits.loc[kept]
    table = pd.DataFrame(
        {
            "group": names[group[kept]],
            "time": time[kept],
            "infected": visits.infected.to_numpy(np.int64),
            "tested": visits.tested.to_numpy(np.int64),
            "population": sizes[group[kept]].astype(np.int64),
        },
        index=rows[kept].rename("row"),
    )
    if origin is not None:
        table.attrs["origin"] = origin.isoformat().removesuffix("T00:00:00")
    return table


def _groups(sheet: Sheet) -> tuple[Ints, NDArray[Any]]:
    """Return each row's position among the sorted names of the groups, and those names."""
    if "group" not in sheet.columns:
        return np.zeros(len(sheet.columns["time"].cells), int), np.array([_ONLY_GROUP], object)
    group, names = pd.factorize(sheet.columns["group"].convert(cells.name, None, object), sort=True)
    if sheet.guessed_encoding and (foreign := [name for name in names if not name.isascii()]):
        sheet.notes.append(
            f"The file is not Unicode and was read as Western European, giving {listed(foreign)}. "
            "If a name looks wrong, pass encoding=, such as 'cp1250' or 'cp1251'."
        )
    _note_lookalikes(sheet, names, "groups")
    return group, names


def _note_lookalikes(sheet: Sheet, names: NDArray[Any], kind: str) -> None:
    spellings: dict[str, list[str]] = {}
    for name in names:
        key = re.sub(r"\s|(?<![\d.])0+(?=\d)|\.0$", "", name.casefold())
        spellings.setdefault(key, []).append(name)
    if alike := [name for same in spellings.values() if len(same) > 1 for name in same]:
        sheet.notes.append(
            f"Names that differ only in capitals, spaces or zeros count as different {kind}: "
            f"{listed(alike)}."
        )


def _sizes(
    sheet: Sheet, numerals: Numerals, population: Any, group: Ints, names: NDArray[Any]
) -> Floats:
    """Return the size of each group from the argument and the sheet; NaN where neither has it."""
    sizes = np.full(len(names), np.nan)
    if isinstance(population, Mapping | pd.Series):
        given = {cells.name(cells.tidy(name)): size for name, size in population.items()}
        for k, name in enumerate(names):
            if name in given:
                sizes[k] = checks.whole(f"population[{name!r}]", given[name], 1, MAX_COUNT)
            elif "population" not in sheet.columns:
                raise ValueError(f"population has no size for the group {shown(name)}. Add it.")
    elif population is not None:
        sizes[:] = checks.whole("population", population, 1, MAX_COUNT)
    if column := sheet.columns.get("population"):
        stated = numerals.counts(column, 1)
        first = pd.Series(stated).groupby(group).first().to_numpy()
        for expected, source, fix in (
            (first[group], "earlier in this group", "Use one size, or split the group in two."),
            (sizes[group], "given as population=", "Drop one of the two."),
        ):
            if (differs := np.abs(stated - expected) > 0).any():
                k = int(differs.argmax())
                column.refuse(
                    k,
                    f"differs from the {expected[k]:.0f} {source}, but a group's size must be "
                    f"constant. {fix} To ignore the column, pass columns={{'population': None}}.",
                )
        sizes = np.fmax(sizes, first)
    return sizes


def _forbid_repeats(column: Column, keys: list[Any], counted: NDArray[np.bool_], fix: str) -> None:
    positions = np.flatnonzero(counted)
    table = pd.DataFrame({k: key[positions] for k, key in enumerate(keys)})
    if (repeated := table.duplicated().to_numpy()).any():
        k = repeated.argmax()
        earlier = positions[(table == table.iloc[k]).all(axis=1).to_numpy().argmax()]
        column.refuse(positions[k], f"repeats row {column.rows[earlier]} {fix}")


def _from_counts(
    sheet: Sheet, numerals: Numerals, group: Ints, time: Floats, sizes: Floats, names: NDArray[Any]
) -> pd.DataFrame:
    """Return the numbers infected and tested, indexed by position in the sheet."""
    columns, size = sheet.columns, sizes[group]
    infected = numerals.counts(columns["infected"])
    if "tested" in columns:
        tested = numerals.counts(columns["tested"])
    elif "negative" in columns:
        tested = infected + numerals.counts(columns["negative"])
    else:
        tested = size
        sheet.notes.append(EVERYONE_TESTED)
    if (unsized := np.isnan(size) & ~np.isnan(infected) & (tested != 0)).any():
        which = f" {shown(names[group[unsized.argmax()]])}" * ("group" in columns)
        raise ValueError(
            f"The size of the group{which} is not given, and the number tested may be only a "
            "sample. Add a column 'population', or pass population=."
        )
    sample = columns.get("tested") or columns.get("negative")
    for column, count, most, what in (
        (columns["infected"], infected, tested, "tested" if sample else "in the group"),
        (sample or columns["infected"], tested, size, "in the group"),
    ):
        if (over := count > most).any():
            k = int(over.argmax())
            verb = "with the positives makes" if column is columns.get("negative") else "is"
            column.refuse(k, f"{verb} more than the {most[k]:.0f} {what}. Correct one of them.")
    _forbid_repeats(
        columns["time"],
        [group, time],
        (tested > 0) & ~np.isnan(infected),
        "in the same group. Keep one row for each visit, or name the column that tells the rows "
        "apart, with columns={'group': ...} or columns={'id': ...}.",
    )
    return pd.DataFrame({"infected": infected, "tested": tested})


def _by_day(
    sheet: Sheet, group: Ints, time: Floats, origin: dt.datetime
) -> tuple[Floats, dt.datetime]:
    """Make one visit of a day's tests, unless someone was tested twice in a day."""
    midnight = origin.replace(hour=0, minute=0, second=0, microsecond=0)
    day = np.floor(time + (origin - midnight) / dt.timedelta(1) + 1e-9)
    tests = pd.DataFrame(
        {"group": group, "day": day, "id": sheet.columns["id"].cells, "time": time}
    )
    spread = (tests.groupby(["group", "day"]).time.nunique() > 1).any()
    if not spread or tests.duplicated(["group", "day", "id"]).any():
        return time, origin
    sheet.notes.append("A group's tests on one day count as one visit, whatever the time of day.")
    return day, midnight


def _from_people(
    sheet: Sheet, group: Ints, time: Floats, sizes: Floats, names: NDArray[Any]
) -> pd.DataFrame:
    """Sum the results at each visit, indexed by its first position; fill in unknown sizes."""
    ids, outcomes = sheet.columns["id"], sheet.columns["result"]
    result = cells.results(outcomes)
    if tested := sheet.columns.get("tested"):
        skipped = tested.convert(cells.says_no, False, bool)
        tested.forbid(skipped & (result == 1), "contradicts a positive result. Correct either.")
        result[skipped] = np.nan
    known = ~np.isnan(result)
    ids.forbid(ids.blank & known, "does not say who was tested. Fill it in.")
    person, people = pd.factorize(ids.convert(cells.name, None, object))
    _note_lookalikes(sheet, people, "individuals")
    _forbid_repeats(ids, [group, time, person], known, "at the same visit. Keep one result.")
    if not known.all():
        sheet.notes.append(f"Untested, for want of a result: {named_rows(ids.rows[~known])}.")
    if (unsized := np.isnan(sizes)).any():
        seen = pd.Series(np.where(person < 0, np.nan, person)).groupby(group).nunique().to_numpy()
        sizes[unsized] = seen[unsized]
        sheet.notes.append(
            "The size of each group was taken to be the number of individuals listed in it "
            f"({listed(seen[unsized])}). If that is not its size, pass population=."
        )
    tests = pd.DataFrame({"result": result, "position": np.arange(len(result))})
    visits = tests.groupby([group, time], sort=False).agg(
        position=("position", "first"), infected=("result", "sum"), tested=("result", "count")
    )
    visits = visits.set_index("position")
    for k, tested in visits.tested[visits.tested > sizes[group[visits.index]]].items():
        sheet.columns["time"].refuse(
            k,
            f"has {tested} results, but the size of the group {shown(names[group[k]])} is "
            f"{sizes[group[k]]:.0f}. Correct the population.",
        )
    return visits
