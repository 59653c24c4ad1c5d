"""Timing and peak memory, and the tables that the benchmarks print."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    result: Any


def measure(work: Callable[[], Any], budget: float = 2.0) -> Measured:
    """Take the best of up to 30 runs. ``work`` builds its model afresh, so nothing is reused."""
    tracemalloc.start()
    start = time.perf_counter()
    result = work()
    traced = time.perf_counter() - start
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    times = [traced] if traced > 60 else []  # too slow to repeat, and nearly all of it in BLAS
    while len(times) < 30 and sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return Measured(min(times), peak / 1e6, result)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: str) -> None:
    print(
        f"\n{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}\n"
    )
    print_row(*cells)
    print("|" + "---|" * len(cells))
