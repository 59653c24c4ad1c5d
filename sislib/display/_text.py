"""How values are written in tables and beside sliders."""

from numbers import Integral, Real


def as_text(value: object) -> str:
    """Write whole numbers in full, other numbers to six digits, and the rest with ``str``."""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return f"{float(value):,.6g}"
    return str(value)
