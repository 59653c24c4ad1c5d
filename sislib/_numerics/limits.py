"""Size limits, and the cost model by which methods are chosen or a request is refused.

Work is counted in operations, each about a nanosecond on a laptop.
"""

from .._messages import Refusal

MAX_N = 10_000_000
MAX_DENSE_N = 3_000
MAX_ENTRIES = 100_000_000
MAX_WORK = 2e11

CALL_WORK = 1_000  # the fixed cost of one call into NumPy


def product_work(size: float) -> float:
    """Estimate the work of multiplying two square matrices and normalising the result."""
    return size**3 / 30 + 5 * size**2 + 20 * CALL_WORK


def require_dense(N: int, what: str, alternative: str) -> None:
    """Refuse a method that needs an N by N matrix if N is too large."""
    if N > MAX_DENSE_N:
        raise Refusal(
            f"{what} needs a dense matrix, for which the limit is N = {MAX_DENSE_N:,}; "
            f"here N = {N:,}. {alternative}",
            "limit",
        )


def require_entries(entries: float, what: str, alternative: str) -> None:
    """Refuse to build an array that is too large."""
    if entries > MAX_ENTRIES:
        raise Refusal(
            f"{what} needs an array of {entries:.3g} numbers; the limit is {MAX_ENTRIES:,}. "
            f"{alternative}",
            "limit",
        )


def require_work(work: float, what: str, alternative: str) -> None:
    """Refuse a computation that would take more than a few minutes."""
    if work > MAX_WORK:
        amount = f"about {work:.1g}" if work < 1e300 else "too many"
        raise Refusal(
            f"{what} needs {amount} operations; the limit is {MAX_WORK:.0g}. {alternative}",
            "limit",
        )
