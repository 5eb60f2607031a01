import numpy as np
import pytest

import skbw
from skbw.datasets import load_folder
from skbw.io import Channel, Recording, read, write


def save(path, *comments, fs=250, others=()):
    path.parent.mkdir(exist_ok=True)
    signals = np.sin(np.arange(8 * fs)).reshape(2, -1)
    write(path, Recording(signals, fs, ["I", "II"], "mV", comments=comments, others=others))


def test_headers_give_the_table_and_damaged_records_are_named(tmp_path):
    save(tmp_path / "g1/a.hea", "Age: 72", "Sex: Female", "Dx: 164889003,999", "fs: 1", "at 09:30")
    save(tmp_path / "g2/a.hea", "Age: NaN", "Sex: Unknown", "Dx: 426783006", fs=500)
    save(tmp_path / "b.edf", others=[Channel("Resp", np.arange(40.0), 10)])
    for name in "bad", "cut":
        save(tmp_path / f"{name}.hea")
    (tmp_path / "bad.hea").write_text("bad 12 500 5000\n")
    (tmp_path / "cut.dat").write_bytes(bytes(100))
    (tmp_path / "LICENSE.txt").write_text("Free to use.")
    (tmp_path / "ConditionNames_SNOMED-CT.csv").write_text(
        "\ufeffAcronym Name,Full Name,Snomed_CT\nAFIB,Atrial Fibrillation,164889003\n"
        "SR,Sinus Rhythm,426783006\n",
        "utf-8",
    )
    with pytest.warns(UserWarning, match=r"(?s)2 file.*bad\.hea.*cut\.hea") as caught:
        folder = load_folder(tmp_path)
    table = folder.table
    assert len(caught) == 1
    assert [path.name for path in folder.unreadable] == ["bad.hea", "cut.hea"]
    assert table["record"].tolist() == ["b", "g1/a", "g2/a"]
    for path, row in zip(folder.paths, table.itertuples(), strict=True):
        whole = read(path)
        assert (row.fs, row.n_samples, row.leads) == (whole.fs, len(whole.signals.T), whole.leads)
    np.testing.assert_array_equal(table["Age"], [np.nan, 72, np.nan])
    assert table["Sex"].isna().tolist() == [True, False, True]
    assert table["Dx"][2] == "426783006"
    assert table["diagnoses"].tolist() == [[], ["Atrial Fibrillation", "999"], ["Sinus Rhythm"]]
    assert table["comments"][1].endswith("at 09:30")
    assert list(table)[7:] == ["Age", "Sex", "Dx", "diagnoses"]
    assert skbw.ReadRecords(fs=100).fit_transform(table["path"]).shape == (3, 2, 400)


def test_headers_without_any_signal_files_still_give_their_labels(tmp_path):
    save(tmp_path / "a.hea", "<age>: 51")
    (tmp_path / "a.dat").unlink()
    with pytest.warns(UserWarning, match="whole signal files"):
        assert load_folder(tmp_path).table[["duration", "age"]].to_numpy().tolist() == [[4, 51]]


def test_text_files_are_records_where_there_are_no_others(tmp_path):
    with pytest.raises(FileNotFoundError):
        load_folder(tmp_path / "nowhere")
    (tmp_path / "a.csv").write_text("II\n" + "0.1\n0.2\n" * 250)
    with pytest.raises(ValueError, match=r"(?s)no record that can be read.*a\.csv.*fs"):
        load_folder(tmp_path)
    assert load_folder(tmp_path, fs=250).table["duration"].tolist() == [2]


def test_a_real_database(physionet):
    table = load_folder(physionet / "ecg-arrhythmia").table.set_index("record")
    first = table.loc["WFDBRecords/01/010/JS00001"]
    assert (first.fs, first.duration, len(first.leads), first.Age) == (500, 10, 12, 85)
    assert "164889003" in first.Dx


def test_linked_folders_are_followed_once(tmp_path):
    save(tmp_path / "elsewhere/a.hea")
    (tmp_path / "archive").mkdir()
    save(tmp_path / "archive/own/b.hea")
    for link, target in {"linked": "elsewhere", "again": "archive/own", "loop": "archive"}.items():
        (tmp_path / "archive" / link).symlink_to(tmp_path / target, target_is_directory=True)
    assert load_folder(tmp_path / "archive").table["record"].tolist() == ["linked/a", "own/b"]
