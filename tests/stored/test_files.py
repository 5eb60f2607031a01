"""Files that a release wrote, and Recordings that it pickled, open whole."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from skbw.io import read, write
from tests.stored.make_files import NOTE, SUFFIXES, awkward_recording

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("*/files"))),
]


def assert_whole(found, suffix):
    given = awkward_recording()
    assert (found.leads, found.units, found.start) == (given.leads, given.units, given.start)
    assert found.fs == 360
    assert_allclose(found.signals, given.signals, rtol=0, atol=5e-5)
    if suffix != ".npy":
        (other,) = found.others
        assert (other.name, other.unit, other.fs) == ("Temperatur", "°C", 360)
        assert_allclose(other.values, given.others[0].values, rtol=0, atol=1e-5)
        events = found.annotations["atr"]
        assert (events.samples.tolist(), events.texts) == ([90, 180, 270], ["N", "+ (AFIB", "V"])
    if suffix in (".hea", ".npy"):
        assert found.comments == (*given.comments, NOTE)
    elif suffix in (".edf", ".bdf"):
        assert found.comments == given.comments
        assert found.header["leads"][0][2]["prefiltering"] == NOTE


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_open(folder, suffix):
    assert_whole(read(folder / f"ecg{suffix}"), suffix)


def test_pickled_recordings_open_and_can_be_written(folder, tmp_path):
    for suffix, recording in pickle.loads((folder / "recordings.pickle").read_bytes()).items():
        assert_whole(recording, suffix)
        write(tmp_path / f"again{suffix}", recording)
        assert_whole(read(tmp_path / f"again{suffix}"), suffix)
