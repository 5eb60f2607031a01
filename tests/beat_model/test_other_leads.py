"""What the other leads know takes motion off a lead, whatever their number, names or order."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sawtooth, sosfiltfilt

import skbw
from skbw.benchmark import make_trials
from skbw.benchmark._noise import MOTION, MUSCLE, load_noise
from skbw.datasets import load_record
from skbw.streaming import Stream
from tests.beat_model.goals import assert_at_most

pytestmark = pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
FS, V4 = 500, 9
LEADS = {
    3: [V4, 8, 10],
    8: [V4, 0, 1, 6, 7, 8, 10, 11],
    12: [V4, *range(V4), 10, 11],
    15: [V4, *range(V4), 10, 11, 0, 6, 11],
}


@pytest.fixture(scope="module")
def records(physionet):
    """Quiet records of twelve leads, and a stretch of electrode motion for each."""
    quiet = np.array([each.clean for each in make_trials("12 quiet")[:8]])
    return quiet, load_noise(MOTION, FS, 0)[50_000:90_000].reshape(8, -1)


def moved(records, leads):
    """The first of these leads moves."""
    x = records[0][:, leads]
    x[:, 0] += records[1]
    return x


def clean(x):
    return skbw.BeatModelBaseline(fs=FS).transform(x)


def error(result, records, *band):
    sos = butter(4, *band or [3], fs=FS, output="sos")
    return sosfiltfilt(sos, result - records[0][:, V4])[:, 250:-250].std(axis=1).mean()


@pytest.mark.parametrize(("count", "share"), [(3, 0.7), (8, 0.45), (12, 0.45), (15, 0.45)])
def test_a_moving_lead_comes_out_far_better_than_alone(records, count, share):
    x = moved(records, LEADS[count])
    assert error(clean(x)[:, 0], records) < share * error(clean(x[:, 0]), records)


def test_motion_above_3_hz_goes_too(records):
    x, band = moved(records, LEADS[12]), ((3, 8), "band")
    assert error(clean(x)[:, 0], records, *band) < 0.4 * error(x[:, 0], records, *band)


def test_the_other_leads_come_out_as_without_it(records):
    x = moved(records, LEADS[12])
    assert np.std(clean(x)[:, 1:] - clean(x[:, 1:]), axis=2).max(axis=1).mean() < 0.008


def test_the_order_does_not_matter(records):
    x, order = moved(records, LEADS[12]), np.random.default_rng(0).permutation(12)
    assert_allclose(clean(x[:, order]), clean(x)[:, order], atol=1e-3)


@pytest.mark.parametrize("kind", ["hum", "muscle"])
def test_noise_in_one_lead_stays(records, kind):
    x, t = records[0][:, LEADS[12]], np.arange(5000) / FS
    noise = 0.3 * np.sin(2 * np.pi * 50 * t) if kind == "hum" else load_noise(MUSCLE, FS, 0)[:5000]
    noisy = x + np.eye(12, 1) * noise
    assert np.mean((clean(noisy) - clean(x))[:, 0] @ noise) > 0.9 * noise @ noise


def test_the_standard_error_and_the_mask_show_the_gain(records):
    together, alone = (
        [skbw.decompose(each, FS) for each in moved(records, leads)] for leads in (LEADS[12], [V4])
    )
    stds, usable = (
        [np.mean([getattr(each, name)[0] for each in parts]) for parts in (together, alone)]
        for name in ("baseline_std", "usable")
    )
    assert usable[0] > usable[1] + 0.1
    assert_at_most(stds[0] / stds[1], 0.7, 0.81)


def test_a_stream_gains_too(records):
    x, remover = moved(records, LEADS[12]), skbw.BeatModelBaseline(fs=FS, lookahead=3.0)
    stream = Stream(remover)
    live = np.array([np.hstack([stream.push(each), stream.flush()])[0] for each in x])
    assert error(live, records) < 0.6 * error(remover.transform(x[:, 0]), records)


@pytest.mark.parametrize("hertz", [3.5, 4.5, 6])
def test_the_other_leads_cost_a_drifting_lead_none_of_its_atrial_waves(physionet, hertz):
    for trial in make_trials("12 recorded"):
        x, wave = trial.recorded, 0.1 * sawtooth(2 * np.pi * hertz * trial.times, 0.6)
        pair = np.array([x + np.outer(np.arange(12) == 6, wave), x])
        together, alone = np.subtract(*clean(pair)[:, 6]), np.subtract(*clean(pair[:, 6]))
        assert (together - alone) @ wave > -0.03 * wave @ wave


def test_real_flutter_stays_in_a_lead_that_drifts(physionet):
    x = load_record("ecg-arrhythmia/WFDBRecords/01/012/JS00251").signals
    band = butter(2, (3.5, 9), "band", fs=FS, output="sos")
    before, after = (sosfiltfilt(band, each[6]) for each in (x, skbw.remove_baseline(x, FS)))
    assert after @ before > 0.95 * before @ before
