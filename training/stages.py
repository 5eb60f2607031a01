"""The two stages of the training: a long one, and a short one with more of the hard cases."""

from typing import NamedTuple

KINDS = "none", "slow", "device", "running", "motion", "rough motion", "breathing"


class Stage(NamedTuple):
    """Its length and pace, the odds of each kind of example, and the cost of erasing."""

    steps: int
    rate: float
    kinds: tuple[float, ...]  # of wander, as in KINDS
    noise_as_motion: float
    paced_motion: float  # of the other motion: at about a heart's pace
    small_pops: float
    tallest_pop: float  # mV
    cut_complexes: float  # of the gaps
    changed_hearts: float
    changes: tuple[float, ...]  # waves of beats, foreign beats, atrial waves, blocked P waves
    patterns: tuple[float, ...]  # one beat, a run, a ramp, periodic, random, jitter, all
    erasing: float  # what it costs to erase all of a cardiac change
    faintest_change: float  # mV² summed over bins: a smaller change costs less to erase


BROAD = Stage(
    steps=45_000,
    rate=3e-3,
    kinds=(0.14, 0.22, 0.31, 0.1, 0.14, 0.06, 0.03),
    noise_as_motion=0.6,
    paced_motion=0,
    small_pops=0.85,
    tallest_pop=300,
    cut_complexes=0,
    changed_hearts=0.42,
    changes=(0.62, 0.14, 0.16, 0.08),
    patterns=(3.5, 1.5, 2, 3, 1, 1, 0.7),
    erasing=10,
    faintest_change=0.05,
)
HARD = Stage(
    steps=9_000,
    rate=1e-3,
    kinds=(0.18, 0.22, 0.28, 0.06, 0.17, 0.06, 0.03),
    noise_as_motion=0.4,
    paced_motion=0.55,
    small_pops=0.72,
    tallest_pop=700,
    cut_complexes=0.35,
    changed_hearts=0.54,
    changes=(0.76, 0.09, 0.1, 0.05),
    patterns=(5.5, 1.2, 1.4, 4.5, 1, 1, 0.5),
    erasing=18,
    faintest_change=0.015,
)
