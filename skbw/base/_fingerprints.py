"""Fingerprints of what a result depends on, apart from its input and parameters."""

import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from xxhash import xxh3_128

_PACKAGE = Path(__file__).parents[1]
_IMPORTED = time.time_ns()
_LIBRARIES = (
    *("numpy", "scipy", "numba", "scikit-learn", "PyWavelets", "statsmodels", "EMD-signal"),
    *("pandas", "wfdb", "edfio", "chardet", "soundfile", "ecgdatakit", "pydicom"),
)


def fingerprint(parts: Iterable[Any]) -> str:
    """128 bits in hexadecimal, of texts and buffers."""
    whole = xxh3_128()
    for part in parts:
        whole.update(xxh3_128(ascii(part).encode() if isinstance(part, str) else part).digest())
    return whole.hexdigest()


@cache
def weights_fingerprint() -> str:
    """Of the trained networks."""
    return fingerprint(file.read_bytes() for file in sorted(_PACKAGE.rglob("*.npz")))


@cache
def code_fingerprint() -> str:
    """Of skbw's source and weights, and of the versions of the libraries that compute for it."""
    from importlib.metadata import distributions

    files = sorted([*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("*.npz")])
    versions = [each.version for name in _LIBRARIES for each in distributions(name=name)]
    # After an upgrade this process may still run the old code, so it shares no results.
    is_upgraded = any(_IMPORTED < file.stat().st_ctime_ns <= time.time_ns() for file in files)
    return fingerprint([*map(Path.read_bytes, files), *versions, str(is_upgraded and _IMPORTED)])
