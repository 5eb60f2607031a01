"""Synthetic ECG and wander, and records from PhysioNet."""

from skbw.datasets._challenge2017 import load_challenge2017
from skbw.datasets._clean import load_clean_ecg
from skbw.datasets._ecg import make_ecg
from skbw.datasets._folder import load_folder
from skbw.datasets._mitdb import load_mitdb_beats
from skbw.datasets._physionet import load_annotations, load_record
from skbw.datasets._ptbxl import load_ptbxl
from skbw.datasets._targets import make_targets
from skbw.datasets._wander import add_wander, make_noisy_ecg, make_wander

__all__ = [
    "add_wander",
    "load_annotations",
    "load_challenge2017",
    "load_clean_ecg",
    "load_folder",
    "load_mitdb_beats",
    "load_ptbxl",
    "load_record",
    "make_ecg",
    "make_noisy_ecg",
    "make_targets",
    "make_wander",
]
