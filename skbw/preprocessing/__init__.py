"""The other steps of a Pipeline, from files to a classifier."""

from skbw.preprocessing._cutting import cut_windows
from skbw.preprocessing._features import QualityFeatures, RhythmFeatures
from skbw.preprocessing._filtering import LowPass, Resample
from skbw.preprocessing._mains import MainsFilter
from skbw.preprocessing._median_beat import MedianBeat
from skbw.preprocessing._pipeline import make_ecg_pipeline
from skbw.preprocessing._reading import ReadRecords
from skbw.preprocessing._scaling import ScaleLeads
from skbw.preprocessing._shapes import CenterCrop, FixedLength, FlattenLeads
from skbw.preprocessing._windows import Windows

__all__ = [
    "CenterCrop",
    "FixedLength",
    "FlattenLeads",
    "LowPass",
    "MainsFilter",
    "MedianBeat",
    "QualityFeatures",
    "ReadRecords",
    "Resample",
    "RhythmFeatures",
    "ScaleLeads",
    "Windows",
    "cut_windows",
    "make_ecg_pipeline",
]
