"""Removers by name, and the command that lists them."""

import ast
import inspect
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import click

from skbw.cli._terminal import key, suggest


@click.command()
@click.argument("name", required=False)
def methods(name: str | None) -> None:
    """List the removers and their parameters, or explain one.

    \b
    Examples:
      skbw methods
      skbw methods sma
    """
    from skbw.removers import all_removers

    if name is not None:
        remover = _find(name)
        text = re.split(r"\n+(?:Attributes|Examples)\n-+\n", inspect.getdoc(remover) or "")[0]
        click.echo(f"{remover.__name__}\n\n{text}")
        return
    for name, remover in all_removers().items():
        click.secho(name, bold=True)
        summary = (inspect.getdoc(remover) or "").split("\n\n")[0]
        defaults = "  ".join(f"{k}={v!r}".replace(" ", "") for k, v in _defaults(remover).items())
        for text in (summary, defaults):
            click.echo(textwrap.indent(textwrap.fill(text, 76), "    "))
    click.echo("\nA window is samples if whole (91), and seconds if it has a point (0.2).")
    click.echo("`skbw methods NAME` explains one.")


def make_remover(method: str, settings: Sequence[str] = ()) -> Any:
    """The remover for a text like ``sma`` or ``SMABaseline(M=40)``, and texts like ``M=40``."""
    from skbw._compat import validate_parameter_constraints

    name, bracket, arguments = method.partition("(")
    remover = _find(name)
    given = _arguments(arguments, method) if bracket else []
    known, params = _defaults(remover), {}
    for setting in [*given, *settings]:
        param, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise click.UsageError(f"Write a parameter as NAME=VALUE, not as {setting!r}.")
        if param not in known:
            option = {"fs": "Use --fs.", "n_jobs": "Use --jobs."}.get(param)
            hint = option or suggest(param, known)
            raise click.UsageError(f"{remover.__name__} has no parameter {param!r}. {hint}")
        params[param] = _value(value)
    validate_parameter_constraints(remover._parameter_constraints, params, remover.__name__)
    return remover(**params)


def _find(name: str) -> Any:
    from skbw.removers import all_removers

    for known, remover in all_removers().items():
        if key(known) == key(name):
            return remover
    raise click.UsageError(f"No such method {name!r}. {suggest(name, all_removers())}")


def _defaults(remover: Any) -> dict[str, Any]:
    parameters = inspect.signature(remover).parameters
    return {name: p.default for name, p in parameters.items() if name not in ("fs", "n_jobs")}


def _arguments(text: str, method: str) -> list[str]:
    """Split ``a=1, b=(2, 3))`` into its settings. Nothing is evaluated."""
    try:
        call = ast.parse(f"f({text}", mode="eval").body
    except SyntaxError:
        call = None
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.args:
        raise click.UsageError(f"Write a method as NAME or NAME(PARAMETER=VALUE), not {method!r}.")
    return [ast.unparse(keyword) for keyword in call.keywords]


def _value(text: str) -> Any:
    """A Python literal, or else words: one, or several between commas."""
    if text.title() in ("True", "False", "None"):
        text = text.title()
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return tuple(re.findall(r"[\w.]+", text)) if "," in text else text
