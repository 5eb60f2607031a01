"""A soft threshold, for decisions that a little noise must not turn over."""

from skbw._kernels import kernel


@kernel
def ramp(value: float, low: float, high: float) -> float:
    """0 up to `low` and for NaN, 1 from `high` on, and a line between."""
    return 1.0 if value >= high else (value - low) / (high - low) if value > low else 0.0
