"""``skbw benchmark``: score methods on real ECG, under the conditions of real recordings."""

import re
import sys
from functools import cache, partial
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from operator import attrgetter
from pathlib import Path
from typing import Any

import click

from skbw.cli import _options
from skbw.cli._methods import make_remover
from skbw.cli._terminal import printable, tell


@click.command()
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    metavar="METHOD",
    help="A remover, such as sma or 'sma(window=0.6)', or your own function of (signals, fs), "
    "as FILE.py:NAME or MODULE:NAME. May be repeated. By default, the beat model.",
)
@click.option(
    "-c",
    "--condition",
    "--conditions",
    "conditions",
    multiple=True,
    metavar="NAME",
    help="A condition, or several between commas. May be repeated. By default, all.",
)
@click.option(
    "--records",
    multiple=True,
    metavar="NAME",
    help="Only this record or database, such as mitdb/119 or qtdb. May be repeated.",
)
@click.option("--peers/--no-peers", default=True, help="Score four everyday filters too.")
@click.option("--list", "only_list", is_flag=True, help="List the conditions, and stop.")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_options.check_csv,
    help="Save a CSV file with a row for each method, condition and case.",
)
@_options.plot_option
@_options.overwrite_option
@click.option("-j", "--jobs", type=int, default=-1, help="Processes. By default, one a core.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Draws other noise.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
def benchmark(
    methods: tuple[str, ...],
    conditions: tuple[str, ...],
    records: tuple[str, ...],
    peers: bool,
    only_list: bool,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    jobs: int,
    seed: int,
    quiet: bool,
) -> None:
    """Score methods on real ECG, under 30 conditions of real recordings.

    It prints each method's error of the ST level, its offset-corrected RMSE, and the share of
    cardiac changes that it retains. Records come from the folder in SKBW_DATA, or else from
    PhysioNet.

    \b
    Examples:
      skbw benchmark --plot benchmark.png
      skbw benchmark -m median -m 'sma(window=0.6)' -c recorded,steps
      skbw benchmark -m mine.py:clean -o scores.csv
    """
    from skbw import benchmark as suite
    from skbw.plot._benchmark import TITLES, headline_figures, plot_benchmark

    if only_list:
        for name, description in suite.all_conditions().items():
            click.echo(f"{name:14}{description}")
        return
    if jobs == 0:
        raise click.UsageError("--jobs must be a count from 1 up, or -1 for one a core.")
    figure = _options.new_figure(plot, overwrite)
    if output is not None:
        _options.check_output(output, overwrite)
    ours = dict(map(_named_method, methods or ["BeatModelBaseline"]))
    table = suite.evaluate(
        ours | (suite.peers() if peers else {}),
        _split(conditions),
        records=_split(records),
        random_state=seed,
        n_jobs=jobs,
        progress=not quiet,
    )
    if (table["problem"] != "").all():
        raise ValueError(f"Every trial failed. The first: {table['problem'][0]}")

    try:
        for number, name in enumerate(table["method"].unique(), 1):
            click.echo(f"{f'({number})':>4} {printable(name)}")
        for name, values in headline_figures(table).items():
            _print_table(TITLES[name], values)
    finally:  # a pipe that closes early must not lose the work
        if output is not None:
            _options.save_text(table.to_csv(index=False), output, overwrite)
            tell(f"Saved {output}")
        if plot is not None:
            plot_benchmark(table, ax=figure)
            _options.save_figure(figure, plot, overwrite)
            tell(f"Saved {plot}")


def _split(values: tuple[str, ...]) -> list[str] | None:
    return [name.strip() for value in values for name in value.split(",")] or None


def _print_table(title: str, means: Any) -> None:
    numbers = (f"({number})" for number in range(1, means.shape[1] + 1))
    click.secho(f"\n{title:29}" + "".join(f"{each:>8}" for each in numbers), bold=True)
    for label, row in means.iterrows():
        cells = (f"{value:8.1f}".replace("   nan", "failed") for value in row)
        click.echo(f"{label:29}{''.join(cells)}")


def _named_method(text: str) -> tuple[str, Any]:
    from skbw.comparison import _named

    if not re.fullmatch(r".+:[\w.]+", text):
        return next(_named([make_remover(text)]))
    _load(text)  # a slip should end the run before it begins
    return text, partial(_run, text)


def _run(source: str, signals: Any, fs: float) -> Any:
    """Each process loads the user's code for itself, so none of it has to be pickled."""
    return _load(source)(signals, fs)


@cache
def _load(source: str) -> Any:
    from skbw.benchmark._evaluation import as_function

    place, _, name = source.rpartition(":")
    is_file = place.endswith(".py")
    sys.path.append(str(Path(place).resolve().parent if is_file else Path.cwd()))
    try:
        spec = spec_from_file_location(f"_skbw_user_{Path(place).stem}", place) if is_file else None
        if spec is None or spec.loader is None:
            module = import_module(place)
        else:
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
        return as_function(name, attrgetter(name)(module))
    except Exception as error:
        raise ValueError(f"Cannot load {source}. {type(error).__name__}: {error}") from error
