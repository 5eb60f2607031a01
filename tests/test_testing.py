"""`check_remover` passes a sound remover, and names the fault of each broken one."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, median_filter

import skbw
from skbw import testing
from skbw.base import BaseRemover, Reach, _blocks, _plan
from skbw.testing import check_remover


class Gaussian(BaseRemover):
    def _reach(self):
        return Reach(60, 60)

    def _estimate(self, signals):
        return gaussian_filter1d(signals, 15, radius=60)


def smooth(signals):
    return Gaussian()._estimate(signals)


def in_place(signals):
    signals[:] = smooth(signals)
    return signals


def frame_means(signals):
    frames = np.split(signals, range(500, signals.shape[1], 500), axis=1)
    return np.hstack([0 * each + each.mean(axis=1, keepdims=True) for each in frames])


def only(name):
    return set(testing._CHECKS) - {name}


def test_a_sound_remover_passes_and_is_not_changed():
    remover = Gaussian()
    check_remover(remover)
    assert vars(remover) == {"fs": None, "n_jobs": None}


@pytest.mark.parametrize(
    ("check", "reach", "estimate", "message"),
    [
        ("reach", Reach(59, 60), smooth, "`before`"),
        ("reach", Reach(60, 59), smooth, "`after`"),
        ("reach", Reach(60.0, 60.0), smooth, "whole samples"),
        ("reach", Reach(60, 60, 10, fade=20), smooth, "fades for too long"),
        ("reach", Reach(29, 30), lambda x: median_filter(x, (1, 61)), "`before`"),
        ("reach", Reach(500, 500), frame_means, "a step"),
        ("reach", Reach(60, 60), lambda x: smooth(x) + 1e-3 * x.mean(), "whole record"),
        ("stream", Reach(60, 60), lambda x: 0.9 * smooth(x), "follow an offset"),
        ("seams", Reach(0, 0, 500), frame_means, "jumps by .* at sample [0-9]+00 "),
        ("seams", None, frame_means, "jumps"),
        ("estimate", None, in_place, "changed its input"),
        ("estimate", None, lambda x: x[:, :1], "shape"),
        ("independence", None, lambda x: smooth(x.T).T, "other records"),
        ("flat", None, lambda x: smooth(x) / x.std(), "zeros"),
        ("short", None, lambda x: x[:, [5]] + 0 * x, "IndexError"),
        ("units", None, lambda x: smooth(x.clip(-1, 1)), "threshold"),
    ],
)
def test_a_fault_is_named(check, reach, estimate, message):
    methods = {"_reach": lambda self: reach, "_estimate": lambda self, x: estimate(x)}
    with pytest.raises(AssertionError, match=f"(?s){check}: .*{message}"):
        check_remover(type("Broken", (BaseRemover,), methods)(fs=100), skip=only(check))


@pytest.mark.parametrize("name", ["BeatModelBaseline", "CubicSplineBaseline", "WhittakerBaseline"])
def test_frames_that_disagree_leave_a_seam_unless_they_fade(name, monkeypatch):
    def disagreeing(frames, *rest):
        shifted = (
            each._replace(baseline=each.baseline + 0.03 * (k % 2)) for k, each in enumerate(frames)
        )
        return _blocks.joined(shifted, *rest)

    remover = getattr(skbw, name)(fs=100)
    monkeypatch.setattr(_plan, "joined", disagreeing)
    check_remover(remover, skip=only("seams"))
    monkeypatch.setattr(_blocks, "_faded_in", lambda frame, *_: frame)
    step = remover._plan().method_reach.step
    with pytest.raises(AssertionError, match=f"at sample ({step}|{2 * step}) "):
        check_remover(remover, skip=only("seams"))


def test_wrong_arguments():
    with pytest.raises(TypeError, match="an instance"):
        check_remover(Gaussian)
    with pytest.raises(ValueError, match="Choose from"):
        check_remover(Gaussian(), skip=["seems"])
