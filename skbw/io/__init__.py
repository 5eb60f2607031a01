"""Read and write ECG files: WFDB, EDF, BDF, delimited text, NumPy, MATLAB and hospital formats."""

from skbw.io._files import read, write
from skbw.io._recording import Annotations, Channel, Recording

__all__ = ["Annotations", "Channel", "Recording", "read", "write"]
