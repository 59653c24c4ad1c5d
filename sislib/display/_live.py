"""An explorer as ipywidgets, redrawn by the kernel."""

import ipywidgets

from sislib.display._frames import Frames, message
from sislib.display._text import as_text


def live_widget(frames: Frames) -> ipywidgets.VBox:
    # Neither `interact` nor `Output`: both swallow exceptions, and can stall a notebook run.
    view = ipywidgets.HTML(frames.html(frames.start))
    controls = [
        ipywidgets.SelectionSlider(
            description=slider.label,
            options=[as_text(value) for value in slider.values],
            index=index,
            continuous_update=False,
            style={"description_width": "45%"},
            layout={"width": "36em", "max_width": "98%"},
        )
        for slider, index in zip(frames.sliders.values(), frames.start, strict=True)
    ]

    def redraw(_change: object) -> None:
        try:
            view.value = frames.html(tuple(control.index for control in controls))
        except Exception as error:
            # JupyterLab sends a callback's traceback to its log, leaving a stale picture.
            view.value = message(f"Drawing failed with {type(error).__name__}: {error}")
            raise

    for control in controls:
        control.observe(redraw, names="index")
    return ipywidgets.VBox([*controls, view]).add_class("sis-explorer")
