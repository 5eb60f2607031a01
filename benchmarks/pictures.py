"""Draw the manual's pictures: python -m benchmarks.pictures [NAME...]

A name is a family of methods, "st-segment", "sweeps", or "plots" for those of pictures.md.
"""

import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import skbw
from benchmarks import sweeps
from skbw.benchmark import make_trials, peers
from skbw.datasets import add_wander, make_ecg

FOLDER = Path(__file__).resolve().parents[1] / "docs/images"
FS = 360
GREY, BLUE, ORANGE = "0.7", "#0b5cad", "#d95f02"
FAMILIES = {
    "beat-model": ["BeatModelBaseline"],
    "averages": ["SMABaseline", "MovingAverageBaseline"],
    "medians": ["MedianBaseline", "MedianLowessBaseline", "MorphologicalBaseline"],
    "filters": ["ButterworthBaseline", "FIRBaseline", "LMSBaseline"],
    "smoothers": ["SavitzkyGolayBaseline", "WhittakerBaseline"],
    "wavelets": ["WPTBaseline", "WaveletAdaptiveBaseline"],
    "decompositions": ["EMDBaseline", "ProjectionPursuitBaseline"],
    "knots": ["SplineSilentPoints", "CubicSplineBaseline", "PolynomialBaseline"],
    "beatwise": ["LinearSplineBaseline", "MedianPolynomialBaseline"],
}


