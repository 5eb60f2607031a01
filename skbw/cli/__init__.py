"""The command line. Each command imports what it needs when it runs, so that help is quick."""

import click

from skbw import __version__
from skbw.cli._benchmark import benchmark
from skbw.cli._clean import clean
from skbw.cli._compare import compare
from skbw.cli._demo import demo
from skbw.cli._methods import methods
from skbw.cli._terminal import Program

__all__ = ["main"]


@click.group(
    "skbw",
    cls=Program,
    commands=[benchmark, clean, compare, demo, methods],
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
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())
