"""Filters that pick a sample by its rank in the window: medians, openings and closings."""

import numpy as np

from skbw.base import BaseRemover, Reach
from skbw.base._params import WINDOW, window_samples
from skbw.base._types import Signals


def median(values: Signals) -> Signals:
    """``np.median`` along the last axis, with the one pivot that NumPy selects at vector speed."""
    middle = values.shape[-1] // 2
    parted = np.partition(values, middle)
    if values.shape[-1] % 2:
        return parted[..., middle]
    return (parted[..., middle] + parted[..., :middle].max(axis=-1)) / 2


class _TwoWindows(BaseRemover):
    """A remover that filters over one window and then over another."""

    first_window: float
    second_window: float

    _parameter_constraints = {"first_window": WINDOW, "second_window": WINDOW}
    _needs_fs = False

    def _windows(self) -> tuple[int, int]:
        return (
            window_samples(self.first_window, self.fs, "first_window"),
            window_samples(self.second_window, self.fs, "second_window"),
        )

    def _longest_window(self) -> int:
        return max(self._windows())

    def _two_medians(self, signals: Signals) -> Signals:
        from skbw._kernels.edges import mirror
        from skbw._kernels.medians import running_median

        for window in self._windows():
            signals = running_median(mirror(signals, window // 2, 0), window)
        return signals


class MedianBaseline(_TwoWindows):
    """Two running medians: the usual step before a beat classifier.

    The first takes out the QRS complexes and P waves, and the second the T waves (de Chazal,
    O'Dwyer and Reilly, 2004). The ends are mirrored, so the result is that of
    ``scipy.ndimage.median_filter`` applied twice.

    The baseline has small steps and corners. It follows a wide T wave or an ST shift part of the
    way, the more so on a steep slope or at a fast heart rate.

    Parameters
    ----------
    first_window, second_window : int or float, default=0.2 and 0.6
        Samples if an int and seconds if a float, rounded up to an odd number of samples.
    fs : float, default=None
        The sampling rate in Hz. It is needed only for what is not given in samples.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import MedianBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = MedianBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _grid = {
        "first_window": [0.06, 0.1, 0.2, 0.4, 0.6, 0.8, 1.2],
        "second_window": [0.2, 0.4, 0.6, 1.0],
    }

    def __init__(
        self,
        *,
        first_window: float = 0.2,
        second_window: float = 0.6,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.first_window = first_window
        self.second_window = second_window

    def _reach(self) -> Reach:
        reach = sum(window // 2 for window in self._windows())
        return Reach(reach, reach)

    def _estimate(self, signals: Signals) -> Signals:
        return self._two_medians(signals)


class MorphologicalBaseline(_TwoWindows):
    """An opening, which cuts off peaks, and a closing, which fills pits.

    The baseline is the mean of an opening and then a closing, and of a closing and then an
    opening, so that polarity does not matter. The structuring elements are flat.

    The baseline is made of plateaus. It rides on noise, and takes the foot off any wave that is
    wider than the windows, such as a long T wave on a shifted ST segment.

    Parameters
    ----------
    first_window, second_window : int or float, default=0.2 and 0.3
        The lengths of the first operation and of the second: samples if an int and seconds if
        a float, rounded up to an odd number of samples.
    fs : float, default=None
        The sampling rate in Hz. It is needed only for what is not given in samples.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import MorphologicalBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = MorphologicalBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _grid = {
        "first_window": [0.06, 0.1, 0.15, 0.2, 0.3],
        "second_window": [0.2, 0.3, 0.45, 0.6, 0.9],
    }

    def __init__(
        self,
        *,
        first_window: float = 0.2,
        second_window: float = 0.3,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.first_window = first_window
        self.second_window = second_window

    def _reach(self) -> Reach:
        reach = sum(window - 1 for window in self._windows())
        return Reach(reach, reach)

    def _estimate(self, signals: Signals) -> Signals:
        from scipy.ndimage import maximum_filter1d as dilate
        from scipy.ndimage import minimum_filter1d as erode

        first, second = self._windows()
        both = first + second - 1  # two dilations in a row are one, and so are two erosions
        opened_first = erode(dilate(erode(signals, first), both), second)
        closed_first = dilate(erode(dilate(signals, first), both), second)
        return (opened_first + closed_first) / 2
