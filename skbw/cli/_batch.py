"""What the commands share that make an output of each recording: a bad file stops no other."""

import errno
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click

from skbw.cli._stopping import stopping
from skbw.cli._terminal import collect_warnings, explain, printable, progress, tell

_MOST_WORKERS = 61  # Windows allows no more


class Task(NamedTuple):
    source: Path
    target: Path


class Outcome(NamedTuple):
    task: Task
    summary: str = ""
    error: str = ""
    warnings: tuple[str, ...] = ()
    identity: str = ""  # what was copied that may name the patient


Work = Callable[[Task, int], Outcome]  # of a task and the threads that it may use


class Batch:
    """The values of `batch_options`, and a run that obeys them."""

    def __init__(
        self, overwrite: bool, skip_existing: bool, jobs: int | None, quiet: bool, **reading: Any
    ) -> None:
        if overwrite and skip_existing:
            raise click.UsageError("--overwrite and --skip-existing contradict each other.")
        self.overwrite, self.skip_existing = overwrite, skip_existing
        self.jobs, self.quiet, self.reading = jobs, quiet, reading

    def open(self, path: Path) -> Any:
        """The `Contents` of an input."""
        from skbw.io._files import open_contents
        from skbw.io._text.options import TextOptions

        rest = dict(self.reading)
        fs, leads = rest.pop("fs"), rest.pop("leads")
        return open_contents(path, fs=fs, leads=leads, options=TextOptions(**rest))

    def run(
        self, work: Work, tasks: Sequence[Task], others: Sequence[Path], doing: str, done: str
    ) -> dict[Task, str]:
        """Do the tasks whose target is free, tell how each went, and return the errors.

        `others` are the files that are no recording. `doing` and `done` are forms of the verb.
        """
        from joblib import cpu_count

        from skbw.cli._workers import run_all
        from skbw.io._atomic import clear_leftovers

        for folder in {task.target.parent for task in tasks}:
            clear_leftovers(folder)
        refused = _clashes(tasks, self.overwrite)
        before = {task: _written(task) for task in tasks if task not in refused}
        todo = [task for task in before if self.overwrite or before[task] is None]
        existing = before.keys() - todo
        if not self.skip_existing:
            cure = "Pass --overwrite to replace it, or --skip-existing."
            refused |= {task: f"{task.target} exists. {cure}" for task in existing}

        # A process takes seconds to start, so it must have several files. Threads use the rest.
        jobs = self.jobs or cpu_count()
        workers = max(1, min(jobs, len(todo) // 2, _MOST_WORKERS))
        attempt = partial(_attempt, work, jobs // workers)
        outcomes = [Outcome(task, error=reason) for task, reason in refused.items()]
        bar = progress(None, len(todo), doing, hidden=self.quiet or not todo)
        results = run_all(attempt, todo, workers, lost=_lost, show=lambda n: bar.update(n - bar.n))
        try:
            with bar, closing(results):
                for outcome in results:
                    outcomes.append(outcome)  # one by one, so that an interrupt can report them
        finally:
            # An interrupt may come between a file's being written and its being reported.
            untold = set(todo) - {outcome.task for outcome in outcomes}
            outcomes += [Outcome(x) for x in untold if _written(x) not in (None, before[x])]
            if others:
                tell(f"Warning: {name_skipped(others)}")
            skipped = len(existing) if self.skip_existing else 0
            _sum_up(sorted(outcomes), len(tasks), skipped, done, self.quiet)
        return {outcome.task: outcome.error for outcome in outcomes if outcome.error}


def name_skipped(files: Sequence[Path]) -> str:
    """A sentence on the files that are no recording: a few of each suffix, and how many more."""
    by_suffix: dict[str, list[str]] = {}
    for file in files:
        by_suffix.setdefault(file.suffix.lower(), []).append(str(file))
    names = [
        ", ".join(each[:10]) + f" and {len(each) - 10} more like them" * (len(each) > 10)
        for each in by_suffix.values()
    ]
    return f"Skipped, as no known kind of recording: {', '.join(names)}." if files else ""


def _clashes(tasks: Sequence[Task], overwrite: bool) -> dict[Task, str]:
    """The tasks that would destroy an input or each other's output, each with the reason."""
    targets = Counter(task.target for task in tasks)
    sources = {task.source.resolve(): task for task in tasks}
    reasons = {}
    for task in tasks:
        victim = sources.get(task.target.resolve())
        if targets[task.target] > 1:
            reasons[task] = (
                f"{task.source} and another input would both become {task.target}. "
                "Send them to separate folders."
            )
        elif victim is not None and (victim != task or not overwrite):
            cure = ", or pass --overwrite" if victim == task else ""
            reasons[task] = f"{task.target} is an input. Choose another -o{cure}."
    return reasons


def _written(task: Task) -> int | None:
    return task.target.stat().st_mtime_ns if task.target.exists() else None


def _attempt(work: Work, threads: int, task: Task) -> Outcome:
    try:
        with collect_warnings() as notes:
            outcome = work(task, threads)
    except Exception as error:  # whatever one file does, the others go on
        if stopping():
            raise
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG):
            error.filename = str(task.target)  # no input is at fault
        return Outcome(task, error=explain(error))
    return outcome._replace(warnings=(*outcome.warnings, *notes))


def _lost(task: Task) -> Outcome:
    return Outcome(task, error="Its process died, perhaps for lack of memory.")


def _sum_up(outcomes: list[Outcome], total: int, skipped: int, done: str, quiet: bool) -> None:
    def about(task: Task, message: str, by_target: bool) -> str:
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
    for copied in {outcome.identity for outcome in outcomes} - {""}:
        cure = "--drop-identity leaves them out."
        tell(f"Note: {copied} were copied, and may name the patient. {cure}")
    if total > 1 or skipped:
        counts = {
            "skipped": skipped,
            "failed": len(failed),
            "not reached": total - skipped - len(outcomes),
        }
        rest = "".join(f", {count} {what}" for what, count in counts.items() if count)
        click.echo(f"{done} {len(outcomes) - len(failed)} of {total}{rest}.")
    elif outcomes and outcomes[0].summary:
        click.echo(printable(f"Wrote {outcomes[0].task.target} ({outcomes[0].summary})"))
