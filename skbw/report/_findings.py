"""The figures of one record: for each lead, and as one row of an archive's table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbw.decomposition import Decomposition, decompose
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
    unusable: pd.DataFrame
    leads: pd.DataFrame  # name, unit, usable, a share for each reason, wander, baseline_std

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
    parts.cleaned  # noqa: B018  # first, so that a long record is fitted only once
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
    return Findings(parts, n_samples / parts.fs, unusable, pd.DataFrame(columns))
