"""What `n_jobs` means."""

import operator
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from joblib import cpu_count
from joblib.parallel import (
    LokyBackend,
    MultiprocessingBackend,
    ThreadingBackend,
    get_active_backend,
)

_Result = TypeVar("_Result")


def count_jobs(n_jobs: int | None) -> int:
    """How many of this machine's cores to use.

    joblib's own count is that of its backend, which for Dask is every thread of the cluster.
    """
    if n_jobs is None:
        backend, configured = get_active_backend()
        is_local = isinstance(backend, LokyBackend | MultiprocessingBackend | ThreadingBackend)
        n_jobs = configured if is_local and configured else 1
    return int(n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs))


def run_in_threads(tasks: Sequence[Callable[[], _Result]], n_jobs: int | None) -> list[_Result]:
    """The result of each task, in order."""
    n_threads = min(len(tasks), count_jobs(n_jobs))
    if n_threads <= 1:
        return [task() for task in tasks]
    # joblib's own threads are polled every 10 ms, longer than many a batch takes.
    with ThreadPoolExecutor(n_threads) as threads:
        return list(threads.map(operator.call, tasks))
