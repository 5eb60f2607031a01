"""EDF, EDF+, BDF and BDF+.

They are decoded here, and tested against edfio, pyedflib and MNE. Those refuse a whole file for
one odd field, or drop annotations, and none writes all that is needed a stretch at a time.
"""

from skbw.io._edf.reader import read_edf
from skbw.io._edf.writer import write_edf

__all__ = ["read_edf", "write_edf"]
