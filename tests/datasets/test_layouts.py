"""The benchmarks' scripts find the same records in a flat copy and in a mirror of PhysioNet."""

import pytest

from benchmarks.records import names
from skbw.datasets._physionet import _local

FLAT = ["challenge-2017/A00001", "challenge-2017/A01000", "cpsc2021/data_0_1", "cpsc2021/data_60_1"]
MIRROR = [
    "challenge-2017/1.0.0/training/A00/A00001",
    "challenge-2017/1.0.0/training/A01/A01000",
    "challenge-2017/1.0.0/validation/A00001",
    "cpsc2021/1.0.0/Training_set_I/data_0_1",
    "cpsc2021/1.0.0/Training_set_II/data_60_1",
]


@pytest.mark.parametrize(
    "records",
    [
        FLAT,
        MIRROR,
        [each.replace("1.0.0/", "") for each in MIRROR],
        [f"physionet.org/files/{each}" for each in MIRROR],
    ],
)
def test_names(tmp_path, monkeypatch, records):
    monkeypatch.setenv("SKBW_DATA", str(tmp_path))
    for record in records:
        (tmp_path / record).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{record}.hea").touch()
    assert names("challenge-2017/*") + names("cpsc2021/**/*") == FLAT
    assert all(_local(name, "hea") for name in FLAT)
    assert names("mitdb/*") == []