def draw(names: list[str]) -> Figure:
    """A row for each remover: the baseline that it finds, and what it does to a clean beat."""
    (clean,), (beats,) = make_ecg(
        1,
        duration=30,
        fs=FS,
        heart_rate=65,
        st_shift=0.2,
        ectopic=0,
        return_beats=True,
        random_state=1,
    )
    noisy = add_wander(clean, FS, kind="eigenfilter", amplitude=0.8, random_state=0)
    shown, around = np.arange(12 * FS, 18 * FS), np.arange(-round(0.3 * FS), round(0.55 * FS))
    beat = beats[len(beats) // 2] + around

    figure = Figure((9, 0.5 + 1.7 * len(names)), layout="constrained")
    rows = figure.subplots(len(names), 2, sharex="col", width_ratios=[5, 2], squeeze=False)
    for (left, right), name in zip(rows, names, strict=True):
        remover = getattr(skbw, name)(fs=FS)
        left.plot(shown / FS, noisy[shown], color=GREY, linewidth=0.8)
        left.plot(shown / FS, (noisy - clean)[shown], color="black", linewidth=0.8)
        left.plot(shown / FS, remover.baseline(noisy)[shown], color=ORANGE)
        left.set_title(name, loc="left", fontsize="medium")
        left.set_ylabel("mV")
        left.margins(x=0)
        right.axhline(0, color=GREY, linewidth=0.8)
        right.plot(around / FS, clean[beat], color="black", linewidth=0.8)
        right.plot(around / FS, (clean - remover.baseline(clean))[beat], color=BLUE)
        right.set_ylim(-0.45, 0.65)
    rows[-1, 0].set_xlabel("Time (s)")
    rows[-1, 1].set_xlabel("Time from the R peak (s)")
    return figure


def draw_st_segment() -> Figure:
    """The Holter case on which the filter's ST error against PQ is the median one.

    Each beat is drawn from its own PQ level, as it is read, so that no offset shows.
    """
    butterworth = peers()["Butterworth 0.67 Hz"]
    cases = make_trials("recorded", records="qtdb")
    cases.sort(key=lambda case: case.score(butterworth(case.recorded, case.fs)).st_error)
    case = cases[len(cases) // 2]
    noisy, fs = case.recorded, case.fs
    around = np.arange(-round(0.25 * fs), round(0.45 * fs))
    beats, pq = case.j_points[1:-1, np.newaxis] + around, case.pq_points[1:-1, np.newaxis]

    def from_pq(signal):
        return 1000 * (signal[beats] - signal[pq])

    figure = Figure((9, 6.5), layout="constrained")
    axes = figure.subplot_mosaic("AA;BC;DE", height_ratios=[2, 3, 2])
    axes["A"].plot(case.times, noisy, color=GREY, linewidth=0.6)
    axes["A"].plot(case.times, noisy - skbw.remove_baseline(noisy, fs), color=BLUE)
    axes["A"].set_title(f"{case.record} with recorded wander, and the baseline found", loc="left")
    axes["A"].set(xlabel="Time (s)", ylabel="mV", xlim=(0, case.times[-1]))
    axes["C"].sharey(axes["B"])
    axes["E"].sharey(axes["D"])
    ms, truth = 1000 * around / fs, from_pq(case.clean)
    for top, bottom, title, remove, colour in [
        (axes["B"], axes["D"], "After a Butterworth high-pass, 0.67 Hz", butterworth, ORANGE),
        (axes["C"], axes["E"], "After BeatModelBaseline", skbw.remove_baseline, BLUE),
    ]:
        result = from_pq(remove(noisy, fs))
        for ax in top, bottom:
            ax.axvspan(0, 80, color="0.92")
            ax.axhline(0, color=GREY, linewidth=0.8)
        lines = top.plot(ms, result.T, color=colour, linewidth=0.5)
        lines += top.plot(ms, truth.mean(axis=0), color="black")
        top.legend(lines[-2:], ["Each beat", "True mean beat"], loc="lower right", frameon=False)
        top.text(40, 0.03, "ST", transform=top.get_xaxis_transform(), ha="center")
        top.set_title(title, loc="left")
        top.set(ylabel="µV from the beat's PQ level", ylim=(-350, 550))
        bottom.plot(ms, (result - truth).T, color=colour, linewidth=0.5)
        bottom.set(xlabel="Time from the J point (ms)", ylabel="Each beat's error (µV)")
    return figure


def draw_sweeps() -> Figure:
    figure = Figure((9.5, 7.5), layout="constrained")
    axes = figure.subplots(3, 3, sharey=True)
    for ax, (name, sweep) in zip(axes.flat, sweeps.SWEEPS.items(), strict=True):
        for label, remove, colour in [
            ("BeatModelBaseline", skbw.remove_baseline, BLUE),
            ("Butterworth, 0.5 Hz", sweeps.butterworth, ORANGE),
        ]:
            ax.plot(sweep.values, sweeps.curve(name, remove), ".-", color=colour, label=label)
        ax.axhline(1, color=GREY, linewidth=0.8, zorder=0)
        ax.set_title(name, loc="left", fontsize=10)
        ax.set(xlabel=sweep.axis, ylim=(0, 1.1))
    figure.supylabel("Share retained in four cases of five", fontsize=10)
    axes[0, 0].legend(loc="lower right", frameon=False)
    return figure


def save(figure: Figure, name: str) -> None:
    png = io.BytesIO()
    figure.savefig(png, dpi=90)
    with_few_colours(png).save(FOLDER / f"{name}.png", optimize=True)


def with_few_colours(png: Path | io.BytesIO) -> Image.Image:
    return Image.open(png).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or [*FAMILIES, "st-segment", "sweeps", "plots"]:
        if name == "st-segment":
            save(draw_st_segment(), name)
        elif name == "sweeps":
            save(draw_sweeps(), name)
        elif name == "plots":
            code = re.findall(
                r"^```python\n(.*?)^```",
                (FOLDER.parent / "pictures.md").read_text("utf-8"),
                re.M | re.S,
            )
            subprocess.run([sys.executable, "-c", "\n".join(code)], cwd=FOLDER, check=True)
            for path in FOLDER.glob("plot_*.png"):
                with_few_colours(path).save(path, optimize=True)
        else:
            save(draw(FAMILIES[name]), f"methods-{name}")
    if missing := set(skbw.all_removers()).difference(*FAMILIES.values()):
        sys.exit(f"Add to FAMILIES: {', '.join(sorted(missing))}")


if __name__ == "__main__":
    main()
