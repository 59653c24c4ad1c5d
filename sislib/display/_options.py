"""The report's options as typed text, for the command line and the workbench."""

import re
from collections.abc import Callable, Iterable

ROLES = ("group", "time", "infected", "tested", "negative", "population", "id", "result")
DATE_ORDERS = {"day-first": True, "month-first": False}

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_KEYWORDS = (
    "population|columns|dayfirst|encoding|decimal|sheet|sensitivity|specificity|interval|tested"
    "|confidence|inspection_cost|delay_cost|miss_cost|horizon|unit|overwrite"
)
_MENTION = re.compile(
    rf"(?<!\w){_QUOTED}"  # the user's own text, to be left as it is
    rf"|\b(?P<name>{_KEYWORDS})=(?P<value>\{{(?:{_QUOTED}|[^}}])*\}}|{_QUOTED}|True|False)?"
    rf"|(?:^|(?<=^sensitivity and ))(?P<subject>{_KEYWORDS})\b"
)
_PAIR = re.compile(rf"'(\w+)': ({_QUOTED}|[^,}}]+)")


def reworded(message: str, spell: Callable[[str, list[str]], str]) -> str:
    """Replace each Python keyword in a message by ``spell(keyword, values to type)``."""

    def typed(value: str) -> str:
        words = {"None": "", "...": "HEADING", "True": "day-first", "False": "month-first"}
        return words.get(value, value[1:-1] if value[0] in "'\"" else value)

    def replace(match: re.Match[str]) -> str:
        name, value = match["name"] or match["subject"], match["value"]
        if name is None:
            return match[0]
        if value is None or name == "overwrite":
            return spell(name, [])
        if name == "columns":
            return spell(name, [f"{role}={typed(text)}" for role, text in _PAIR.findall(value)])
        return spell(name, [typed(value)])

    return _MENTION.sub(replace, message)


def parse_population(entries: Iterable[str]) -> int | dict[str, int] | None:
    """Read one size, as in ``["24"]``, or sizes by group, as in ``["East=24", "West=18"]``."""
    pairs = [entry.rpartition("=") for entry in entries]
    if not pairs:
        return None
    sizes = {name.strip(): int(size) for name, _, size in pairs if size.strip().isdecimal()}
    if len(sizes) < len(pairs) or ("" in sizes and len(sizes) > 1):
        raise ValueError(
            "population must be one whole number, or one NAME=SIZE for each group, as in East=24."
        )
    return sizes.get("", sizes)


def parse_columns(entries: Iterable[str]) -> dict[str, str | None] | None:
    """Read entries like ``"infected=MRSA"``; with no heading, there is no such column."""
    columns: dict[str, str | None] = {}
    for entry in entries:
        role, equals, heading = (part.strip() for part in entry.partition("="))
        if not equals or role in columns:
            raise ValueError(
                f"columns needs ROLE=HEADING, once for a role, as in infected=MRSA; not {entry!r}."
            )
        if role not in ROLES:
            raise ValueError(f"columns has no role {role!r}. The roles are {', '.join(ROLES)}.")
        columns[role] = heading or None
    return columns or None
