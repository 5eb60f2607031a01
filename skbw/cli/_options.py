"""Options that several commands take."""

from functools import reduce
from pathlib import Path
from typing import Any

import click

from skbw._extras import require
from skbw._rate import check_fs


def _checked_fs(context: click.Context, option: click.Parameter, fs: float | None) -> float | None:
    return None if fs is None else check_fs(fs, "skbw")


def _as_leads(context: click.Context, option: click.Parameter, names: tuple[str, ...]) -> Any:
    return [int(x[1:]) if x[:1] == "#" and x[1:].isdecimal() else x for x in names] or None


def _as_column(context: click.Context, option: click.Parameter, name: str | None) -> Any:
    return name and name.lower() != "none" and _as_leads(context, option, (name,))[0]


def _as_delimiter(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    return name and {"tab": "\t", r"\t": "\t", "space": " "}.get(name.lower(), name)


def _together(*options: Any) -> Any:
    """One decorator for several options, which help lists in this order."""
    return lambda command: reduce(lambda inner, option: option(inner), options[::-1], command)


# Their values are the keywords of `skbw.io.read`.
reading_options = _together(
    click.option(
        "--fs",
        type=float,
        metavar="HZ",
        callback=_checked_fs,
        help="The sampling rate, if the file does not tell it.",
    ),
    click.option(
        "--lead",
        "--leads",
        "leads",
        multiple=True,
        metavar="NAME",
        callback=_as_leads,
        help="A channel to take as ECG, by name or as '#0', '#1'... May be repeated. "
        "By default, those named as ECG.",
    ),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark of a text file, if an error asks for it.",
    ),
    click.option(
        "--delimiter",
        metavar="CHARACTER",
        callback=_as_delimiter,
        help="What parts the columns of a text file: a character, tab or space.",
    ),
    click.option(
        "--skip-rows",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="Lines to ignore at the top of a text file.",
    ),
    click.option(
        "--time-column",
        metavar="NAME",
        callback=_as_column,
        help="The column of a text file that holds the time: its title, '#0', '#1'... or none.",
    ),
    click.option(
        "--block",
        type=click.IntRange(0),
        metavar="N",
        help="Which recording to read, from 0, of a file that holds several.",
    ),
    click.option(
        "--bad-lines",
        type=click.Choice(["error", "gap"]),
        default="error",
        help="With gap, a line of a text file that is cut off or garbled becomes a gap.",
    ),
)
plot_option = click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save a picture: .png, .svg or .pdf.",
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace files that exist.")
inputs_argument = click.argument(
    "inputs",
    metavar="IN...",
    nargs=-1,
    required=True,
    type=click.Path(readable=False, path_type=Path),
)
# Their values are the keywords of `Batch`.
batch_options = _together(
    reading_options,
    overwrite_option,
    click.option("--skip-existing", is_flag=True, help="Pass over inputs whose output exists."),
    click.option(
        "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Cores to use. By default, all."
    ),
    click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors."),
)


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse before the work what would be refused after it."""
    if not path.parent.is_dir():
        raise click.UsageError(f"Cannot save {path}: the folder {path.parent} does not exist.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")


def check_csv(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() != ".csv":
        raise click.UsageError(f"Cannot write a table as {path}. End its name in .csv.")
    return path


def new_figure(path: Path | None, overwrite: bool) -> Any:
    """A figure that can be saved at `path`, checked before the work begins. It opens no window."""
    if path is None:
        return None
    figure = require("matplotlib.figure").Figure(layout="constrained", dpi=120)
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise click.UsageError(
            f"Cannot save a picture as {path}. End its name in .png, .svg or .pdf."
        )
    check_output(path, overwrite)
    return figure


def save_figure(figure: Any, path: Path, overwrite: bool) -> None:
    """Save a picture whole or not at all."""
    from skbw.io._atomic import staged

    with staged(path, overwrite=overwrite) as stand_in:
        figure.savefig(stand_in)


def save_text(text: str, path: Path, overwrite: bool) -> None:
    """Save a page or a table whole or not at all."""
    from skbw.io._atomic import staged

    path.parent.mkdir(parents=True, exist_ok=True)
    with staged(path, overwrite=overwrite) as stand_in:
        stand_in.write_text(text, "utf-8", newline="\n")
