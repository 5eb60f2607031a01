"""The figures of one record: for each lead, and as one row of an archive's table."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbw.decomposition import Decomposition, decompose
from skbw.decomposition._episodes import LIKELY_HEIGHTS, qrs_height
from skbw.io._leads import VOLTS, tidy_unit
from skbw.io._recording import Contents
from skbw.io._samples import stretches
from skbw.plot._digest import cut_stretches, shares
from skbw.plot._quality import REASON_COLOURS

REASONS = list(REASON_COLOURS)
_LONG = 2**23  # values; more are held as float32, which is finer than an ADC and half the memory


@dataclass(frozen=True)
class Findings:
    parts: Decomposition
    seconds: float
    beats: pd.DataFrame  # of `intervals`
    unusable: pd.DataFrame
    leads: pd.DataFrame  # name, unit, usable, a share for each reason, wander, baseline_std
    false_unit: str  # why the file's unit of voltage cannot be true, or empty

    @property
    def is_in_mv(self) -> bool:
        return bool((self.leads["unit"] == "mV").all()) and not self.false_unit

    def heart_rate(self) -> float:
        """The mean, if RR intervals cover half of the time that the best lead is usable."""
        rr, usable = self.beats["rr"], self.leads["usable"].max() * self.seconds
        return 60 / rr.mean() if rr.count() > 1 and rr.sum() >= usable / 2 else np.nan

    def episodes(self) -> pd.DataFrame | None:
        """None unless the leads are voltages, since an episode is defined in mV."""
        return self.parts.st_episodes() if self.is_in_mv else None

    def row(self) -> dict[str, Any]:
        leads, unit = self.leads, self.leads["unit"][0]
        sizes = leads[["wander", "baseline_std"]].median().dropna()
        return {
            "usable": leads["usable"].mean(),
            "usable_worst_three": leads["usable"].nsmallest(3).mean(),
            "usable_worst": leads["usable"].min(),
            "worst_lead": leads["name"][leads["usable"].idxmin()] if len(self.unusable) else None,
            **{reason.replace(" ", "_"): leads[reason].mean() for reason in REASONS},
            **({**sizes, "unit": unit} if (leads["unit"] == unit).all() else {}),
            **({} if np.isnan(rate := self.heart_rate()) else {"heart_rate": rate}),
            "beats": len(self.parts.beats),
            "groups": len(np.unique(self.parts.groups)),
            "leads": len(leads),
            "seconds": self.seconds,
            "fs": self.parts.fs,
        }


def examine(contents: Contents) -> Findings:
    """Decompose the leads. Voltages are put in mV, so that leads and records can be compared."""
    leads = [contents.channels[place] for place in contents.leads]
    volts = [VOLTS.get(tidy_unit(lead.unit)) for lead in leads]
    n_leads, n_samples = len(leads), len(leads[0].values)
    signals = np.empty((n_leads, n_samples), np.float32 if n_leads * n_samples > _LONG else float)
    for row, start, values in stretches([lead.values for lead in leads]):
        signals[row, start : start + len(values)] = values * ((volts[row] or 1e-3) / 1e-3)

    parts = decompose(signals, leads[0].fs)
    parts._clean_and_measure()
    unusable, whole = parts.unusable(), [0, n_samples]
    cut = cut_stretches(parts, unusable)
    columns = {
        "name": [lead.name for lead in leads],
        "unit": ["mV" if each else lead.unit for lead, each in zip(leads, volts, strict=True)],
        "usable": 1 - shares(unusable, n_leads, whole)[:, 0],
        **{r: shares(unusable[unusable["reason"] == r], n_leads, whole)[:, 0] for r in REASONS},
        "wander": pd.DataFrame(cut.wander.T).pow(2).mean().pow(0.5),
        "baseline_std": pd.DataFrame(cut.uncertainty.T).mean(),
    }
    height = qrs_height(parts._summary, np.flatnonzero([each or 0 for each in volts]))
    false_unit = ""
    if height < 0.1 * LIKELY_HEIGHTS[0] or height > 0.1 * LIKELY_HEIGHTS[1]:
        false_unit = (
            f"The file's unit cannot be true: the QRS complexes would be {height:.3g} mV high."
        )
        warnings.warn(false_unit, stacklevel=1)
    return Findings(
        parts, n_samples / parts.fs, parts.intervals(), unusable, pd.DataFrame(columns), false_unit
    )
