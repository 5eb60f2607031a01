"""Leads of one heart stay together, however they move. Other signals get a group of their own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import resample_poly

from skbw.beat_model.lead_groups import label_groups
from skbw.beats._kernels.qrs import search
from skbw.datasets import load_record, make_ecg

FS = 500.0
T = np.arange(5000) / FS


def in_leads(electrodes):
    (ra, la, ll), chest = electrodes[:3], electrodes[3:]
    limbs = [la - ra, ll - ra, ll - la, ra - (la + ll) / 2, la - (ra + ll) / 2, ll - (ra + la) / 2]
    return np.vstack([limbs, chest - (ra + la + ll) / 3])


@pytest.mark.parametrize("moving", [[0], [1], [2], [3], [8], [0, 2], [1, 5], [4, 7]])
def test_leads_in_heavy_motion_stay_in_the_group_and_spoil_no_beat(physionet, moving):
    motion = resample_poly(load_record("nstdb/em", leads=0).signals[0, :36_000], 25, 18)
    for k, name in enumerate(["00024_hr", "00097_hr"]):
        x = np.ascontiguousarray(load_record(f"ptb-xl/records500/00000/{name}").signals[:, :4900])
        electrodes = np.zeros((9, 4900))
        for each in moving:
            electrodes[each] = motion[4900 * (each + k) :][:4900]
        still, x = search(x, FS), x + in_leads(electrodes)
        found = search(x, FS)
        assert not label_groups(x, found).any()
        assert_allclose(found.peaks, still.peaks, atol=0.04 * FS / found.step)


@pytest.mark.parametrize("n_leads", [1, 3, 12])
@pytest.mark.parametrize("stranger", ["pulses", "another heart"])
def test_a_stranger_gets_a_group_of_its_own(n_leads, stranger):
    own = make_ecg(1, n_leads=12, heart_rate=83, random_state=0)[0, :n_leads]
    other = make_ecg(1, heart_rate=52, random_state=1)[0]
    x = np.vstack([own, 1.0 * (T % 1 < 0.1) if stranger == "pulses" else other])
    x += np.random.default_rng(0).normal(0, 0.003, x.shape)
    *labels, last = label_groups(x, search(x, FS))
    assert len(set(labels)) == 1
    assert last != labels[0]
