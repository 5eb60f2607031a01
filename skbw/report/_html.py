"""Pages that need no other file. Any text is escaped, unless it is marked as markup."""

from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from typing import Any

from skbw import __version__
from skbw.io._spelling import printable

GENERATOR = '<meta name="generator" content="skbw '
_VOID = {"img", "meta"}


class Markup(str):
    """HTML that this package made."""


def tag(name: str, /, *children: Any, **attributes: Any) -> Markup:
    """An element. `class_` stands for ``class``, and `data_key` for ``data-key``."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    if name in _VOID:
        return Markup(f"<{opening}>")
    return Markup(f"<{opening}>{''.join(map(_escaped, children))}</{name}>")


def table(titles: list[Any], rows: list[list[Markup]]) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", title, scope="col") for title in titles)))
    body = tag("tbody", *(tag("tr", *row) for row in rows))
    return tag("div", tag("table", head, body), class_="scroll")


def share_cell(text: str, share: float, **attributes: Any) -> Markup:
    return tag("td", tag("meter", value=f"{share:.4f}"), text, **attributes)


def page(title: str, body: list[Markup], *, head: str = "", script: str = "") -> str:
    """A whole page, whose policy lets it load nothing and run no script but the one named."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if script:
        code = _asset(script)
        policy += f"; script-src 'sha256-{b64encode(sha256(code.encode()).digest()).decode()}'"
        body = [*body, tag("script", Markup(code))]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'{GENERATOR}{__version__}">',
        head,
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(_asset("style.css"))),
        "</head>\n<body>",
        tag("h1", title),
        *body,
        tag("footer", f"Made by skbw {__version__}. It describes signals, and gives no diagnosis."),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _escaped(value: Any) -> str:
    return value if isinstance(value, Markup) else escape(printable(str(value)))


def _asset(name: str) -> str:
    return files("skbw.report").joinpath(name).read_text("utf-8")
