"""Pictures inside a page. As pixels, they take no more room for a day than for a minute."""

from base64 import b64encode
from collections.abc import Callable, Iterable
from io import BytesIO
from typing import Any

from skbw._extras import require

_DPI = 130


def picture(draw: Callable[..., Any]) -> str:
    """The data URL of what `draw(ax=...)` draws, whatever style the user has set for Matplotlib."""
    from PIL import Image  # comes with Matplotlib

    with require("matplotlib.style").context("default"):
        figure = require("matplotlib.figure").Figure(dpi=_DPI, layout="constrained")
        canvas = require("matplotlib.backends.backend_agg").FigureCanvasAgg(figure)
        draw(ax=figure)
        pixels, shape = canvas.print_to_buffer()
    image = Image.frombytes("RGBA", shape, pixels).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(png := BytesIO(), "PNG")
    return f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"


def drawable(texts: Iterable[str], stand_in: str) -> list[str]:
    """The texts, with `stand_in` for any in a script that Matplotlib's font lacks."""
    fonts = require("matplotlib.font_manager")
    known = fonts.get_font(fonts.findfont("DejaVu Sans")).get_charmap()
    return [
        text if all(ord(c) in known for c in text) else stand_in.format(place)
        for place, text in enumerate(texts)
    ]
