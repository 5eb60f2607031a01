"""Wander as an augmentation, in a Pipeline or a data loader."""

import multiprocessing
import os
import sys
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_numbers, is_record_list
from skbw.base._gaps import zero_gaps
from skbw.base._inputs import Records
from skbw.base._params import Interval
from skbw.base._transformer import SignalTransformer, as_configured
from skbw.datasets._common import Seed, Spread, generator
from skbw.datasets._electrodes import Montage
from skbw.datasets._wander import Source

__all__ = ["RandomWander"]

_IMPORTING_PROCESS = os.getpid()


class RandomWander(SignalTransformer):
    """Add random wander to the training records, so that a model learns to ignore it.

    `fit_transform`, which a Pipeline calls in `fit`, adds wander. `transform`, which it calls in
    `predict` and `score`, passes the records through. Put it ahead of any remover or scaling.

    Calling the object adds wander to one record or a batch, with a new draw each time, as a data
    loader needs. Each worker and each epoch draws its own, even with a `random_state`.

    Parameters
    ----------
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    kind, amplitude, snr, frequency, leads
        As in `skbw.datasets.add_wander`. The default sizes suit signals in mV. Give the names of
        the `leads`, so that the wander arises at the electrodes, as real wander does.
    probability : float, default=1.0
        The chance that a record gets wander.
    random_state : int, RandomState or Generator, default=None
        An int makes `fit_transform` repeatable, and the series of calls in the main process. In
        PyTorch's workers that series also follows ``torch.manual_seed``. Other workers, and copies
        made by pickling, draw from the system's entropy, since they would repeat each other.

    Examples
    --------
    >>> X = np.zeros((4, 2, 1000))
    >>> augment = RandomWander(fs=100, leads=["I", "II"], random_state=0)
    >>> bool(augment.fit_transform(X).any()), bool(augment.transform(X).any())
    (True, False)
    >>> bool((augment(X[0]) == augment(X[0])).any())
    False
    """

    _parameter_constraints = {
        "probability": [Interval(Real, 0, 1, closed="both")],
        "random_state": ["random_state", np.random.Generator],
    }
    _fixes_width = False
    _draws_anew = True
    _is_copy = False
    _draws: tuple[tuple[Any, ...], np.random.Generator] | None = None  # for calls, with their owner

    def __init__(
        self,
        *,
        fs: float | None = None,
        kind: str | Sequence[str] = "ambulatory",
        amplitude: Spread | None = None,
        snr: Spread | None = None,
        frequency: Spread | None = None,
        leads: Sequence[str] | None = None,
        probability: float = 1.0,
        random_state: Seed = None,
    ) -> None:
        self.fs = fs
        self.kind = kind
        self.amplitude = amplitude
        self.snr = snr
        self.frequency = frequency
        self.leads = leads
        self.probability = probability
        self.random_state = random_state

    def __call__(self, signals: Any) -> Any:
        """A copy with new wander, of one record (1-D, or 2-D for its leads) or of a batch."""
        self._validate_all_parameters()
        if is_record_list(signals) or (signals := as_numbers(signals, "signals")).ndim > 2:
            return self._augmented(signals, self._generator())
        return self._augmented(signals[np.newaxis], self._generator())[0]

    def _check_parameters(self) -> None:
        self._source(np.random.default_rng(0))
        self._montage()

    def _source(self, rng: np.random.Generator) -> Source:
        return Source(self._fs, self.kind, self.amplitude, self.snr, self.frequency, 0, rng)

    def _montage(self) -> Montage | None:
        return None if self.leads is None else Montage(self.leads)

    def _transform_training_input(self, X: Any) -> Any:
        return as_configured(self, X, self._augmented(X, generator(self.random_state)))

    def _augmented(self, X: Any, rng: np.random.Generator) -> Any:
        records, source, montage = Records.parse(X, lazy=False), self._source(rng), self._montage()
        results: list[NDArray[Any]] = self._transform_records(records)
        for batch in results:
            if montage is not None:
                montage.check(batch.shape if batch.ndim == 3 else batch.shape[1:])
            for record in batch:
                if rng.random() < self.probability:
                    noisy = np.array(record, np.float64, order="C")
                    source.disturb(noisy, montage)
                    zeros = zero_gaps(record, self._fs)
                    record[:] = noisy if zeros is None else np.where(zeros, 0, noisy)
        return records.pack(results)

    def _generator(self) -> np.random.Generator:
        """The one that calls draw from. A worker must not go on with that of its parent."""
        torch_data = sys.modules.get("torch.utils.data")
        worker = torch_data.get_worker_info() if torch_data else None
        owner = os.getpid(), worker and worker.seed, self.random_state
        if self._draws is None or self._draws[0] != owner:
            is_child = os.getpid() != _IMPORTING_PROCESS or multiprocessing.parent_process()
            if worker is not None:  # PyTorch gives each worker a new seed in each epoch
                rng = generator(self.random_state)
                rng = np.random.default_rng([int(rng.integers(2**63)), worker.seed])
            else:
                rng = generator(None if is_child or self._is_copy else self.random_state)
            self._draws = owner, rng
        return self._draws[1]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"_is_copy": True, "_draws": None})
