"""Intervals, ST episodes, and the table of `skbw measure`."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skbw
from benchmarks import episodes
from skbw.cli import main
from skbw.datasets import load_record
from skbw.io import Recording, write
from tests.test_decompose import FS, drawn, wandering


def test_intervals_are_those_that_were_drawn():
    x, beats, is_odd = drawn(40, 3, odd_every=7)
    table = skbw.decompose(wandering(x), FS).intervals()
    assert table["usable"].all()
    assert_allclose(table["time"], beats / FS, atol=0.02)
    assert_allclose(table["rr"][1:], np.diff(beats) / FS, atol=0.02)
    assert_allclose(table.loc[~is_odd, ["pr", "qrs", "qt"]].median(), [0.16, 0.08, 0.4], atol=0.015)
    assert_allclose(table.loc[is_odd, ["qrs", "qt"]].median(), [0.16, 0.47], atol=0.03)
    assert table.loc[is_odd, "pr"].isna().all()
    assert_allclose(table["qt"], (table["t_offset"] - table["qrs_onset"]) / FS)


def test_st_levels_name_the_points_that_they_read():
    parts = skbw.decompose(wandering(drawn(20, 2, st_level=0.2)[0]), FS)
    for _, row in parts.st_levels().iloc[::5].iterrows():
        means = np.convolve(parts.cleaned[row["lead"]], np.ones(5) / 5, "same")
        st, pq = np.interp([row["st_point"], row["pq_point"]], np.arange(len(means)), means)
        assert row["st"] == pytest.approx(st - pq)


def test_no_interval_spans_a_gap():
    x, beats, _ = drawn(20, 2)
    x[:, beats[5] + 30 : beats[9] - 100] = np.nan
    table = skbw.decompose(x, FS).intervals()
    assert np.flatnonzero(table["rr"].isna()).tolist() == [0, 6]
    assert np.flatnonzero(table["qt"][:-1].isna()).tolist() == [5]


def test_noise_gets_no_marks_that_are_called_usable():
    noise = np.random.default_rng(0).normal(size=(2, 20 * FS))
    parts = skbw.decompose(noise, FS, beats=np.arange(200, 4800, 200))
    assert not parts.intervals()["usable"].any()
    assert not parts.st_levels()["usable"].any()


def with_st(course, seconds=300):
    """Two leads; in the first, the ST level follows these points of seconds and mV."""
    level, raised = (drawn(seconds, 2, st_level=each)[0] for each in (0, 1))
    return wandering(level + (raised - level) * np.interp(np.arange(seconds * FS) / FS, *course))


@pytest.mark.parametrize("size", [0.2, -0.3])
def test_an_episode_starts_and_stops_at_half_the_threshold(size):
    parts = skbw.decompose(with_st(([60, 140, 220], [0, size, 0])), FS)
    ((lead, *samples, deviation),) = parts.st_episodes().to_numpy()
    flank = 80 * 0.05 / abs(size)
    assert lead == 0
    assert_allclose(np.divide(samples, FS), [60 + flank, 140, 220 - flank], atol=7)
    assert deviation == pytest.approx(size, abs=0.025)


@pytest.mark.parametrize(
    ("course", "count"),
    [
        (([99, 100, 120, 121], [0, 0.3, 0.3, 0]), 0),  # too short
        (([60, 100, 200, 240], [0, 0.08, 0.08, 0]), 0),  # too small
        (([0, 1], [0.3, 0.3]), 0),  # there all along
        (([59, 60, 110, 111, 125, 126, 180, 181], [0, 0.2, 0.2, 0] * 2), 1),
        (([59, 60, 110, 111, 160, 161, 220, 221], [0, 0.2, 0.2, 0] * 2), 2),
        # It is under a half only for a moment, but under the threshold for over 30 s after that.
        (
            (
                [59, 60, 100, 101, 115, 116, 170, 171, 220, 221],
                [0, 0.2, 0.2, 0, 0, 0.08, 0.08, 0.2, 0.2, 0],
            ),
            2,
        ),
    ],
)
def test_what_counts_as_an_episode(course, count):
    assert len(skbw.decompose(with_st(course), FS).st_episodes()) == count


def test_the_threshold_is_in_the_signals_unit():
    parts = skbw.decompose(1000 * with_st(([0, 1], [0.3, 0.3]), 60), FS)
    with pytest.raises(ValueError, match="100 for µV"):
        parts.st_episodes()
    with pytest.raises(ValueError, match="one finite level"):
        parts.st_episodes(100, reference=[0, np.nan])
    assert parts.st_episodes(100, reference=0)["deviation"].tolist() == pytest.approx([300], abs=25)


@pytest.mark.parametrize("name", episodes.RECORDS)
def test_the_cardiologists_episodes_are_found(physionet, name):
    misses, _ = episodes.held_against_experts(name, lambda signals, fs: signals)
    assert len(misses) and np.abs(misses).max() < 50


def test_a_shape_that_drifts_stays_one_group(physionet):
    recording = load_record("qtdb/sel308")
    assert np.mean(skbw.decompose(recording.signals, recording.fs).groups == 0) > 0.95


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "in").mkdir()
    write(
        folder / "a.hea",
        Recording(with_st(([60, 61, 150, 151], [0, 0.2, 0.2, 0]), 200), FS, ["ii", "V5"], "mV"),
    )
    write(
        folder / "b.edf",
        Recording(1000 * drawn(10, 3, st_level=-0.1)[0], FS, ["V5", "II", "=1+1"], "uV"),
    )
    return folder


def measure(*options, code=0):
    done = CliRunner().invoke(main, ["measure", "in", "-o", "m.csv", "-j", "1", *options])
    assert done.exit_code == code, done.output
    return pd.read_csv("m.csv"), done.output


def test_a_row_for_each_record_with_leads_by_name(archive):
    table, _ = measure()
    assert_allclose(table["heart_rate_bpm"], 70.5, atol=1.5)
    assert_allclose(
        table["qtc_fridericia_ms"],
        table["qt_ms"] / (60 / table["heart_rate_bpm"]) ** (1 / 3),
        atol=2,
    )
    assert table["st_V5_mV"].tolist() == pytest.approx([0, -0.1], abs=0.015)
    assert_allclose(table["st_episodes"], [1, np.nan])  # ten seconds cannot hold one
    assert_allclose(table["st_episode_minutes"], [1.5, np.nan], atol=0.1)
    assert ["episodes" in each for each in table["notes"].fillna("")] == [False, True]
    assert (
        table["n_qrs_beats"].tolist() == table["n_st_II_beats"].tolist() == table["beats"].tolist()
    )
    assert table["sdnn_ms"][0] == pytest.approx(100 / 12**0.5, abs=3)
    assert (table["usable_II_share"] == 1).all()
    assert sorted(path.name for path in archive.parent.iterdir()) == ["in", "m.csv"]


def test_a_row_for_each_beat(archive):
    table, _ = measure("--beats", "--qtc", "bazett")
    assert table.groupby("record").size().tolist() == [len(drawn(each, 1)[1]) for each in (200, 10)]
    assert {"time_s", "qtc_bazett_ms", "st_II_mV"} <= set(table)


def test_it_resumes_and_names_what_it_skipped(archive):
    (archive / "c.edf").write_text("damaged")
    (archive / "notes.doc").write_text("")
    first, said = measure(code=1)
    assert "c.edf" in said and "notes.doc" in said
    assert "exists" in measure(code=1)[1]
    assert "other options" in measure("--skip-existing", "--beats", code=1)[1]
    (archive / "b.edf").replace(archive / "c.edf")
    second, said = measure("--skip-existing")
    assert "1 skipped" in said
    assert_frame_equal(
        second.set_index("record").loc[first["record"]].reset_index(), first, check_like=True
    )
    assert len(second) == 3


def test_a_row_for_each_window(archive):
    table, _ = measure("--every", "60")
    assert table["start_s"].tolist() == [0, 60, 120, 0]
    assert_allclose(table["st_II_mV"][:2], [0, 0.2], atol=0.02)
    assert_allclose(table["st_episode_minutes"], [0, 1, 0.5, np.nan], atol=0.1)
    assert "other options" in measure("--skip-existing", "--every", "30", code=1)[1]
    assert "2 skipped" in measure("--skip-existing", "--every", "60")[1]


def test_it_resumes_however_the_folder_is_spelled(archive, monkeypatch):
    first, _ = measure()
    monkeypatch.chdir(archive)
    done = CliRunner().invoke(main, ["measure", ".", "-o", "../m.csv", "--skip-existing"])
    assert "2 skipped" in done.output
    assert_frame_equal(pd.read_csv("../m.csv"), first)


@pytest.mark.parametrize("option", ["--overwrite", "--skip-existing"])
def test_a_recording_in_the_folder_is_never_replaced(archive, option):
    write(path := archive / "c.csv", Recording(drawn(5, 1)[0], FS, ["II"], "mV"))
    before, listed = path.read_bytes(), sorted(archive.iterdir())
    done = CliRunner().invoke(main, ["measure", "in", "-o", str(path), option])
    assert done.exit_code == 1 and "is an input" in done.output
    assert path.read_bytes() == before and sorted(archive.iterdir()) == listed


def test_what_cannot_be_true_is_left_empty_with_the_reason(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    write("in/a.edf", Recording(1000 * drawn(70, 1)[0], FS, ["ECG;=1+1;x"], "mV"))
    write("in/b.edf", Recording(np.random.default_rng(0).normal(size=70 * FS), FS, ["II"], "mV"))
    table, said = measure()
    assert table.filter(regex="^st_").isna().all(axis=None)
    assert "unit cannot be true" in table["notes"][0] and "unit cannot be true" in said
    assert table["heart_rate_bpm"].isna().tolist() == [False, True]
    assert not any(";=" in title for title in table)
