"""Artefacts that have fooled other tools. None may give a wrong ECG that is called usable."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skbw
from skbw.beats import find_beats
from skbw.datasets import add_wander, load_record, make_ecg

pytestmark = pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
FS = 500
T = np.arange(4800) / FS  # short of the constant ends of a PTB-XL record


@pytest.fixture(scope="module", params=["synthetic", "00024_hr", "00097_hr"])
def record(request):
    """Twelve leads."""
    if request.param == "synthetic":
        x = make_ecg(1, fs=FS, n_leads=12, ectopic=0, random_state=1)
        x += np.random.default_rng(0).normal(0, 0.005, x.shape)
        return add_wander(x, FS, kind="breathing", amplitude=0.1, random_state=0)[0, :, : len(T)]
    request.getfixturevalue("physionet")
    return load_record(f"ptb-xl/records500/00000/{request.param}").signals[:, 100:4900]


def st(parts):
    return parts.st_levels().query("usable").groupby("lead")["st"].median()


def assert_same_beats(found, true):
    assert len(found) == len(true)
    assert_allclose(found, true, atol=0.06 * FS)


@pytest.mark.parametrize("shape", [[0.5, 1, -1, -0.5], [1, 1], [4]])
@pytest.mark.parametrize("rate", [0.3, 1.17, 3, 7, 12.6, 25])
def test_regular_spikes_stay_and_are_no_beats(record, rate, shape):
    lead = record[1]
    spikes = np.convolve(np.diff(np.floor(T * rate), prepend=0), shape)[: len(T)]
    plain, parts = skbw.decompose(lead, FS), skbw.decompose(lead + spikes, FS)
    assert parts.time_scale == 1
    assert_same_beats(parts.beats, plain.beats)
    assert_same_beats(find_beats(lead + spikes, FS), plain.beats)
    assert np.std(parts.baseline - plain.baseline) < 0.015


@pytest.mark.parametrize("rate", [3, 4, 6])
@pytest.mark.parametrize("name", ["100", "101", "113"])
def test_small_spikes_at_360_hz_are_no_small_heart(physionet, name, rate):
    lead = load_record(f"mitdb/{name}").signals[0, :3600]
    onsets = np.diff(np.floor(np.arange(3600) / 360 * rate), prepend=0)
    spikes = 0.5 * np.convolve(onsets, [0.5, 1, -1, -0.5])[:3600]
    assert skbw.decompose(lead + spikes, 360).time_scale == 1


def test_railway_hum_stays_and_moves_no_st_level(record):
    hum = 0.2 * np.sin(2 * np.pi * 16.7 * T)
    plain, parts = skbw.decompose(record, FS), skbw.decompose(record + hum, FS)
    assert np.std(parts.baseline - plain.baseline) < 0.005
    assert_allclose(st(parts), st(plain), atol=0.03)
    assert np.std(skbw.MainsFilter(16.7, fs=FS).transform(record + hum) - record) < 0.01


@pytest.mark.parametrize("rail", [-80, 5])
@pytest.mark.parametrize("unrest", ["one sample", "flicker", "drift"])
def test_a_rail_need_not_be_constant(record, rail, unrest):
    held = abs(T - 5) < 1
    strays = {
        "one sample": 0.02 * (T == 5),
        "flicker": 0.01 * np.random.default_rng(0).integers(-1, 2, len(T)),
        "drift": 0.03 * T,
    }[unrest]
    parts = skbw.decompose(np.where(held, rail + strays, record[1]), FS)
    beside_nan = skbw.remove_baseline(np.where(held, np.nan, record[1]), FS)
    assert_allclose(parts.cleaned, np.nan_to_num(beside_nan), atol=1e-8)
    assert not parts.usable[held].any()


@pytest.mark.parametrize("at_start", [False, True])
@pytest.mark.parametrize("edge", [[], [0.5]])
def test_a_calibration_pulse_at_an_end_is_padding(record, at_start, edge):
    pulse = np.tile(np.r_[np.zeros(50), edge, np.ones(99), edge, np.zeros(50)], (12, 1))
    start = pulse.shape[1] * at_start
    parts = skbw.decompose(np.hstack([pulse, record] if at_start else [record, pulse]), FS)
    own = np.s_[:, start : start + 4800]
    assert_same_beats(parts.beats - start, skbw.decompose(record, FS).beats)
    assert_allclose(parts.cleaned[own], skbw.remove_baseline(record, FS), atol=0.03)
    assert_allclose(np.delete(parts.cleaned, own[1], axis=1), 0, atol=1e-12)
    assert not np.delete(parts.usable, own[1], axis=1).any()


@pytest.mark.parametrize("blank", [np.nan, 0.0])
@pytest.mark.parametrize("has_strip", [False, True])
def test_a_printed_layout_gives_every_beat_and_lead(record, blank, has_strip):
    shown = np.arange(12)[:, np.newaxis] // 3 == T // 2.4
    shown[1] |= has_strip
    printed = np.where(shown, record, blank)
    whole, parts = skbw.decompose(record, FS), skbw.decompose(printed, FS)
    is_uncut = np.abs((whole.beats / FS + 1.2) % 2.4 - 1.2) > 0.06
    assert np.abs(parts.beats[:, np.newaxis] - whole.beats[is_uncut]).min(axis=0).max() < 0.06 * FS
    assert len(parts.beats) <= len(whole.beats)
    assert_allclose(st(parts), st(whole), atol=0.06)
    medians = skbw.MedianBeat(fs=FS, flatten=False, center=True).transform([printed, record])
    assert_allclose(*np.ptp(medians, axis=2), rtol=0.2, atol=0.1)


@pytest.mark.parametrize("fault", ["clipped", "wrapped"])
def test_r_waves_beyond_the_range_are_not_usable(record, fault):
    lead = skbw.remove_baseline(record[10], FS)
    top = 0.7 * lead.max()
    spoilt = (
        np.minimum(lead, top) if fault == "clipped" else np.where(lead > top, lead - 2 * top, lead)
    )
    usable = skbw.decompose(spoilt, FS).usable
    assert not usable[lead > top].any()
    assert usable.mean() > 0.85
    assert skbw.decompose(lead, FS).usable.all()


@pytest.mark.parametrize("length", [1, 20, 200])
def test_a_fill_value_changes_no_other_beat(record, length):
    filled, missing = record[[1, 10]], record[[1, 10]]
    filled[0, 2000 : 2000 + length], missing[0, 2000 : 2000 + length] = 1e20, np.nan
    ours, theirs = skbw.decompose(filled, FS), skbw.decompose(missing, FS)
    assert not ours.usable[0, 2000 : 2000 + length].any()
    a, b = (each.st_levels().query("abs(sample - 2100) > 400") for each in (ours, theirs))
    assert_array_equal(a["usable"], b["usable"])
    assert_allclose(a["st"], b["st"], atol=0.01)
    assert_allclose(ours.median_beat(), theirs.median_beat(), atol=0.1)
