"""``skbw compare``: which remover suits a recording."""

import json
from pathlib import Path
from typing import Any

import click

from skbw.cli import _options
from skbw.cli._batch import name_skipped
from skbw.cli._methods import make_remover
from skbw.cli._terminal import MISTAKES, explain, printable, progress, tell

_MOST_FILES, _MOST_SECONDS = 300, 1800  # of a folder, and of each of its files
_LEGEND = """
wander left  share of the added wander that remains; 0% is best
ST kept      share of the added ST change that survives; 100% is best
error        the two shortfalls added in squares, which orders the list
time         seconds for an hour of one lead"""


@click.command()
@click.argument("file", metavar="IN", type=click.Path(path_type=Path))
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    metavar="METHOD",
    help="A remover to try, such as sma or 'sma(window=0.6)'. May be repeated. By default, all.",
)
@_options.reading_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with shares from 0 to 1.")
@_options.plot_option
@_options.overwrite_option
@click.option("--seed", type=click.IntRange(0), default=0, help="Draws other wander.")
def compare(
    file: Path,
    methods: tuple[str, ...],
    as_json: bool,
    plot: Path | None,
    overwrite: bool,
    seed: int,
    **reading: Any,
) -> None:
    """Find which remover suits a recording, or a folder of one device's recordings.

    It adds known wander and a known ST change to your own signal, and prints for each method
    the wander left, the change kept and the time. For a folder, the wander is lifted from your
    own records, which makes the answer far steadier.

    \b
    Examples:
      skbw compare recordings/
      skbw compare holter.edf
      skbw compare holter.edf --json --plot compare.png
      skbw compare ecg.txt --fs 250 -m median -m 'sma(window=0.6)'
    """
    from skbw import all_removers, io
    from skbw.comparison import _named, compare_removers

    figure = _options.new_figure(plot, overwrite)
    removers = dict(_named(make_remover(method) for method in methods or all_removers()))
    many = file.is_dir()
    recording, signals = _read_folder(file, reading) if many else (io.read(file, **reading), None)
    with progress(removers.values(), len(removers), "Comparing") as each_remover:
        table = compare_removers(
            signals or recording.signals, recording.fs, each_remover, many=many, random_state=seed
        )

    failed = table["problem"] != ""
    for name, problem in table["problem"][failed].items():
        tell(f"Warning: {name} was left out. {explain(ValueError(problem))}")
    table = table[~failed].drop(columns="problem")
    if table.empty:
        raise ValueError(f"No method could clean {file}.")
    if as_json:
        click.echo(json.dumps(json.loads(table.reset_index().to_json(orient="records")), indent=2))
    else:
        click.echo(printable(f"{file}: {', '.join(recording.leads)} at {recording.fs:g} Hz"))
        _print_table(table)
    if plot is not None:
        _draw(figure, table, recording, {name: removers[name] for name in table.index[:3]})
        _options.save_figure(figure, plot, overwrite)
        tell(f"Saved {plot}")


def _read_folder(folder: Path, reading: dict[str, Any]) -> tuple[Any, list[Any]]:
    """A recording of the commonest rate, unit and number of leads, and the signals of all such."""
    from skbw import io
    from skbw.cli._tasks import find_recordings

    paths, others = find_recordings(folder, folder)
    kinds: dict[Any, list[Any]] = {}
    for path in paths[:: len(paths) // _MOST_FILES + 1]:
        try:
            recording = io.read(path, **reading)
        except MISTAKES as error:
            tell(f"Warning: {explain(error)}")
            continue
        signals = recording.signals[:, : round(_MOST_SECONDS * recording.fs)].copy()
        kind = kinds.setdefault((round(recording.fs), *recording.units), [recording])
        kind.append(signals)
    if others:
        tell(f"Warning: {name_skipped(others)}")
    if not kinds:
        raise FileNotFoundError(f"Found no recordings that can be read in {folder}.")
    first, *signals_of_all = max(kinds.values(), key=len)
    if rest := sum(len(each) - 1 for each in kinds.values()) - len(signals_of_all):
        tell(
            f"Warning: {rest} records were left out for another rate, unit or number of leads. "
            "Compare one device at a time."
        )
    return first, signals_of_all


def _print_table(table: Any) -> None:
    width = max(map(len, table.index))
    click.secho(f"\n{'method':{width}}  wander left  ST kept   error    time", bold=True)
    for name, (left, kept, error, seconds) in table.iterrows():
        click.echo(f"{name:{width}}{left:13.1%}{kept:9.0%}{error:8.1%}{seconds:8.3f}")
    click.echo(_LEGEND)


def _draw(figure: Any, table: Any, recording: Any, best: dict[str, Any]) -> None:
    """The figures, beside what the best methods make of the middle of the recording."""
    import numpy as np

    from skbw.plot import plot_comparison, plot_removers

    figure.set_size_inches(15, 6.5)
    left, right = figure.subfigures(1, 2, width_ratios=[2, 3])
    plot_comparison(table, ax=left.subplots(1, 2))
    present = ~np.isnan(recording.signals)
    lead, fs = present.sum(axis=1).argmax(), recording.fs
    start = max(int(np.median(np.flatnonzero(present[lead])) - 12.5 * fs), 0)
    stretch = recording.signals[lead, start : start + round(25 * fs)]
    axes = right.subplots(len(best) + 1)
    plot_removers(stretch, fs, best, unit=recording.units[lead], ax=axes)
    if start:  # hide the ends of the cut, which the recording does not have
        axes[0].set_xlim(5, 20)
    title = f"{recording.leads[lead]} as recorded (time counts from {start / fs:.0f} s)"
    axes[0].set_title(printable(title), loc="left", fontsize="medium", parse_math=False)
