"""The rate and the gaps that follow from time stamps and counters."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skbw.io import read
from tests.io.samples import millivolts, save, table

N = np.arange(3000)
(A,) = millivolts(3000, 1)


def check(folder, stamps, lost, title="time (s)", fs=None):
    kept = np.setdiff1d(N, lost)
    recording = read(
        save(folder, table(np.asarray(stamps)[kept], A[kept], top=[f"{title},II"])), fs
    )
    assert_array_equal(recording.signals[0], np.where(np.isin(N, lost), np.nan, A))
    return recording.fs


@settings(max_examples=60)
@given(
    fs=st.sampled_from([100, 128, 130, 250, 256, 360, 500, 512, 800, 1000, 2000]),
    digits=st.sampled_from([3, 4, 6]),
    jitter=st.sampled_from([0, 0.1, 0.3, 0.45]),
    first=st.integers(100, 2000),
    count=st.sampled_from([0, 5, 20, 700]),
)
def test_jitter_is_accepted_and_lost_rows_are_a_gap(
    tmp_path_factory, fs, digits, jitter, first, count
):
    shifts = np.random.default_rng(first).uniform(-jitter, jitter, len(N))
    stamps = np.round(5 + (N + shifts) / fs, digits)
    found = check(tmp_path_factory.mktemp("times"), stamps, N[first : first + count])
    assert found == pytest.approx(fs, rel=1e-4)


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize("share", [0.0004, 0.02, 0.15])
def test_single_lost_rows(tmp_path, fs, share):
    lost = np.random.default_rng(0).choice(N[1:-1], int(share * len(N)), replace=False)
    assert check(tmp_path, np.round(N / fs, 3), lost) == fs


@pytest.mark.parametrize("burst", [5, 20, 75])
@pytest.mark.parametrize("packets", [0, 1, 3])
def test_rows_that_arrive_in_bursts(tmp_path, burst, packets):
    delays = np.random.default_rng(0).uniform(0, 0.4, len(N))[N // burst]
    stamps = np.round((N // burst * burst + delays) / 250, 5)
    assert check(tmp_path, stamps, N[1500 : 1500 + packets * burst]) == 250


def test_a_stall_that_catches_up_is_no_gap(tmp_path):
    stamps = N / 250
    stamps[1000:1100] = stamps[1100] - 1e-5 * np.arange(100, 0, -1)
    assert check(tmp_path, stamps.round(6), []) == 250


@pytest.mark.parametrize(("fs", "digits"), [(513.625, 6), (513.625, 3), (499.98, 6), (1000 / 3, 9)])
def test_rate_that_is_no_whole_number(tmp_path, fs, digits):
    assert check(tmp_path, np.round(N / fs, digits), []) == pytest.approx(
        fs, rel=10.0 ** -(digits + 2)
    )


@pytest.mark.filterwarnings("ignore:.*counter wraps")
@pytest.mark.parametrize("counter", [N, N % 16, N % 256, 2 * N], ids=range(4))
def test_a_counter_shows_lost_rows(tmp_path, counter):
    check(tmp_path, counter, [500, 501, 502, 1200], "index", fs=250)


LONG = np.arange(8000)
UNEVEN = {
    "a slow drift": np.where(LONG < 4000, 0.00406, 0.00394),
    "a change of rate": np.where(LONG < 4000, 1 / 500, 1 / 360),
    "a third slower": np.where(LONG < 6000, 1 / 500, 1 / 300),
    "half the rate": np.where(LONG < 6000, 1 / 500, 1 / 250),
    "twice the rate": np.where(LONG < 6000, 1 / 250, 1 / 500),
    "a busy logger": np.where((LONG > 5000) & (LONG % 3 > 0), 0.008, 0.006),
    "random steps": np.random.default_rng(0).uniform(0.003, 0.006, 8000) * (1 + LONG / 80_000),
}


def wave(seconds):
    return np.sin(2 * np.pi * 5 * seconds)


@pytest.mark.parametrize("lost", [0, 100])
@pytest.mark.parametrize("name", UNEVEN)
def test_samples_are_placed_by_true_stamps(tmp_path, name, lost):
    times = np.delete(UNEVEN[name].cumsum() - UNEVEN[name][0], np.s_[2000 : 2000 + lost])
    rows = np.arange(len(times))
    notes = np.where(rows == 7000, "dizzy", "")
    top = ["t_us,ecg,pin,note"]
    text = table((1e6 * times).round(), wave(times).round(5), rows // 99 % 2, notes, top=top)
    with pytest.warns(UserWarning, match="uneven.*interpolated"):
        recording = read(save(tmp_path, text))
    (found,) = recording.signals
    even, gap = np.arange(len(found)) / recording.fs, np.isnan(found)
    assert even[-1] == pytest.approx(times[-1], abs=0.004)
    assert np.abs(found - wave(even))[~gap][1:-1].max() < (0.1 if lost else 0.003)
    missing = (even > times[1999]) & (even < times[2000]) & bool(lost)
    assert not gap[~missing].any() and gap.sum() >= missing.sum() - 2
    assert set(recording.others[0].values[~gap]) == {0, 1}
    assert recording.annotations["note"].times == pytest.approx([times[7000]], abs=0.004)


@pytest.mark.parametrize("scatter", [0.0005, 0.0007])
def test_steps_of_random_length_are_no_lost_rows(tmp_path, scatter):
    times = np.random.default_rng(2).normal(0.004, scatter, 16_000).cumsum()
    times -= times[0]
    path = save(tmp_path, table((1e6 * times).round(), wave(times).round(5), top=["t_us,ecg"]))
    with pytest.warns(UserWarning, match="uneven.*interpolated"):
        recording = read(path)
    (found,) = recording.signals
    assert np.abs(found - wave(np.arange(len(found)) / recording.fs))[:-1].max() < 0.003


@pytest.mark.parametrize("fs", [None, 250])
def test_packets_of_a_drifting_clock_are_placed_without_their_jitter(tmp_path, fs):
    times = UNEVEN["a slow drift"].cumsum()
    arrivals = times[LONG // 10 * 10 + 9] + np.random.default_rng(0).uniform(0, 0.01, 800).repeat(
        10
    )
    path = save(tmp_path, table(arrivals.round(4), (times - times[0]).round(5), top=["t (s),II"]))
    with pytest.warns(UserWarning, match="interpolated"):
        recording = read(path, fs)
    (found,) = recording.signals  # each value is its own true time
    assert np.abs(found - np.arange(len(found)) / recording.fs).max() < 0.01


def test_uneven_stamps_that_contradict_fs_are_ignored(tmp_path):
    with pytest.warns(UserWarning, match="ignored"):
        assert check(tmp_path, np.cumsum(np.where(N < 1500, 1 / 500, 1 / 360)), [], fs=100) == 100


def test_fs_settles_a_conflict_of_heading_and_times(tmp_path):
    path = save(tmp_path, table(N / 250, A, top=["Sample rate: 500 Hz", "time (s),II"]))
    with pytest.raises(ValueError, match=r"250 Hz.*500 Hz.*fs"):
        read(path)
    assert read(path, fs=250).fs == 250
    with pytest.warns(UserWarning, match="times are ignored"):
        assert read(path, fs=500).fs == 500


@pytest.mark.parametrize("jitter", [0.3, 0.49])
def test_one_lost_row_among_jitter(tmp_path, jitter):
    shifts = np.random.default_rng(0).uniform(-jitter, jitter, len(N))
    assert check(tmp_path, np.round(1 + (N + shifts) / 360, 6), [1000]) == 360


def test_stamps_in_whole_seconds(tmp_path):
    assert check(tmp_path, np.floor(N / 500 + 0.37), []) == 500
