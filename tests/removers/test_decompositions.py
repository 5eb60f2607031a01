import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PyEMD import EMD

from skbw import EMDBaseline, ProjectionPursuitBaseline
from skbw._kernels.pursuit import pursue
from skbw.removers._decompositions import _whiten

T = np.arange(3600) / 360
SLOW = np.sin(2 * np.pi * 0.25 * T) + 0.2 * T
FAST = 0.5 * np.sin(2 * np.pi * 1.7 * T)
INNER = slice(720, -720)


def test_emd_at_a_low_rate_finds_what_pyemd_does_at_the_full_one():
    first_mode = EMD().emd(SLOW + FAST)[0]
    cleaned = EMDBaseline(fs=360).transform([SLOW + FAST])[0]
    assert np.std((cleaned - first_mode)[INNER]) < 0.1 * np.std(FAST)


@pytest.mark.parametrize("variant", ["emd", "eemd", "ceemdan"])
def test_the_cutoff_parts_the_modes(variant):
    remover = EMDBaseline(fs=360, variant=variant, n_trials=5)
    assert np.std((remover.baseline(SLOW + FAST) - SLOW)[INNER]) < 0.06
    remover.set_params(cutoff=6)
    assert np.std((remover.baseline(SLOW + FAST) - SLOW - FAST)[INNER]) < 0.06


@pytest.mark.parametrize("variant", ["eemd", "ceemdan"])
def test_an_ensemble_follows_its_seed_and_not_the_batch_or_unit(real_ecg, variant):
    x = real_ecg[0][:3600] + SLOW
    remover = EMDBaseline(fs=360, variant=variant, n_trials=3)
    alone = remover.baseline(x)
    batch = remover.baseline(np.array([5 - 1e-3 * x, x]))
    assert_array_equal(batch[1], alone)
    assert_allclose((5 - batch[0]) * 1e3, alone, atol=1e-6)
    assert np.abs(remover.set_params(random_state=1).baseline(x) - alone).max() > 1e-3


@pytest.mark.kernel
def test_pursuit_unmixes_independent_sources():
    rng = np.random.default_rng(0)
    sources = np.array([rng.laplace(size=5000), rng.uniform(size=5000), np.sin(np.arange(5000))])
    found = pursue(_whiten(rng.normal(size=(4, 3)) @ sources), 200)
    assert_allclose(found @ found.T / 5000, np.eye(3), atol=1e-9)
    assert np.abs(np.corrcoef(sources, found)[:3, 3:]).max(axis=1).min() > 0.99


@pytest.mark.parametrize("n_leads", [1, 3])
def test_pursuit_takes_off_the_slow_source(n_leads):
    spikes = np.exp(-(((T % 0.7 - 0.3) / 0.015) ** 2))
    wander = np.outer([1, -0.5, 2][:n_leads], SLOW)
    record = np.outer([1, 0.7, -1][:n_leads], spikes) + wander
    error = ProjectionPursuitBaseline(fs=360).baseline(record[None])[0] - wander
    assert (error.std(axis=1) < 0.05 * wander.std(axis=1)).all()


@pytest.mark.parametrize("n_leads", [1, 2, 12])
def test_pursuit_does_not_depend_on_any_leads_unit(real_ecg, n_leads):
    record = real_ecg[0][: n_leads * 3600].reshape(1, n_leads, -1) + SLOW
    gains = np.random.default_rng(0).choice([-1e3, 1e-3, -1 / 7], (n_leads, 1))
    remover = ProjectionPursuitBaseline(fs=360)
    assert_allclose(remover.transform(gains * record) / gains, remover.transform(record), atol=1e-6)
