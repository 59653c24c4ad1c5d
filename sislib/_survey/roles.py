"""Which column is which: by the caller's choice, its usual name, or its words and its values."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._messages import Note, Option, Refusal
from . import cells, contents, headings
from .request import Request
from .sheet import Column, Sheet, Table, combined, kinds, listed, shown

_COUNTS = ("infected", "tested", "negative", "population")
_UNCLEAR = {"n", "total"}  # as often the number tested as the size of the group


class Casting:
    """The candidates for each role, narrowed step by step."""

    def __init__(self, table: Table, request: Request, given: dict[str, list[Column]]) -> None:
        self.table, self.request, self.wide = table, request, given
        self.chosen = request.columns | dict.fromkeys(given, "*")
        row = [column.heading for column in table.columns]
        self.seen = f"{table.place} has {listed(row, 20) or 'none'}"
        for role, wanted in request.columns.items():
            if wanted is not None and role not in given:
                for name in wanted if isinstance(wanted, list) else [wanted]:
                    self.headed(name, "columns", role)
        self.selectors = [self.headed(name, "where") for name in request.where]
        found = headings.candidates(row, self.chosen)
        self.found = {role: [table.columns[k] for k in own] for role, own in found.items()} | given
        self.guessed: list[str] = []

    def headed(self, name: Any, option: str, role: str | None = None) -> Column:
        row = [column.heading for column in self.table.columns]
        if found := headings.positions(row, name):
            return self.table.columns[found[0]]
        close = get_close_matches(str(name)[:80], [str(x)[:80] for x in row[:200]], 1, 0.7)
        raise Refusal(
            "No column is headed {wanted}: {seen}. Correct {fix}.",
            "columns",
            wanted=shown(name),
            seen=self.seen,
            fix=Option(option, ...),
            remedy={"columns": {role: close[0]}} if role and close else None,
        )

    def free(self) -> list[Column]:
        """Return the columns that hold something and have no role yet."""
        taken = {column for own in self.found.values() for column in own}.union(self.selectors)
        return [x for x in self.table.columns[:500] if x not in taken and not x.blank.all()]

    def first(self, *roles: str) -> Column | None:
        return next((self.found[role][0] for role in roles if role in self.found), None)

    def tells_people_apart(self, column: Column) -> bool:
        time = self.first("time")
        apart = time is None or kinds(time.codes, column.codes) > kinds(time.codes)
        return apart and len(column.distinct()) < (~column.blank).sum()

    def fits(self, role: str, column: Column) -> bool:
        """Tell whether a column's values bear out a role."""
        if role == "time":
            return contents.are_times(column)
        if role == "id":
            return contents.are_labels(column) and self.tells_people_apart(column)
        if role == "group":
            return contents.are_labels(column) and len(column.distinct()) < len(column.cells)
        if role == "result":
            coded = self.request.positive is not None and not contents.are_dates(column)
            return coded or contents.are_results(column)
        return contents.are_counts(column) or (
            role != "population" and contents.are_results(column)
        )

    def narrow(self, role: str, test: Callable[[Column], Any]) -> None:
        """Keep the candidates that pass a test, unless none does."""
        if len(self.found.get(role, [])) > 1 and role not in self.chosen:
            self.found[role] = [*filter(test, self.found[role])] or self.found[role]

    def seek(self, role: str, test: Callable[[Column], Any] = bool, plain: bool = False) -> None:
        """Fill a role from the words in the headings, if its usual names gave nothing that fits."""
        own = self.found.get(role, [])
        if role in self.chosen or (own and (plain or any(self.fits(role, x) for x in own))):
            return
        hinted = [x for x in self.free() if role in headings.hints(x.heading)[:2] and test(x)]
        hinted = [x for x in hinted if self.fits(role, x)]
        outcome = self.first("infected", "result")
        allowed = {*headings.words(outcome.heading)} if outcome else set()
        clear = [x for x in hinted if headings.qualifiers(x.heading, role) <= allowed]
        if picked := clear or ([] if plain or own else hinted):
            self.found[role] = picked
            self.guessed.append(role)


