"""Windows of long records, and the way from their predictions back to time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd


@dataclass(eq=False, repr=False)
class Windows:
    """What `cut_windows` returns. ``windows[mask]`` keeps some of them, with their rows.

    Attributes
    ----------
    data : array-like of shape (n_windows, n_leads, n_samples)
        An array, if the windows adjoin or lie apart. Windows that overlap or surround beats share
        their samples in a read-only object, which is indexed like an array and which every step
        and search takes. `numpy.asarray` makes an ordinary array of it.
    table : DataFrame
        A row for each window, with these columns:

        - ``record``: its name, which serves as the group for `GroupKFold`
        - ``start`` and ``stop``: seconds from the start of the record
        - ``rhythm``: the annotated rhythm that fills most of it, such as "AFIB"; else ""
        - ``gap``: the share of its samples at which a lead is NaN, on a rail or in a dropout

        Windows around beats also have:

        - ``sample`` and ``time``: where the beat is
        - ``rr_before`` and ``rr_after``: seconds; NaN at a record's ends and across a gap
        - ``symbol`` and ``aami``, if beats are annotated: the label of the nearest one within
          150 ms, and its class N, S, V, F or Q; else ""
    fs : float
        The sampling rate of `data` in Hz.
    leads : list of str or int
    durations : dict
        The length of each record in seconds.
    """

    data: Any
    table: pd.DataFrame
    fs: float
    leads: list[str | int]
    durations: dict[Any, float]

    def episodes(self, predictions: Any) -> pd.DataFrame:
        """Join the windows into runs of one label.

        Where windows overlap, each moment takes the label of the one whose centre is nearest.

        Parameters
        ----------
        predictions : array-like of shape (n_windows,)
            A label for each window. None, NaN or a masked value leaves the window out, and time
            that no other window covers is then part of no episode.

        Returns
        -------
        DataFrame
            A row for each run: ``record``, ``label``, and ``start`` and ``stop`` in seconds.
        """
        spans = self._spans(predictions)
        before = spans.shift()
        goes_on = (spans["record"] == before["record"]) & (spans["start"] == before["stop"])
        runs = (~goes_on | (spans["label"] != before["label"])).cumsum()
        kept = {"record": "first", "label": "first", "start": "first", "stop": "last"}
        return spans.groupby(runs).agg(kept).reset_index(drop=True)

    def burden(self, predictions: Any) -> pd.DataFrame:
        """Give the share of each record's labelled time that each label fills.

        Parameters
        ----------
        predictions : array-like of shape (n_windows,)
            As for `episodes`. Each second counts once, and time with no label does not count.

        Returns
        -------
        DataFrame
            A row for each record and a column for each label. A row sums to 1, or is NaN if all
            the record's windows were left out.
        """
        spans = self._spans(predictions)
        seconds = (spans["stop"] - spans["start"]).groupby([spans["record"], spans["label"]]).sum()
        seconds = seconds.unstack(fill_value=0.0).reindex(self.table["record"].unique())
        return seconds.div(seconds.sum(axis=1), axis=0).rename_axis("record")

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, key: Any) -> "Windows":
        rows = np.atleast_1d(np.arange(len(self))[key])
        return replace(
            self, data=self.data[rows], table=self.table.iloc[rows].reset_index(drop=True)
        )

    def __repr__(self) -> str:
        records = self.table["record"].nunique()
        return f"<Windows: {self.data.shape} at {self.fs:g} Hz, from {records} record(s)>"

    def _spans(self, predictions: Any) -> pd.DataFrame:
        """The time that each labelled window stands for, in order."""
        if np.shape(predictions) != (len(self),):
            raise ValueError(
                f"predictions must be one label for each of the {len(self)} windows, but has shape "
                f"{np.shape(predictions)}. To leave a window out, pass None as its label, or call "
                "this method on windows[mask]."
            )
        labels = pd.Series(
            predictions.tolist() if hasattr(predictions, "tolist") else predictions, dtype=object
        )
        spans = self.table[["record", "start", "stop"]].reset_index(drop=True)
        spans = spans.assign(label=labels, order=pd.factorize(spans["record"])[0])
        spans = spans.dropna().infer_objects().sort_values(["order", "start"], kind="stable")
        start, stop, order = (
            spans[name].to_numpy(copy=True) for name in ("start", "stop", "order")
        )
        meets = np.flatnonzero((order[1:] == order[:-1]) & (start[1:] <= stop[:-1]))
        start[meets + 1] = stop[meets] = (start[meets + 1] + stop[meets]) / 2
        ends = spans["record"].map(self.durations).to_numpy(float)
        spans = spans.assign(start=start.clip(0, ends), stop=stop.clip(0, ends))
        return spans[spans["stop"] > spans["start"]]
