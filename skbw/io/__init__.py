"""Read and write ECG files: WFDB, EDF, BDF, delimited text, NumPy, MATLAB and hospital formats."""

import sys

from skbw.io._files import read, write
from skbw.io._recording import Annotations, Channel, Recording

__all__ = ["Annotations", "Channel", "Recording", "read", "write"]

# Where these modules stood in the first release.
for _moved in ("_edf.writer", "_wfdb.annotations", "_wfdb.header", "_wfdb.writer"):
    _old = _moved.replace(".", "_")
    globals()[_old] = sys.modules[f"{__name__}.{_old}"] = sys.modules[f"{__name__}.{_moved}"]