def assign(table: Table, request: Request, given: dict[str, list[Column]], sheet: Sheet) -> None:
    """Give the sheet a column for each role, or say what is missing or ambiguous."""
    cast = Casting(table, request, given)
    found = cast.found
    named = headings.is_complete(found)
    _set_aside(cast, sheet.wide)
    _find_time(cast)
    _find_outcome(cast)
    _find_the_rest(cast, named)
    _refuse_rates(cast)
    _require_essentials(cast)
    if "result" in found or "tested" in found:
        found.pop("negative", None)
    elif "tested" not in cast.chosen and not {"negative", "id"} & {*found}:
        _ask_about_totals(cast, sheet.wide)
    for role, own in found.items():
        if len(own) > 1 and not (role in given or isinstance(cast.chosen.get(role), list)):
            _ask_which(role, own)
    if guessed := [role for role in cast.guessed if role in found]:
        sheet.note(
            "Going by their headings and values, took {roles}. If that is wrong, pass {fix}.",
            "roles",
            roles=", ".join(f"{shown(found[role][0].heading)} for {role}" for role in guessed),
            fix=Option("columns", ...),
        )
    used = {column for own in found.values() for column in own}.union(cast.selectors)
    sheet.unused = [x for x in table.columns if x not in used and not x.blank.all()]
    for role, own in (found | {"where": cast.selectors}).items():
        sheet.columns |= {f"{role} {k + 1}" if k else role: x for k, x in enumerate(own)}


def _set_aside(cast: Casting, wide: bool) -> None:
    """Drop the candidates that only have a role's name, and settle ties by the values."""
    found = cast.found
    for role in [role for role in found if role not in cast.chosen]:
        wrong = [x for x in found[role] if role == "group" and contents.are_specimens(x)]
        if wide and role in _COUNTS:
            wrong += [x for x in found[role] if "total" in headings.words(x.heading)]
        found[role] = [column for column in found[role] if column not in wrong]
        cast.narrow(role, lambda column: column not in cast.selectors)
        cast.narrow(role, lambda column, role=role: cast.fits(role, column))  # type: ignore[misc]
        if not found[role]:
            del found[role]


def _find_time(cast: Casting) -> None:
    found = cast.found
    cast.seek("time", lambda column: not headings.is_year(column.heading))
    if "time" not in found and "time" not in cast.chosen:
        dated = [
            x for x in cast.free() if contents.are_dates(x) and not headings.is_trait(x.heading)
        ]
        if dated:
            found["time"] = dated
            cast.guessed.append("time")
    cast.seek("time")
    cast.narrow("time", contents.are_dates)
    if "time" not in found or (len(times := found["time"]) == 1 and contents.are_dates(times[0])):
        return
    years = [x for x in cast.free() + cast.selectors if headings.is_year(x.heading)]
    if years and "year" not in cast.chosen:
        found["year"] = years[:1]
    units = {headings.unit(x.heading): x for x in cast.free() + times if contents.are_times(x)}
    day, month, year = units.get("day"), units.get("month"), cast.first("year")
    if day in times and day and month and _are_of_the_month(day, month, month in times and year):
        found["time"] = [_joined_date(day, month, year)]
        cast.table.columns = [x for x in cast.table.columns if x not in (day, month, year)]
        del found["year"]


