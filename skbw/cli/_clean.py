"""``skbw clean``: from files to cleaned files."""

from contextlib import ExitStack
from functools import partial
from math import nan
from pathlib import Path
from typing import Any

import click

from skbw import __version__
from skbw.cli._batch import Batch, Outcome, Task
from skbw.cli._methods import make_remover
from skbw.cli._options import batch_options, inputs_argument
from skbw.cli._terminal import printable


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
    **options: Any,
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

    batch, remover = Batch(**options), make_remover(method, settings)
    writing = {"overwrite": batch.overwrite, "digits": digits, "drop_identity": drop_identity}
    tasks, others = plan(inputs, output, suffix)
    work = partial(_clean_file, batch, remover, writing)
    if batch.run(work, tasks, others, "Cleaning", "Cleaned"):
        click.get_current_context().exit(1)


def _clean_file(
    batch: Batch, remover: Any, writing: dict[str, Any], task: Task, threads: int
) -> Outcome:
    from sklearn.base import clone

    from skbw.cli._long import cleaned_on_disk, is_long
    from skbw.cli._workers import report
    from skbw.io._errors import naming
    from skbw.io._files import BLOCKWISE_SUFFIXES, TEXT_SUFFIXES, write_contents
    from skbw.io._recording import contents_of, recording_of

    note = f"Baseline wander removed by skbw {__version__} with {printable(repr(remover))}"
    suffix, folder = task.target.suffix.lower(), task.target.parent
    with ExitStack() as spool:
        contents = batch.open(task.source)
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
    is_copied = has_identity and not writing["drop_identity"] and suffix not in TEXT_SUFFIXES
    summary = f"{', '.join(names)}; {seconds:.0f} s at {fs:g} Hz"
    return Outcome(task, summary, identity="comments and patient fields" if is_copied else "")
