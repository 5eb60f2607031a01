"""Live signals, cleaned chunk by chunk."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_record, check_no_infinity, result_dtype
from skbw._rate import check_fs
from skbw.base import BaseRemover
from skbw.base._plan import Block

__all__ = ["Stream"]

_MOST_LEADS = 15  # the usual twelve and three more


class Stream:
    """Clean a signal as it arrives.

    What `push` and `flush` return, joined, has the length of the input and equals the remover's
    result on the whole record. Only gaps differ, which in a stream are always NaN: a rail or a
    dropout that `BeatModelBaseline` finds comes out as NaN and not as zeros, and the other
    removers take zeros for signal. Memory, and the cost of a push, do not grow with time.

    Parameters
    ----------
    remover : remover
        Any remover of bounded reach. Later changes to it do not affect the stream.
    n_leads : int, optional
        The number of leads. It is needed only for more than 15 leads in a first chunk of fewer
        samples than leads, which would be refused as having time on the wrong axis.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import MovingAverageBaseline
    >>> stream = Stream(MovingAverageBaseline(fs=100, window=101))
    >>> stream.delay
    0.5
    >>> len(stream.push(np.ones(80))), len(stream.flush())
    (30, 50)
    """

    _n_leads: int | None = None
    _leads: tuple[int, ...] | None  # the shape of a chunk, less its last axis
    _dtype: type | None
    _buffer: NDArray[np.float64]
    _done: int  # samples of the buffer that have been returned
    _dropped: int  # samples that came before the buffer

    def __init__(self, remover: BaseRemover, *, n_leads: int | None = None) -> None:
        if not isinstance(remover, BaseRemover):
            raise TypeError(
                f"Stream takes a remover, such as SMABaseline(fs=500), not {remover!r}."
            )
        self._plan = remover._plan()
        if not self._plan.bounded:
            raise ValueError(
                f"{remover!r} cannot stream, since it draws on the whole record. "
                "Use BeatModelBaseline(lookahead=3.0), SMABaseline or ButterworthBaseline."
            )
        if n_leads is not None and not (isinstance(n_leads, Integral) and n_leads > 0):
            raise ValueError(f"n_leads must be a positive whole number or None, not {n_leads!r}.")
        self._fs, self._n_leads = remover.fs, n_leads
        self._reach = self._plan.reach
        self._reset()

    @property
    def delay(self) -> float:
        """The most, in seconds, by which the output lags the input."""
        return (self._reach.after + self._reach.step - 1) / check_fs(self._fs, "A delay in seconds")

    def push(self, chunk: Any) -> NDArray[Any]:
        """Take the next samples, and return the cleaned ones that are now final.

        Parameters
        ----------
        chunk : array-like of shape (n_samples,) or (n_leads, n_samples)
            Any number of samples, even none. NaN marks a gap. A chunk that is refused leaves
            the stream as it was.

        Returns
        -------
        ndarray
            Cleaned samples, with the leads of `chunk`; often fewer or more than came in.
        """
        chunk = as_record(chunk, "chunk")
        if chunk.size == 0:
            leads = chunk.shape[:-1] if self._leads is None else self._leads
            return np.empty((*leads, 0), self._dtype or result_dtype(chunk))
        if self._leads not in (None, chunk.shape[:-1]):
            expected = f"({self._leads[0]}, n_samples)" if self._leads else "(n_samples,)"
            raise ValueError(
                f"This stream's chunks are {expected}, but this one is {chunk.shape}. "
                "Keep the same leads, with NaN for one that is lost, or flush and start again."
            )
        check_no_infinity(chunk[np.newaxis], None, self._dropped + self._buffer.shape[1], "chunk")
        if self._leads is None:
            self._check_first(chunk.shape)
            self._leads, self._dtype = chunk.shape[:-1], result_dtype(chunk)
            self._buffer = np.empty((chunk.size // chunk.shape[-1], 0))
        self._buffer = np.hstack([self._buffer, np.atleast_2d(chunk)], dtype=np.float64)
        step = self._reach.step
        return self._emit((self._buffer.shape[1] - self._reach.after) // step * step)

    def flush(self) -> NDArray[Any]:
        """End the record, and return the samples still held. The next push starts a new record.

        Returns
        -------
        ndarray
            The last cleaned samples.
        """
        rest = self._emit(self._buffer.shape[1])
        self._reset()
        return rest

    def _check_first(self, shape: tuple[int, ...]) -> None:
        n_leads, n_samples = (1, *shape)[-2:]
        if self._n_leads not in (None, n_leads):
            raise ValueError(
                f"This stream's chunks are ({self._n_leads}, n_samples), but this one is {shape}. "
                "Time must be on the last axis."
            )
        if self._n_leads is None and n_leads > max(_MOST_LEADS, n_samples):
            raise ValueError(
                f"Time must be on the last axis, but the shape {shape} looks like {n_leads} "
                f"samples of {n_samples} lead(s). Transpose it: pass chunk.T. If there are truly "
                f"{n_leads} leads, use Stream(remover, n_leads={n_leads})."
            )

    def _reset(self) -> None:
        self._leads = self._dtype = None
        self._buffer = np.empty((1, 0))
        self._done = self._dropped = 0

    def _emit(self, stop: int) -> NDArray[Any]:
        cleaned = self._buffer[:, :0]
        if stop > self._done:
            block = Block(self._buffer, self._done, stop, len(self._buffer))
            ((baseline, _, held),) = self._plan.blocks([block])
            cleaned = self._buffer[:, self._done : stop] - baseline
            if held is not None:
                cleaned[held] = np.nan
            forgotten = max(0, stop - self._reach.history)
            self._buffer = self._buffer[:, forgotten:].copy()
            self._done = stop - forgotten
            self._dropped += forgotten
        return (cleaned if self._leads else cleaned[0]).astype(self._dtype)
