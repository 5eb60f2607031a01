"""WFDB records: a header, signal files and annotation files.

The package wfdb decodes the signal files and encodes the annotations. The rest is done here,
since wfdb gets it wrong, as tests/io/test_libraries.py shows.
"""

from skbw.io._wfdb.reader import read_wfdb
from skbw.io._wfdb.writer import write_wfdb

__all__ = ["read_wfdb", "write_wfdb"]
