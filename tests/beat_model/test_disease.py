"""Disease stays, also of kinds that the training never drew."""

import numpy as np
import pytest

import skbw
from benchmarks import disease

pytestmark = pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")


@pytest.fixture(scope="module")
def trials(physionet):
    return disease.holter_trials()


@pytest.mark.parametrize("pattern", disease.PATTERNS)
@pytest.mark.parametrize("sign", disease.SIGNS)
def test_a_sign_of_disease_stays(trials, sign, pattern):
    assert disease.sign_retained(skbw.remove_baseline, trials, sign, pattern) >= 0.95


def test_ventricular_rhythms_stay(physionet):
    shares = [
        disease.ventricular_retained(skbw.remove_baseline, each) for each in disease.VENTRICULAR
    ]
    assert np.quantile(np.concatenate(shares), 0.05) >= 0.97
