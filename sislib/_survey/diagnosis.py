"""Reading on past each refusal, to find every problem and the options that mend them."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._messages import Note, Refusal
from . import files, layout, visits
from .request import Request
from .sheet import Grid, Sheet, Table

MOST_PROBLEMS = 20


@dataclass
class Diagnosis:
    """How far a sheet could be read, taking each refusal's suggestion and skipping bad rows."""

    request: Request  # with the suggestions
    problems: list[Refusal] = field(default_factory=list)
    table: Table | None = None
    sheet: Sheet | None = None
    reading: visits.Reading | None = None

    @property
    def needs_editing(self) -> bool:
        """Whether some problem has no option to mend it."""
        return not all(problem.fields.get("remedy") for problem in self.problems)

    def refusal(self) -> Refusal:
        """Return the first problem, worded to include the others."""
        first, *others = self.problems
        if not others:
            return first
        parts: dict[str, Any] = {f"p{k}": x.args[0] for k, x in enumerate(self.problems)}
        template = "\nAlso: ".join(f"{{{name}}}" for name in parts)
        whole = Refusal(Note(template, first.kind, **parts), first.kind)
        whole.fields = first.fields
        return whole


class Reader:
    """A file or a DataFrame, which can be read with several sets of options but is parsed once."""

    def __init__(self, data: Any) -> None:
        self._data = data if isinstance(data, pd.DataFrame) else files.content_of(data)
        self._grids: dict[tuple[str | None, str | None], Grid] = {}

    def diagnose(self, request: Request) -> Diagnosis:
        found = Diagnosis(request)
        skipped: list[Any] = []
        while len(found.problems) < MOST_PROBLEMS:
            try:
                self._attempt(found, skipped)
                break
            except Refusal as refusal:
                # With rows skipped, what is left may lack visits, or mislead a guess.
                caused = skipped and refusal.kind in ("empty", "columns")
                if caused or str(refusal) in map(str, found.problems):
                    break
                found.problems.append(refusal.with_traceback(None))
                if remedy := refusal.fields.get("remedy"):
                    found.request = found.request.amended(remedy)
                elif refusal.kind == "cell":
                    skipped += [*refusal.fields["rows"]]
                else:
                    break
        return found

    def _attempt(self, found: Diagnosis, skipped: list[Any]) -> None:
        request = found.request.on_trial()
        if isinstance(self._data, pd.DataFrame):
            table = layout.from_frame(self._data, request)
        else:
            if (key := (request.encoding, request.sheet)) not in self._grids:
                self._grids[key] = files.load(self._data, request)
            table = layout.from_grid(self._grids[key], request)
        found.table = table
        if skipped:
            table = table.take(~table.columns[0].rows.isin(skipped))
        sheet = Sheet(table.source, [*table.source.notes])
        try:
            layout.arrange(table, request, sheet)
        finally:
            found.sheet = sheet if sheet.columns else found.sheet
        found.reading = visits.tabulate(sheet, request)
