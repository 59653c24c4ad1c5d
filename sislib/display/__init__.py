"""Figures, tables, sliders and the report.

``explore`` and ``workbench`` need the ``display`` extra: ``pip install "sislib[display]"``. The
``data`` extra is enough for the rest.
"""

from typing import TYPE_CHECKING, Any

from sislib.display._diagram import state_diagram
from sislib.display._plots import plot_fit, plot_forecast
from sislib.display._report import report
from sislib.display._self_check import self_check
from sislib.display._slider import Slider
from sislib.display._style import use_style
from sislib.display._table import table

if TYPE_CHECKING:
    from sislib.display._explore import explore
    from sislib.display._workbench import workbench

__all__ = [
    "Slider",
    "explore",
    "plot_fit",
    "plot_forecast",
    "report",
    "self_check",
    "state_diagram",
    "table",
    "use_style",
    "workbench",
]


def __getattr__(name: str) -> Any:
    """Load IPython and ipywidgets only when they are needed."""
    from importlib import import_module

    if name not in ("explore", "workbench"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(f"{__name__}._{name}"), name)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"{name} needs {error.name}. Install sislib with its `display` extra."
        ) from error


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
