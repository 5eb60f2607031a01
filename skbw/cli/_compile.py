"""``skbw compile``: compile every kernel, by running what users run."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

import click

from skbw.cli._terminal import progress

_FS = 500


@click.command("compile")
@click.option("-q", "--quiet", is_flag=True, help="Print only errors.")
def compile_all(quiet: bool) -> None:
    """Compile every method now, so that no later run has to.

    It is for a container's image, or before many short runs. The code is kept beside the package,
    or in NUMBA_CACHE_DIR if that is set.

    \b
    Example, in a Dockerfile:
      RUN skbw compile
    """
    from skbw._kernels import _machine_code, compile_from_now, mode

    if mode() == "never":
        raise ValueError("SKBW_COMPILE=never or NUMBA_DISABLE_JIT forbids compiling. Unset it.")
    begun, calls = monotonic(), list(every_call())
    compile_from_now()
    _machine_code.has_told = True  # by the progress bar
    with (
        warnings.catch_warnings(action="ignore"),
        progress(calls, len(calls), "Compiling", hidden=quiet) as bar,
    ):
        for call in bar:
            call()
            if _machine_code.failed_saves:
                raise OSError(
                    f"Compiled code could not be saved: {_machine_code.failed_saves[0]}. "
                    "Set NUMBA_CACHE_DIR to a folder that can be written to."
                )
    if not quiet:
        click.echo(f"Everything is compiled. It took {monotonic() - begun:.0f} s.")


def every_call() -> Iterator[Callable[[], Any]]:
    """Calls of the public functions that between them reach every kernel, with every type."""
    import skbw

    records = _records()
    for remover in skbw.all_removers().values():
        for params in _variants(remover):
            for signals, fs in records[:1] if params else records:
                yield partial(_clean, remover(**params), signals, fs)
    for signals, fs in records:
        yield partial(skbw.beats.find_beats, signals, fs)
        yield partial(skbw.beats.find_waves, signals[0], fs)
        for step in _other_steps():
            yield partial(_transform, step(fs=fs), signals)
        yield partial(_decompose, signals, fs)


def _records() -> list[tuple[Any, float]]:
    """Each with its rate: a lead, then several with every kind of trouble, and some odd ones."""
    import numpy as np

    from skbw.datasets import make_noisy_ecg

    (calm,), _ = make_noisy_ecg(1, duration=20, fs=_FS, n_leads=12, ectopic=0.1, random_state=0)
    times = np.arange(20 * _FS) / _FS
    rough = calm[:4] + 0.3 * np.sin(2 * np.pi * 50 * times)
    rough[0] += 3 * (times > 4) * np.exp(-times / 9)  # a pop
    rough[0, (times > 7) & (times < 9)] = 5  # a rail
    rough[1, (times > 11) & (times < 12)] = np.nan
    rough[2, 15 * _FS] = -9999
    flutter = np.sin(2 * np.pi * 5 * times[np.newaxis])
    return [
        (calm[1:2, : 10 * _FS], _FS),
        (rough, _FS),
        (calm[:, : 10 * _FS], _FS),
        (np.where((times > 5) & (times < 6), np.nan, calm), _FS),  # related leads with a gap
        (np.tile(calm[:1], 4), _FS),  # more than a frame
        (calm[:2, ::5], _FS / 5),
        (calm[:2], 8.0 * _FS),  # a mouse
        (flutter, _FS),
        (np.zeros((2, 2 * _FS)), _FS),
    ]


def _variants(remover: Any) -> Iterator[dict[str, Any]]:
    """The defaults, and then one parameter at a time: each choice, and the end of its grid."""
    yield {}
    for name, values in remover.param_grid().items():
        yield {name: values[-1]}
    for name, constraints in remover._parameter_constraints.items():
        for each in constraints:
            choices = (False, True) if each == "boolean" else getattr(each, "options", ())
            yield from ({name: choice} for choice in choices)


def _other_steps() -> Iterator[Any]:
    """The steps of a Pipeline that work on signals, and need only their rate."""
    from skbw import preprocessing

    for name in set(preprocessing.__all__) - {"ReadRecords"}:
        parameters = inspect.signature(step := getattr(preprocessing, name)).parameters
        if "fs" in parameters and all(p.default is not p.empty for p in parameters.values()):
            yield step


def _clean(remover: Any, signals: Any, fs: float) -> None:
    from skbw import remove_baseline

    with suppress(ValueError):  # not every choice suits the other defaults, or every rate
        remove_baseline(signals, fs, remover)


def _transform(step: Any, signals: Any) -> None:
    with suppress(ValueError):
        step.fit_transform(signals[None])


def _decompose(signals: Any, fs: float) -> None:
    import numpy as np

    import skbw
    from skbw.beats._groups import _distance

    _distance(np.eye(2), np.ones(2), np.eye(2), np.ones(2))  # only a change of ST leads to it
    parts = skbw.decompose(signals, fs)
    parts.st_levels()
    if len(parts.beats):
        parts.median_beat()
        skbw.decompose(signals, fs, beats=parts.beats)
