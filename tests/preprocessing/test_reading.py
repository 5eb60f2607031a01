import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import skbw
from skbw import ReadRecords
from skbw.datasets import add_wander, make_ecg
from skbw.io import Channel, Recording, write
from skbw.preprocessing import _reading
from skbw.preprocessing._lead_names import lead_key

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]


def ecg(fs, duration=4):
    return make_ecg(1, duration=duration, fs=fs, n_leads=12, varied=False, random_state=0)[0]


def flat(leads, units="mV", **options):
    """Lead number k is k + 1 throughout."""
    return Recording(
        np.arange(1, len(leads) + 1.0)[:, None].repeat(200, 1), 100, leads, units, **options
    )


def levels(step, recording):
    return step.fit_transform([recording])[0, :, 0]


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("I", "i|Lead I|LeadI|ECG_LA-RA_CAL|DI|D1|MDC_ECG_LEAD_I|I (mV)"),
        ("II", "ii|MLII|ECG II|EKG-II|Ableitung II|Dérivation DII|Ⅱ|II-Ref|ECGII"),
        ("III", "lead_III|LIII|III导联"),
        ("aVR", "AVR|avr|ECG aVR|ECG-aVR|a VR"),
        ("-aVR", "-aVR|−AVR|ECG -aVR|aVRneg"),
        ("V2", "v2|C2|ECG V2|Lead V 2"),
        ("V3R", "v3r"),
    ],
)
def test_spellings(key, names):
    assert {lead_key(name) for name in names.split("|")} == {key}


@pytest.mark.parametrize("name", ["ECG1", "ECG 2", "V1-V2", "I-II", "V", "MCL1", "IV", "V12"])
def test_what_is_no_standard_lead(name):
    assert lead_key(name) not in TWELVE


def test_files_of_any_format_rate_unit_and_order_come_out_alike(tmp_path, monkeypatch):
    eight = [11, 10, 9, 8, 7, 6, 1, 0]
    names = [f"ECG {TWELVE[row].lower()}" for row in eight]
    write(tmp_path / "a.hea", Recording(ecg(500), 500, [x.upper() for x in TWELVE], "mV"))
    write(tmp_path / "b.edf", Recording(1e3 * ecg(257)[eight], 257, names, "uV"))
    write(tmp_path / "c.csv", Recording(1e-3 * ecg(1000)[eight], 1000, names, "V"))
    sources = ["a.hea", tmp_path / "b.edf", "c.csv", Recording(ecg(360), 360, TWELVE, "mV")]
    monkeypatch.chdir(tmp_path)
    step = ReadRecords(fs=250)
    X = step.fit_transform(sources)
    assert step.leads_ == TWELVE
    assert_allclose(X[..., :-2], np.tile(ecg(250)[:, :-2], (4, 1, 1)), atol=0.01)
    for same in pd.Series(sources), pd.DataFrame({"path": sources}), np.array(sources):
        assert_array_equal(step.transform(same), X)
    assert_array_equal(step.set_params(n_jobs=2).transform(sources), X)
    assert step.set_params(n_jobs=1, dtype="float32").transform(sources).dtype == np.float32


def test_any_two_limb_leads_give_the_rest():
    signals = ecg(100)
    recording = Recording(signals[[5, 2]], 100, ["aVF", "III"], "mV")
    X = ReadRecords(fs=100, leads=[*TWELVE[:6], "-aVR"]).transform([recording])
    assert_allclose(X[0], [*signals[:6], -signals[3]], atol=1e-12)


def test_choosing_leads():
    eeg = Channel("C3", np.full(400, 9.0), 200, "mV")
    recording = flat(["ES", "MLII", "II", "V1"], others=[eeg])
    step = ReadRecords(fs=100, leads=["II", 0, "es", "C3", "V3"], missing="nan")
    assert_array_equal(levels(step, recording), [3, 1, 1, 9, np.nan])
    assert levels(step.set_params(missing="zero"), recording)[-1] == 0
    assert levels(ReadRecords(fs=100), flat(["ES", "v1", "i"])).tolist() == [3, 2, 1]
    with pytest.raises(ValueError, match=r"record 0: .*MLII.* may each be"):
        levels(ReadRecords(fs=100, leads="lead II"), recording)
    with pytest.raises(ValueError, match=r"record 1: it has no lead 'V1'.*missing='nan'"):
        ReadRecords(fs=100).fit_transform([flat(["II", "V1"]), flat(["II", "V5"])])
    with pytest.raises(ValueError, match="no lead 'III'"):
        levels(ReadRecords(fs=100, leads=["III"], missing="nan"), flat(["II"]))


def test_units_are_never_assumed_in_silence():
    with pytest.warns(UserWarning, match="No unit .* record 1 and 1 more.*file_unit") as caught:
        ReadRecords(fs=100).transform([flat(["I"]), flat(["I"], ""), flat(["I"], "")])
    assert len(caught) == 1
    with pytest.raises(ValueError, match="no voltage"):
        levels(ReadRecords(fs=100), flat(["I"], "adu"))
    with warnings.catch_warnings(action="error"):
        assert levels(ReadRecords(fs=100, unit=None), flat(["I"], "adu")) == 1
        step = ReadRecords(fs=100, unit="uV", file_unit="V")
        assert_allclose(levels(step, flat(["I", "II", "V1"], ["", "mV", "µV"])), [1e6, 2e3, 3])


