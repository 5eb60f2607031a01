"""``skbw measure``: from files to one table of rates, intervals and ST levels."""

import os
import shutil
from contextlib import suppress
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import click

from skbw.cli import _options
from skbw.cli._batch import Batch, Outcome, Task
from skbw.cli._terminal import printable

_LAST = ("notes", "path")  # columns


@click.command()
@_options.inputs_argument
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_options.check_csv,
    help="A file that ends in .csv.",
)
@click.option("--beats", is_flag=True, help="A row for each beat, and not for each record.")
@click.option(
    "--every",
    type=click.FloatRange(1, 10**7),
    metavar="SECONDS",
    help="A row for each window of this length, and not for each record.",
)
@click.option(
    "--qtc",
    type=click.Choice(["fridericia", "bazett", "framingham", "hodges"], case_sensitive=False),
    default="fridericia",
    show_default=True,
    help="The formula that corrects QT for the rate.",
)
@_options.batch_options
def measure(
    inputs: tuple[Path, ...],
    output: Path,
    beats: bool,
    every: float | None,
    qtc: str,
    **options: Any,
) -> None:
    """Write a table of heart rate and its variability, intervals, ST levels and ST episodes.

    An interval or a level is the median over the usable beats of the commonest shape. It is no
    diagnosis. A figure that cannot be measured is left empty, and the column notes says why. A bad
    file does not stop the rest, but makes the exit code 1. --skip-existing resumes a run, or adds
    new records to a table.

    \b
    Examples:
      skbw measure archive/ -o measures.csv
      skbw measure holter.hea -o trend.csv --every 300
      skbw measure holter.hea -o beats.csv --beats
      skbw measure archive/ -o measures.csv --qtc bazett --skip-existing
    """
    import pandas as pd

    from skbw.cli._tasks import into_folder

    batch = Batch(**options)
    overwrite, skip_existing = batch.overwrite, batch.skip_existing
    if beats and every:
        raise click.UsageError("--beats and --every contradict each other. Pass one.")
    # Until the table is whole, each record's rows wait in a file of their own.
    folder = output.with_name(
        f".{output.name}.{_key(beats, every, qtc, sorted(batch.reading.items()))}"
    )
    found, others = into_folder(inputs, folder, lambda source: ".csv")
    # Tables may lie among the recordings.
    sources = [source for source, _ in found if source in inputs or not _titles(source)]
    try:
        if output.exists() and any(x.exists() and output.samefile(x) for x in sources):
            raise FileExistsError(f"{output} is an input. Choose another -o.")
        titles = {"sample" if beats else "start_s" if every else "duration_s", f"qtc_{qtc}_ms"}
        earlier = {} if overwrite else _earlier_rows(output, titles, every, skip_existing)
    except OSError:
        with suppress(OSError):  # unless it holds an earlier run's rows
            folder.rmdir()
        raise
    tasks = [Task(source, folder / f"{_key(source.resolve())}.csv") for source in sources]
    for source, target in tasks:
        if (done := earlier.pop(_place(source, output), None)) is not None:
            _save(target, done, True)
    batch.overwrite = not skip_existing  # of the waiting rows, which only a resumed run keeps
    work = partial(_measure_file, batch, beats, every, qtc, output)
    failed = batch.run(work, tasks, others, "Measuring", "Measured")
    if rows := [*earlier.values(), *(_read(task.target) for task in tasks if task not in failed)]:
        table = pd.concat(rows)
        _save(output, table[sorted(table, key=_LAST.__contains__)], overwrite or skip_existing)
        if not batch.quiet:
            click.echo(printable(f"Wrote {output}"))
    shutil.rmtree(folder)
    if failed:
        click.get_current_context().exit(1)


def _titles(path: Path) -> set[str]:
    """Those of a table that this command wrote, or none."""
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        titles = file.readline(2**16).strip().split(",")
        if titles[0] == "record" and "rr_ms" in titles:
            return set(titles)
    return set()


def _earlier_rows(
    output: Path, titles: set[str], every: float | None, skip_existing: bool
) -> dict[str, Any]:
    """By the record's place: those of a table that this run goes on with."""
    from skbw.io._text.cells import unescape

    if not output.exists():
        return {}
    own = _titles(output)
    if skip_existing and titles <= own:
        table = _read(output)
        if "path" not in table:  # an older release wrote it
            table["path"] = [_place(Path(unescape(each)), output) for each in table["record"]]
        if every is None or _has_windows_of(every, table):
            return dict(list(table.groupby("path", sort=False)))
    cure = " It was made with other options." if skip_existing else " Or pass --skip-existing."
    raise FileExistsError(f"{output} exists. Pass --overwrite to replace it.{cure * bool(own)}")


def _has_windows_of(seconds: float, table: Any) -> bool:
    """Only a record that is shorter than a window has a shorter one."""
    lengths = table["stop_s"].astype(float) - table["start_s"].astype(float)
    is_alone = ~table["path"].duplicated(keep=False)
    return bool((((lengths - seconds).abs() < 1e-3) | (is_alone & (lengths < seconds))).all())


def _measure_file(
    batch: Batch, beats: bool, every: float | None, qtc: str, output: Path, task: Task, threads: int
) -> Outcome:
    from skbw.io._errors import naming
    from skbw.report._findings import examine
    from skbw.report._measures import beat_rows, window_rows

    contents = batch.open(task.source)
    with naming(task.source, "measure"):
        findings = examine(contents)
        rows = beat_rows(findings, qtc) if beats else window_rows(findings, qtc, every)
    rows.insert(0, "record", _as_text(task.source))
    rows = rows.rename(columns=_as_text).assign(path=_place(task.source, output))
    _save(task.target, rows, True)
    return Outcome(task)


def _place(source: Path, output: Path) -> str:
    """A record's path from the table's folder, which is the same however it was spelled."""
    path = source.resolve()
    with suppress(ValueError):  # it is on another drive
        path = Path(os.path.relpath(path, output.resolve().parent))
    return _as_text(path.as_posix())


def _as_text(name: object) -> str:
    from skbw.io._spelling import printable
    from skbw.io._text.cells import escape

    return escape(printable(str(name)))


def _key(*values: Any) -> str:
    return sha256(repr(values).encode(errors="replace")).hexdigest()[:16]


def _read(path: Path) -> Any:
    import pandas as pd

    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _save(path: Path, rows: Any, overwrite: bool) -> None:
    titles = (title for title in rows if not title.endswith("_unit"))
    digits = {title: 1 if title.endswith(("_ms", "_ms2", "_bpm")) else 4 for title in titles}
    _options.save_text(rows.round(digits).to_csv(index=False, lineterminator="\n"), path, overwrite)
