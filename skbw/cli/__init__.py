"""The command line. Each command imports what it needs when it runs, so that help is quick."""

import os
from functools import partial

import click

from skbw import __version__
from skbw.cli._benchmark import benchmark
from skbw.cli._clean import clean
from skbw.cli._compare import compare
from skbw.cli._compile import compile_all
from skbw.cli._demo import demo
from skbw.cli._measure import measure
from skbw.cli._methods import methods
from skbw.cli._report import report
from skbw.cli._terminal import Program

__all__ = ["main"]


@click.group(
    "skbw",
    cls=Program,
    commands=[benchmark, clean, compare, compile_all, demo, measure, methods, report],
    context_settings={"help_option_names": ["-h", "--help"]},
    invoke_without_command=True,
)
@click.version_option(__version__, prog_name="skbw")
@click.pass_context
def main(context: click.Context) -> None:
    """Remove baseline wander from ECG.

    \b
    Examples:
      skbw demo
      skbw clean holter.hea -o cleaned.hea
      skbw compare holter.edf
      skbw report holter.hea -o report.html
      skbw measure archive/ -o measures.csv
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def _hide_compiling(context: click.Context, option: click.Parameter, quiet: bool) -> bool:
    """By way of the environment, so that the command's worker processes are quiet too."""
    if quiet and "SKBW_QUIET" not in os.environ:
        os.environ["SKBW_QUIET"] = "1"
        context.call_on_close(partial(os.environ.pop, "SKBW_QUIET"))
    return quiet


for _option in (option for command in main.commands.values() for option in command.params):
    if _option.name == "quiet":
        _option.callback = _hide_compiling
