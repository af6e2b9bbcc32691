"""Which estimates the data cannot rule out, by inverting a parametric bootstrap test.

Fit the model at a candidate, simulate from it and apply the method. The candidate is ruled out
when the method rarely strays from it as far as it did on the real data, in the same direction.
"""

from collections.abc import Mapping

import numpy as np

from core.types import Estimate


def straying_p_value(
    recovered: Mapping[Estimate, int], *, candidate: Estimate, observed: Estimate
) -> float:
    """Add-one p-value. For a pair, a draw must stray as far in each rank that differs."""
    direction = np.sign(np.subtract(observed, candidate))
    as_far = sum(
        count
        for estimate, count in recovered.items()
        if np.all(direction * np.subtract(estimate, observed) >= 0)
    )
    return (as_far + 1) / (sum(recovered.values()) + 1)


def is_plausible(p_value: float, level: float) -> bool:
    # Rounded because 1 − 0.95 exceeds 10/200 in floating point by a hair, and 1 − 0.9 falls short.
    return p_value > round(1 - level, 12)
