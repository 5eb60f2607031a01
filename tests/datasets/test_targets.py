import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

import skbw
from skbw.cli import main
from skbw.datasets import load_challenge2017, make_ecg, make_targets
from skbw.io import Recording
from skbw.metrics import nrmse_scorer

FS = 250


@pytest.fixture(scope="module")
def records():
    """Leads I, II and III, with a swing of 0.7 Hz that grows from each record to the next."""
    x = make_ecg(15, duration=12, fs=FS, n_leads=3, ectopic=0, random_state=0)
    x += (
        np.linspace(0, 0.5, 15)[:, None, None]
        * np.sin(2 * np.pi * 0.7 * np.arange(3000) / FS)
        * [[1], [2], [1]]
    )
    x[:, 2] = x[:, 1] - x[:, 0]
    return x


def test_the_calmest_hearts_get_the_strongest_wander(records, capsys):
    X, y, groups = make_targets(records, FS, n_pairs=20, return_groups=True, random_state=0)
    assert "in 15 record(s), 5 gave a heart" in capsys.readouterr().err
    assert X.shape == y.shape == (20, 3, 2500) and groups.max() < 8
    spectrum = np.abs(np.fft.rfft((X - y)[:, 0])) / 1250
    assert (spectrum.argmax(axis=1) == 7).all() and 0.25 < spectrum[
        :, 7
    ].min() < spectrum.max() < 0.55
    assert_allclose(X[:, 2], X[:, 1] - X[:, 0], atol=1e-6)


def test_any_unit_a_list_and_one_long_record(records):
    options = {"fs": FS, "n_pairs": 6, "random_state": 0, "verbose": False}
    plain = make_targets(records[:, 1], **options)
    assert_allclose(
        np.array(make_targets(list(1000 * records[:, 1]), **options)) / 1000, plain, atol=1e-5
    )
    t = np.arange(200 * FS) / FS
    long = make_ecg(1, duration=200, fs=FS, ectopic=0, random_state=0)[0] + t / 400 * np.sin(3 * t)
    X, _, groups = make_targets(long, return_groups=True, **options)
    assert X.shape == (6, 2500) and len(set(groups)) > 2


def test_recordings_bring_their_rate_and_unit_and_mixed_units_are_refused(records):
    options = {"n_pairs": 6, "random_state": 0, "verbose": False}
    mixed = records[:, 1] * np.resize([1, 1000], (15, 1))
    recordings = [Recording(x, FS, "II", ["mV", "uV"][k % 2]) for k, x in enumerate(mixed)]
    expected = make_targets(records[:, 1:2], FS, **options)
    assert_allclose(make_targets(recordings, **options), expected, atol=1e-5)
    with pytest.raises(ValueError, match="units seem to differ"):
        make_targets(mixed, FS, **options)


@pytest.mark.parametrize(
    "gains",
    [
        [1000] + [1] * 14,
        [0.001] + [1] * 14,
        np.geomspace(1, 30, 15) * np.resize([1, 1000], 15),  # the two units nearly meet
    ],
)
def test_records_of_two_units_are_refused(records, gains):
    with pytest.raises(ValueError, match="units seem to differ"):
        make_targets(records[:, 1] * np.c_[gains], FS, verbose=False)


@pytest.mark.parametrize("gains", [np.geomspace(1, 40, 15), np.resize([1, 40], 15)])
def test_hearts_of_very_different_sizes_are_of_one_unit(records, gains):
    X, _ = make_targets(records[:, 1] * np.c_[gains], FS, n_pairs=3, verbose=False)
    assert len(X) == 3


def test_an_electrode_pop_is_no_other_unit(records):
    popped = records[:, 1].copy()
    popped[-1] += 500 / (1 + np.exp((5 - np.arange(3000) / FS) / 0.2))
    X, y = make_targets(popped, FS, n_pairs=12, random_state=0, verbose=False)
    assert np.ptp(X - y) > 400  # it served as wander, so its size was compared


def test_too_few_are_refused_with_their_count(records):
    for few in records[:2], np.random.default_rng(0).normal(size=(9, 3000)), records[..., :500]:
        with pytest.raises(ValueError, match=r"[012] gave.*too few"):
            make_targets(few, FS)


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
@pytest.mark.parametrize("scoring", [None, nrmse_scorer])
def test_a_search_with_no_targets_points_here(records, scoring):
    with pytest.warns(UserWarning, match="make_targets"):
        GridSearchCV(skbw.MedianBaseline(fs=FS), {"n_jobs": [1]}, scoring=scoring, cv=2).fit(
            records
        )


def test_compare_takes_a_folder(records, tmp_path):
    for k, each in enumerate(records):
        skbw.io.write(tmp_path / f"{k}.edf", skbw.io.Recording(each, FS, ["I", "II", "III"], "mV"))
    done = CliRunner().invoke(main, ["compare", str(tmp_path), "-m", "median", "-m", "beatmodel"])
    assert done.exit_code == 0, done.output
    assert done.stdout.index("BeatModel") < done.stdout.index("Median")


def test_challenge_2017(tmp_path, monkeypatch):
    (folder := tmp_path / "challenge-2017").mkdir()
    (folder / "REFERENCE.csv").write_text("A1,N\r\nA2,~\r\n")
    for k in 1, 2:
        skbw.io.write(
            folder / f"A{k}.hea", skbw.io.Recording(np.full(300 * k, k / 2), 300, ["ECG"], "mV")
        )
    monkeypatch.setenv("SKBW_DATA", str(tmp_path))
    X, y = load_challenge2017(return_X_y=True, progress=False)
    assert [(len(each), each[0]) for each in X] == [(300, 0.5), (600, 1)] and y.tolist() == [
        "N",
        "~",
    ]
