"""The page's pictures, as text that an ``img`` element can hold."""

from base64 import b64encode
from collections.abc import Callable
from io import BytesIO

import matplotlib.style
from matplotlib.figure import Figure

from .._decisions.assessment import Assessment
from . import drawing
from .style import use_style
from .wording import Calendar


def draw_all(
    found: Assessment, calendar: Calendar, tell: Callable[[str], None]
) -> dict[str, list[str]]:
    """Return for each group its counts against the fit, and its forecast if it has one."""
    data, pictures = found.survey.table(), {}
    axis = "Date" if calendar.origin else (calendar.unit or "time").capitalize()
    with matplotlib.style.context(["default", {"svg.hashsalt": "sislib"}]):
        use_style()
        for number, group in enumerate(found.groups, 1):
            tell(f"Drawing group {number} of {len(found.groups)}")
            figure = Figure(figsize=(5.4, 3))
            ax = figure.add_subplot(xlabel=axis, ylabel="Positive tests")
            drawing.draw_fit(ax, data, None if found.obstacles else found.predictions, group.name)
            drawing.add_legend(figure)
            pictures[group.name] = [_encoded(figure)]
            if group.forecast is not None:
                figure = Figure(figsize=(5.4, 3.9))
                forecast = group.forecast.assign(time=group.forecast["time"] + group.last_time)
                drawing.draw_forecast(figure, forecast, 0.9, calendar.origin)
                figure.axes[-1].set_xlabel(axis)
                pictures[group.name].append(_encoded(figure))
    return pictures


def _encoded(figure: Figure) -> str:
    buffer = BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type"]))
    return "data:image/svg+xml;base64," + b64encode(buffer.getvalue()).decode()
