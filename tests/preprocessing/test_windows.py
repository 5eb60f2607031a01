import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline

import skbw
from skbw import cut_windows
from skbw.io import Annotations, Recording, write
from skbw.preprocessing import _leading

FS = 100


def ramp(seconds, texts=(), unit="mV", fs=FS):
    """Its samples are their own times. `texts` are annotations by their time."""
    t, texts = np.arange(round(seconds * fs)) / fs, dict(texts)
    found = {"atr": Annotations.from_texts(list(texts), fs, list(texts.values()))} if texts else {}
    return Recording([t, -t], fs, ["I", "II"], unit, annotations=found)


@pytest.mark.parametrize("step", [None, 4.0, 250, 25.0])
def test_the_rows_of_the_data_and_of_the_table_agree(tmp_path, step):
    write(tmp_path / "a.hea", ramp(45, fs=250))
    windows = cut_windows([tmp_path / "a.hea", ramp(20, unit="V")], 10.0, step, fs=FS, leads="II")
    seconds = 2.5 if step == 250 else step or 10
    starts = [np.arange(0, length - 9.99, seconds) for length in (45, 20)]
    assert_allclose(windows.table["start"], np.concatenate(starts))
    assert windows.table["record"].unique().tolist() == [str(tmp_path / "a.hea"), "1"]
    millivolts = np.where(windows.table[["record"]] == "1", -1000, -1)
    times = windows.table[["start"]].to_numpy() + np.arange(1000) / FS
    assert_allclose(windows.data[:, 0] / millivolts, times, atol=1e-4)
    assert isinstance(windows.data, np.ndarray) == (seconds >= 10)


def test_the_rhythm_is_the_one_that_fills_most_of_the_window():
    marks = {
        6: "+ (N",
        12: "+ (AFIB",
        14: "+ (N",
        15: "+ (AFIB",
        19: "+ (VT",
        21: "s (ST0+",
        22: "N",
    }
    recording = ramp(30, marks)
    recording.signals[1, 2500:2600] = np.nan
    table = cut_windows(recording, 10.0).table
    assert table["rhythm"].tolist() == ["", "AFIB", "VT"]
    assert table["gap"].tolist() == [0, 0, 0.1]


@given(
    step=st.sampled_from([1.0, 2.0, 3.0, 5.0, 7.0]),
    labels=st.lists(st.sampled_from(["a", "b", None]), min_size=32, max_size=32),
)
def test_each_moment_takes_the_label_of_the_nearest_window_that_covers_it(step, labels):
    windows = cut_windows({"x": ramp(20), "w": ramp(13)}, 5.0, step)
    table = windows.table.assign(label=labels[: len(windows)])
    episodes, burden = windows.episodes(table["label"]), windows.burden(table["label"])
    assert burden.index.tolist() == ["x", "w"]
    for record in burden.index:
        rows, runs = table[table["record"] == record].dropna(), episodes[episodes.record == record]
        rows, spans, expected = list(rows.itertuples()), list(runs.itertuples()), []
        for t in np.arange(0.25, 20, 0.5):
            near = sorted((abs(x.start + 2.5 - t), x.label) for x in rows)
            label = [near[0][1]] if near and near[0][0] < 2.5 else []
            assert [x.label for x in spans if x.start < t < x.stop] == label
            expected += label
        shares = [expected.count(x) / len(expected) if expected else np.nan for x in burden]
        assert_allclose(burden.loc[record].astype(float), shares)
        assert not ((runs.label == runs.label.shift()) & (runs.start == runs.stop.shift())).any()


def test_there_are_several_ways_to_leave_a_window_out():
    windows, kept = cut_windows(ramp(40), 10.0), np.array([True, False, True, True])
    labels = np.array([1, 1, 1, 0])
    expected = pd.DataFrame({"record": 0, "label": [1, 1, 0], "start": [0.0, 20, 30]})
    expected["stop"] = expected["start"] + 10
    for episodes in (
        windows[kept].episodes(labels[kept]),
        windows[[3, 0, 2]].episodes([0, 1, 1]),
        windows.episodes(np.ma.array(labels, mask=~kept)),
        windows.episodes(pd.Series([1, None, 1, 0], index=[9, 8, 7, 6], dtype="Int64")),
    ):
        pd.testing.assert_frame_equal(episodes, expected)
    assert_allclose(windows.burden(np.where(kept, labels, np.nan)), [[1 / 3, 2 / 3]])
    assert windows.burden(labels == 1)[True].tolist() == [0.75]
    with pytest.raises(ValueError, match="each of the 4 windows"):
        windows.burden(labels[kept])


