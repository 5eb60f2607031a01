"""The model as a whole: its parameters, and that it means the same as Python and compiled."""

import re
from pathlib import Path
from typing import get_type_hints

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import skbw
from skbw.beat_model import parameters
from skbw.beat_model.parameters import FITTED, FIXED, PARAMETERS, Parameters
from skbw.datasets import add_wander, make_ecg


def test_every_parameter_has_a_unit_and_is_fixed_or_fitted():
    for name, hint in get_type_hints(Parameters, include_extras=True).items():
        unit, origin = hint.__metadata__
        assert isinstance(unit, str) and unit not in ("", FIXED, FITTED), name
        assert origin in (FIXED, FITTED), name
        # 1 for 1.0 would compile every kernel anew for a value that is then tried.
        assert type(getattr(PARAMETERS, name)) is hint.__origin__, name


def test_every_parameter_is_used():
    package = Path(parameters.__file__).parents[1]
    source = "".join(file.read_text("utf-8") for file in package.rglob("*.py"))
    used = set(re.findall(r"\b(?:_?p|PARAMETERS)\.(\w+)", source))
    assert set(Parameters._fields) - used == set()


def test_compiled_and_uncompiled_agree_to_rounding(monkeypatch):
    fs = 200
    x = add_wander(
        make_ecg(1, duration=8, fs=fs, n_leads=4, ectopic=0.2, random_state=1), fs, random_state=0
    )[0]
    t = np.arange(x.shape[1]) / fs
    x[0] += 0.2 * np.sin(2 * np.pi * 50 * t)
    x[1] += 5 * (t > 4.1) * np.exp(-abs(t - 4.1))
    x[2] = x[1] - x[0]
    x[3] += 0.5 * np.sin(2 * np.pi * 2.1 * t)
    x[3, :60], x[3, 500:580], x[3, 1200] = 0, np.nan, -9999

    def parts(mode):
        monkeypatch.setenv("SKBW_COMPILE", mode)
        return skbw.decompose(x, fs)

    python, compiled = parts("never"), parts("always")
    assert_allclose(python.baseline, compiled.baseline, atol=1e-7)
    assert_allclose(python.baseline_std, compiled.baseline_std, rtol=1e-4)
    for name in "usable", "beats", "groups":
        assert_array_equal(getattr(python, name), getattr(compiled, name))
    assert_frame_equal(python.st_levels(), compiled.st_levels(), atol=1e-6)
