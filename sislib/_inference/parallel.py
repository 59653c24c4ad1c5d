"""Many independent jobs, on any number of workers, with progress shown."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from typing import Any, TypeAlias

from .._messages import Refusal
from .._models import checks
from .progress import counted

Workers: TypeAlias = int | Callable[..., Iterable[Any]]

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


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
            raise Refusal("workers must be at least 1, -1 for every core, or a map function.")
        count = min(count if count > 0 else os.cpu_count() or 1, len(jobs))
        if count > 1:
            with _pool(count) as pool:
                return run_all(function, jobs, pool.map, label)
        workers = map
    # Dask's Client.map gives futures where other maps give values.
    results = (
        r.result() if hasattr(r, "add_done_callback") else r for r in workers(function, jobs)
    )
    return [*counted(results, label, len(jobs))]
