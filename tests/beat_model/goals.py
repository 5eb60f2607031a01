"""Goals that the beat model misses. Each is reported as a failure, and may grow no worse."""

import numpy as np
import pytest


def assert_at_most(errors, goals, missed=None):
    """`missed` bounds the errors of a known miss. Delete it once the goal is met."""
    is_met = np.less_equal(errors, goals).all()
    if missed is None:
        assert is_met, errors
    else:
        assert not is_met, "The goal is met now."
        assert np.less_equal(errors, missed).all(), errors
        pytest.xfail(f"{np.round(errors, 2)} misses the goal of {goals}")