def test_a_bad_file_is_named(tmp_path):
    good, bad, bare = (tmp_path / name for name in ("good.csv", "bad.edf", "bare.npy"))
    write(good, flat(["II"]))
    bad.write_bytes(b"no EDF at all")
    np.save(bare, np.ones(400))
    step = ReadRecords(fs=100, leads=[0], file_unit="mV")
    with pytest.raises(ValueError, match=r"bad\.edf"):
        step.transform([good, bad])
    with pytest.raises(FileNotFoundError, match="gone"):
        step.transform([good, tmp_path / "gone.csv"])
    with pytest.raises(ValueError, match=r"bare\.npy.*file_fs"):
        step.transform([good, bare])
    assert step.set_params(file_fs=200).transform([good, bare]).shape == (2, 1, 200)
    with pytest.raises(ValueError, match=r"good\.csv: it has no lead 'V1'"):
        step.set_params(leads=["V1"]).transform([good])
    for wrong, cure in (good, r"\[path\]"), (np.eye(3), "Recording"), ([], "empty"):
        with pytest.raises(ValueError, match=cure):
            step.fit(wrong)


def test_the_checks_of_scikit_learn_that_need_no_array():
    for check in (
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_parameters_default_constructible,
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_set_params,
    ):
        check("ReadRecords", ReadRecords(fs=100, leads=["II"]))


@pytest.mark.parametrize(
    "config", [{}, {"transform_output": "pandas", "enable_metadata_routing": True}]
)
def test_one_search_tunes_a_pipeline_from_recordings_to_labels(config):
    y, recordings = np.arange(12) % 2, []
    for i, label in enumerate(y):
        fs = (250, 360, 500)[i % 3]
        signals = ecg(fs, 3 + i % 4)[:2] * (-1) ** label + np.random.default_rng(i).normal(0, 99)
        noisy = add_wander(signals, fs, kind=["drift", "mains"], random_state=i)
        recordings.append(Recording(noisy, fs, ["I", "II"], "mV"))
    pipeline = make_pipeline(
        ReadRecords(fs=250, leads=["II", "III"]),
        skbw.RandomWander(fs=250, leads=["II", "III"], amplitude=0.1, random_state=0),
        skbw.MainsFilter(fs=250),
        skbw.MedianBaseline(fs=250),
        skbw.LowPass(fs=250),
        skbw.Resample(100, fs=250),
        skbw.FixedLength(256, align="start"),
        skbw.ScaleLeads(),
        skbw.FlattenLeads(),
        LogisticRegression(),
    )
    with sklearn.config_context(**config):
        search = GridSearchCV(
            pipeline, {"scaleleads__robust": [False, True]}, cv=2, error_score="raise"
        )
        assert search.fit(recordings, y).best_score_ == 1
        assert search.predict(recordings[1:2]) == 1


def test_a_lead_that_is_also_stored_at_another_rate_is_not_ambiguous():
    recording = flat(["I"], others=[Channel("I", np.zeros(100), 50, "mV")])
    assert_array_equal(ReadRecords(fs=100).fit_transform([recording]), np.ones((1, 1, 200)))


@pytest.mark.parametrize("is_outer", [False, True])
def test_features_of_files_stay_with_their_rows_of_a_shuffled_frame(tmp_path, is_outer):
    frame = pd.DataFrame({"size": [1.0, 2.0, 3.0]}, index=[2, 0, 1])
    frame["path"] = [tmp_path / f"{size}.npy" for size in frame["size"]]
    for size, path in frame.to_numpy():
        write(path, Recording([size] * 200, 100, "II", "mV"))
    inner, outer = (make_pipeline, skbw.make_ecg_pipeline)[:: 1 if is_outer else -1]
    branch = inner(ReadRecords(fs=100), skbw.FlattenLeads())
    model = outer(ColumnTransformer([("ecg", branch, "path")], remainder="passthrough"))
    table = model.set_output(transform="pandas").fit_transform(frame)
    assert table.index.tolist() == [2, 0, 1]
    assert_array_equal(table.iloc[:, [0, -1]], [[1, 1], [2, 2], [3, 3]])


def test_reading_in_threads_hides_no_later_warning(monkeypatch):
    entered, first_is_done = threading.Barrier(2), threading.Event()

    def read(path, *args, **options):
        entered.wait(5)
        assert path == "first" or first_is_done.wait(5)
        return flat(["I"])

    monkeypatch.setattr(_reading, "read", read)
    step = ReadRecords(fs=100, leads=["I"])
    with pytest.warns(UserWarning, match="later"), ThreadPoolExecutor(2) as threads:
        first = threads.submit(step.transform, ["first"])
        while not (entered.n_waiting or first.done()):
            time.sleep(0.001)
        second = threads.submit(step.transform, ["second"])
        first.result()
        first_is_done.set()
        second.result()
        warnings.warn("later", stacklevel=1)
