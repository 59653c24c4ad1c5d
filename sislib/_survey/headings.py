"""Which column is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from .._messages import Option, Refusal
from .cells import tidy
from .limits import HEADER_ROWS
from .sheet import Rows, listed, shown

Chosen = dict[str, Any]  # the caller's heading for a role, or None for "no such column"

_NAMES = {
    "group": "group, ward, pen, herd, farm, flock, unit, site, room, household, class, cohort, "
    "location, barn, shed, facility",
    "time": "time, t, date, day, days, week, weeks, month, months, hour, hours, datetime, "
    "date time, timestamp, time days, time weeks, week commencing, week beginning, week starting, "
    "week ending",
    "infected": "infected, positive, positives, pos, cases, colonised, colonized, carriers, "
    "infectious, infectives, tested positive, positive cases",
    "tested": "tested, sampled, screened, swabbed, examined, inspected, tests, samples, swabs, "
    "sample size",
    "negative": "negative, negatives, neg, tested negative",
    "population": "population, pop, size, population size, group size, herd size, pen size, "
    "ward size, flock size, census, occupancy, beds, occupied beds, headcount, patients, "
    "residents, people, animals, cattle, cows",
    "id": "id, person, patient, resident, subject, individual, participant, child, animal, cow, "
    "tag, ear tag",
    "result": "result, status, outcome, infection status",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split(", ")}
_UNCLEAR = {"n", "total"}  # as often the number tested as the size of the group
# Words that may be dropped from a heading without changing its role, the emptiest first.
_FILLERS = [
    {"no", "nr", "num", "number", "n", "of", "count", "total", "name", "id", "code"},
    {"test", "sample", "sampling", "swab", "visit", "inspection", "screening", "collection"}
    | {"study", "patients", "residents", "people", "animals", "cattle", "cows"}
    | {"tests", "samples", "swabs", "screen"},
]


def checked(columns: Any) -> Chosen:
    """Check the ``columns`` argument."""
    if not isinstance(columns, Mapping | None):
        raise TypeError("columns must be a mapping, such as {'infected': 'MRSA'}.")
    chosen = dict(columns or {})
    if unknown := [role for role in chosen if role not in _NAMES]:
        raise Refusal(
            "{name} has no role {unknown}. The roles are {roles}, as in {fix}.",
            name=Option("columns"),
            unknown=listed(unknown),
            roles=listed(_NAMES),
            fix=Option("columns", {"infected": "MRSA"}),
        )
    return chosen


def _plain(heading: Any) -> str:
    return " ".join(str(tidy(heading)).casefold().split())


@lru_cache(maxsize=1024)
def _role(heading: str) -> str | None:
    if len(heading) > 80 or re.search(r"%|percent|\b(new|cumulative|rate)\b", heading, re.I):
        return None
    bare = re.sub(r"\(.*\)|\[.*\]", " ", unicodedata.normalize("NFKC", heading))
    as_one = re.findall(r"[^\W_]+", bare.casefold())
    split = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())
    for words in (as_one, split):
        for fillers in [set(), *_FILLERS]:
            words = [word for word in words if word not in fillers]
            if role := _ROLE_OF.get(" ".join(words)):
                return role
    return "time" if split in (["date", "tested"], ["date", "sampled"]) else None


def candidates(row: Sequence[Any], chosen: Chosen) -> dict[str, list[int]]:
    """Return the positions in a row that could head each role."""
    found: dict[str, list[int]] = {}
    for role, wanted in chosen.items():
        alike = [k for k, cell in enumerate(row) if _plain(cell) == _plain(wanted)]
        if wanted is not None and alike:
            found[role] = [k for k in alike if str(row[k]) == str(wanted)] or alike
    taken = {k for positions in found.values() for k in positions}
    for k, cell in enumerate(row):
        guess = _role(cell) if isinstance(cell, str) and k not in taken else None
        if guess and guess not in chosen:
            found.setdefault(guess, []).append(k)
    return found


def merit(row: Sequence[Any], chosen: Chosen) -> int:
    """Score a row as the header: a point for each role, and many for having the essential two."""
    found = candidates(row, chosen)
    return len(found) + len(_NAMES) * ("time" in found and bool({"infected", "result"} & {*found}))


def has_header(rows: Rows, chosen: Chosen) -> bool:
    """Tell whether a row near the top names a time and an outcome."""
    return any(merit(row, chosen) > len(_NAMES) for _, row in rows[:HEADER_ROWS])


def assign(row: Sequence[Any], chosen: Chosen, place: str) -> dict[str, int]:
    """Return the position of each role in the header, or say what is missing or ambiguous."""
    found = candidates(row, chosen)
    seen = f"{place} has {listed((cell for cell in row if cell is not None), 20) or 'none'}"
    for role, wanted in chosen.items():
        if wanted is not None and role not in found:
            raise Refusal(
                "No column is headed {wanted}: {seen}. Correct {fix}.",
                "columns",
                wanted=shown(wanted),
                seen=seen,
                fix=Option("columns", ...),
            )
    if "result" in found and "infected" in found:
        if "infected" in chosen or "id" not in found:
            del found["result"]
        elif "result" in chosen:
            del found["infected"]
        else:
            found["result"] += found.pop("infected")
    for role in ("time", "infected" if "result" not in found else "id"):
        if role not in found:
            raise Refusal(
                "Found no column for {role!r}: {seen}. Name it with {fix}. The sheet needs a row "
                "of headings, then a row for each visit (time, infected) or for each person at "
                "each visit (time, id, result).",
                "columns",
                role=role,
                seen=seen,
                fix=Option("columns", {role: "its heading"}),
            )
    if "result" in found or "tested" in found:
        found.pop("negative", None)
        if "result" not in found and "id" not in chosen:
            found.pop("id", None)
    elif "tested" not in chosen and not {"negative", "id"} & {*found}:
        for k, cell in enumerate(row):
            if _plain(cell) in _UNCLEAR and [k] not in found.values():
                raise Refusal(
                    "Column {heading} could be the number tested or the size of the group. "
                    "Pass {tested} or {size}.",
                    "columns",
                    heading=shown(cell),
                    tested=Option("columns", {"tested": cell}),
                    size=Option("columns", {"population": cell}),
                )
    for role, positions in found.items():
        if len(positions) > 1:
            names = [row[k] for k in positions]
            raise Refusal(
                "The columns {names} could each be {role!r}. Choose one, as in {fix}, or rename "
                "the others.",
                "columns",
                names=listed(names),
                role=role,
                fix=Option("columns", {role: names[0]}),
            )
    return {role: positions[0] for role, positions in found.items()}
