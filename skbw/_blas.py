"""One thread for BLAS. Its own gain nothing on small matrices, and stall if the cores are busy."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so only the call that changed it puts it back."""
    counts = [(each, count) for each in _libraries() if (count := each.num_threads or 1) > 1]
    for library, _ in counts:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in counts:
            library.set_num_threads(count)


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers
