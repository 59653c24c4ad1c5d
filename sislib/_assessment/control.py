"""Which arm of a comparison is the one without the measure."""

import re
from numbers import Real
from typing import Any

from .._messages import Option, Refusal
from .._survey import cells
from .._survey.covariates import Covariate
from .._survey.sheet import listed, shown

# Only a whole name counts: "Pre-emptive isolation" and "No-touch cleaning" are measures.
_CONTROL = re.compile(
    r"(control|ctrl|placebo|sham|untreated|unvaccinated|unexposed)s?( (arm|group))?"
    r"|(usual|standard)( care)?|none|baseline|before|pre"
    r"|no (treatment|intervention|vaccine)|(not|non) ?(treated|vaccinated|exposed)"
)
_NO_AND_YES = [("no", "yes"), ("n", "y"), ("false", "true"), ("off", "on"), ("0", "1")]


def _words(name: str) -> str:
    return " ".join(re.split(r"[\s_-]+", name.casefold())).strip()


def plain_control(arms: Covariate) -> str | None:
    """Return the level whose name says that it is the control, if exactly one does."""
    by_words = {_words(level) if arms.levels else level: level for level in arms.as_levels().levels}
    found = [level for words, level in by_words.items() if _CONTROL.fullmatch(words)]
    # Under a heading such as "Placebo", "no" is the arm that has the measure.
    if not any(map(_CONTROL.fullmatch, _words(arms.heading).split())):
        found += [by_words[no] for no, yes in _NO_AND_YES if {no, yes} == by_words.keys()]
    return found[0] if len(found) == 1 else None


def named_control(arms: Covariate, given: Any) -> str:
    """Return the level that the reader means, whatever its capitals and spaces."""
    levels = arms.as_levels().levels
    spellings = {cells.plain(given)}
    if isinstance(given, Real):
        spellings.add(f"{float(given):.15g}")
    for level in levels:
        if cells.plain(level) in spellings:
            return level
    raise Refusal(
        "{option} names {given}, but column {heading} holds {levels}. Give one of those.",
        option=Option("control"),
        given=shown(given),
        heading=shown(arms.heading),
        levels=listed(levels),
    )
