from dataclasses import replace
from datetime import datetime, time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skbw
from skbw.io import Annotations, Channel, Recording, read, write

TEXTS = {1: "+ (N", 3: "+ (AFIB", 4: "N", 10: "V", 15: "+ (N", 20: "N"}
WHOLE = Recording(
    np.arange(3000) / 100,
    100,
    "II",
    "mV",
    others=[Channel("Resp", np.arange(300) / 10, 10, "l")],
    annotations={"atr": Annotations.from_texts(list(TEXTS), 100, list(TEXTS.values()))},
    start=datetime(2020, 1, 1, 23, 59, 55),
    comments=["Age: 60"],
)


@pytest.mark.parametrize("suffix", [None, "hea", "edf"])
@pytest.mark.filterwarnings("ignore:.*cannot keep")
def test_all_follows_the_samples(tmp_path, suffix):
    part = WHOLE.between(10, 20)
    assert not np.shares_memory(part.signals, WHOLE.signals)
    if suffix:
        write(tmp_path / f"whole.{suffix}", WHOLE)
        write(tmp_path / f"part.{suffix}", read(tmp_path / f"whole.{suffix}").between(10, 20))
        part = read(tmp_path / f"part.{suffix}")
    assert_allclose(part.signals[0], np.arange(1000, 2000) / 100, atol=1e-3)
    assert_allclose(part.others[0].values, np.arange(100, 200) / 10, atol=1e-3)
    assert part.annotations["atr"].texts == ["+ (AFIB", "V", "+ (N"]
    assert_array_equal(part.annotations["atr"].samples, [0, 0, 500])
    assert part.start == datetime(2020, 1, 2, 0, 0, 5)


def test_lasting_events_are_cut_to_the_part():
    events = Annotations.from_texts([1, 8, 18], 100, ["over", "walk", "sleep"], [9, 4, 10])
    part = replace(WHOLE, annotations={"diary": events}, start=time(23, 59, 55)).between(10, 20)
    kept = part.annotations["diary"]
    assert (kept.texts, kept.times.tolist()) == (["walk", "sleep"], [0, 8])
    assert (kept.durations.tolist(), part.start) == ([2, 2], time(0, 0, 5))


def test_remove_baseline_takes_a_part_and_keeps_all_else():
    part, remover = WHOLE.between(10, 20), skbw.ButterworthBaseline()
    cleaned = skbw.remove_baseline(part, remover=remover)
    assert_array_equal(cleaned.signals, skbw.remove_baseline(part.signals, 100, remover))
    assert cleaned.annotations == part.annotations
    with pytest.raises(ValueError, match="Leave fs out"):
        skbw.remove_baseline(part, 250)
    with pytest.raises(ValueError, match="needs the sampling rate"):
        skbw.remove_baseline(part.signals)


def test_the_ends():
    for part in WHOLE.between(25), WHOLE.between(25, 99), WHOLE.between(25, np.inf):
        assert part.signals.shape == (1, 500)
    for times in (-1, 5), (5, 5), (9, 3), (30, 40), (np.nan, 5), ("0:10", None):
        with pytest.raises(ValueError, match="length of 30 s"):
            WHOLE.between(*times)
