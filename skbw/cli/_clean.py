"""``skbw clean``: from files to cleaned files."""

from contextlib import ExitStack
from functools import partial
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from skbw import __version__
from skbw.cli._batch import Outcome, Words, check_existing_options, reading_arguments, run_batch
from skbw.cli._methods import make_remover
from skbw.cli._options import batch_options, inputs_argument, reading_options
from skbw.cli._terminal import collect_warnings, printable

if TYPE_CHECKING:
    from skbw.cli._tasks import Task


_WORDS = Words("Cleaning", "Cleaned", "comments and patient fields")


@click.command()
@inputs_argument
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
@batch_options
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
    from skbw.cli._tasks import plan

    check_existing_options(overwrite, skip_existing)
    remover = make_remover(method, settings)
    writing = {"overwrite": overwrite, "digits": digits, "drop_identity": drop_identity}
    work = partial(_clean_file, remover, reading_arguments(reading), writing)
    tasks, others = plan(inputs, output, suffix)
    rules = {"overwrite": overwrite, "skip_existing": skip_existing, "quiet": quiet}
    outcomes = run_batch(work, tasks, others, _WORDS, jobs=jobs, **rules)
    if any(outcome.error for outcome in outcomes):
        click.get_current_context().exit(1)


def _clean_file(
    remover: Any, reading: dict[str, Any], writing: dict[str, Any], task: "Task", threads: int
) -> Outcome:
    from sklearn.base import clone

    from skbw.cli._long import cleaned_on_disk, is_long
    from skbw.cli._workers import report
    from skbw.io._errors import naming
    from skbw.io._files import BLOCKWISE_SUFFIXES, TEXT_SUFFIXES, open_contents, write_contents
    from skbw.io._recording import contents_of, recording_of

    note = f"Baseline wander removed by skbw {__version__} with {printable(repr(remover))}"
    suffix, folder = task.target.suffix.lower(), task.target.parent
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
            cleaned = remover._run_record(recording.signals, subtract=True, held_as=nan)
            contents = contents_of(recording.with_signals(cleaned))
            folder.mkdir(parents=True, exist_ok=True)
        write_contents(task.target, contents, note=note, **writing)
    has_identity = bool(contents.comments or contents.header.get("identification"))
    return Outcome(
        task,
        f"{', '.join(names)}; {seconds:.0f} s at {fs:g} Hz",
        warnings=tuple(notes),
        copied_identity=has_identity
        and not writing["drop_identity"]
        and suffix not in TEXT_SUFFIXES,
    )
