"""WFDB records: a header, signal files and annotation files.

They are decoded here, and tested against the package wfdb. That one skips what it cannot parse
in a header, allocates what is claimed, checks no checksum, drops some annotations, misreads
format 8 from the middle, and refuses to write records that it reads.
"""

from skbw.io._wfdb.reader import read_wfdb
from skbw.io._wfdb.writer import write_wfdb

__all__ = ["read_wfdb", "write_wfdb"]
