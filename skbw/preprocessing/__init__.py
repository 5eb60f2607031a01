"""The other steps of a Pipeline, from files to a classifier."""

from skbw.preprocessing._filtering import LowPass, Resample
from skbw.preprocessing._mains import MainsFilter
from skbw.preprocessing._median_beat import MedianBeat
from skbw.preprocessing._reading import ReadRecords
from skbw.preprocessing._scaling import ScaleLeads
from skbw.preprocessing._shapes import CenterCrop, FixedLength, FlattenLeads

__all__ = [
    "CenterCrop",
    "FixedLength",
    "FlattenLeads",
    "LowPass",
    "MainsFilter",
    "MedianBeat",
    "ReadRecords",
    "Resample",
    "ScaleLeads",
]
