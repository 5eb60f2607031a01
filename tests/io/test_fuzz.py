"""What `tests.io.fuzz` has found, and a short run of it."""

import random
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbw.io import Annotations, Recording, read, write
from tests.io.fuzz import fuzz
from tests.io.samples import counts, save, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def test_a_short_run_finds_nothing(tmp_path):
    assert [problem for _, problem in islice(fuzz(tmp_path, random.Random(0)), 80) if problem] == []


@pytest.mark.parametrize("peak", [1e160, 1.7e308])
def test_huge_values_come_back_from_wfdb(tmp_path, peak):
    write(tmp_path / "a.hea", Recording([0, peak], 250))
    assert_allclose(read(tmp_path / "a.hea").signals, [[0, peak]])


@pytest.mark.parametrize("name", ["a.hea", "a.edf"])
def test_a_rate_that_could_not_be_read_back_is_not_written(tmp_path, name):
    with pytest.raises(ValueError, match="no rate"):
        write(tmp_path / name, Recording([0, 1], 3e18))


def test_long_names_of_leads_and_annotators(tmp_path):
    events = {"a" * 300: Annotations.from_texts([0], 250, ["N"])}
    write(tmp_path / "a.hea", Recording([0, 1], 250, ["1" * 400], annotations=events))
    back = read(tmp_path / "a.hea")
    assert (back.leads, back.annotations["a" * 64].texts) == (["1" * 400], ["N"])


def test_huge_values_in_a_wide_table(tmp_path):
    with pytest.raises(ValueError, match="transpose"):
        read(save(tmp_path, table(*[[1, 2], [1e308, -1e308]] * 20)), 250)


def test_tiny_values_in_edf(tmp_path):
    write(path := tmp_path / "a.edf", Recording([0, 1e-320], 250))
    assert_allclose(read(path).signals, [[0, 0]], atol=1e-15)
    path.write_bytes(path.read_bytes().replace(b"0.000001", b"1e-320  "))
    with pytest.warns(UserWarning, match="ADC counts"):
        assert np.isfinite(read(path).signals).all()


def test_a_number_beyond_any_float(tmp_path):
    a, b = np.abs(counts()).tolist()
    with pytest.raises(ValueError, match="line"):
        read(save(tmp_path, table([*a[:-1], "9" * 400], np.add(b, 1))), 250)
