"""``skbw report``: from files to pages that say how far they can be trusted."""

import os
import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import click

from skbw._extras import require
from skbw.cli import _options
from skbw.cli._batch import Batch, Outcome, Task
from skbw.cli._terminal import MISTAKES, collect_warnings, explain, printable, tell

_SUFFIXES = (".html", ".htm")


@click.command()
@_options.inputs_argument
@click.option(
    "-o", "--output", required=True, metavar="OUT", help="A file that ends in .html, or a folder."
)
@click.option(
    "--drop-identity",
    is_flag=True,
    help="Leave out the file's comments. By default they are shown, with any name in them.",
)
@_options.batch_options
def report(inputs: tuple[Path, ...], output: str, drop_identity: bool, **options: Any) -> None:
    """Show how far a recording and its cleaning can be trusted.

    A report is one HTML file that opens offline: what is usable, the ST trend, the median beats
    and the worst stretches. It gives no diagnosis. A folder also gets a table with a row a
    record, as index.html and summary.csv. A bad file does not stop the rest, but makes the exit
    code 1.

    \b
    Examples:
      skbw report holter.hea -o report.html
      skbw report ecg.txt --fs 250 -o report.html
      skbw report recordings/ -o reports/ --skip-existing
    """
    from skbw.report._archive import as_csv, as_page

    batch = Batch(**options)
    require("matplotlib.figure")
    require("jinja2")
    tasks, others, tables = _plan(inputs, output)
    _check_tables(tables, tasks, batch)
    work = partial(_report_file, batch, drop_identity)
    errors = batch.run(work, tasks, others, "Reporting", "Reported")
    if tables:
        (index, summary), may_replace = tables, batch.overwrite or batch.skip_existing
        rows = [_row(task, index.parent, errors) for task in tasks]
        _options.save_text(as_csv(rows), summary, may_replace)
        _options.save_text(as_page(rows, summary.name), index, may_replace)
        if not batch.quiet:
            click.echo(printable(f"Wrote {index} and {summary}"))
    if errors:
        click.get_current_context().exit(1)


def _plan(inputs: tuple[Path, ...], output: str) -> tuple[list[Task], list[Path], list[Path]]:
    """The tasks, the files that are no recording, and for an archive its index and its CSV."""
    from skbw.cli._tasks import into_folder
    from skbw.report._archive import is_own_table

    out, several = Path(output), len(inputs) > 1 or inputs[0].is_dir()
    is_folder = out.is_dir() or output.endswith(("/", os.sep))
    if not is_folder and out.suffix.lower() in _SUFFIXES:
        if not several:
            return [Task(inputs[0], out)], [], []
        folder, tables = out.with_name(f"{out.stem}-records"), [out, out.with_suffix(".csv")]
    elif not is_folder and (out.exists() or out.suffix[1:].isalpha()):
        raise click.UsageError(
            f"Cannot write a report as {out}. End its name in .html, or in / for a folder."
        )
    else:
        folder, tables = out, [out / "index.html", out / "summary.csv"] if several else []

    tasks, others = into_folder(inputs, folder, lambda source: ".html")
    # Reports may lie among the recordings.
    own = {path.resolve() for path in tables if is_own_table(path)}
    tasks = [task for task in tasks if task.source.resolve() not in own]
    uses = Counter(str(path).casefold() for path in [*tables, *(task.target for task in tasks)])
    tasks = [
        Task(source, target.with_name(f"{source.name}.html"))
        if uses[str(target).casefold()] > 1
        else Task(source, target)
        for source, target in tasks
    ]
    own |= {task.target.resolve() for task in tasks}
    return tasks, [path for path in others if path.resolve() not in own], tables


def _check_tables(tables: list[Path], tasks: list[Task], batch: Batch) -> None:
    """Before the work begins. A run that resumes replaces its own tables, and nothing else."""
    from skbw.report._archive import is_own_table

    for path in filter(Path.exists, tables):
        if path.resolve() in {task.source.resolve() for task in tasks}:
            raise FileExistsError(f"{path} is an input. Choose another -o.")
        is_own = is_own_table(path)
        if not (batch.overwrite or (batch.skip_existing and is_own)):
            cure = ", or --skip-existing" * is_own
            raise FileExistsError(f"{path} exists. Pass --overwrite to replace it{cure}.")


def _report_file(batch: Batch, drop_identity: bool, task: Task, threads: int) -> Outcome:
    from skbw.io._errors import naming
    from skbw.plot._labels import percent
    from skbw.report._findings import examine
    from skbw.report._record import record_page

    with collect_warnings() as notes:
        contents = batch.open(task.source)
        with naming(task.source, "report on"):
            findings = examine(contents)
    comments = () if drop_identity else contents.comments
    row: dict[str, Any] = findings.row() | {"warnings": [_for_page(n, task.source) for n in notes]}
    page = record_page(task.source.name, findings, row, comments)
    _options.save_text(page, task.target, batch.overwrite)
    summary = f"{percent(row['usable'])} usable"
    return Outcome(task, summary, warnings=tuple(notes), identity="comments" if comments else "")


def _for_page(warning: str, source: Path) -> str:
    """A page is passed on, so it names no folder, and no rhythm that might be read as a finding."""
    warning = re.sub(" That is as it should be .*", " Check the rate and the signal.", warning)
    return warning.replace(str(source), source.name).replace(" record 0", " this record")


def _row(task: Task, folder: Path, errors: dict[Task, str]) -> dict[str, Any]:
    """A task's row, from its report, new or skipped. One that is unreadable joins `errors`."""
    from skbw.report._record import stored_row

    if task not in errors:
        try:
            link = task.target.relative_to(folder).as_posix()
            return stored_row(task.target) | {"record": str(task.source), "report": link}
        except MISTAKES as error:
            errors[task] = explain(error)
            tell(f"Error: {errors[task]}")
    return {"record": str(task.source), "error": errors[task]}
