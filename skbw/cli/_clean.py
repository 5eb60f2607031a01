"""``skbw clean``: from files to cleaned files."""

from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from skbw import __version__
from skbw.cli._methods import make_remover
from skbw.cli._options import overwrite_option, reading_options
from skbw.cli._stopping import stopping
from skbw.cli._terminal import collect_warnings, explain, fine_progress, printable, tell

if TYPE_CHECKING:
    from skbw.cli._tasks import Task


class _Outcome(NamedTuple):
    task: "Task"
    cleaned: str = ""
    error: str = ""
    warnings: tuple[str, ...] = ()
    copied_identity: bool = False


@click.command()
@click.argument(
    "inputs",
    metavar="IN...",
    nargs=-1,
    required=True,
    type=click.Path(readable=False, path_type=Path),
)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="A file, whose suffix picks the format, or a folder.",
)
@click.option(
    "-m",
    "--method",
    default="BeatModelBaseline",
    metavar="METHOD",
    show_default=True,
    help="The remover; see `skbw methods`.",
)
@click.option(
    "-p",
    "--param",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter of the remover. May be repeated.",
)
@reading_options
@click.option(
    "--format",
    "suffix",
    metavar="SUFFIX",
    help="For a folder: hea, edf, bdf, csv, tsv, txt or npy. By default each input's own.",
)
@click.option(
    "--digits",
    type=click.IntRange(0, 15),
    metavar="N",
    help="Digits after the decimal point of the leads in a text file. By default, all.",
)
@click.option(
    "--drop-identity",
    is_flag=True,
    help="Leave out comments and patient fields. By default they are copied, with any name "
    "and date of birth in them.",
)
@overwrite_option
@click.option("--skip-existing", is_flag=True, help="Pass over inputs whose output exists.")
@click.option(
    "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Cores to use. By default, all."
)
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def clean(
    inputs: tuple[Path, ...],
    output: str,
    method: str,
    settings: tuple[str, ...],
    suffix: str | None,
    digits: int | None,
    drop_identity: bool,
    overwrite: bool,
    skip_existing: bool,
    jobs: int | None,
    quiet: bool,
    **reading: Any,
) -> None:
    """Clean the ECG channels of files or folders, and keep all else.

    It reads WFDB, EDF, BDF, delimited text, .npy, .mat, DICOM, HL7 aECG, GE MUSE, Philips XML
    and ISHNE. A bad file does not stop the rest, but makes the exit code 1.

    \b
    Examples:
      skbw clean holter.hea -o cleaned.hea
      skbw clean watch.csv -o cleaned.edf -m sma -p window=0.4 -p M=40
      skbw clean ecg.txt --fs 250 -o cleaned.csv
      skbw clean recordings/ -o cleaned/ --format edf --skip-existing
    """
    from joblib import cpu_count

    from skbw.cli._tasks import clashes, name_skipped, plan
    from skbw.cli._workers import run_all
    from skbw.io._atomic import clear_leftovers
    from skbw.io._text.options import TextOptions

    if overwrite and skip_existing:
        raise click.UsageError("--overwrite and --skip-existing contradict each other. Pass one.")
    remover = make_remover(method, settings)
    reading = {key: reading.pop(key) for key in ("fs", "leads")} | {
        "options": TextOptions(**reading)
    }
    writing = {"overwrite": overwrite, "digits": digits, "drop_identity": drop_identity}
    tasks, others = plan(inputs, output, suffix)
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
    workers = max(1, min(jobs, len(todo) // 2))
    work = partial(_clean_file, remover, jobs // workers, reading, writing)
    outcomes = [_Outcome(task, error=reason) for task, reason in refused.items()]
    try:
        with (
            fine_progress(len(todo), "Cleaning", hidden=quiet or not todo) as show,
            closing(run_all(work, todo, workers, lost=_lost, show=show)) as results,
        ):
            for outcome in results:
                outcomes.append(outcome)  # one by one, so that an interrupt can report them
    finally:
        if others:
            tell(f"Warning: {name_skipped(others)}")
        _report(sorted(outcomes), len(tasks), len(done) if skip_existing else 0, quiet)
    if any(outcome.error for outcome in outcomes):
        click.get_current_context().exit(1)


def _clean_file(
    remover: Any, threads: int, reading: dict[str, Any], writing: dict[str, Any], task: "Task"
) -> _Outcome:
    from sklearn.base import clone

    from skbw import remove_baseline
    from skbw.cli._long import cleaned_on_disk, is_long
    from skbw.cli._workers import report
    from skbw.io._errors import naming
    from skbw.io._files import BLOCKWISE_SUFFIXES, TEXT_SUFFIXES, open_contents, write_contents
    from skbw.io._recording import contents_of, recording_of

    note = f"Baseline wander removed by skbw {__version__} with {printable(repr(remover))}"
    suffix, folder = task.target.suffix.lower(), task.target.parent
    try:
        with collect_warnings() as notes, ExitStack() as spool:
            contents = open_contents(task.source, **reading)
            leads = [contents.channels[place] for place in contents.leads]
            names, fs = [lead.name for lead in leads], leads[0].fs
            seconds = len(leads[0].values) / fs
            remover = clone(remover).set_params(fs=fs, n_jobs=threads)
            if suffix in BLOCKWISE_SUFFIXES and is_long(contents):
                folder.mkdir(parents=True, exist_ok=True)
                contents = spool.enter_context(cleaned_on_disk(contents, remover, folder, report))
            else:
                with naming(task.source):
                    recording = recording_of(contents)
                del contents, leads  # and with them a table's own copy of the leads
                cleaned = remove_baseline(recording.signals, fs, remover)
                contents = contents_of(recording.with_signals(cleaned))
                folder.mkdir(parents=True, exist_ok=True)
            write_contents(task.target, contents, note=note, **writing)
    except Exception as error:  # whatever one file does, the others go on
        if stopping():
            raise
        return _Outcome(task, error=explain(error))
    has_identity = bool(contents.comments or contents.header.get("identification"))
    return _Outcome(
        task,
        f"{', '.join(names)}; {seconds:.0f} s at {fs:g} Hz",
        warnings=tuple(notes),
        copied_identity=has_identity
        and not writing["drop_identity"]
        and suffix not in TEXT_SUFFIXES,
    )


def _lost(task: "Task") -> _Outcome:
    return _Outcome(task, error="Its process died, perhaps for lack of memory.")


def _report(outcomes: list[_Outcome], total: int, skipped: int, quiet: bool) -> None:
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
            "Note: comments and patient fields were copied, and may name the patient. "
            "--drop-identity leaves them out."
        )
    if total > 1 or skipped:
        counts = {
            "skipped": skipped,
            "failed": len(failed),
            "not reached": total - skipped - len(outcomes),
        }
        rest = "".join(f", {count} {what}" for what, count in counts.items() if count)
        click.echo(f"Cleaned {len(outcomes) - len(failed)} of {total}{rest}.")
    elif outcomes and not failed:
        click.echo(printable(f"Wrote {outcomes[0].task.target} ({outcomes[0].cleaned})"))
