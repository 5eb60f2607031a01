"""``skbw measure``: from files to one table of rates, intervals and ST levels."""

import shutil
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from skbw.cli import _options
from skbw.cli._batch import Outcome, Words, check_existing_options, reading_arguments, run_batch
from skbw.cli._terminal import collect_warnings, printable

if TYPE_CHECKING:
    from skbw.cli._tasks import Task

_WORDS = Words("Measuring", "Measured", "")


@click.command()
@_options.inputs_argument
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A file that ends in .csv.",
)
@click.option("--beats", is_flag=True, help="A row for each beat, and not for each record.")
@click.option(
    "--qtc",
    type=click.Choice(["fridericia", "bazett", "framingham", "hodges"], case_sensitive=False),
    default="fridericia",
    show_default=True,
    help="The formula that corrects QT for the rate.",
)
@_options.reading_options
@_options.batch_options
def measure(
    inputs: tuple[Path, ...],
    output: Path,
    beats: bool,
    qtc: str,
    overwrite: bool,
    skip_existing: bool,
    jobs: int | None,
    quiet: bool,
    **reading: Any,
) -> None:
    """Write a table of heart rate, intervals, ST levels and ST episodes.

    Each figure is the median over a record's usable beats of the commonest shape. It is no
    diagnosis. A bad file does not stop the rest, but makes the exit code 1. --skip-existing
    resumes a run, or adds new records to a table.

    \b
    Examples:
      skbw measure archive/ -o measures.csv
      skbw measure holter.hea -o beats.csv --beats
      skbw measure archive/ -o measures.csv --qtc bazett --skip-existing
    """
    import pandas as pd

    from skbw.cli._tasks import Task, into_folder

    check_existing_options(overwrite, skip_existing)
    if output.suffix.lower() != ".csv":
        raise click.UsageError(f"Cannot write a table as {output}. End its name in .csv.")
    earlier = _earlier_rows(
        output, {"sample" if beats else "beats", f"qtc_{qtc}_ms"}, overwrite, skip_existing
    )
    if output.resolve() in {each.resolve() for each in inputs}:
        raise FileExistsError(f"{output} is an input. Choose another -o.")
    # Until the table is whole, each record's rows wait in a file of their own.
    folder = output.with_name(f".{output.name}.{_key(beats, qtc, reading)}")
    found, others = into_folder(inputs, folder, lambda source: ".csv")
    tasks = [
        Task(source, folder / f"{_key(source.resolve())}.csv")
        for source, _ in found
        if source.resolve() != output.resolve()
    ]
    for task in tasks:
        if _label(task) in earlier:
            _save(task.target, earlier.pop(_label(task)), True)
    work = partial(_measure_file, reading_arguments(reading), beats, qtc)
    rules = {"overwrite": not skip_existing, "skip_existing": skip_existing, "quiet": quiet}
    outcomes = run_batch(work, tasks, others, _WORDS, jobs=jobs, **rules)
    failed = {outcome.task for outcome in outcomes if outcome.error}
    if rows := [*earlier.values(), *(_read(task.target) for task in tasks if task not in failed)]:
        _save(output, pd.concat(rows), overwrite or skip_existing)
        if not quiet:
            click.echo(printable(f"Wrote {output}"))
    shutil.rmtree(folder)
    if failed:
        click.get_current_context().exit(1)


def _earlier_rows(
    output: Path, titles: set[str], overwrite: bool, skip_existing: bool
) -> dict[str, Any]:
    """By record: those of a table that this run goes on with."""
    if not output.exists():
        return {}
    with output.open(encoding="utf-8", errors="replace") as file:
        own = file.readline().strip().split(",")
    is_own = own[0] == "record" and "rr_ms" in own
    if overwrite:
        return {}
    if skip_existing and is_own and titles <= set(own):
        return dict(list(_read(output).groupby("record", sort=False)))
    cure = " It was made with other options." if skip_existing else " Or pass --skip-existing."
    raise FileExistsError(f"{output} exists. Pass --overwrite to replace it.{cure * is_own}")


def _measure_file(
    reading: dict[str, Any], beats: bool, qtc: str, task: "Task", threads: int
) -> Outcome:
    from skbw.io._errors import naming
    from skbw.io._files import open_contents
    from skbw.report._findings import examine
    from skbw.report._measures import beat_rows, record_row

    with collect_warnings() as notes:
        contents = open_contents(task.source, **reading)
        with naming(task.source, "measure"):
            rows = (beat_rows if beats else record_row)(examine(contents), qtc)
    rows.insert(0, "record", _label(task))
    _save(task.target, rows.rename(columns=printable), True)
    return Outcome(task, warnings=tuple(notes))


def _label(task: "Task") -> str:
    from skbw.io._text.cells import escape

    return escape(printable(str(task.source)))


def _key(*values: Any) -> str:
    return sha256(repr(values).encode(errors="replace")).hexdigest()[:16]


def _read(path: Path) -> Any:
    import pandas as pd

    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _save(path: Path, rows: Any, overwrite: bool) -> None:
    from skbw.io._atomic import staged

    with staged(path, overwrite=overwrite) as stand_in:
        digits = {
            title: 1 if title.endswith(("_ms", "_bpm")) else 4
            for title in rows
            if not title.endswith("_unit")
        }
        rows.round(digits).to_csv(stand_in, index=False, lineterminator="\n")
