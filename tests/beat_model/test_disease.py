"""Disease stays, also of kinds that the training never drew."""

import numpy as np
import pytest

import skbw
from benchmarks import disease
from tests.beat_model.goals import assert_at_most

pytestmark = pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")


@pytest.fixture(scope="module")
def trials(physionet):
    return disease.holter_trials()


@pytest.mark.parametrize("pattern", disease.PATTERNS)
@pytest.mark.parametrize("sign", disease.SIGNS)
def test_a_sign_of_disease_stays(trials, sign, pattern):
    erased = 1 - disease.sign_retained(skbw.remove_baseline, trials, sign, pattern)
    is_missed = (sign, pattern) == ("Downsloping ST depression", "One beat")
    assert_at_most(erased, 0.05, 0.06 if is_missed else None)


def test_ventricular_rhythms_stay(physionet):
    shares = [
        disease.ventricular_retained(skbw.remove_baseline, each) for each in disease.VENTRICULAR
    ]
    assert np.quantile(np.concatenate(shares), 0.05) >= 0.97
