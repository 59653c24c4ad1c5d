"""From a sheet of counts to one page of answers."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from typing import Any

from .._decisions.assessment import assess
from .._decisions.fit import Fit
from .._decisions.settings import settle
from .._inference import progress
from .._messages import Spelling
from .._survey.packages import require
from .._survey.reading import read_survey
from .options import READING, SECTIONS
from .saving import check_target, write


class Report:
    """A page of answers, made by :func:`~sislib.display.report`.

    A notebook shows it when it ends a cell.

    Attributes
    ----------
    html
        The whole page, which needs no other file and no network.
    fit
        The fit that the answers come from, as :func:`sislib.fit` returns it.
    """

    def __init__(self, html: str, fit: Fit, title: str, headline: str, source: Path | None) -> None:
        self.html, self.fit = html, fit
        self._title, self._headline, self._source = title, headline, source

    def __repr__(self) -> str:
        return f"<{self._title}. {self._headline}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style in, and the notebook's typesetting of $x$ out.
        return (
            f'<iframe class="sis-report" title="{escape(self._title)}" '
            'sandbox="allow-same-origin" '
            'style="box-sizing: border-box; width: 100%; height: 720px; border: 1px solid #999" '
            f'srcdoc="{escape(self.html)}"></iframe>'
        )

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the page to a file, whole or not at all.

        An existing file is replaced only if ``overwrite`` is true, and the sheet never is.
        """
        write(self.html, check_target(path, overwrite, self._source), overwrite)


def report(
    data: Any,
    *,
    sensitivity: float = 1,
    specificity: float = 1,
    interval: float | None = None,
    tested: int | None = None,
    confidence: float = 0.95,
    inspection_cost: float = 1,
    delay_cost: float | None = None,
    miss_cost: float = 0,
    horizon: float | None = None,
    unit: str | None = None,
    title: str | None = None,
    **reading: Any,
) -> Report:
    """Fit a sheet of counts, and write the answers as a page that a ward manager can read.

    The model is fitted with and without external infection, and the one with the lower AIC is
    used, unless external infection wins narrowly and leaves the rates unbounded. Warnings go into
    the page, and a forecast that the data cannot support is withheld. Every group informs the
    rates, but answers stop at 24 groups or 500 people in all. A group of over 200 is refused.

    Parameters
    ----------
    data
        A file or a DataFrame, as for :func:`sislib.read_counts`.
    sensitivity, specificity
        The chance that the test is right for someone infected, and for someone who is not.
    interval
        The time between future inspections; by default the sheet's median gap.
    tested
        The number tested at each of them; by default each group's median.
    confidence
        The chance of being free of infection that earns the all-clear.
    inspection_cost, delay_cost, miss_cost
        The price of an inspection, of each unit of time by which the end is seen late, and of
        an end that is never seen. By default a delay of one median gap costs one inspection.
    horizon
        How far ahead to plan; by default 52 intervals.
    unit
        What the sheet's times count, if they are not dates: ``"hour"``, ``"day"``, ``"week"``,
        ``"month"`` or ``"year"``.
    title
        The page's heading; by default it names the file.
    **reading
        ``population``, ``columns``, ``dayfirst``, ``encoding``, ``decimal`` and ``sheet``, for
        :func:`sislib.read_counts`.

    Examples
    --------
    >>> import sislib
    >>> data = sislib.simulate_counts(sislib.SIS(20, 0.4, 0.2), 3, range(20), rng=2)
    >>> report(data, unit="week", title="A simulated ward")
    <A simulated ward. The outbreak is still going.>
    """
    options = locals() | reading
    for name in reading.keys() - SECTIONS[READING]:
        raise TypeError(f"report() got an unexpected keyword argument {name!r}")
    return make_report(data, options)


def make_report(
    data: Any,
    options: Mapping[str, Any],
    spell: Spelling = str,
    tell: Callable[[str], None] | None = None,
) -> Report:
    """Make a report, calling ``tell`` before each stage and ``spell`` on the options it names."""
    require("pandas", "matplotlib", "jinja2", by="The report")
    from .page import render

    source = Path(data).expanduser().absolute() if isinstance(data, str | os.PathLike) else None
    title = str(
        options.get("title") or (f"Report on {source.name}" if source else "Outbreak report")
    )
    started = time.monotonic()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the page lists the notes
        survey = read_survey(data, **{name: options.get(name) for name in SECTIONS[READING]})
    if tell is None:
        heavy = len(survey) > 5000 or survey.size.max() > 100
        tell = announcer(started if heavy else started + progress.PATIENCE)
    found = assess(survey, settle(survey, **options), tell)
    html, headline = render(found, title, spell, tell)
    return Report(html, Fit(found.choice.peak), title, headline, source)


def announcer(due: float) -> Callable[[str], None]:
    """Return a function that names stages on standard error from a given time on, now and then."""

    def tell(stage: str) -> None:
        nonlocal due
        if time.monotonic() >= due and progress.wanted():
            print(f"{stage}...", file=sys.stderr, flush=True)
            if " of " in stage:  # one of many short stages
                due = time.monotonic() + progress.PATIENCE

    return tell
