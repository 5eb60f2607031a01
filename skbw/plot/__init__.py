"""Pictures. Each takes `ax`, returns a `Display` of what it drew, and never calls ``show``.

They need Matplotlib: ``pip install 'skbw[plot]'``.
"""

from skbw.plot._benchmark import plot_benchmark
from skbw.plot._canvas import Display
from skbw.plot._morphology import plot_median_beats, plot_st_trend
from skbw.plot._paper import plot_leads
from skbw.plot._quality import plot_stretches, plot_usable
from skbw.plot._rhythm import plot_tachogram
from skbw.plot._scores import plot_comparison, plot_search
from skbw.plot._signals import plot_baseline, plot_beats, plot_removers

__all__ = [
    "Display",
    "plot_baseline",
    "plot_beats",
    "plot_benchmark",
    "plot_comparison",
    "plot_leads",
    "plot_median_beats",
    "plot_removers",
    "plot_search",
    "plot_st_trend",
    "plot_stretches",
    "plot_tachogram",
    "plot_usable",
]
