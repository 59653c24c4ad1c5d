"""A worksheet, whatever its format."""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class Page(NamedTuple):
    """``rows()`` gives every row from the first, as tidied cells; a percentage is text."""

    name: str
    visible: bool
    epoch: dt.datetime
    rows: Callable[[], Iterable[list[Any]]]
