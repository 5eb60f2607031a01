"""The pictures of a decomposition."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from skbw import ButterworthBaseline, decompose, plot
from skbw.datasets import make_ecg
from skbw.plot._digest import shares

FS = 125
MARKUP = r"$\nonsense{$"


def subplot():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def signals():
    """Lead 0 has a gap. Lead 1 has a burst of wander, and a raised ST in its second half."""
    (ecg,), (beats,) = make_ecg(
        1, n_leads=2, duration=400, fs=FS, heart_rate=70, ectopic=0.1, return_beats=True,
        random_state=0,
    )  # fmt: skip
    t = np.arange(ecg.shape[1]) / FS
    for beat in beats[(beats > 200 * FS) & (beats < 399 * FS)]:
        ecg[1, beat : beat + 40] += 0.2 * np.interp(range(40), [0, 5, 25, 39], [0, 1, 1, 0])
    ecg[1] += 2 * np.sin(2 * np.pi * 0.3 * t) * np.exp(-(((t - 305) / 3) ** 2))
    ecg[0, 100 * FS : 140 * FS] = np.nan
    return ecg


@pytest.fixture(scope="module")
def parts(signals):
    return decompose(signals, FS)


def test_the_timeline_shows_the_gap_where_it_is(parts):
    display = plot.plot_usable(parts, ax=subplot())
    corners = np.vstack([path.vertices for path in display.artists_["gap"].get_paths()])
    np.testing.assert_allclose(corners.min(axis=0), [100 / 60, -0.4], atol=0.02)
    np.testing.assert_allclose(corners.max(axis=0), [140 / 60, 0.4], atol=0.02)
    shown = [
        float(each.get_text().strip(">%")) for each in display.ax_.child_axes[0].get_yticklabels()
    ]
    np.testing.assert_allclose(shown, 100 * parts.usable.mean(axis=1), atol=0.1)


def test_the_trend_shows_a_shift_in_its_own_lead_and_bridges_no_gap(parts):
    artists = plot.plot_st_trend(parts, unit="mV", ax=subplot()).artists_
    for line, shift in zip(artists["st"], [0, 0.2], strict=True):
        minutes, level = line.get_data()
        change = np.nanmedian(level[minutes > 4]) - np.nanmedian(level[minutes < 3])
        assert change == pytest.approx(shift, abs=0.025)
    minutes, level = artists["st"][0].get_data()
    in_gap = level[abs(minutes - 2) < 0.25]
    assert len(in_gap) and np.isnan(in_gap).all()


def test_a_short_trend_has_each_beat_with_two_standard_errors(signals):
    parts = decompose(signals[0, : 10 * FS], FS)
    levels = parts.st_levels().query("usable and group == 0")
    artists = plot.plot_st_trend(parts, unit="mV", ax=(ax := subplot())).artists_
    assert ax.get_ylim()[0] <= -0.1 and ax.get_ylim()[1] >= 0.1
    drawn = artists["st"][0].get_ydata()
    np.testing.assert_allclose(drawn[~np.isnan(drawn)], levels.st)
    heights = [np.ptp(path.vertices[:, 1]) for path in artists["band"][0].get_paths()]
    np.testing.assert_allclose(heights, 4 * levels.st_std)


def test_median_beats_keep_their_group_and_lead(parts):
    line = plot.plot_median_beats(parts, ax=subplot()).artists_["group 1"][1]
    np.testing.assert_array_equal(line.get_ydata(), parts.median_beat(1)[1])
    assert line.get_xdata()[round(0.3 * FS)] == 0


def test_the_worst_stretch_is_the_burst(parts, signals):
    display = plot.plot_stretches(parts, ax=subplot())
    assert display.ax_.get_title("left").startswith("#1 from 0:05:00")
    burst = np.s_[1, 300 * FS : 310 * FS]
    np.testing.assert_array_equal(display.artists_["signal"][0].get_ydata(), signals[burst])
    np.testing.assert_array_equal(display.artists_["cleaned"][0].get_ydata(), parts.cleaned[burst])
    top = display.artists_["band"][0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx((parts.baseline + 2 * parts.baseline_std)[burst].max())

    title = plot.plot_stretches(parts, "uncertainty", ax=subplot()).ax_.get_title("left")
    greatest = np.nanmax(parts.baseline_std.reshape(2, 40, -1).mean(axis=2))
    assert float(title.split()[-1]) == pytest.approx(greatest, rel=0.03)


@pytest.mark.parametrize("draw", [plot.plot_st_trend, plot.plot_median_beats, plot.plot_stretches])
def test_any_count_of_leads_with_markup_in_their_names(draw, signals):
    parts = decompose(signals[[0, 1, 0, 1, 0], : 10 * FS], FS)
    display = draw(parts, leads=[MARKUP] * 5, unit=MARKUP, ax=(ax := subplot()))
    display.figure_.draw_without_rendering()
    assert display.ax_ is ax and MARKUP in ax.get_title("left")
    assert all(each.has_data() for each in display.figure_.axes)


def test_mistakes_are_named(parts, signals):
    with pytest.raises(TypeError, match="decompose"):
        plot.plot_usable(signals)
    for call, message in [
        (lambda: plot.plot_usable(parts, leads=["I"]), "2 leads"),
        (lambda: plot.plot_st_trend(parts, group=999), "from 0 to"),
        (lambda: plot.plot_stretches(parts, "noise"), "'wander' or"),
        (lambda: plot.plot_median_beats(decompose(signals[0, :999] * np.nan, FS)), "no beats"),
        (lambda: plot.plot_baseline(signals[1], FS, ButterworthBaseline(), error_band=True), "run"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_error_band_follows_a_zoom(signals):
    display = plot.plot_baseline(signals[0], FS, error_band=True, ax=subplot())
    parts, band = decompose(signals[0], FS), display.artists_["band"]
    assert len(band.get_paths()) == 2  # to either side of the gap
    display.ax_.set_xlim(20, 22)
    seconds, values = band.get_paths()[0].vertices.T
    at = np.rint(seconds * FS).astype(int)
    np.testing.assert_allclose(abs(values - parts.baseline[at]), 2 * parts.baseline_std[at])
    assert np.ptp(seconds) < 2.1
    display.ax_.set_xlim(500, 510)
    assert not band.get_paths()


@given(st.lists(st.integers(0, 2), min_size=12, max_size=12))
def test_shares_are_the_means_of_the_mask(reasons):
    reasons = np.array(reasons)
    cuts = np.flatnonzero(np.diff(reasons, prepend=-1, append=-1))
    rows = pd.DataFrame({"lead": 0, "start": cuts[:-1], "stop": cuts[1:]})[reasons[cuts[:-1]] > 0]
    expected = (reasons > 0).reshape(1, 4, 3).mean(axis=2)
    np.testing.assert_allclose(shares(rows, 1, np.arange(0, 13, 3)), expected, atol=1e-12)


def test_the_tachogram_has_a_dot_for_each_interval(parts):
    artists, rr = plot.plot_tachogram(parts, ax=subplot()).artists_, parts.intervals()["rr"]
    dots = np.r_[artists["usual"].get_ydata(), artists["other"].get_ydata()]
    np.testing.assert_allclose(np.sort(dots), np.sort(1000 * rr))
    assert np.nanmean(artists["heart_rate"].get_ydata()) == pytest.approx(60 / rr.mean(), rel=0.03)
