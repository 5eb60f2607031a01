"""What leaves the heart and the wander as they were leaves the result as it was."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skbw
from skbw.datasets import add_wander, load_record, make_ecg

pytestmark = pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
clean = skbw.remove_baseline
AS_CARTS_STORE_THEM = [0, 1, 6, 7, 8, 9, 10, 11, 2, 3, 4, 5]


@pytest.fixture(scope="module", params=["synthetic", "real"])
def records(request):
    if request.param == "synthetic":
        x = add_wander(make_ecg(20, fs=250, n_leads=12, random_state=0), 250, random_state=0)
        return [(np.round(each, 3), 250) for each in x]
    root = request.getfixturevalue("physionet")
    paths = [*root.glob("ptb-xl/records500/*/*.hea"), *root.glob("qtdb/*.hea")]
    recordings = [
        load_record(path.relative_to(root).with_suffix("").as_posix()) for path in sorted(paths)
    ]
    return [(each.signals[:, : round(30 * each.fs)], each.fs) for each in recordings]


def test_the_order_of_the_leads_does_not_matter(records):
    rng = np.random.default_rng(0)
    for x, fs in records:
        x = x.copy()
        x[len(x) // 2 + 1 :][:1, 1000:1012] = np.nan
        for order in [rng.permutation(len(x)), AS_CARTS_STORE_THEM][: 1 + (len(x) == 12)]:
            assert_allclose(clean(x[order], fs), clean(x, fs)[order], atol=1e-4)


def test_nan_at_the_ends_does_not_matter(records):
    rng = np.random.default_rng(0)
    for x, fs in records:
        before, after = rng.integers(1, 5 * fs, 2)
        padded = np.pad(x, ((0, 0), (before, after)), constant_values=np.nan)
        assert_allclose(clean(padded, fs)[:, before:-after], clean(x, fs), atol=1e-9)


def cropped(x, fs, rng):
    return np.pad(clean(x[:, 1:], fs), ((0, 0), (1, 0)))


def with_faint_noise(x, fs, rng):
    noise = rng.normal(0, 0.001, x.shape)
    return clean(x + noise, fs) - noise


def with_a_lost_sample(x, fs, rng):
    x = x.copy()
    x[rng.integers(len(x)), rng.integers(x.shape[1])] = np.nan
    return clean(x, fs)


@pytest.mark.parametrize(
    ("change", "usual", "rare"),
    [(cropped, 30, 300), (with_faint_noise, 20, 200), (with_a_lost_sample, 20, 200)],
)
def test_a_tiny_change_flips_no_wave(records, change, usual, rare):
    rng, largest = np.random.default_rng(0), []
    for x, fs in records:
        inner = slice(round(0.1 * fs), -round(0.1 * fs))
        largest.append(1000 * np.nanmax(np.abs(change(x, fs, rng) - clean(x, fs))[:, inner]))
    assert (np.quantile(largest, [0.9, 0.99]) < [usual, rare]).all(), sorted(largest)[-9:]
