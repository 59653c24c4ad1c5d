"""Many independent jobs, on any number of workers, with progress shown."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from typing import Any, Self, TypeAlias

from .._models import checks

Workers: TypeAlias = int | Callable[..., Iterable[Any]]

_PATIENCE = 2.0  # seconds of silence before progress is shown
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Progress:
    """A counter on standard error, which appears only if the work turns out to be long.

    Setting the environment variable SISLIB_PROGRESS to 0 turns it off.
    """

    def __init__(self, label: str, total: int) -> None:
        self._label, self._total, self._done = label, total, 0
        self._due, self._shown = time.monotonic() + _PATIENCE, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self._shown:
            ending = "stopped" if error else "done"
            print(f"\r{self._label}: {ending:<24}", file=sys.stderr)

    def advance(self) -> None:
        """Count one more piece of work."""
        self._done += 1
        if time.monotonic() > self._due and os.environ.get("SISLIB_PROGRESS") != "0":
            self._due, self._shown = time.monotonic() + 0.5, True
            line = f"\r{self._label}: {self._done:,} of {self._total:,}"
            print(line, end="", file=sys.stderr, flush=True)


@contextmanager
def _pool(count: int) -> Iterator[ProcessPoolExecutor]:
    """Start fresh processes with one BLAS thread each, so that they do not crowd the cores."""
    unset = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    pool = ProcessPoolExecutor(count, mp_context=get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def run_all(
    function: Callable[[Any], Any], jobs: list[Any], workers: Workers, label: str
) -> list[Any]:
    """Return ``function(job)`` for each job, in order."""
    if not callable(workers):
        count = checks.whole("workers", workers, -1)
        if count == 0:
            raise ValueError("workers must be at least 1, -1 for every core, or a map function.")
        count = min(count if count > 0 else os.cpu_count() or 1, len(jobs))
        if count > 1:
            with _pool(count) as pool:
                return run_all(function, jobs, pool.map, label)
        workers = map
    results = []
    with Progress(label, len(jobs)) as progress:
        for result in workers(function, jobs):
            # Dask's Client.map gives futures where other maps give values.
            is_future = hasattr(result, "add_done_callback")
            results.append(result.result() if is_future else result)
            progress.advance()
    return results
