"""Rewrite every measured table and picture of the README, the manual and the notebooks, in place.

    SKBW_DATA=folder python -m benchmarks.figures [NAME...]

A table stands between `<!-- table: accuracy.conditions -->` and `<!-- end -->`, which name the
script and the function that print it. A NAME is such a name or its start, `pictures` or
`notebooks`. With none it does all, which takes about 20 minutes.
"""

import os
import re
import subprocess
import sys
import warnings
from contextlib import redirect_stdout
from functools import cache
from hashlib import sha256
from io import StringIO
from pathlib import Path
from pkgutil import resolve_name

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"<!-- table: (\S+)(?: (\w+))? -->\n(.*?)<!-- end -->", re.S)


def fingerprint():
    """Of the weights. Each table notes those that it was measured with."""
    files = ROOT / "skbw/beat_model/weights.npz", ROOT / "skbw/beats/delineator.npz"
    return sha256(b"".join(each.read_bytes() for each in files)).hexdigest()[:8]


@cache
def measured(name):
    print(name, file=sys.stderr, flush=True)
    with redirect_stdout(StringIO()) as text, warnings.catch_warnings(action="ignore"):
        resolve_name("benchmarks.{}:{}".format(*name.rsplit(".", 1)))()
    return f"<!-- table: {name} {fingerprint()} -->\n{text.getvalue()}\n<!-- end -->"


def main(wanted):
    os.environ["SKBW_COMPILE"] = "always"
    for page in PAGES:
        for name, *_ in BLOCK.findall(page.read_text("utf-8")):
            if name.startswith(wanted):
                block, text = measured(name), page.read_text("utf-8")
                old = next(each[0] for each in BLOCK.finditer(text) if each[1] == name)
                page.write_text(text.replace(old, block), "utf-8")
    for name, command in {
        "pictures": "benchmarks.pictures",
        "notebooks": "notebooks.execute --store",
    }.items():
        if name.startswith(wanted):
            subprocess.run([sys.executable, "-m", *command.split()], cwd=ROOT, check=True)


if __name__ == "__main__":
    main(tuple(sys.argv[1:]) or "")
