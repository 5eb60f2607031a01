import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from skbw.datasets import _clean, load_clean_ecg
from skbw.io import Recording


def test_stretches_are_the_records_less_a_line_through_their_pq_levels(physionet):
    clean, records = load_clean_ecg(500, sets="resting", return_records=True)
    assert clean.shape == (23, 5000) and len(set(records)) == 23
    raw = wfdb.rdrecord(str(physionet / records[0]), channels=[1]).p_signal[:, 0]
    assert_allclose(np.diff(raw - clean[0], 2), 0, atol=1e-12)
    cases = [case for case in _clean.list_cases() if case.set == "resting"]
    levels = [x[np.array(case.r_peaks[1:]) - 35] for x, case in zip(clean, cases, strict=True)]
    assert np.median(abs(np.concatenate(levels))) < 0.02


@pytest.mark.parametrize("fs", [100, 513.625])
def test_any_rate(fs, monkeypatch):
    def load_record(name, leads):
        return Recording(np.cos(2 * np.pi * 7 * np.arange(5000) / 500)[np.newaxis], 500)

    monkeypatch.setattr(_clean, "load_record", load_record)
    case = _clean.Case("", (), (), "resting", lead=0)
    monkeypatch.setattr(_clean, "list_cases", lambda: [case])
    (clean,) = load_clean_ecg(fs)
    assert_allclose(
        clean[20:-20], np.cos(2 * np.pi * 7 * np.arange(round(10 * fs)) / fs)[20:-20], atol=1e-4
    )


@pytest.mark.parametrize(
    "options", [{"fs": 0}, {"duration": 31}, {"sets": "quiet"}, {"sets": ["twelve", "holter"]}]
)
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        load_clean_ecg(**options)
