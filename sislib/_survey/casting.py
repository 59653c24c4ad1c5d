"""The columns that could fill each role."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

from .._messages import Option, Refusal
from . import contents, headings
from .request import Request
from .sheet import Column, Table, combined, kinds, listed, shown

Found = dict[str, list[Column]]
TALLIES = ("infected", "tested", "negative", "population")
_MOST_COLUMNS = 500  # that are looked at for a guess


class Casting:
    """The candidates for each role, starting with the caller's choices and the usual names."""

    def __init__(self, table: Table, request: Request, given: Found) -> None:
        self.columns, self.request = table.columns, request
        self.chosen = request.columns | dict.fromkeys(given, "*")
        self._row = [column.heading for column in table.columns]
        self.seen = f"{table.place} has {listed(self._row, 20) or 'none'}"
        for role, wanted in request.columns.items():
            if wanted is not None and role not in given:
                for name in wanted if isinstance(wanted, list) else [wanted]:
                    self._headed(name, "columns", role)
        self.selectors = [self._headed(name, "where") for name in request.where]
        found = headings.candidates(self._row, self.chosen)
        self.found = {role: [table.columns[k] for k in own] for role, own in found.items()} | given
        self.guessed: list[str] = []

    def _headed(self, name: Any, option: str, role: str | None = None) -> Column:
        if found := headings.positions(self._row, name):
            return self.columns[found[0]]
        close = get_close_matches(str(name)[:80], [str(x)[:80] for x in self._row[:200]], 1, 0.7)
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
        return [x for x in self.columns[:_MOST_COLUMNS] if x not in taken and not x.blank.all()]

    def first(self, *roles: str) -> Column | None:
        return next((self.found[role][0] for role in roles if role in self.found), None)

    def changes(self, column: Column) -> bool:
        """Tell whether a column can differ between a person's rows, unlike a date of birth."""
        named = self.found.get("id", []) + [x for x in self.free() if headings.is_id(x.heading)]
        if not (named := [x for x in named if x.repeats]):
            return True
        person = combined(*(x.codes for x in named[:1] + self.found.get("group", [])))
        return kinds(person) == len(person) or kinds(person, column.codes) > kinds(person)

    def tells_people_apart(self, column: Column) -> bool:
        time = self.first("time")
        return column.repeats and (not time or kinds(time.codes, column.codes) > kinds(time.codes))

    def fits(self, role: str, column: Column) -> bool:
        """Tell whether a column's values bear out a role."""
        if role == "time":
            return contents.are_times(column)
        if role == "id":
            return contents.are_labels(column) and self.tells_people_apart(column)
        if role == "group":
            return contents.are_labels(column) and column.repeats and not contents.are_arms(column)
        if role == "result":
            coded = self.request.positive is not None and not contents.are_dates(column)
            return coded or contents.are_results(column)
        return contents.are_counts(column) or (
            role != "population" and contents.are_results(column)
        )

    def narrow(self, role: str, test: Callable[[Column], Any] | None = None) -> None:
        """Keep the candidates that pass a test, or that fit the role, unless none does."""
        if len(own := self.found.get(role, [])) > 1 and role not in self.chosen:
            self.found[role] = [x for x in own if (test(x) if test else self.fits(role, x))] or own

    def guess(self, role: str, columns: list[Column]) -> None:
        if columns:
            self.found[role] = columns
            self.guessed.append(role)

    def seek(self, role: str, test: Callable[[Column], Any] = bool, plain: bool = False) -> None:
        """Fill a role from the words in the headings, if its usual names gave nothing that fits.

        With ``plain``, a heading must have no word that could change its meaning.
        """
        own = self.found.get(role, [])
        if role in self.chosen or (own and (plain or any(self.fits(role, x) for x in own))):
            return
        hinted = [x for x in self.free() if role in headings.hints(x.heading)[:2]]
        hinted = [x for x in hinted if self.fits(role, x) and test(x)]
        outcome = self.first("infected", "result")
        allowed = {*headings.words(outcome.heading)} if outcome else set()
        clear = [x for x in hinted if headings.qualifiers(x.heading, role) <= allowed]
        self.guess(role, clear or ([] if plain or own else hinted))
