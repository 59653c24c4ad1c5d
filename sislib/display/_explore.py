"""Show a figure with sliders, in the form that suits where the notebook is running."""

import math
import os
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from sislib._messages import Refusal
from sislib.display._frames import Frames
from sislib.display._live import live_widget
from sislib.display._slider import Slider
from sislib.display._static import static_bundle

MAX_FRAMES = 64
MODES = ("live", "static", "check")


def explore(draw: Callable[..., Figure], /, **sliders: Slider | Iterable[Any]) -> None:
    """Show a figure that is redrawn as its sliders move.

    In a running notebook the sliders are live. In the built book every combination is drawn in
    advance, so there an explorer may have at most 64 combinations and needs a docstring.

    Parameters
    ----------
    draw : callable
        Takes one keyword for each slider and returns a matplotlib figure. Its docstring is the
        picture's alt text. A ``ValueError`` marks an impossible combination and is shown as a
        message, except at the starting values, which must be possible.
    **sliders : Slider or sequence
        A bare sequence of values is a slider labelled with its keyword.

    Notes
    -----
    The environment variable ``SISLIB_EXPLORE`` picks the form: ``live`` (the default),
    ``static`` (set by the book's build), or ``check`` (set by its tests), which is live but
    first draws every combination of the sliders' ends.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> def draw(rate):
    ...     "Exponential growth over five days."
    ...     fig, ax = plt.subplots()
    ...     ax.plot([math.exp(rate * day) for day in range(6)])
    ...     return fig
    >>> explore(draw, rate=Slider("Growth rate", [0.1, 0.2, 0.4]))
    VBox(...)
    """
    mode = os.environ.get("SISLIB_EXPLORE", "live")
    if mode not in MODES:
        raise Refusal(f"SISLIB_EXPLORE must be one of {MODES}, not {mode!r}")
    if not sliders:
        raise TypeError("explore needs a slider, as in explore(draw, beta=[1, 2, 3])")
    frames = Frames(
        draw,
        {
            name: slider if isinstance(slider, Slider) else Slider(name, slider)
            for name, slider in sliders.items()
        },
    )
    if mode != "live":
        require_fit_for_book(frames)
    if mode == "check":
        for corner in product(*((0, len(s.values) - 1) for s in frames.sliders.values())):
            frames.picture(corner)
    if mode == "static":
        display(static_bundle(frames), raw=True)
    else:
        display(live_widget(frames))


def require_fit_for_book(frames: Frames) -> None:
    count = math.prod(len(slider.values) for slider in frames.sliders.values())
    if count > MAX_FRAMES:
        raise Refusal(
            f"the sliders have {count:,} combinations but a page holds at most {MAX_FRAMES}; "
            "use fewer values or fewer sliders"
        )
    if not frames.description:
        raise Refusal("draw needs a docstring that describes the picture: it is the alt text")
