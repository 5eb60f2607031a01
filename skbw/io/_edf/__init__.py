"""EDF, EDF+, BDF and BDF+.

They are not left to edfio, which refuses a whole file for one odd field, and holds all samples
in memory to write them. tests/io/test_libraries.py shows each failure.
"""

from skbw.io._edf.reader import read_edf
from skbw.io._edf.writer import write_edf

__all__ = ["read_edf", "write_edf"]
