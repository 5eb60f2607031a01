"""PTB-XL from a folder, and from a server on loopback."""

import shutil

import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from skbw.datasets import load_ptbxl

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
LEADS = ["I", "II", "III", "AVR", "AVL", "AVF", "V1", "V2", "V3", "V4", "V5", "V6"]
# By ecg_id: the fold, the statements, and NORM, MI, STTC, CD and HYP.
RECORDS = {
    1: (3, {"NORM": 100.0, "SR": 0.0}, [1, 0, 0, 0, 0]),
    2: (1, {"IMI": 15.0, "ASMI": 100.0, "LVH": 0.0}, [0, 1, 0, 0, 1]),
    3: (1, {"SR": 0.0}, [0, 0, 0, 0, 0]),
    1001: (10, {"NDT": 100.0, "CLBBB": 50.0}, [0, 0, 1, 1, 0]),
}
CLASS_OF = {"NORM": "NORM", "IMI": "MI", "ASMI": "MI", "LVH": "HYP", "NDT": "STTC", "CLBBB": "CD"}


def signals(ecg_id):
    return np.random.default_rng(ecg_id).integers(-2000, 2000, (12, 1000)) / 1000


def make_database(folder):
    rows = {}
    for ecg_id, (fold, codes, _) in RECORDS.items():
        name = f"records100/{ecg_id // 1000 * 1000:05}/{ecg_id:05}_lr"
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        wfdb.wrsamp(
            name[-8:], 100, ["mV"] * 12, LEADS, signals(ecg_id).T, fmt=["16"] * 12,
            adc_gain=[1000] * 12, baseline=[0] * 12, write_dir=str((folder / name).parent),
        )  # fmt: skip
        rows[ecg_id] = [ecg_id + 70.0, codes, fold, name, f"records500/{name[11:-2]}hr"]
    columns = ["patient_id", "scp_codes", "strat_fold", "filename_lr", "filename_hr"]
    table = pd.DataFrame(rows.values(), list(rows), columns)
    table.to_csv(folder / "ptbxl_database.csv", index_label="ecg_id")
    pd.DataFrame({"diagnostic_class": CLASS_OF | {"SR": None}}).to_csv(
        folder / "scp_statements.csv"
    )
    return folder


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SKBW_DATA", str(tmp_path / "data"))
    return make_database(tmp_path / "data/ptb-xl")


@pytest.fixture
def site(server, monkeypatch):
    monkeypatch.delenv("SKBW_DATA", raising=False)
    folder = make_database(server.database("ptb-xl", "1.0.3"))
    server.publish_hashes("ptb-xl")
    return folder


def assert_holds(ptb, ids):
    assert ptb.frame.index.tolist() == ids
    assert_allclose(ptb.data, [signals(each) for each in ids], atol=1e-6)
    assert_array_equal(ptb.target, [RECORDS[each][2] for each in ids])
    assert ptb.folds.tolist() == [RECORDS[each][0] for each in ids]
    assert ptb.groups.tolist() == [each + 70 for each in ids]


@pytest.mark.filterwarnings("error::UserWarning")
def test_signals_labels_and_folds(folder):
    assert_holds(load_ptbxl(folds=[10, 1, 3]), [1, 2, 3, 1001])
    assert_holds(load_ptbxl(100, 1), [2, 3])
    X, y = load_ptbxl(folds=np.array([10]), return_X_y=True)
    assert (X.shape, X.dtype, y.tolist()) == ((1, 12, 1000), np.float32, [RECORDS[1001][2]])


def test_a_record_without_a_patient_is_a_group_of_its_own(folder):
    table = folder / "ptbxl_database.csv"
    table.write_text(table.read_text().replace("73.0", ""))
    assert load_ptbxl(folds=1).groups.tolist() == [72, -3]


def test_the_part_at_hand_is_used(folder):
    (folder / "records100/00000/00002_lr.hea").unlink()
    with pytest.warns(UserWarning, match=r"2 records .* of 3 listed.* folds \[2\].*download=True"):
        ptb = load_ptbxl(folds=range(1, 4))
    assert_holds(ptb, [1, 3])
    assert ptb.missing == [2]
    with pytest.raises(FileNotFoundError, match=r"500 Hz.*download=True"):
        load_ptbxl(500)
    with pytest.raises(FileNotFoundError, match="lists no more"):
        load_ptbxl(folds=9)


def test_a_download_shows_progress_resumes_and_is_kept(site, capsys):
    third = site / "records100/00000/00003_lr.dat"
    whole = third.read_bytes()
    third.write_bytes(whole[:500])
    with pytest.raises(ValueError, match="00003"):
        load_ptbxl(folds=[1, 3, 10])
    third.write_bytes(whole)
    (site / "records100/00000/00001_lr.dat").unlink()  # it came before the failure
    assert_holds(load_ptbxl(folds=[1, 3, 10]), [1, 2, 3, 1001])
    out, err = capsys.readouterr()
    assert not out and "Downloading PTB-XL: 100%" in err
    shutil.rmtree(site)
    assert_holds(load_ptbxl(folds=[1, 3, 10]), [1, 2, 3, 1001])


def test_connections_are_used_again(site, server):
    load_ptbxl(folds=[1, 3, 10])
    ports = [port for path, port in server.requests if "records100" in path]
    assert len(ports) == 8 and len(set(ports)) <= 4


def test_a_mirror_is_read_without_the_server(tmp_path, monkeypatch):
    monkeypatch.setenv("SKBW_DATA", str(tmp_path))
    (make_database(tmp_path / "ptb-xl/1.0.3") / "records100/00000/00002_lr.hea").unlink()
    with pytest.warns(UserWarning, match="of 2 listed"):
        assert_holds(load_ptbxl(folds=1), [3])


def test_a_part_is_completed_on_request(site, folder):
    shutil.rmtree(folder / "records100/01000")
    assert_holds(load_ptbxl(folds=[3, 10], download=True), [1, 1001])


def test_with_nothing_at_hand_and_no_server(monkeypatch):
    monkeypatch.delenv("SKBW_DATA", raising=False)
    with pytest.raises(ConnectionError, match="SKBW_DATA"):
        load_ptbxl()
    with pytest.raises(FileNotFoundError, match="download=True"):
        load_ptbxl(download=False)


@pytest.mark.parametrize(
    "options", [{"fs": 250}, {"folds": range(8)}, {"folds": []}, {"folds": "1"}]
)
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        load_ptbxl(**options)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("ptbxl_database.csv", "strat_fold", "fold", "strat_fold"),
        ("ptbxl_database.csv", "'NORM'", "'XYZ'", "record 1 "),
        ("records100/00000/00001_lr.hea", " V1", " V7", "standard leads"),
    ],
)
def test_damage_is_named(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        load_ptbxl(folds=3)


@pytest.mark.filterwarnings("ignore:Using the")
def test_real_records_read_as_in_wfdb(physionet):
    if not (physionet / "ptb-xl/records100/00000/00001_lr.hea").exists():
        pytest.skip("SKBW_DATA holds no ptb-xl")
    ptb = load_ptbxl(folds=3)
    assert ptb.target[0].tolist() == [1, 0, 0, 0, 0] and ptb.target.sum(axis=0).all()
    expected = wfdb.rdrecord(str(physionet / ptb.records[-1])).p_signal.T
    assert_allclose(ptb.data[-1], expected, atol=1e-6)
