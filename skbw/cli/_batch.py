"""What the commands share that make an output of each recording: a bad file stops no other."""

import errno
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from skbw.cli._stopping import stopping
from skbw.cli._terminal import explain, printable, progress, tell

if TYPE_CHECKING:
    from skbw.cli._tasks import Task


_MOST_WORKERS = 61  # Windows allows no more


class Outcome(NamedTuple):
    task: "Task"
    summary: str = ""
    error: str = ""
    warnings: tuple[str, ...] = ()
    copied_identity: bool = False


class Words(NamedTuple):
    doing: str
    done: str
    identity: str  # what is copied that may name the patient


def check_existing_options(overwrite: bool, skip_existing: bool) -> None:
    if overwrite and skip_existing:
        raise click.UsageError("--overwrite and --skip-existing contradict each other. Pass one.")


def reading_arguments(reading: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `open_contents`, from the values of `reading_options`."""
    from skbw.io._text.options import TextOptions

    rest = dict(reading)
    return {"fs": rest.pop("fs"), "leads": rest.pop("leads"), "options": TextOptions(**rest)}


def run_batch(
    work: Callable[["Task", int], Outcome],
    tasks: Sequence["Task"],
    others: Sequence[Path],
    words: Words,
    *,
    overwrite: bool,
    skip_existing: bool,
    jobs: int | None,
    quiet: bool,
) -> list[Outcome]:
    """Call `work(task, threads)` where the target is free, and tell how each went.

    `others` are the files that are no recording. A task that was skipped has no outcome.
    """
    from joblib import cpu_count

    from skbw.cli._tasks import clashes, name_skipped
    from skbw.cli._workers import run_all
    from skbw.io._atomic import clear_leftovers

    for folder in {task.target.parent for task in tasks}:
        clear_leftovers(folder)
    refused = clashes(tasks, overwrite)
    free = [task for task in tasks if task not in refused]
    done = {task for task in free if not overwrite and task.target.exists()}
    if not skip_existing:
        cure = "Pass --overwrite to replace it, or --skip-existing."
        refused |= {task: f"{task.target} exists. {cure}" for task in free if task in done}
    todo = [task for task in free if task not in done]

    # A process takes seconds to start, so it must have several files. Threads use the other cores.
    jobs = jobs or cpu_count()
    workers = max(1, min(jobs, len(todo) // 2, _MOST_WORKERS))
    attempt = partial(_attempt, work, jobs // workers)
    outcomes = [Outcome(task, error=reason) for task, reason in refused.items()]
    before = {task: _written(task) for task in todo}
    try:
        with (
            progress(None, len(todo), words.doing, hidden=quiet or not todo) as bar,
            closing(
                run_all(
                    attempt, todo, workers, lost=_lost, show=lambda done: bar.update(done - bar.n)
                )
            ) as results,
        ):
            for outcome in results:
                outcomes.append(outcome)  # one by one, so that an interrupt can report them
    finally:
        # An interrupt may come between a file's being written and its being reported.
        untold = set(todo) - {outcome.task for outcome in outcomes}
        outcomes += [Outcome(task) for task in untold if _written(task) not in (0, before[task])]
        if others:
            tell(f"Warning: {name_skipped(others)}")
        _sum_up(sorted(outcomes), len(tasks), len(done) if skip_existing else 0, words, quiet)
    return outcomes


def _written(task: "Task") -> int:
    return task.target.stat().st_mtime_ns if task.target.exists() else 0


def _attempt(work: Callable[["Task", int], Outcome], threads: int, task: "Task") -> Outcome:
    try:
        return work(task, threads)
    except Exception as error:  # whatever one file does, the others go on
        if stopping():
            raise
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG):
            error.filename = str(task.target)  # no input is at fault
        return Outcome(task, error=explain(error))


def _lost(task: "Task") -> Outcome:
    return Outcome(task, error="Its process died, perhaps for lack of memory.")


def _sum_up(outcomes: list[Outcome], total: int, skipped: int, words: Words, quiet: bool) -> None:
    def about(task: "Task", message: str, by_target: bool) -> str:
        named = str(task.source) in message or (by_target and str(task.target) in message)
        return message if named else f"{task.source}: {message}"

    for outcome in outcomes:
        for warning in outcome.warnings:
            tell(f"Warning: {about(outcome.task, warning, by_target=True)}")
    failed = [outcome for outcome in outcomes if outcome.error]
    for outcome in failed:
        tell(f"Error: {about(outcome.task, outcome.error, by_target=total == 1)}")
    if quiet:
        return
    if any(outcome.copied_identity for outcome in outcomes):
        tell(
            f"Note: {words.identity} were copied, and may name the patient. "
            "--drop-identity leaves them out."
        )
    if total > 1 or skipped:
        counts = {
            "skipped": skipped,
            "failed": len(failed),
            "not reached": total - skipped - len(outcomes),
        }
        rest = "".join(f", {count} {what}" for what, count in counts.items() if count)
        click.echo(f"{words.done} {len(outcomes) - len(failed)} of {total}{rest}.")
    elif outcomes and outcomes[0].summary:
        click.echo(printable(f"Wrote {outcomes[0].task.target} ({outcomes[0].summary})"))
