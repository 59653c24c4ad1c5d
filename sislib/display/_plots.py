"""Figures of a fit and of a forecast."""

import math
import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import matplotlib.dates
import matplotlib.pyplot as plt
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sislib._surveillance.fitting import Fit
from sislib._surveillance.outlook import Outlook
from sislib.display._style import COLOURS, INK

if TYPE_CHECKING:
    import pandas as pd

USUAL_PANELS, MAX_PANELS = 6, 24


def plot_fit(fit: Fit, groups: str | Iterable[object] | None = None) -> Figure:
    """Draw the counts against what the fitted model expected, given the visits before each.

    Each bar holds at least 90% of the probability, so about one count in ten, or fewer, should
    fall outside its bar. A group's first visit has no prediction.

    Parameters
    ----------
    fit
        The result of :func:`sislib.fit`.
    groups
        The name of a group, or up to 24 names, each of which gets a panel. By default the first
        six are drawn. A name that no installed font can write is replaced by the panel's number.

    Examples
    --------
    >>> import sislib
    >>> data = sislib.simulate_counts(sislib.SIS(20, 2, 1), 8, range(20), groups=2, rng=1)
    >>> figure = plot_fit(sislib.fit(data, gamma=1))
    >>> len(figure.axes)
    2
    >>> plt.close(figure)
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be the result of sislib.fit, not a {type(fit).__name__}.")
    names = in_natural_order(fit.data["group"].unique())
    shown = names[:USUAL_PANELS] if groups is None else chosen(groups, names)
    predictions = fit.predictions()
    columns = 1 if len(shown) < 3 else 2
    rows = math.ceil(len(shown) / columns)
    figure = plt.figure(figsize=(6, max(3.7, 1 + 1.7 * rows)), layout="constrained")
    for number, name in enumerate(shown, 1):
        ax = figure.add_subplot(rows, columns, number)
        draw_fit(ax, fit.data, predictions, name, ticks=6 // columns)
        if len(names) > 1:
            write_title(ax, name, number, width=52 // columns)
    figure.supxlabel("Date" if "origin" in fit.data.attrs else "Time", fontsize="medium")
    figure.supylabel("Positive tests", fontsize="medium")
    partial = groups is None and len(shown) < len(names)
    add_legend(figure, f"The first {len(shown)} of {len(names):,} groups" if partial else None)
    return figure


def plot_forecast(outlook: Outlook, times: ArrayLike, level: float = 0.9) -> Figure:
    """Draw the true number infected at future times, and below it the chance of no case.

    Parameters
    ----------
    outlook
        An :class:`sislib.Outlook`, or the result of a fit's ``outlook()``.
    times
        At least two times, counted from now.
    level
        The least probability that the band holds at each time.

    Examples
    --------
    >>> import sislib
    >>> figure = plot_forecast(sislib.Outlook(sislib.SIS(20, 0.8, 1), 5), range(10))
    >>> plt.close(figure)
    """
    if not isinstance(outlook, Outlook):
        raise TypeError(
            f"outlook must be an Outlook, such as fit.outlook(), not a {type(outlook).__name__}."
        )
    forecast = outlook.forecast(times, level).sort_values("time")
    if forecast["time"].nunique() < 2:
        raise ValueError("times must hold at least two different times, such as range(10).")
    figure = plt.figure(figsize=(6, 4.6), layout="constrained")
    draw_forecast(figure, forecast, level)
    figure.axes[-1].set_xlabel("Time from now")
    return figure


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort names so that pen 2 comes before pen 10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(20), name))


def chosen(groups: str | Iterable[object], names: list[str]) -> list[str]:
    several = isinstance(groups, Iterable) and not isinstance(groups, str)
    shown = [str(name) for name in (groups if several else [groups])]
    if not 1 <= len(shown) <= MAX_PANELS:
        raise ValueError(f"groups must hold 1 to {MAX_PANELS} names, not {len(shown):,}.")
    for name in shown:
        if name not in names:
            raise ValueError(f"groups must be among {names[:20]}, and {name!r} is not.")
    return shown


def place_times(ax: Axes, times: ArrayLike, origin: Any, ticks: int = 6) -> Any:
    """Return where times lie on the axis, which shows dates if days count from an origin."""
    if origin is None:
        ax.xaxis.set_major_locator(MaxNLocator(ticks + 1, steps=[1, 2, 5, 10]))
        return np.asarray(times)
    dates: Any = matplotlib.dates
    locator = dates.AutoDateLocator(minticks=2, maxticks=ticks + 2)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    return dates.date2num(np.datetime64(origin)) + np.asarray(times)


def count_axis(ax: Axes, highest: float) -> None:
    top = max(highest, 1)
    ax.set_ylim(-0.06 * top, 1.08 * top)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def draw_fit(
    ax: Axes, data: "pd.DataFrame", predictions: "pd.DataFrame | None", name: str, ticks: int = 6
) -> None:
    seen = data[data["group"] == name]
    x = place_times(ax, seen["time"], data.attrs.get("origin"), ticks)
    width, highest = float(np.clip(28 * ticks / len(seen), 0.6, 7)), seen["infected"].max()
    if predictions is not None:
        # Bars, not a ribbon: each prediction belongs to one visit and says nothing in between.
        expected, blue = predictions[predictions["group"] == name], COLOURS[0]
        lower, upper = expected["lower"] - 0.04, expected["upper"] + 0.04
        ax.vlines(x[1:], lower, upper, color=blue, alpha=0.28, lw=width, label="90% range")
        ax.plot(x[1:], expected["mean"], "_", color=blue, ms=width + 1, mew=1.8, label="Expected")
        highest = max([highest, *expected["upper"]])
    ax.plot(x, seen["infected"], "o", color=INK, ms=np.clip(width, 2, 4.5), label="Found")
    count_axis(ax, highest)


def draw_forecast(
    figure: Figure, forecast: "pd.DataFrame", level: float, origin: Any = None
) -> None:
    counts, free = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    x = place_times(free, forecast["time"], origin)
    band = {"color": COLOURS[0], "alpha": 0.22, "lw": 0, "label": f"{100 * level:g}% range"}
    counts.fill_between(x, forecast["lower"], forecast["upper"], **band)
    counts.plot(x, forecast["mean"], color=COLOURS[0], label="Mean")
    counts.plot(x, forecast["median"], color=INK, ls="--", lw=1.2, label="Median")
    counts.set_ylabel("Number infected")
    count_axis(counts, max(forecast["upper"].max(), forecast["mean"].max()))
    free.plot(x, forecast["free"], color=COLOURS[2])
    free.set(ylabel="Chance of\nno case", ylim=(-0.05, 1.05))
    free.set_yticks([0, 0.5, 1], ["0%", "50%", "100%"])
    add_legend(figure)


def add_legend(figure: Figure, title: str | None = None) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=3, title=title)


def write_title(ax: Axes, name: str, number: int, width: int) -> None:
    """Write a group's name as plain text, in a font that has its letters."""
    text = "\n".join(textwrap.wrap(f"Group {name}" if name.isdigit() else name, width)[:3])
    letters = {ord(letter) for letter in text} - {ord("\n")}
    usual = font_manager.findfont(font_manager.FontProperties())
    others = [font.fname for font in font_manager.fontManager.ttflist if "Last" not in font.name]
    for path in [usual, *others]:
        font = font_manager.get_font(path)
        if letters <= font.get_charmap().keys():
            ax.set_title(text, parse_math=False, usetex=False, family=font.family_name)
            return
    ax.set_title(f"Panel {number}")
