"""Figures, tables and sliders for notebooks. Install with ``pip install "sislib[display]"``."""

from sislib.display._diagram import state_diagram
from sislib.display._explore import explore
from sislib.display._plots import plot_fit, plot_forecast
from sislib.display._slider import Slider
from sislib.display._style import use_style
from sislib.display._table import table

__all__ = ["Slider", "explore", "plot_fit", "plot_forecast", "state_diagram", "table", "use_style"]
