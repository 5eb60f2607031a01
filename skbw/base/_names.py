"""What a message calls a record: its place in X, unless a caller knows its file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_names: ContextVar[Sequence[str] | None] = ContextVar("record_names", default=None)


def current_names() -> Sequence[str] | None:
    """The names that a caller has given, if any."""
    return _names.get()


def record_name(number: int) -> str:
    """The name of the record at this place in X."""
    names = current_names()
    return names[number] if names and number < len(names) else str(number)


@contextmanager
def records_named(names: Sequence[str] | None) -> Iterator[None]:
    """Use these names for the records of X. With None, their places are used."""
    token = _names.set(names)
    try:
        yield
    finally:
        _names.reset(token)
