"""How every command speaks and ends: one line for a mistake, and no traceback."""

import os
import re
import signal
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import click

from skbw.cli._stopping import on_stop_signals

MISTAKES = (ValueError, OSError, ImportError, MemoryError)

# The library's messages name its arguments; here the cure is an option.
_OPTION_OF = {
    r"\boverwrite=True": "--overwrite",
    r'\bbad_lines="gap"': "--bad-lines gap",
    r"\btime_column=": "--time-column",
    r"\bblock=\.": "--block.",
    r"\b(leads|fs|decimal|block|digits)= ?": r"--\1 ",
    r"\b([Pp]ass|[Ll]eave) (fs|decimal)\b": r"\1 --\2",
}


class Program(click.Group):
    """A group whose commands fail in one line, and clean up when they are told to stop."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _one_line_errors(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _one_line_errors(ctx), _interruptible(ctx), collect_warnings() as notes:
            result = super().invoke(ctx)
        for note in notes:
            tell(f"Warning: {note}")
        return result

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in self.commands and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}. {suggest(args[0], self.commands)}")
        return super().resolve_command(ctx, args)


@contextmanager
def _one_line_errors(context: click.Context) -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        tell(f"Error: {error.format_message()}")
        context.exit(error.exit_code)
    except BrokenPipeError:
        raise  # click ends quietly
    except MISTAKES as error:
        if os.environ.get("SKBW_DEBUG"):
            raise
        tell(f"Error: {explain(error)}")
        context.exit(1)


@contextmanager
def _interruptible(context: click.Context) -> Iterator[None]:
    """Turn Ctrl-C and `kill` into one exception, so that unfinished files are removed."""
    with on_stop_signals(signal.SIGINT, signal.SIGTERM) as received:
        try:
            yield
        except BaseException:
            if not received:
                raise
    if received:
        tell("Interrupted.")
        context.exit(128 + received[0])


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the warnings that are meant for users, each once."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield notes
    messages = (each.message for each in caught if issubclass(each.category, UserWarning))
    notes += dict.fromkeys(explain(x) for x in messages if not isinstance(x, DeprecationWarning))


def explain(error: Any) -> str:
    """An error or warning in the command line's terms."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Try fewer --jobs, or fewer leads with --lead."
    text = str(error)
    for pattern, option in _OPTION_OF.items():
        text = re.sub(pattern, option, text)
    return text if isinstance(error, (*MISTAKES, Warning)) else f"{type(error).__name__}: {text}"


def printable(text: str) -> str:
    """One line without control characters, since names come from files."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))


def tell(message: str) -> None:
    """Write a line to standard error."""
    click.echo(printable(message), err=True)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The choice that `word` may be a slip for, or else all of them."""
    by_key = {key(choice): choice for choice in choices}
    close = get_close_matches(key(word), by_key, 1) or [k for k in by_key if key(word) in k]
    if close:
        return f"Did you mean {by_key[close[0]]}?"
    return f"Choose from {', '.join(by_key.values())}."


def key(name: str) -> str:
    """A name without what need not be typed: case, dashes and the ending "Baseline"."""
    return re.sub("[-_ ]", "", name.casefold()).removesuffix("baseline")


def progress(items: Iterable[Any] | None, length: int, label: str, *, hidden: bool = False) -> Any:
    """A progress bar, on a terminal only. It may be advanced by a part of an item."""
    from tqdm import tqdm

    layout = "{l_bar}{bar:30}| {n:.0f}/{total} [{elapsed}<{remaining}]"
    size = {"ncols": 79, "nrows": 24}  # or it hides on a terminal that tells no size
    return tqdm(items, label, length, bar_format=layout, miniters=0, disable=hidden or None, **size)