def test_windows_around_beats_have_intervals_and_labels():
    beats = np.array([30, 130, 200, 330, 430, 530, 830, 930])
    signal = np.convolve(np.isin(np.arange(1000), beats), np.bartlett(9), "same")
    signal[600:780] = np.nan
    labels = Annotations.from_texts([0.32, 1.28, 2.0, 2.01, 3.3, 4.6, 9.3], FS, list("NL~AVN/"))
    recording = Recording(signal, FS, "II", "mV", annotations={"ref": labels})
    windows = cut_windows(recording, 1.0, at="beats")
    table = windows.table
    assert_array_equal(windows.data, skbw.beats.cut_beats(signal[None], beats, 50, 50))
    assert_allclose(table["rr_before"], [np.nan, 1, 0.7, 1.3, 1, 1, np.nan, 1])
    assert_allclose(table["rr_after"][:-1], table["rr_before"][1:])
    assert table["symbol"].tolist() == ["N", "L", "A", "V", "", "", "", "/"]
    assert table["aami"].tolist() == ["N", "N", "S", "V", "", "", "", "Q"]
    assert windows.episodes(table["aami"])["start"].min() == 0
    annotated = cut_windows(recording, 1.0, at="annotations", fs=200).table
    assert annotated["sample"].tolist() == [64, 256, 402, 660, 920, 1860]
    assert "symbol" not in cut_windows(Recording(signal, FS, "II", "mV"), 1.0, at="beats").table


def test_overlapping_windows_are_indexed_like_an_array():
    data = cut_windows([ramp(8), ramp(7)], 5.0, 1.0).data
    array = np.array([ramp(8).signals[:, k * FS :][:, :500] for k in (0, 1, 2, 3, 0, 1, 2)])
    mask = np.arange(7) % 2 == 0
    s = np.s_
    for key in 3, -1, s[1:4], s[::-1], mask, [5, 0], s[:, 1], s[..., 9], s[mask, 0, 5:9], s[:0]:
        assert_array_equal(np.asarray(data[key]), array[key], strict=True)
    assert_array_equal(data[:, [1, 0], [3, 4]], array[:, [1, 0], [3, 4]])
    assert_array_equal(2 * data - data.mean(), 2 * array - array.mean())
    assert_array_equal(list(pickle.loads(pickle.dumps(data))), array)
    with pytest.raises(ValueError, match="read-only"):
        data[0][:] = 0


def test_overlaps_take_no_memory_on_their_way_to_a_classifier(monkeypatch):
    monkeypatch.setattr(_leading, "_BATCH_SAMPLES", 50_000)
    rng = np.random.default_rng(0)
    records = [Recording(rng.normal(size=60_000) + k % 2, FS, "II", "mV") for k in range(4)]
    steps = skbw.LowPass(2), skbw.CenterCrop(3), skbw.FlattenLeads(), LogisticRegression()
    model, small = skbw.make_ecg_pipeline(*steps, fs=FS), cut_windows(records, 30.0, 25.0)
    y, groups = small.table["record"] % 2, small.table["record"] // 2
    plain = make_pipeline(*(step for _, step in model.steps))
    mine, theirs = (
        cross_val_predict(
            each, small.data, y, groups=groups, cv=GroupKFold(2), method="predict_proba"
        )
        for each in (model, plain)
    )
    assert_array_equal(mine, theirs)
    model.fit(small.data, y)
    tracemalloc.start()
    windows = cut_windows(records, 30.0, 1.0)
    predictions = model.predict(windows.data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * sum(each.signals.nbytes for each in records) < windows.data.size * 8 / 7
    assert_allclose(windows.burden(predictions)[1], [0, 1, 0, 1], atol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 0.0}, "one sample to"),
        ({"window": "30"}, "one sample to"),
        ({"window": 5.0, "step": np.nan}, "one sample to"),
        ({"window": 10**9, "at": "beats"}, "one sample to"),
        ({"window": 60.0}, "shorter than window"),
        ({"at": "peaks"}, "at must be"),
        ({"at": "beats", "step": 1.0}, "Leave step out"),
        ({"at": "annotations"}, "record a: it has no annotated beats"),
        ({"annotator": "qrs"}, "no annotations 'qrs'"),
        ({"leads": ["V1"]}, "record a: it has no lead 'V1'"),
        ({"fs": None}, "record b: its rate is 250 Hz"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        cut_windows({"a": ramp(40), "b": ramp(40, fs=250)}, **{"fs": FS} | options)


def test_a_short_record_and_a_window_in_samples_are_warned_of():
    with pytest.warns(UserWarning, match="No window comes from record 1"):
        assert len(cut_windows([ramp(40), ramp(20)])) == 1
    with pytest.warns(UserWarning, match=r"window=30\.0"):
        cut_windows(ramp(40), window=30)


def test_the_beats_of_a_real_record_get_the_cardiologists_labels(physionet):
    recording = skbw.io.read(physionet / "mitdb/119.hea").between(0, 300)
    found, annotated = (cut_windows(recording, 5.0, at=at).table for at in ("beats", "annotations"))
    assert found["symbol"].tolist() == annotated["symbol"].tolist()
    assert set(found["rhythm"]) >= {"N", "B"}
