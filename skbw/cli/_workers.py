"""Work on several cores, in processes that tidy up when they are stopped."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from threading import Thread
from typing import Any

from skbw.cli._stopping import on_stop_signals

_WATCHED = 1000  # tasks start in order, so those that run are among the first so many
_SPAWN = multiprocessing.get_context("spawn")
_report: Callable[[float], None] = lambda share: None  # noqa: E731
_shares: Any = None  # in a worker: how far each task is, in memory that its parent reads


def report(share: float) -> None:
    """Tell, from within a task, what share of it is done."""
    _report(min(share, 0.999))


def run_all(
    work: Callable[[Any], Any],
    tasks: Sequence[Any],
    workers: int,
    *,
    lost: Callable[[Any], Any],
    show: Callable[[float], Any] = lambda done: None,
) -> Generator[Any, None, None]:
    """Yield `work(task)` for each task as it ends, or `lost(task)` if it kills its process.

    Meanwhile `show` is told how many tasks have ended, plus the shares that others `report`.
    """
    global _report
    if workers <= 1:
        for index, task in enumerate(tasks):
            _report = partial(lambda ended, share: show(ended + share), index)
            yield work(task)
            show(index + 1)
        return
    shares, left = _SPAWN.RawArray("d", len(tasks)), dict(enumerate(tasks))
    run_pool = partial(_run_pool, work, shares, show)
    while left:
        yield from run_pool(left, workers)
        # A death takes the whole pool down. Those that may have been running go again, alone.
        for index in list(left)[:workers]:
            alone = {index: left.pop(index)}
            yield from run_pool(alone, 1)
            yield from map(lost, alone.values())
    show(len(tasks))


def _run_pool(
    work: Any, shares: Any, show: Any, left: dict[int, Any], workers: int
) -> Iterator[Any]:
    """Yield results, and take their tasks out of `left`."""
    pool, indices = ProcessPoolExecutor(workers, _SPAWN, _follow_parent, (shares,)), list(left)
    try:
        with suppress(BrokenExecutor):
            with _deaf_to_ctrl_c():  # which the workers inherit, from their first instant
                futures = {pool.submit(_run, work, left[i], i): i for i in indices[:workers]}
            futures |= {pool.submit(_run, work, left[i], i): i for i in indices[workers:]}
            while futures:
                for future in wait(list(futures)[:_WATCHED], timeout=0.2).done:
                    index = futures.pop(future)
                    if not isinstance(future.exception(), BrokenExecutor):
                        del left[index]
                        shares[index] = 1
                        yield future.result()
                show(sum(shares))
    finally:
        if left:
            for process in multiprocessing.active_children():
                process.terminate()
        pool.shutdown()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def _follow_parent(shares: Any) -> None:
    """A worker stops when its parent says so or dies, and not at Ctrl-C."""
    global _shares
    _shares = shares

    def watch(parent: Any) -> None:
        parent.join()
        signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


def _run(work: Callable[[Any], Any], task: Any, index: int) -> Any:
    global _report
    _report = partial(_shares.__setitem__, index)
    with on_stop_signals(signal.SIGTERM) as received:
        try:
            return work(task)
        finally:
            if received:
                os._exit(1)  # the pool would catch an exception, and hand out the next task
