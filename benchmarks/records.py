"""The records that are in the folder of SKBW_DATA."""

import re
from pathlib import Path

from skbw.datasets._download import VERSION
from skbw.datasets._physionet import _OPTIONAL_FOLDERS, own_copies


def names(pattern):
    """They are the same in a flat copy of a database and in a mirror of PhysioNet."""
    database, _, records = pattern.partition("/")
    optional = [re.sub(r"\{.*?\}", "*", each) for each in _OPTIONAL_FOLDERS.get(database, [])]
    for copy in own_copies(database):
        found = {
            path: Path(database, path.relative_to(folder))
            for folder in [copy, *(folder for each in optional for folder in copy.glob(each))]
            for path in folder.glob(f"{records}.hea")
            if not re.fullmatch(VERSION, path.relative_to(copy).parts[0])  # that is another copy
            and path.stem != "JS01052"  # its header is damaged
        }
        if found:
            return [path.with_suffix("").as_posix() for path in sorted(set(found.values()))]
    return []
