"""``skbw demo``: a search on synthetic ECG."""

from pathlib import Path

import click

from skbw.cli._options import new_figure, overwrite_option, plot_option, save_figure

_FS = 500
_GRID = {"window": [0.1, 0.2, 0.4, 0.8], "M": [10, 20, 40]}


@click.command()
@plot_option
@overwrite_option
@click.option("--seed", type=click.IntRange(0), default=0, help="Draws other records.")
def demo(plot: Path | None, overwrite: bool, seed: int) -> None:
    """Tune a remover on synthetic ECG, and test it on held-out records.

    It needs no network and no data.

    \b
    Examples:
      skbw demo
      skbw demo --plot demo.png
    """
    figure = new_figure(plot, overwrite)
    click.echo(f"Making 60 synthetic ECGs with wander: 10 s each, at {_FS} Hz.")

    from sklearn.model_selection import GridSearchCV

    from skbw import BeatModelBaseline, SMABaseline
    from skbw._kernels import compile_from_now
    from skbw.datasets import make_noisy_ecg
    from skbw.metrics import nrmse, nrmse_scorer

    X, y = make_noisy_ecg(60, duration=10, fs=_FS, random_state=seed)
    click.echo("Searching SMABaseline's window and M on 40 of them...")
    search = GridSearchCV(SMABaseline(fs=_FS), _GRID, scoring=nrmse_scorer, error_score="raise")
    compile_from_now()  # each fold is a small job, but there are sixty
    best = search.fit(X[:40], y[:40]).best_params_
    noisy, clean = X[40:], y[40:]
    cleaned = search.transform(noisy)

    click.echo(f"\nBest: window = {best['window']} s, M = {best['M']}")
    click.echo("\nNRMSE of the 20 held-out records (lower is better):")
    for label, signals in {
        "before": noisy,
        "SMA, with the paper's defaults": SMABaseline(fs=_FS).transform(noisy),
        "SMA, tuned": cleaned,
        "the default, BeatModelBaseline": BeatModelBaseline(fs=_FS).transform(noisy),
    }.items():
        click.echo(f"  {label:34}{nrmse(clean, signals):.3f}")

    if plot is not None:
        from skbw.plot import plot_baseline, plot_search

        figure.set_size_inches(13, 4.5)
        axes = figure.subplot_mosaic("AC;BC", width_ratios=[2.4, 1])
        plot_baseline(noisy[0], _FS, cleaned=cleaned[0], unit="mV", ax=[axes["A"], axes["B"]])
        plot_search(search, ax=axes["C"])
        save_figure(figure, plot, overwrite)
        click.echo(f"\nSaved {plot}")
