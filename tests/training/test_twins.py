"""The training runs, and its networks are those that users get."""

import threading
from importlib.resources import files

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbw.beat_model.network import load_weights
from skbw.beat_model.rounds import fit_lead
from skbw.beats import _delineator, find_beats
from skbw.datasets import make_ecg

torch = pytest.importorskip("torch")


@pytest.fixture(scope="module")
def sources():
    from training.sources import FS, Heart, Sources

    hearts = [
        Heart(x, find_beats(x, FS).astype(float), False)
        for x in make_ecg(4, duration=26, fs=FS, random_state=0)
    ]
    wander = [np.random.default_rng(0).normal(0, 0.01, 1500).cumsum()]
    return Sources(
        dict.fromkeys(["resting", "ambulatory", "odd", "ventricular"], hearts), {"any": wander}
    )


@pytest.fixture(scope="module")
def examples(sources):
    from training.draws import Draws
    from training.examples import make_example

    draw = Draws(0)
    return [make_example(draw, 9.5, sources) for _ in range(24)]


def test_a_few_steps_lower_the_loss(sources, examples):
    from training.run import make_networks, scores_of, train
    from training.stages import BROAD

    networks = make_networks(0)
    before = scores_of(networks, examples, BROAD)[-1].loss(BROAD)
    shared = torch.zeros(2, 1, sum(each.numel() for each in networks.parameters()))
    train(0, networks, sources, BROAD._replace(steps=40), 0, shared, threading.Barrier(1), None)
    torch.set_flush_denormal(False)
    assert scores_of(networks, examples, BROAD)[-1].loss(BROAD) < before


def test_the_beat_models_twin_gives_the_same(examples):
    from training.network import run_rounds
    from training.run import load_layers, make_networks

    networks = make_networks(0)
    load_layers(networks, files("skbw.beat_model") / "weights.npz")
    *_, theirs = run_rounds(networks, [each[:2] for each in examples])
    for k, each in enumerate(examples):
        ours, seen = fit_lead(each.bins, each.grid, load_weights()), each.bins.seen > 0
        for mine, twin in zip(ours, theirs, strict=True):
            assert_allclose(mine[seen], twin[k].detach()[seen], rtol=2e-3, atol=2e-3)


def test_the_delineators_twin_gives_the_same():
    from training.delineator.run import run_network

    layers = _delineator._load_weights()
    x = _delineator.describe(np.sin(30 * _delineator.LAGS)[np.newaxis], np.ones(1), 1, 1)
    theirs = run_network(torch.tensor(x)[None], list(map(torch.tensor, layers)))[0]
    assert_allclose(np.column_stack(_delineator.run_network(x, layers)), theirs, atol=1e-3)
