"""The beat model's training sees nobody whom a table scores, unless the manual says so there."""

import re
from pathlib import Path

import pandas as pd
import pytest

from skbw.datasets._clean import list_cases
from skbw.datasets._devices import DEVICES, scored_stretches
from training.sources import manifest

DOCS = Path(__file__).parents[2] / "docs"
TRAINED = {row["person"] for row in manifest()}
# Records of one person, as the databases' descriptions give them.
SAME_PERSON = {"202": "201", "e0123": "e0124", "e0125": "e0124", "e0126": "e0124"}
# What each script of tables scores, beside the benchmark.
SCORED = {
    "sweeps": ["mitdb/100", "mitdb/101", "mitdb/113", "cudb/cu15", "cudb/cu27", "vfdb/422"],
    "accuracy": ["mitdb/203", "mitdb/207", "mitdb/217", "mitdb/232"],
    "decompose": ["mitdb/118"],  # the heart of nstdb/118e06
    "episodes": ["edb/e0103", "edb/e0808"],
}
# Tables of whole databases, and the page that states their overlap.
STATED = {
    "mitdb": ["classifiers.md", "decompose.md", "measuring.md"],
    "qtdb": ["measuring.md"],
    "ludb": ["measuring.md"],
    "challenge-2017": ["classifiers.md"],
    "cpsc2021": ["beat-model.md"],
}


def person(record):
    """The QT Database is cut from other databases, and keeps their numbers."""
    database, *folders, name = record.split("/")
    if database in ("qtdb", "mitdb", "stdb", "edb"):
        name = SAME_PERSON.get(name.removeprefix("sel"), name.removeprefix("sel"))
        return f"{'edb' if name.startswith('e') else 'bih'} {name}"
    if database == "cpsc2021":
        return f"cpsc2021 {name.split('_')[1]}"
    return f"{database} {folders[0] if database == 'ecgiddb' else name}"


def test_the_manifest_names_each_record_once_and_its_person():
    rows = pd.DataFrame(manifest())
    assert rows["record"].is_unique
    assert (rows.groupby("person")["split"].nunique() == 1).all()
    others = rows[~rows["record"].str.startswith("ptb-xl")]
    assert others["person"].tolist() == list(map(person, others["record"]))


def test_no_scored_heart_or_wander_is_trained_on():
    records = [case.record for case in list_cases()]
    records += [each.record for device in DEVICES for each in scored_stretches(device)]
    records += [name for names in SCORED.values() for name in names]
    assert not TRAINED & set(map(person, records))
    assert not any(row["record"].startswith(("nstdb", "vfdb", "edb")) for row in manifest())


def test_ptb_xl_gives_only_the_folds_on_which_the_classifiers_train(physionet):
    table = pd.read_csv(physionet / "ptb-xl/ptbxl_database.csv", index_col="ecg_id")
    trained, cases = (
        table.loc[[int(name[-8:-3]) for name in names if name.startswith("ptb-xl")]]
        for names in ([row["record"] for row in manifest()], [each.record for each in list_cases()])
    )
    assert trained["strat_fold"].max() == 5  # a patient's records are all in one fold
    assert not trained["patient_id"].isin(cases["patient_id"]).any()


@pytest.mark.parametrize("database", STATED)
def test_each_other_overlap_is_stated(database):
    for page in STATED[database]:
        paragraphs = (DOCS / page).read_text("utf-8").split("\n\n")
        assert any(
            re.search(r"beat\s+model's\s+training", each) and database in each
            for each in paragraphs
        ), page
