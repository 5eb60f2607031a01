"""Records with several things wrong at once: a fuzz, and the faults that it has found."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skbw
from skbw.beats import find_beats
from skbw.datasets import add_wander, make_ecg
from tests.beat_model.odd_records import odd_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
FS = 250
T = np.arange(10 * FS) / FS


def clean(x, fs=FS, time_scale="auto"):
    return skbw.remove_baseline(x, fs, skbw.BeatModelBaseline(time_scale=time_scale))


def check(seed, most):
    x, fs, time_scale = odd_record(seed, most)
    rng, n, present = np.random.default_rng(seed), x.shape[1], ~np.isnan(x)
    given = (
        None if seed % 3 else np.unique(rng.choice([0, n - 1, *rng.integers(n, size=9)], seed % 7))
    )
    parts = skbw.decompose(x, fs, given, time_scale=time_scale)
    cleaned = clean(x, fs, time_scale)
    for each in cleaned, parts.cleaned, parts.baseline, parts.baseline_std:
        assert_array_equal(np.isfinite(each), present)
    if given is None:
        assert_array_equal(parts.cleaned, cleaned)
    for beats in parts.beats, find_beats(x, fs, time_scale):
        assert (np.diff(beats, prepend=-1, append=n) > 0).all()
    assert not parts.usable[~present].any()
    assert parts.unusable().eval("stop - start").sum() == (~parts.usable).sum()
    levels = parts.st_levels()
    assert len(levels) == len(x) * len(parts.groups)
    assert np.isfinite(levels[levels["usable"]][["st", "st_std"]]).all(axis=None)
    assert len(parts.beats) == 0 or len(parts.median_beat()) == len(x)


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(14))
def test_odd_records_stay_within_bounds(seed, monkeypatch):
    monkeypatch.setenv("SKBW_COMPILE", "never")
    check(seed, most=500)


@pytest.mark.parametrize("seed", [*range(100, 140), 4103])
def test_longer_odd_records(seed):
    check(seed, most=40_000)


@pytest.fixture(scope="module")
def records():
    """Leads I, II, III and V2, with wander."""
    x = make_ecg(6, fs=FS, n_leads=12, random_state=0)[:, [0, 1, 1, 7]]
    x = add_wander(x, FS, random_state=0)
    x[:, 2] = x[:, 1] - x[:, 0]
    return x


@pytest.mark.parametrize("at", [4, 5])
@pytest.mark.parametrize("size", [20, -9999])
def test_a_wild_sample_at_the_edge_of_a_gap_stays_where_it_is(records, at, size):
    for lead in np.where((T > 4) & (T < 5), np.nan, records[:, 1]):
        change = clean(lead + size * (at == T)) - clean(lead)
        assert np.nanmax(np.abs(change[at != T])) < 0.3


@pytest.mark.parametrize("lost", [slice(0, 1), slice(900, 901), slice(1000, 1250)])
@pytest.mark.parametrize("fill", [-1e20, 9.97e36])
def test_a_huge_fill_value_is_refused_or_leaves_the_rest_readable(records, lost, fill):
    filled, missing = records[[0, 0], 1]
    filled[lost], missing[lost] = fill, np.nan
    try:
        assert np.nanmax(np.abs(clean(filled) - clean(missing))) < 0.1
    except ValueError as error:
        assert "replace them with NaN" in str(error)


@pytest.mark.parametrize("gap", [(-FS, 0), (1, FS)])
def test_a_complex_that_a_gap_cuts_is_no_step(records, gap):
    for lead in records[:, 1]:
        cut = lead.copy()
        cut[slice(*find_beats(lead, FS)[4] + np.array(gap))] = np.nan
        assert np.nanmax(np.abs(clean(cut) - clean(lead))) < 0.3 * np.ptp(clean(lead))


def test_a_tall_step_just_before_a_gap_leaves_the_ecg_ahead_of_it(records):
    for lead in np.where((T > 4.1) & (T < 5.5), np.nan, records[:, 1]):
        assert_allclose(clean(lead + 50 * (T >= 4))[T < 3.9], clean(lead)[T < 3.9], atol=0.3)


@pytest.mark.parametrize("lost", [np.nan, 5.0])
def test_a_step_in_one_limb_lead_stays_there_while_a_chest_lead_is_lost(records, lost):
    for x in records.copy():
        x[3, T >= 4] = lost
        before = clean(x)
        x[0, T >= 6] += 5
        assert_allclose(clean(x)[1:3], before[1:3], atol=0.5)


@pytest.mark.parametrize("seed", [2169, 3825])
def test_no_lead_is_given_the_artefact_of_another(seed):
    x, fs, time_scale = odd_record(seed, 40_000)
    ranges = np.nanmax(x, axis=1) - np.nanmin(x, axis=1)
    assert (np.nanmax(np.abs(clean(x, fs, time_scale)), axis=1) < 3 * ranges).all()


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_any_likely_unit_gives_the_same_result(records, unit):
    x = records[0]
    assert_allclose(clean(x * unit) / unit, clean(x), atol=1e-9)
    assert_array_equal(find_beats(x * unit, FS), find_beats(x, FS))


@pytest.mark.kernel
@pytest.mark.parametrize("power", [40, 160, 300])
def test_beyond_those_it_is_refused_or_flat(records, power, monkeypatch):
    monkeypatch.setenv("SKBW_COMPILE", "never")
    x = records[0, 1, : 3 * FS]
    with pytest.raises(ValueError, match="no unit of ECG"):
        clean(x * 10.0**power)
    assert_allclose(clean(x / 10.0**power), 0, atol=1e-32)
