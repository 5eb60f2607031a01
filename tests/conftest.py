import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already share out the cores
os.environ.setdefault("MPLBACKEND", "Agg")
# Tests compare results to the bit, which a switch from Python to machine code would upset.
os.environ.setdefault("SKBW_COMPILE", "always")
os.environ.setdefault("SKBW_QUIET", "1")
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "kernel: a quick test of kernels, which CI also runs with them uncompiled"
    )


@pytest.fixture(scope="session")
def physionet():
    """The folder of PhysioNet records."""
    folder = os.environ.get("SKBW_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SKBW_DATA to a folder of PhysioNet records")
    return Path(folder)


@pytest.fixture(scope="session")
def real_ecg():
    """Five minutes of real ECG in mV, and its rate: the sample that sleepecg ships."""
    from sleepecg import get_toy_ecg

    signal, fs = get_toy_ecg()
    signal.setflags(write=False)
    return signal, fs
