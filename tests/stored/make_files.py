"""Store a file of each format as this version writes it, and pickles of what it reads back.

    python tests/stored/make_files.py FOLDER

Run it once for each release that changes what a file holds, and never rewrite an old folder.
"""

import pickle
import sys
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np

from skbw.io import Annotations, Channel, Recording, read, write

SUFFIXES = (".hea", ".edf", ".bdf", ".csv", ".tsv", ".txt", ".npy")
NOTE = "cleaned for a test"


def awkward_recording():
    """It needs every kind of note: names, units, leads, a start, comments, a gap and padding."""
    n = np.arange(361)
    signals = np.round([np.sin(n / 9), np.cos(n / 17) + (n % 90 == 40)], 3)
    signals[1, 100:120] = np.nan
    events = Annotations.from_texts([0.25, 0.5, 0.75], 360, ["N", "+ (AFIB", "V"])
    return Recording(
        signals,
        360,
        ["=Brustwand über dem Herzen", "II"],
        ["a.u.", "mV"],
        others=[Channel("Temperatur", np.round(37 + n / 1000, 3), 360, "°C")],
        annotations={"atr": events},
        start=datetime(1975, 3, 1, 9, 30, 0, 250000),
        comments=["Größe 180", "at rest"],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # of what text and NumPy cannot keep
    folder = Path(sys.argv[1])
    folder.mkdir()
    for suffix in SUFFIXES:
        write(folder / f"ecg{suffix}", awkward_recording(), note=NOTE)
    recordings = {suffix: read(folder / f"ecg{suffix}") for suffix in (".hea", ".edf", ".npy")}
    (folder / "recordings.pickle").write_bytes(pickle.dumps(recordings))