def _are_of_the_month(day: Column, month: Column, likely: Any) -> bool:
    """Tell days of the month from days of a study, whose ranges in two months never overlap."""
    numbers = pd.Series(day.convert(lambda cell: contents.number(cell) or 0, np.nan, float))
    spans = numbers[~month.blank].groupby(month.codes[~month.blank]).agg(["min", "max"])
    in_order = (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all()
    return bool(numbers.dropna().between(1, 31).mean() > 0.9 and (likely or not in_order))


def _joined_date(day: Column, month: Column, year: Column | None) -> Column:
    if year is None:
        raise Refusal(
            f"The columns {shown(day.heading)} and {shown(month.heading)} give dates with no year. "
            "Add a column 'Year'."
        )
    parts = [x.convert(cells.word, "", object) for x in (year, month, day)]
    parts[0] = np.where([len(text) == 2 for text in parts[0]], "20" + parts[0], parts[0])
    texts = parts[0] + "-" + parts[1] + "-" + parts[2]
    texts[day.blank] = None
    return Column(f"{year.heading}-{month.heading}-{day.heading}", texts, day.rows)


def _find_outcome(cast: Casting) -> None:
    """Find the counts, or else the results and whose they are."""
    found, chosen = cast.found, cast.chosen
    if "infected" not in found and cast.request.positive is None:
        cast.seek("result", lambda column: "infected" not in headings.hints(column.heading))
    if not (outcome := cast.first("infected", "result")) or not (
        "infected" in found or "result" in chosen or cast.fits("result", outcome)
    ):
        cast.seek("infected")
    if not cast.first("infected", "result"):
        cast.seek("result")
    outcome, tested = cast.first("infected", "result"), cast.first("tested")
    personal = outcome is None or "infected" not in found or cast.fits("result", outcome)
    personal &= tested is None or "infected" not in found or contents.are_results(tested)
    if personal:
        cast.seek("id", lambda column: "infected" not in found or _is_plain(column, "id"))
    elif tested and "id" not in chosen and "result" not in found:
        found.pop("id", None)
    if "result" in found and "infected" in found:
        if "infected" in chosen or "id" not in found:
            del found["result"]
        elif "result" in chosen:
            del found["infected"]
        else:
            found["result"] += found.pop("infected")
            cast.narrow("result", lambda column: cast.fits("result", column))
    if "infected" in found and (people := cast.first("id")):
        words = found["infected"][0].matches(cells.is_result_word).any()
        coded = cast.request.positive is not None
        repeats = len(people.distinct()) < (~people.blank).sum()
        if (
            "id" in chosen
            or words
            or coded
            or (repeats and (not tested or cast.tells_people_apart(people)))
        ):
            found["result"] = found.pop("infected")
        else:  # it only numbers the rows
            del found["id"]
    if "result" in found and "result" not in chosen and {"result", "infected"} & {*cast.guessed}:
        named = {"result", "results"} & {*headings.words(found["result"][0].heading)}
        rivals = _changing(cast, [x for x in cast.free() if cast.fits("result", x)])
        found["result"] += [x for x in rivals if not named and headings.is_test(x.heading)]
    for role in ("id", "group"):  # a name and a number for the same thing
        if len({*(combined(x.codes).tobytes() for x in found.get(role, []))}) == 1:
            cast.narrow(role, lambda column, role=role: column is found[role][0])  # type: ignore[misc]


def _changing(cast: Casting, columns: list[Column]) -> list[Column]:
    """Return the columns that differ from one of a person's visits to another."""
    if not (people := cast.first("id")):
        return columns
    person = combined(people.codes, *(x.codes for x in cast.found.get("group", [])))
    return [column for column in columns if kinds(person, column.codes) > kinds(person)]


def _tests(columns: list[Column]) -> list[Column]:
    """Return those that seem to test for one infection, or else the first."""
    named = [column for column in columns if headings.is_test(column.heading)] or columns[:1]
    words = {word for column in named for word in headings.words(column.heading)}
    return [x for x in columns if x in named or words.intersection(headings.words(x.heading))]


def _is_plain(column: Column, role: str) -> bool:
    return not headings.qualifiers(column.heading, role)


def _find_the_rest(cast: Casting, named: bool) -> None:
    """Fill the roles that a sheet can do without, and so only from headings that are plain."""
    found, people = cast.found, "result" in cast.found
    if (group := cast.first("group")) and group.blank.all():
        del found["group"]
    cast.seek("group", lambda column: _holds_people(cast, column), plain=True)
    cast.narrow("group", lambda column: len(column.distinct()) > 1)
    cast.seek("tested", lambda column: not people or contents.are_results(column), plain=True)
    if outcome := cast.first("infected"):
        own = {*headings.words(outcome.heading)}
        shared = {
            x: len(own.intersection(headings.words(x.heading))) for x in found.get("tested", [])
        }
        cast.narrow("tested", lambda column: shared[column] == max(shared.values()))
        if "tested" not in found:
            cast.seek("negative", plain=True)
    if cast.request.population is None and not (named and people):
        cast.seek("population", plain=True)


def _holds_people(cast: Casting, column: Column) -> bool:
    """Tell a group from a place that people move between."""
    people, time = cast.first("id"), cast.first("time")
    if people is None or time is None or column.blank.any():
        return not column.blank[0]
    numbered_within = kinds(people.codes, time.codes, column.codes) > kinds(
        people.codes, time.codes
    )
    return numbered_within or kinds(people.codes, column.codes) == kinds(people.codes)


def _refuse_rates(cast: Casting) -> None:
    rates = [x for role in _COUNTS for x in cast.found.get(role, []) if headings.is_rate(x.heading)]
    spare = [x for x in cast.free() if headings.is_rate(x.heading)]
    if not cast.first("infected", "result", "id"):
        rates += [x for x in spare if "time" not in headings.hints(x.heading)]
    elif not cast.first("result", "tested", "negative") and "tested" not in cast.chosen:
        rates += [x for x in spare if headings.TESTING.intersection(headings.words(x.heading))]
    if rates:
        raise Refusal(
            "Column {heading} is a percentage or a rate, and not a count. The sheet needs the "
            "number found positive and the number tested at each visit. Add them, or if they are "
            "there, name them with {fix}.",
            "rates",
            heading=shown(rates[0].heading),
            fix=Option("columns", ...),
        )


def _require_essentials(cast: Casting) -> None:
    found, free = cast.found, cast.free()
    people = cast.first("id")
    if "time" not in found:
        timed = [x for x in free if contents.are_dates(x)] + [
            x for x in free if contents.are_times(x) and not contents.are_results(x)
        ]
        _ask_for(cast, "time", timed[:1])
    if not cast.first("infected", "result"):
        results = [x for x in free if cast.fits("result", x) and not headings.is_trait(x.heading)]
        if people and (results or cast.tells_people_apart(people)):
            changing = [x for x in _changing(cast, results or free) if not contents.are_dates(x)]
            _ask_for(cast, "result", _tests(changing or results))
        counts = [x for x in free if contents.are_counts(x) and not headings.is_trait(x.heading)]
        if results and (
            not counts or any(cast.fits("id", x) for x in free if x not in counts + results)
        ):
            _ask_for(cast, "result", _tests(results))
        _ask_for(cast, "infected", sorted(counts, key=_typical)[:2])
    if "result" in found and not people and cast.chosen.get("id", ...) is not None:
        time = found["time"][0].codes
        names = [x for x in free if cast.fits("id", x)]
        _ask_for(cast, "id", sorted(names, key=lambda x: -kinds(time, x.codes))[:1])


def _typical(column: Column) -> float:
    return float(np.mean([contents.number(cell) or 0 for cell in column.sample()]))


def _ask_for(cast: Casting, role: str, likely: list[Column]) -> NoReturn:
    names = [column.heading for column in likely]
    wanted: dict[str, Any] = {role: names[0] if names else "its heading"}
    more = Note(
        "The sheet needs a row of headings, then a row for each visit or for each person at each "
        "visit, or else a column for each date."
    )
    if role == "result" and len(names) > 1:
        wanted, one = {role: names}, Option("columns", wanted)
        more = Note("That counts someone as positive if any test is. For one, pass {one}.", one=one)
    elif role == "infected" and names[1:] and not cast.first("tested", "negative"):
        wanted["tested"] = names[1]
    elif role == "id":
        anonymous = Option("columns", {"id": None})
        more = Note("If the sheet does not say who was tested, pass {fix}.", fix=anonymous)
    raise Refusal(
        "Found no column for {role!r}: {seen}. Name it, as in {fix}.{space}{more}",
        "columns",
        role=role,
        seen=cast.seen,
        fix=Option("columns", wanted),
        space=" " * (bool(more.fields) or not names),
        more=more if more.fields or not names else "",
        remedy={"columns": wanted if names else {"id": None}} if names or role == "id" else None,
    )


def _ask_about_totals(cast: Casting, wide: bool) -> None:
    for column in cast.free():
        if cells.plain(column.heading) in _UNCLEAR - {"total" * wide}:
            sized = "population" in cast.found or cast.request.population is not None
            group = cast.first("group")
            keys = [group.codes] if group else [np.zeros(len(column.cells), int)]
            steady = kinds(*keys, column.codes) == kinds(*keys)
            raise Refusal(
                "Column {heading} could be the number tested or the size of the group. "
                "Pass {tested} or {size}.",
                "columns",
                heading=shown(column.heading),
                tested=Option("columns", {"tested": column.heading}),
                size=Option("columns", {"population": column.heading}),
                remedy={
                    "columns": {"population" if steady and not sized else "tested": column.heading}
                },
            )


def _ask_which(role: str, own: list[Column]) -> NoReturn:
    names = [column.heading for column in own]
    finest = max(own, key=lambda column: len(column.distinct()))
    wanted = finest.heading if role in ("group", "time", "id") else names[0]
    distinct = len({*map(cells.plain, names)}) == len(names)
    if role == "group" and kinds(*(x.codes for x in own)) > kinds(finest.codes) and distinct:
        wanted = names  # pens numbered afresh on each farm
    together = role == "result" and all(map(headings.is_test, names))
    both = Note(
        " To count someone as positive if any test is, pass {fix}.",
        fix=Option("columns", {role: names}),
    )
    raise Refusal(
        "The columns {names} could each be {role!r}. Choose, as in {fix}, or rename the others."
        "{both}",
        "columns",
        names=listed(names),
        role=role,
        fix=Option("columns", {role: wanted}),
        both=both if role == "result" and distinct else "",
        remedy={"columns": {role: names if together else wanted}} if distinct else None,
    )
