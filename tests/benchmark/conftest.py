import numpy as np
import pytest

from skbw.benchmark import _noise
from skbw.datasets import _clean
from skbw.io import Recording


@pytest.fixture
def loaded(monkeypatch):
    """Noise stands in for PhysioNet. It gives the names of the records that were asked for."""
    names = []

    def load_record(name, leads=None):
        names.append(name)
        shape = (12, 5000) if name.startswith("ptb-xl") else (1, 650_000)
        return Recording(
            np.random.default_rng([*name.encode(), leads or 0]).normal(size=shape), 360
        )

    monkeypatch.setattr(_clean, "load_record", load_record)
    monkeypatch.setattr(_noise, "load_record", load_record)
    return names
