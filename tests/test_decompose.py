"""What `decompose` promises. tests/beat_model/test_odd_records.py fuzzes it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import skbw
from skbw.datasets import add_wander, make_ecg
from skbw.decomposition import _result
from tests.beat_model.goals import assert_at_most

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quiet = pytest.mark.filterwarnings("ignore::UserWarning")
FS = 250
ARRAYS = "cleaned", "baseline", "baseline_std", "usable"


def drawn(seconds, n_leads, fs=FS, odd_every=None, st_level=0.0):
    """Straight-edged beats, whose J point is 40 ms after the peak; their samples; which are odd."""
    rng, t = np.random.default_rng(0), np.arange(round(seconds * fs)) / fs
    times = 0.5 + np.r_[0, rng.uniform(0.8, 0.9, int(seconds / 0.8)).cumsum()]
    beats = np.round(times[times < seconds - 0.5] * fs).astype(int)
    is_odd = np.arange(1, len(beats) + 1) % (odd_every or np.inf) == 0
    usual = (
        [-0.2, -0.16, -0.12, -0.04, 0, 0.02, 0.04, 0.16, 0.26, 0.36],
        [0, 0.1, 0, 0, 1, -0.2, 0, 0, 0.25, 0],
    )
    odd = [-0.07, 0, 0.05, 0.09, 0.28, 0.4], [0, -1.5, -0.5, 0, 0.4, 0]
    x, st = np.zeros((2, len(t)))
    for beat, is_ventricular in zip(beats, is_odd, strict=True):
        x += np.interp(t - beat / fs, *(odd if is_ventricular else usual))
        st += np.interp(t - beat / fs, [0.02, 0.04, 0.2, 0.36], [0, 1, 1, 0])
    x = np.outer(np.resize([1, -0.7, 1.4], n_leads), x) + rng.normal(0, 0.01, (n_leads, len(t)))
    x[0] += st_level * st
    return x, beats, is_odd


def wandering(x, fs=FS):
    leads, t = np.arange(len(x))[:, None], np.arange(x.shape[1]) / fs
    return x + 2 + 0.2 * np.sin((1 + leads % 5 / 7) * t + leads)


@pytest.fixture(scope="module")
def record():
    x = add_wander(make_ecg(1, fs=FS, n_leads=3, random_state=0), FS, random_state=0)[0]
    x.setflags(write=False)
    return x


@pytest.fixture(scope="module")
def long_record():
    """Four frames, with a gap and a rail across their borders; its beats; which are odd."""
    x, beats, is_odd = drawn(200, 2, odd_every=7)
    x = wandering(x)
    x[0, 59 * FS : 62 * FS], x[1, 118 * FS : 122 * FS] = np.nan, 9
    x.setflags(write=False)
    return x, beats, is_odd


def assert_same(a, b):
    for name in (*ARRAYS, "beats", "groups", "time_scale"):
        assert_array_equal(getattr(a, name), getattr(b, name), strict=True)
    assert_frame_equal(a.unusable(), b.unusable())
    assert_frame_equal(a.st_levels(), b.st_levels(), atol=1e-6)
    assert_allclose(a.median_beat(), b.median_beat(), atol=1e-6)


FORMS = {
    "leads": lambda x: x,
    "1-D": lambda x: x[1],
    "one row": lambda x: x[:1],
    "float32": lambda x: x.astype(np.float32),
    "int16": lambda x: (30_000 + 500 * x).astype(np.int16),
    "list": lambda x: x.tolist(),
    "strided": lambda x: np.asfortranarray(x)[::-1],
    "masked": lambda x: np.ma.masked_array(x, np.resize(np.arange(x.shape[1]) // 99 == 9, x.shape)),
    "series": lambda x: pd.Series(x[1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_takes_a_record_as_remove_baseline_does(record, form):
    x = FORMS[form](record)
    parts, cleaned = skbw.decompose(x, FS), np.asarray(skbw.remove_baseline(x, FS))
    assert_array_equal(parts.cleaned, cleaned, strict=True)
    assert {getattr(parts, name).shape for name in ARRAYS} == {np.shape(x)}
    assert (
        parts.baseline.dtype
        == parts.baseline_std.dtype
        == parts.median_beat().dtype
        == cleaned.dtype
    )
    assert parts.usable.dtype == bool
    assert parts.beats.dtype == parts.groups.dtype == np.int64
    assert parts.median_beat().shape == (*np.shape(x)[:-1], 201)
    assert_allclose(
        parts.cleaned + parts.baseline, np.ma.filled(np.ma.array(x, float), np.nan), atol=1e-6
    )


@pytest.mark.parametrize("fs", [100, 128, 360, 513.625, 2000])
def test_a_clean_record_at_any_rate(fs):
    x, beats, _ = drawn(10.003, 2, fs)
    parts = skbw.decompose(wandering(x, fs), fs)
    assert_allclose(parts.beats, beats, atol=0.002 * fs)
    assert parts.usable.all() and parts.unusable().empty
    assert not parts.groups.any()
    assert (parts.fs, parts.time_scale) == (fs, 1)
    errors = parts.cleaned - x
    errors -= errors.mean(axis=1, keepdims=True)
    assert np.mean(np.abs(errors) < 2 * parts.baseline_std + 0.01) > 0.9
    assert 0 < parts.baseline_std.mean() < 0.05


@pytest.mark.parametrize("unit", [1e-3, -1e3])
def test_the_results_are_in_the_unit_of_the_signals(record, unit):
    ours, theirs = skbw.decompose(record, FS), skbw.decompose(unit * record, FS)
    assert_allclose(theirs.baseline_std, abs(unit) * ours.baseline_std, rtol=1e-4)
    assert_allclose(theirs.median_beat() / unit, ours.median_beat(), atol=1e-6)
    expected = ours.st_levels().eval(f"st = st * {unit}\nst_std = st_std * {abs(unit)}")
    assert_frame_equal(theirs.st_levels(), expected, rtol=1e-4)


def test_the_error_grows_where_the_record_is_disturbed():
    x, t = drawn(40, 2)[0], np.arange(40 * FS) / FS
    x[0] += np.sin(2 * np.pi * 1.7 * t) * (abs(t - 30) < 5)
    errors = skbw.decompose(x, FS).baseline_std
    assert errors[0, 27 * FS : 33 * FS].mean() > 3 * errors[0, 5 * FS : 15 * FS].mean()
    assert errors[0, 27 * FS : 33 * FS].mean() > 3 * errors[1, 27 * FS : 33 * FS].mean()


def test_what_is_not_usable_is_listed_with_its_reason():
    x = wandering(drawn(30, 4)[0])
    x[0, 1001:1503], x[0, 4000:4600], x[1, 2000] = np.nan, 7, -9999
    x[2, 5000:6000] += np.random.default_rng(0).normal(0, 1, 1000)
    x[3, 5500:] = x[3, 5500] + np.random.default_rng(1).normal(0, 0.002, 2000)
    parts = skbw.decompose(x, FS)
    table, usable = parts.unusable(), np.ones(x.shape, bool)
    rows = list(table.itertuples(index=False, name=None))
    assert list(table.columns) == ["lead", "start", "stop", "reason"]
    assert rows[:3] == [
        (0, 1001, 1503, "gap"),
        (0, 4000, 4600, "flat"),
        (1, 2000, 2001, "artefact"),
    ]
    for lead, reason, at in (2, "noise", 5500), (3, "dead lead", 6500):
        assert any((k, why) == (lead, reason) and a < at < b for k, a, b, why in rows)
    for lead, start, stop, _ in rows:
        usable[lead, start:stop] = False
    assert_array_equal(parts.usable, usable)
    assert usable[2:, :4500].all()
    for name in ARRAYS[:3]:
        assert_array_equal(np.isnan(getattr(parts, name)), np.isnan(x))


def test_large_wander_that_comes_off_cleanly_is_not_noise():
    wander = np.sin(2 * np.pi * 0.25 * np.arange(20 * FS) / FS)
    for x in make_ecg(12, duration=20, fs=FS, random_state=0):
        parts = skbw.decompose(x + wander, FS)
        assert np.std(parts.cleaned - x) < 0.02
        assert parts.usable.mean() > 0.9


def test_a_lead_that_is_all_gap_changes_no_other(record):
    parts = skbw.decompose([record[1], np.nan * record[0]], FS)
    alone = skbw.decompose(record[1], FS)
    assert_allclose(parts.cleaned[0], alone.cleaned, atol=1e-9)
    assert_allclose(parts.median_beat()[0], alone.median_beat(), atol=1e-9)
    assert_array_equal(parts.beats, alone.beats)
    assert np.isnan(parts.median_beat()[1]).all()
    levels = parts.st_levels().query("lead == 1")
    assert levels["st"].isna().all() and not levels["usable"].any()


@quiet
@pytest.mark.parametrize(
    ("value", "cleaned", "reason"), [(np.nan, np.nan, "gap"), (3.3, 0, "flat")]
)
@pytest.mark.parametrize("seconds", [4, 130])
def test_a_record_with_nothing_in_it(value, cleaned, reason, seconds):
    parts = skbw.decompose(np.full(seconds * FS, value), FS)
    assert_array_equal(parts.cleaned, cleaned)
    assert parts.unusable().values.tolist() == [[0, 0, seconds * FS, reason]]
    assert len(parts.beats) == len(parts.groups) == len(parts.st_levels()) == 0
    with pytest.raises(ValueError, match="no beats"):
        parts.median_beat()


@pytest.mark.parametrize("n", [1, 2, 3, 5, 24, 26, 249])
def test_a_tiny_record_is_finite_and_gets_one_warning(record, n):
    with pytest.warns(UserWarning) as caught:
        parts = skbw.decompose(record[:, :n], FS)
    assert len(caught) == 1
    assert all(np.isfinite(getattr(parts, name)).all() for name in ARRAYS)
    assert parts.usable.shape == (3, n)
    assert len(parts.st_levels()) == 3 * len(parts.beats)


@pytest.mark.parametrize("short", [0, 10**9])
def test_no_beats_is_said_once(monkeypatch, short):
    monkeypatch.setattr(_result, "_SHORT", short)
    x = np.random.default_rng(0).normal(size=70 * FS)
    with pytest.warns(UserWarning, match="No beats") as caught:
        parts = skbw.decompose(x, FS)
        assert_allclose(parts.cleaned + parts.baseline, x)
    assert len(caught) == 1


@pytest.mark.parametrize("seconds", [60, 60.004, 63, 65.004, 120, 200])
def test_frames_join_as_in_remove_baseline(long_record, seconds):
    x = long_record[0][:, : round(seconds * FS)]
    assert_array_equal(skbw.decompose(x, FS).cleaned, skbw.remove_baseline(x, FS))


def test_beats_and_groups_hold_across_frames(long_record):
    x, beats, is_odd = long_record
    parts = skbw.decompose(x, FS)
    assert_allclose(parts.beats, beats, atol=0.02 * FS)
    assert_array_equal(parts.groups, is_odd)
    assert parts.unusable().values.tolist() == [
        [0, 59 * FS, 62 * FS, "gap"],
        [1, 118 * FS, 122 * FS, "flat"],
    ]


@pytest.mark.parametrize("late", range(-3, 4))
def test_a_beat_on_the_border_of_two_frames_is_counted_once(late):
    x, beats, _ = drawn(70, 1)
    cut = beats[beats > 60 * FS + 3][0] - 60 * FS - late
    found = skbw.decompose(x[0, cut:], FS).beats + cut
    assert_allclose(found[found > 2 * FS], beats[beats > 2 * FS], atol=1)


@pytest.mark.parametrize("lost", [0, 1])
def test_a_group_holds_while_a_lead_is_off(lost):
    x, beats, is_odd = drawn(200, 2, odd_every=7)
    x[lost, : 70 * FS] = x[1 - lost, 130 * FS :] = np.nan
    assert_array_equal(skbw.decompose(x, FS, beats).groups, is_odd)


def test_group_zero_is_the_commonest_of_the_whole_record():
    x = np.hstack([drawn(70, 1, odd_every=1)[0], drawn(130, 1)[0]])
    parts = skbw.decompose(x, FS)
    assert_array_equal(parts.groups, parts.beats < 70 * FS)


@pytest.mark.parametrize("first", [*ARRAYS, "beats"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_long_record_is_worked_out_on_demand_to_the_same_result(
    long_record, monkeypatch, first, dtype
):
    x = long_record[0].astype(dtype)
    at_once = skbw.decompose(x, FS)
    monkeypatch.setattr(_result, "_SHORT", 0)
    lazy = skbw.decompose(x, FS)
    getattr(lazy, first)
    kept = [each for each in vars(lazy).values() if getattr(each, "shape", None) == x.shape]
    assert sum(not np.shares_memory(each, x) for each in kept) == (first in ARRAYS)
    assert_same(lazy, at_once)


def test_results_do_not_depend_on_the_blocks_that_they_are_made_in(long_record, monkeypatch):
    x = long_record[0][:, : 70 * FS]
    whole = skbw.decompose(x, FS)
    expected = (
        [getattr(whole, name) for name in ARRAYS],
        whole.unusable(),
        whole.st_levels(),
        whole.median_beat(),
    )
    places = [slice(at, min(at + 333, x.shape[1])) for at in range(0, x.shape[1], 333)]
    monkeypatch.setattr(_result, "_SHORT", 0)
    monkeypatch.setattr(_result.Decomposition, "_places", lambda self: iter(places))
    parts = skbw.decompose(x, FS)
    assert_array_equal([getattr(parts, name) for name in ARRAYS], expected[0])
    assert_frame_equal(parts.unusable(), expected[1])
    assert_frame_equal(parts.st_levels(), expected[2])
    assert_array_equal(parts.median_beat(), expected[3])


@pytest.mark.parametrize("late", [0, -0.04, 0.02])
def test_given_beats_are_kept_wherever_in_the_complex_they_lie(long_record, late):
    x, beats, is_odd = long_record
    given = beats + round(late * FS)
    parts, found = skbw.decompose(x, FS, given.tolist()), skbw.decompose(x, FS)
    assert_array_equal(parts.beats, given)
    assert_array_equal(parts.groups, is_odd)
    assert_array_equal(parts.st_levels()["sample"], given.repeat(2))
    assert_allclose(parts.st_levels()["st"], found.st_levels()["st"], atol=0.02)


@quiet
def test_given_beats_take_the_place_of_those_that_would_be_found(record):
    parts = skbw.decompose(record, FS, beats=[])
    assert len(parts.beats) == 0
    assert np.abs(parts.cleaned - skbw.remove_baseline(record, FS)).max() > 0.02


@pytest.mark.parametrize("group", [0, 1])
def test_a_median_beat_is_that_of_its_own_group(long_record, group):
    x, beats, is_odd = long_record
    truth = drawn(200, 2, odd_every=7)[0][:, beats[is_odd == group, None] + np.arange(-50, 101)]
    found = skbw.decompose(x, FS).median_beat(group, before=0.2, after=0.4)
    assert_at_most(np.abs(found - np.median(truth, axis=1)).max(), 0.04, 0.044 if group else None)


def test_a_median_beat_leaves_out_what_is_not_usable():
    x, beats, _ = drawn(20, 2)
    x[1, 7 * FS :] = 5
    parts = skbw.decompose(x, FS, beats)
    assert parts.median_beat()[1, 75] == pytest.approx(-0.7, abs=0.05)
    assert parts.median_beat(usable_only=False)[1, 75] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("shift", [0.2, -0.2])
def test_an_st_shift_is_recovered_in_its_lead_and_shows_in_no_other(shift):
    x, beats, _ = drawn(10, 12, st_level=shift)
    levels = skbw.decompose(wandering(x), FS).st_levels()
    assert list(levels.columns) == [
        "sample",
        "lead",
        "group",
        "st",
        "st_std",
        "usable",
        "time",
        "pq_point",
        "st_point",
    ]
    assert_array_equal(levels["lead"], np.tile(np.arange(12), len(beats)))
    assert levels["usable"].all()
    assert_allclose(levels.groupby("lead")["st"].median(), shift * np.eye(12)[0], atol=0.012)
    errors = levels["st"] - shift * (levels["lead"] == 0)
    assert np.mean(errors.abs() < 2 * levels["st_std"]) > 0.9
    assert levels["st_std"].median() < 4 * errors.std()


@pytest.mark.parametrize(("after_j", "level"), [(0.04, 0), (0.17, 0.125), (0.22, 0.24)])
def test_st_is_read_so_long_after_the_j_point(after_j, level):
    levels = skbw.decompose(drawn(20, 1)[0], FS).st_levels(after_j)
    assert levels["st"].median() == pytest.approx(level, abs=0.025)


def test_an_st_level_is_not_usable_if_it_is_cut_or_lies_in_the_next_beat():
    x, beats, _ = drawn(10, 2)
    x[0, beats[3] + 15 : beats[3] + 40] = np.nan
    parts = skbw.decompose(x[:, : beats[-1] + 15], FS, beats)
    levels = parts.st_levels()
    assert np.flatnonzero(levels["st"].isna()).tolist() == [6, len(levels) - 2, len(levels) - 1]
    assert_array_equal(levels["usable"], levels["st"].notna())
    assert not parts.st_levels(after_j=0.9)["usable"].any()


@pytest.mark.parametrize("time_scale", [6, "auto"])
def test_a_small_heart_is_read_on_its_own_clock(time_scale):
    x, beats, _ = drawn(40, 2, st_level=0.2)
    parts = skbw.decompose(wandering(x), 6 * FS, time_scale=time_scale)
    assert 4 < parts.time_scale < 8
    assert_allclose(parts.beats, beats, atol=1)
    assert parts.median_beat()[0].argmax() == round(0.3 * 6 * FS / parts.time_scale)
    assert_allclose(parts.st_levels().groupby("lead")["st"].median(), [0.2, 0], atol=0.02)


@pytest.mark.parametrize("short", [0, 10**9])
@pytest.mark.parametrize("asked", [[], ["beats", "cleaned"]])
def test_it_can_be_pickled_at_any_stage(record, monkeypatch, short, asked):
    monkeypatch.setattr(_result, "_SHORT", short)
    parts = skbw.decompose(record, FS)
    for name in asked:
        getattr(parts, name)
    assert_same(pickle.loads(pickle.dumps(parts)), parts)


@pytest.mark.parametrize("short", [0, 10**9])
def test_a_pickle_keeps_what_was_found_whatever_later_models_do(record, monkeypatch, short):
    monkeypatch.setattr(_result, "_SHORT", short)
    stored, parts = pickle.dumps(skbw.decompose(record, FS)), skbw.decompose(record, FS)
    expected = parts.baseline, parts.intervals()
    monkeypatch.setattr("skbw.decomposition._frames.fit_record", None)
    monkeypatch.setattr("skbw.decomposition._summary.Summariser", None)
    assert_array_equal(pickle.loads(stored).baseline, expected[0])
    assert_frame_equal(pickle.loads(stored).intervals(), expected[1])


@pytest.mark.parametrize("short", [0, 10**9])
def test_cleaning_measures_nothing(record, monkeypatch, short):
    monkeypatch.setattr(_result, "_SHORT", short)
    monkeypatch.setattr("skbw.decomposition._summary.Summariser", None)
    assert_array_equal(skbw.decompose(record, FS).cleaned, skbw.remove_baseline(record, FS))


def test_it_takes_a_recording(record):
    recording = skbw.io.Recording(record, FS)
    assert_same(skbw.decompose(recording), skbw.decompose(record, FS))
    with pytest.raises(ValueError, match="at 250 Hz"):
        skbw.decompose(recording, 500)


def test_a_short_record_and_its_beats_may_be_changed_afterwards(record):
    x, beats = record.copy(), skbw.beats.find_beats(record, FS)
    parts, expected = skbw.decompose(x, FS, beats), skbw.decompose(record, FS, beats.copy())
    x[:], beats[:] = np.nan, 0
    assert_same(parts, expected)


@pytest.mark.parametrize("short", [0, 10**9])
def test_a_change_to_one_result_changes_no_other(record, monkeypatch, short):
    monkeypatch.setattr(_result, "_SHORT", short)
    parts, expected = skbw.decompose(record, FS), skbw.decompose(record, FS).st_levels()
    for name in ("cleaned", "baseline", "baseline_std", "beats"):
        if getattr(parts, name).flags.writeable:
            getattr(parts, name)[...] *= 1000
    assert_frame_equal(parts.st_levels(), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fs": None}, "fs"),
        ({"fs": 5}, "fs"),
        ({"fs": np.nan}, "fs"),
        ({"signals": []}, "empty"),
        ({"signals": np.ones((2, 3, 500))}, "One record"),
        ({"signals": np.ones((5000, 12))}, "axis"),
        ({"signals": np.r_[np.ones(300), np.inf]}, "sample 300"),
        ({"signals": np.ones(500, complex)}, "real"),
        ({"beats": [0.5, 1.3]}, "sample numbers"),
        ({"beats": [[1, 2]]}, "1-D"),
        ({"beats": [300, 100]}, "must rise"),
        ({"beats": [-1, 100]}, "must rise"),
        ({"beats": [100, 2500]}, "0 to 2499"),
        ({"time_scale": "mouse"}, "time_scale"),
        ({"time_scale": 0}, "time_scale"),
        ({"time_scale": 12, "fs": 100}, "too slow"),
    ],
)
@pytest.mark.parametrize("short", [0, 10**9])
def test_bad_input_is_refused_at_once(record, monkeypatch, short, change, message):
    monkeypatch.setattr(_result, "_SHORT", short)
    with pytest.raises(ValueError, match=message):
        skbw.decompose(**{"signals": record, "fs": FS} | change)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        ("median_beat", "group", 99),
        ("median_beat", "group", -1),
        ("median_beat", "group", 0.5),
        ("median_beat", "before", -0.1),
        ("median_beat", "after", 500),
        ("st_levels", "after_j", 60),
        ("st_levels", "after_j", np.nan),
        ("st_levels", "after_j", "0.06"),
    ],
)
def test_a_bad_argument_is_named(record, method, name, value):
    with pytest.raises(ValueError, match=f"{name} must be from 0"):
        getattr(skbw.decompose(record, FS), method)(**{name: value})
