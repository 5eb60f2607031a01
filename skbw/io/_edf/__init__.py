"""EDF, EDF+, BDF and BDF+.

edfio reads and writes the samples and the header's texts, a run of data records at a time. The
header's numbers and the annotations are done here, since edfio refuses or changes some of them, as
tests/io/test_libraries.py shows.
"""

from skbw.io._edf.reader import read_edf
from skbw.io._edf.writer import write_edf

__all__ = ["read_edf", "write_edf"]
