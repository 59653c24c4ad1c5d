"""Draw an explorer's picture for one position of its sliders."""

import inspect
from base64 import b64encode
from collections.abc import Callable
from html import escape
from io import BytesIO

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

from sislib.display._slider import Slider
from sislib.display._text import as_text

Position = tuple[int, ...]  # An index into each slider's values.


class Frames:
    """The pictures of one explorer, each drawn when asked for."""

    def __init__(self, draw: Callable[..., Figure], sliders: dict[str, Slider]) -> None:
        self.draw = draw
        self.sliders = sliders
        self.description = " ".join((inspect.getdoc(draw) or "").split())
        self.start = tuple(slider.values.index(slider.start) for slider in sliders.values())

    def values(self, position: Position) -> dict[str, object]:
        return {
            name: slider.values[index]
            for (name, slider), index in zip(self.sliders.items(), position, strict=True)
        }

    def setting(self, position: Position) -> str:
        return ", ".join(
            f"{self.sliders[name].label} = {as_text(value)}"
            for name, value in self.values(position).items()
        )

    def picture(self, position: Position) -> Image.Image | str:
        """Return the picture, or the reason why this combination is impossible."""
        already_open = set(plt.get_fignums())
        try:
            try:
                figure = self.draw(**self.values(position))
            except ValueError as error:
                # Failing at the start is a bug, and as a message it would pass every check.
                if position == self.start:
                    raise
                return str(error)
            return rasterise(figure)
        except Exception as error:
            error.add_note(f"while drawing the explorer at {self.setting(position)}")
            raise
        finally:
            # A figure left open would be shown a second time under the cell.
            for number in set(plt.get_fignums()) - already_open:
                plt.close(number)

    def html(self, position: Position) -> str:
        """Return an ``img`` element, or a message for an impossible combination."""
        picture = self.picture(position)
        if isinstance(picture, str):
            return message(f"This combination is not possible: {picture}")
        alt = escape(f"{self.description} ({self.setting(position)})".strip())
        return (
            f'<img alt="{alt}" width="{picture.width}" height="{picture.height}" '
            'style="max-width: 100%; height: auto" '
            f'src="data:image/webp;base64,{encode(picture, "webp")}">'
        )


def message(text: str) -> str:
    return f'<p class="sis-message mathjax_ignore tex2jax_ignore" role="status">{escape(text)}</p>'


def rasterise(figure: Figure) -> Image.Image:
    if not isinstance(figure, Figure):
        raise TypeError(
            f"draw must return a matplotlib Figure, not {type(figure).__name__}; "
            "end it with `return fig`"
        )
    buffer = BytesIO()
    figure.savefig(buffer, format="png", pil_kwargs={"compress_level": 0})
    # A plot has few colours, and a palette makes its file several times smaller.
    return Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)


def encode(picture: Image.Image, file_format: str) -> str:
    buffer = BytesIO()
    picture.save(buffer, file_format, lossless=True)
    return b64encode(buffer.getvalue()).decode("ascii")
