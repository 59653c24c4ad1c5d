"""Filling the page's templates."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jinja2

from .._decisions import answers, assessment, settings
from .._inference import choice
from .._inference.parameters import PARAMETERS
from .._messages import Spelling, worded
from .._version import __version__
from . import pictures, wording

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters |= {
    name: getattr(wording, name) for name in ("chance", "counted", "percent", "rounded")
}
_TEMPLATES.globals |= {"inf": float("inf"), "version": __version__, "parameters": PARAMETERS}
_TEMPLATES.globals |= {
    name: value
    for module in (answers, assessment, choice, settings)
    for name, value in vars(module).items()
    if name.isupper()
}


def render(
    found: assessment.Assessment, title: str, spell: Spelling, tell: Callable[[str], None]
) -> tuple[str, str]:
    """Return the page, and its headline."""
    chosen = found.settings
    calendar = wording.Calendar(chosen.unit, found.survey.origin, chosen.usual_gap, chosen.longest)
    page = _TEMPLATES.get_template("page.html").make_module(
        vars(found)
        | {"title": title, "calendar": calendar, "worded": partial(worded, spell=spell)}
        | {"pictures": pictures.draw_all(found, calendar, tell)}
    )
    # The templates' sentences are wrapped and indented for their own readers.
    html = re.sub(r"(>?)[ \n]*\n[ \n]*(<?)", _line_break, str(page))
    return html.strip() + "\n", " ".join(vars(page)["headline"].split())


def _line_break(match: re.Match[str]) -> str:
    return match[1] + ("\n" if match[1] and match[2] else " ") + match[2]
