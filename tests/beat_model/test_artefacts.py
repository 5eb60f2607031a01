"""It never invents a wave, and harm stays where its cause is, in time and in lead."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skbw
from skbw.benchmark import make_trials
from skbw.datasets import add_wander, make_ecg
from tests.beat_model.goals import assert_at_most

pytestmark = pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
FS = 250
T = np.arange(20 * FS) / FS


def clean(x, fs=FS):
    return skbw.remove_baseline(x, fs)


@pytest.fixture(scope="module", params=["synthetic", "real"])
def leads(request):
    """Twenty seconds each, with wander."""
    if request.param == "synthetic":
        return add_wander(make_ecg(8, duration=20, fs=FS, random_state=0), FS, random_state=0)
    request.getfixturevalue("physionet")
    return np.array([each.recorded[: len(T)] for each in make_trials("recorded", records="qtdb")])


def changes(leads, spoiled, where):
    """For each lead, the largest change in µV."""
    differences = [clean(b) - clean(a) for a, b in zip(leads, spoiled, strict=True)]
    return 1000 * np.abs(differences)[:, where].max(axis=1)


@pytest.mark.parametrize("height", [1, -3, 10, -300])
@pytest.mark.parametrize("decay", [1, np.inf])
def test_a_step_goes_with_the_baseline(leads, height, decay):
    pop = height * np.clip((T - 9.1) / 0.02, 0, 1) * np.exp(-np.maximum(T - 9.1, 0) / decay)
    near, far = (changes(leads, leads + pop, where) for where in (T > 0, abs(T - 9.1) > 1))
    assert np.median(near) < 200 + 2 * abs(height)
    assert_at_most(np.median(far), 30, 52 if (height, decay) == (-300, 1) else None)


@pytest.mark.parametrize(("start", "stop"), [(0, 2.3), (8, 8.3), (8, 11), (18.5, 20)])
@pytest.mark.parametrize("value", [0, 5, "last"])
def test_a_held_stretch_is_zeros_and_a_gap_to_its_neighbours(leads, start, stop, value):
    held = (start <= T) & (stop > T)
    for lead in leads[:4] + 2:
        result = clean(np.where(held, lead[held][0] if value == "last" else value, lead))
        assert_allclose(result[held], 0, atol=1e-12)
        assert_allclose(result[~held], clean(np.where(held, np.nan, lead))[~held], atol=1e-8)


@pytest.mark.parametrize("artefact", ["wild sample", "small spike", "pulse", "start-up"])
def test_a_gross_artefact_stays_where_it_is_and_does_not_grow(leads, artefact):
    added, at = {
        "wild sample": (-9999.0 * (T == 9), 9),
        "small spike": (20.0 * (T == 9), 9),
        "pulse": (50.0 * (abs(T - 9) < 0.05), 9),
        "start-up": (30 * np.exp(-T / 0.1) * np.cos(12 * T), 0.5),
    }[artefact]
    far = changes(leads, leads + added, abs(T - at) > 1)
    assert np.median(far) < 20
    assert far.max() < 80
    assert changes(leads, leads + added, T >= 0).max() < 1100 * np.abs(added).max()


@pytest.mark.parametrize("fault", ["noise", "clipped", "flat", "flicker", "pulses", "noisy pulses"])
def test_a_bad_lead_leaves_the_other_as_it_is_alone(leads, fault):
    rng, pulses = np.random.default_rng(0), 1.0 * (T % 1 < 0.1)
    bad = {
        "noise": rng.normal(0, 2, len(T)),
        "clipped": np.clip(rng.normal(0, 0.5, len(T)).cumsum(), -3, 3),
        "flat": 0 * T,
        "flicker": 0.005 * (rng.random(len(T)) < 0.005),
        "pulses": pulses,
        "noisy pulses": pulses + rng.normal(0, 0.003, len(T)),
    }[fault]
    errors = [1000 * np.std(clean([lead, bad])[0] - clean(lead)) for lead in leads]
    assert np.median(errors) < 1
    assert max(errors) < 5


@pytest.mark.parametrize("mains", [50, 60, 49.8, 60.2])
def test_hum_stays_and_does_not_move_the_baseline(leads, mains):
    hum = 0.5 * np.sin(2 * np.pi * mains * T)
    errors = [1000 * np.std(clean(lead + hum) - hum - clean(lead)) for lead in leads]
    assert np.median(errors) < 1


@pytest.mark.parametrize("change", ["crop", "noise"])
def test_a_tiny_change_has_a_tiny_effect(leads, change):
    noise = np.random.default_rng(0).normal(0, 0.001, len(T))

    def effect(run, x):
        return (
            run(x[1:], FS) - run(x, FS)[1:] if change == "crop" else run(x + noise, FS) - run(x, FS)
        )

    ours, medians = (
        [1000 * np.sqrt(np.mean(effect(run, lead) ** 2)) for lead in leads]
        for run in (clean, lambda x, fs: skbw.remove_baseline(x, fs, skbw.MedianBaseline()))
    )
    assert np.median(ours) < np.median(medians) + 1


def test_one_warning_gives_the_share_with_no_beats():
    x = make_ecg(3, duration=40, fs=FS, random_state=0)
    x[1, 30 * FS :] = x[2, 20 * FS :] = np.nan
    x[1, 30 * FS :] = np.random.default_rng(0).normal(0, 0.02, 10 * FS)
    with pytest.warns(
        UserWarning, match=r"only part of record 1 \(none in 2\d% of it\),"
    ) as caught:
        skbw.BeatModelBaseline(fs=FS).transform(x)
    assert len(caught) == 1


def test_a_wide_tachycardia_keeps_its_waves_and_is_not_called_no_ecg():
    waves = np.sin(2 * np.pi * 3 * T) + 0.3 * np.sin(2 * np.pi * 6 * T + 1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = clean(waves + np.sin(T))
    assert np.std(result - waves) < 0.1
    assert not any("ECG" in str(each.message) for each in caught)


@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_the_flat_line_between_drawn_beats_is_no_dropout(fs):
    with warnings.catch_warnings(action="error"):
        skbw.BeatModelBaseline(fs=fs).transform(make_ecg(20, fs=fs, random_state=0))
