"""Pages from the templates. Jinja escapes all text that goes into them."""

from base64 import b64encode
from functools import cache, partial
from hashlib import sha256
from typing import Any
from urllib.parse import quote

import numpy as np

from skbw import __version__
from skbw._extras import require
from skbw.io._spelling import printable
from skbw.plot._labels import clock, counted, percent, shortened

GENERATOR = '<meta name="generator" content="skbw '


def page(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(version=__version__, **values)


@cache
def _templates() -> Any:
    jinja = require("jinja2")
    templates = jinja.Environment(
        loader=jinja.PackageLoader("skbw.report"),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {each.__name__: each for each in (clock, counted, percent, shortened)} | {
        "digest": lambda text: b64encode(sha256(text.encode()).digest()).decode(),
        "duration": lambda seconds: clock(round(seconds)) if seconds >= 60 else f"{seconds:.3g} s",
        "number": "{:,.0f}".format,
        "rounded": partial(np.format_float_positional, precision=2, fractional=False, trim="-"),
        "url": partial(quote, errors="surrogateescape"),
    }
    return templates
