"""The records that are in the folder of SKBW_DATA."""

import os
from pathlib import Path


def names(pattern):
    root = Path(os.environ["SKBW_DATA"])
    paths = sorted(root.glob(f"{pattern}.hea"))
    found = (path.relative_to(root).with_suffix("").as_posix() for path in paths)
    return [name for name in found if not name.endswith("JS01052")]  # its header is damaged
