"""The training runs the model's own functions, and learns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

torch = pytest.importorskip("torch")

from skbw.beat_model.network import load_weights  # noqa: E402
from skbw.beat_model.repeats import keep_repeated_waves  # noqa: E402
from skbw.beat_model.rounds import fit_bins  # noqa: E402
from skbw.beat_model.smoother import Estimate  # noqa: E402
from training.gradients import Solve, random_layers, run_rounds  # noqa: E402
from training.run import Batches, train, validate  # noqa: E402
from training.sources import load_sources, manifest  # noqa: E402


@pytest.fixture(scope="module")
def batches(physionet):
    torch.set_num_threads(1)
    counts = {"ptb-xl": 40, "cudb": 2, "qtdb": 1, "challenge-2017": 8}
    names = [row["record"] for row in manifest()]
    chosen = ([name for name in names if name.startswith(key)][:n] for key, n in counts.items())
    return Batches(load_sources([name for each in chosen for name in each]), seed=0)


def test_the_gradient_of_the_solve_is_that_of_finite_differences():
    rng = np.random.default_rng(0)
    inputs = [torch.tensor(each, requires_grad=True) for each in rng.uniform(0.5, 2, (4, 2, 9))]
    assert torch.autograd.gradcheck(Solve.apply, inputs)


def test_tensors_give_what_arrays_give(batches):
    shipped = load_weights()
    layers = {name: torch.tensor(np.stack([w[name] for w in shipped])) for name in random_layers(0)}
    by_leads = {
        batch.heights.shape[1] > 1: batch for (batch,) in map(batches.__getitem__, range(9))
    }
    assert len(by_leads) == 2
    for bins, cycles, *_ in by_leads.values():
        *_, estimate = run_rounds(bins, cycles, layers)
        estimate = keep_repeated_waves(bins, cycles, Estimate(*(x.numpy() for x in estimate)))
        expected = fit_bins(bins, cycles, shipped).wander * bins.seen
        assert_allclose(estimate.wander * bins.seen, expected, rtol=1e-3, atol=1e-3)


def test_a_few_steps_lower_the_error(batches):
    layers, same = random_layers(0), [batches[0]] * 70
    before = validate(layers, same, 1)["offset_corrected"].mean()
    assert [step for step, _ in train(layers, same, range(70))] == [70]
    assert validate(layers, same, 1)["offset_corrected"].mean() < 0.95 * before


def test_a_record_that_cannot_be_had_is_an_error(physionet):
    with pytest.raises((OSError, ValueError), match="nowhere"):
        load_sources(["mitdb/../nowhere"])
