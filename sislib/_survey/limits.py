"""How large a file may be."""

from .._messages import Refusal

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 50_000_000
MAX_ROWS = 500_000
MAX_CELLS = 5_000_000
HEADER_ROWS = 50  # the headings are sought in this many rows that are not empty


def require_within(size: int, limit: int, unit: str) -> None:
    """Refuse a file that is too large."""
    if size > limit:
        raise Refusal(
            f"The file exceeds the limit of {limit:,} {unit}. Copy just the inspections to a new "
            "file, or load it with pandas and pass the DataFrame.",
            "limit",
        )
