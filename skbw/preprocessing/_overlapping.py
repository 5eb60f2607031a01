"""Windows that share their samples."""

from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray


class OverlappingWindows(NDArrayOperatorsMixin):
    """A read-only array of (n_windows, n_leads, n_samples) that holds each sample once.

    Strides can do that only for evenly spaced windows of one record. A choice of windows, such as
    a fold, is again of this class. `numpy.asarray` gives an ordinary array.
    """

    ndim = 3

    def __init__(self, signals: NDArray[Any], starts: NDArray[Any], length: int) -> None:
        self._signals, self._starts = signals, starts
        self.shape, self.dtype = (len(starts), len(signals), length), signals.dtype
        self.size = prod(self.shape)

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return self._signals.nbytes + self._starts.nbytes

    def __len__(self) -> int:
        return len(self._starts)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return map(self._at_every_sample().__getitem__, self._starts)

    def __getitem__(self, key: Any) -> Any:
        rows, *rest = key if isinstance(key, tuple) and key else (key,)
        if rows is ... or rows is None or np.ndim(rows) > 1:
            return np.asarray(self)[key]
        starts = self._starts[rows]
        if np.ndim(starts) and all(each is ... for each in rest):
            return OverlappingWindows(self._signals, starts, self.shape[2])
        if isinstance(rows, slice):
            return np.asarray(self[rows])[:, *rest]
        return self._at_every_sample()[starts, *rest]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        steps = np.unique(np.diff(self._starts))
        if len(steps) == 1 and steps[0] > 0:
            view = self._at_every_sample()[self._starts[0] : self._starts[-1] + 1 : steps[0]]
            return np.array(view, dtype, copy=copy)
        if copy is False:
            raise ValueError("These windows become an array only by a copy.")
        return np.ascontiguousarray(self._at_every_sample()[self._starts], dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(each, OverlappingWindows) for each in options.get("out", ())):
            raise ValueError("Overlapping windows cannot be changed in place. Change a copy().")
        arrays = (np.asarray(x) if isinstance(x, OverlappingWindows) else x for x in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        """An array's methods, such as `mean`, `reshape` and `copy`."""
        if name.startswith("_") or not callable(getattr(np.ndarray, name, None)):
            raise AttributeError(f"Overlapping windows have no {name!r}. Use numpy.asarray first.")
        return lambda *args, **options: getattr(np.asarray(self), name)(*args, **options)

    def __repr__(self) -> str:
        return f"<OverlappingWindows of shape {self.shape}, {self.dtype}>"

    def _at_every_sample(self) -> NDArray[Any]:
        return sliding_window_view(self._signals, self.shape[2], axis=1).swapaxes(0, 1)
