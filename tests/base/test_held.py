"""Rails and dropouts are exact zeros in an array, and gaps in a stream or a file."""

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import skbw
from skbw.base import BaseRemover, Estimate, Reach
from skbw.base._gaps import zero_gaps
from skbw.cli import _long, main
from skbw.datasets import make_ecg, make_noisy_ecg
from skbw.streaming import Stream

FS, RAIL = 100, slice(500, 750)


@pytest.fixture(scope="module")
def railed():
    X = make_noisy_ecg(2, duration=12.5, fs=FS, white_noise=0.01, random_state=0)[0] + 7.3
    X[1, RAIL] = 15.1
    return X


@pytest.fixture(scope="module")
def cleaned(railed):
    with pytest.warns(UserWarning, match=r"in record 1 \(20% of its samples\)") as caught:
        result = skbw.BeatModelBaseline(fs=FS).transform(railed)
    assert len(caught) == 1
    return result


def test_an_array_has_exact_zeros(cleaned):
    assert_array_equal(np.flatnonzero(cleaned == 0), 1250 + np.r_[RAIL])


class Wavering(BaseRemover):
    """Frames that disagree: only every other one sees the rail."""

    _takes_gaps = True

    def _reach(self):
        return Reach(50, 50, 100, fade=40)

    def _estimate(self, signals):
        sees_it = signals.shape[1] == 200 and signals[0, 1] > signals[0, 0]
        held = (signals > 20) & sees_it
        return Estimate(np.cos(signals), np.zeros(len(signals)), held)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int16])
@pytest.mark.parametrize("rising_at", [50, 150])
def test_zeros_are_exact_in_a_cross_fade(dtype, rising_at):
    signal = np.full(500, 1000.1)
    signal[rising_at + 1], signal[205:235] = 1003.3, 1077.7
    with pytest.warns(UserWarning, match="6% of its samples"):
        result = skbw.remove_baseline(signal.astype(dtype), FS, Wavering())
    assert_array_equal(np.flatnonzero(result == 0), np.r_[205:235])


def test_a_stream_has_a_gap(railed):
    stream = Stream(skbw.BeatModelBaseline(fs=FS, lookahead=6.0))
    result = np.hstack([*map(stream.push, np.split(railed[1], 25)), stream.flush()])
    assert_array_equal(np.flatnonzero(np.isnan(result)), np.r_[RAIL])


@pytest.mark.parametrize("long", [0, _long.LONG])
def test_a_file_has_a_gap(railed, tmp_path, monkeypatch, long):
    monkeypatch.setattr(_long, "LONG", long)
    monkeypatch.chdir(tmp_path)
    skbw.io.write("a.hea", skbw.io.Recording(railed[1:].round(3), FS, ["II"], "mV"))
    run = CliRunner().invoke(main, ["clean", "a.hea", "-o", "b.hea"], catch_exceptions=False)
    assert run.stderr.count("20% of its samples") == 1
    assert_array_equal(np.flatnonzero(np.isnan(skbw.io.read("b.hea").signals)), np.r_[RAIL])


@pytest.mark.parametrize(
    "step",
    [
        skbw.MainsFilter(16.7, fs=FS),
        skbw.LowPass(20, fs=FS),
        skbw.Resample(to=64, fs=FS),
        skbw.Resample(to=250, fs=FS),
        skbw.ScaleLeads(),
        skbw.ButterworthBaseline(fs=FS),
        skbw.SMABaseline(fs=FS),
        skbw.CubicSplineBaseline(fs=FS),
        skbw.BeatModelBaseline(fs=FS),
    ],
    ids=repr,
)
def test_a_next_step_takes_the_zeros_for_a_gap(cleaned, step):
    expected = step.transform(np.where(cleaned == 0, np.nan, cleaned))
    result = step.transform(cleaned)
    assert np.isnan(expected).mean() == pytest.approx(0.1, abs=0.002)
    assert not result[np.isnan(expected)].any()
    assert_allclose(result, np.nan_to_num(expected), atol=1e-9)


def test_no_wander_is_added_to_a_gap(cleaned):
    assert_array_equal(skbw.RandomWander(fs=FS)(cleaned) == 0, cleaned == 0)


def test_zeros_among_adc_counts_are_a_gap(real_ecg):
    counts = (1024 + 200 * real_ecg[0][:3600]).astype(np.int16)
    counts[1000:1200] = counts[-30:] = 0
    assert_array_equal(zero_gaps(counts, 360), counts == 0)


def test_nan_beside_zeros_stays_nan(cleaned):
    X = cleaned.copy()
    X[1, 100:200] = np.nan
    result = skbw.Resample(to=200, fs=FS).transform(X)[1]
    assert np.isnan(result).sum() == pytest.approx(200, abs=2)
    assert (result == 0).sum() == pytest.approx(500, abs=2)


def test_zeros_that_are_signal_are_no_gap(real_ecg):
    times = np.arange(3600) / 360
    signals = [
        times == 5,
        times > 5,
        times % 1 < 0.1,
        np.where(times % 1 < 0.5, np.sin(7 * times), 0),
        *(make_ecg(1, fs=360, heart_rate=40, random_state=0)[0].round(k) for k in (2, 12)),
        np.exp(-(((times - 5) / 0.1) ** 2)),
        np.round(skbw.remove_baseline(real_ecg[0][:3600], 360, skbw.ButterworthBaseline()), 1),
    ]
    assert zero_gaps(np.array(signals), 360) is None
    assert zero_gaps(np.array(signals[4:]), 100) is None  # as ScaleLeads counts


def test_a_stream_refuses_time_on_the_first_axis():
    remover = skbw.MovingAverageBaseline(fs=FS, window=3)
    stream = Stream(remover)
    with pytest.raises(ValueError, match=r"chunk\.T.*n_leads=36"):
        stream.push(np.ones((36, 2)))
    assert stream.push(np.ones((12, 2))).shape == (12, 1)
    assert Stream(remover, n_leads=36).push(np.ones((36, 2))).shape == (36, 1)
    with pytest.raises(ValueError, match=r"are \(2, n_samples\)"):
        Stream(remover, n_leads=2).push(np.ones((5, 2)))
