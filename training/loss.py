"""What the network is asked for."""

from typing import NamedTuple

import torch
from torch import Tensor

from skbw.beat_model.smoother import FILTER_STIFFNESS, Estimate, solve
from training.examples import Batch

_ST = 7  # bins from the PQ point to where ST is read
_ROOT = 0.25
_ERASING = 18  # what it costs to erase all of a cardiac change
_FAINTEST_CHANGE = 0.015  # mV² summed over bins: a smaller change costs less to erase
_CAUTION = 1.6  # √2 would fit the standard error to Laplace's distribution; the tails are longer


class Scores(NamedTuple):
    """Each is (example, lead). The errors are in mV."""

    offset_corrected: Tensor
    st: Tensor
    plain: Tensor
    erased: Tensor  # the share of its cardiac change, where the bound does not guard it
    plainness: Tensor  # of that change: low where the error drowns it
    doubt: Tensor  # the negative log-likelihood of the error and the disturbance, as it gives them

    def loss(self) -> Tensor:
        """A root of each error, so that calm records count too. The worst lead counts most."""
        errors = (
            (self.offset_corrected + 0.009) ** _ROOT
            + 0.85 * (self.st + 0.005) ** _ROOT
            + 0.4 * (self.plain + 0.012) ** _ROOT
        )
        sizes = self.offset_corrected.detach()
        errors = errors * (1 + sizes / sizes.mean(1, keepdim=True)) / 2
        erasing = _ERASING * self.plainness * self.erased.clamp(min=0)
        return (9 * errors + erasing + 0.08 * self.doubt).mean()


def score(batch: Batch, estimate: Estimate) -> Scores:
    heights, seen, pq, bound = (
        torch.from_numpy(each).float()
        for each in (batch.heights[..., None], batch.bins.seen, batch.bins.pq, batch.bins.bound)
    )
    wander, change, noise = torch.from_numpy(batch.truth)
    # Where it is bound, it may take what the filter takes. Or it would leave a pause's wander in.
    trust = batch.bins.seen + 1e-6
    slow = solve(trust, 0 * trust, 0 * trust + FILTER_STIFFNESS, trust * batch.truth[1])
    wander = wander + bound * torch.from_numpy(slow)
    change = seen * _centred(change.float(), seen)
    error = (estimate.wander * heights - wander).float()
    centred = _centred(error, seen)
    rms, st_weights = _rms(centred, seen), seen[..., _ST:] * (seen * (0.02 + pq))[..., :-_ST]

    std, miss = estimate.error * heights, centred.detach().abs() + 0.002  # the truth's own floor
    spoilt = torch.avg_pool1d(seen * (miss + noise.float()), 41, 1, 20) / heights
    doubt = std.log() + _CAUTION * miss / std
    doubt = doubt + ((estimate.disturbance + 0.02) / (spoilt + 0.02)).log().abs()
    peaks = change.abs().amax(-1)  # a change in one lead of many counts for more
    shares = (peaks + 1e-6) / (peaks + 1e-6).mean(1, keepdim=True)
    return Scores(
        offset_corrected=rms,
        st=_rms(error[..., _ST:] - error[..., :-_ST], st_weights),
        plain=_rms(error, seen),
        erased=((1 - bound) * centred * change).sum(-1) / ((change**2).sum(-1) + _FAINTEST_CHANGE),
        plainness=shares**0.75 / (1 + rms.detach() / (0.01 + 0.15 * peaks)),
        doubt=_mean(doubt, seen),
    )


def _mean(values: Tensor, weights: Tensor) -> Tensor:
    return (values * weights).sum(-1) / (weights.sum(-1) + 1e-6)


def _centred(values: Tensor, weights: Tensor) -> Tensor:
    return values - _mean(values, weights)[..., None]


def _rms(values: Tensor, weights: Tensor) -> Tensor:
    return (_mean(values * values, weights) + 1e-8).sqrt()
