"""A few HTML elements, built so that text is escaped unless it is already markup."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from io import BytesIO

from matplotlib.figure import Figure

STYLE = """
html { background: #fff; color: #222; font: 17px/1.5 system-ui, sans-serif; }
body { max-width: 46rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; line-height: 1.2; margin: .5rem 0; }
h2 { border-bottom: 2px solid #0072b2; font-size: 1.3rem; margin-top: 2rem; }
h3 { font-size: 1.1rem; margin-bottom: .4rem; }
p, ul { margin: .5rem 0; }
ul { padding-left: 1.2rem; }
dt { color: #005a8c; font-weight: 600; margin-top: 1rem; }
dd { margin: 0; }
dd p { margin: .2rem 0; }
details { border-top: 1px solid #ccc; padding: .45rem 0; }
summary { cursor: pointer; font-weight: 600; }
img { display: block; height: auto; margin: .6rem 0; max-width: 100%; width: 34rem; }
table { border-collapse: collapse; font-size: .9rem; margin: .5rem 0; }
th, td { border-bottom: 1px solid #ddd; padding: .25rem .9rem .25rem 0; text-align: left; }
thead th { border-color: #222; vertical-align: bottom; }
tbody th { font-weight: 400; max-width: 12rem; }
.scroll { overflow-x: auto; }
.lead { font-size: 1.15rem; font-weight: 600; }
.aside { color: #555; font-size: .9rem; }
.flag { background: #fff4e5; border-left: 5px solid #d55e00; padding: .5rem .8rem; }
@media (max-width: 30rem) {
  html { font-size: 16px; }
  table { font-size: .8rem; }
  th, td { padding-right: .45rem; }
  tbody th { max-width: 7rem; }
}
@media print { ::details-content { content-visibility: visible; } img { break-inside: avoid; } }
"""


class Markup(str):
    """HTML that is safe to put in a page as it is."""


def join(*parts: str) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def tag(name: str, *parts: str, **attributes: str) -> Markup:
    """Make an element. Write ``class_`` for the attribute ``class``."""
    written = "".join(f' {key.rstrip("_")}="{escape(text)}"' for key, text in attributes.items())
    newline = "" if name in ("strong", "th", "td") else "\n"
    return Markup(f"<{name}{written}>{join(*parts)}</{name}>{newline}")


def bullets(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    head = tag("tr", *(tag("th", text, scope="col") for text in header))
    body = [
        tag("tr", tag("th", first, scope="row"), *(tag("td", text) for text in rest))
        for first, *rest in rows
    ]
    table = tag("table", tag("thead", head), tag("tbody", *body))
    return tag("div", table, class_="scroll", tabindex="0")


def picture(figure: Figure, alt: str) -> Markup:
    buffer = BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type"]))
    source = "data:image/svg+xml;base64," + b64encode(buffer.getvalue()).decode()
    return Markup(f'<img alt="{escape(alt)}" src="{source}">\n')


def document(title: str, *parts: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en-GB">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"{tag('title', title)}<style>{STYLE}</style>\n</head>\n"
        f"{tag('body', tag('main', tag('h1', title), *parts))}</html>\n"
    )
