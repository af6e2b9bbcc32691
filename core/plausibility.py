"""Which estimates the data cannot rule out, by inverting a parametric bootstrap test.

Fit the model at a candidate and simulate from it. The candidate is ruled out when its samples are
rarely as extreme as the real data.
"""

from dataclasses import dataclass

import numpy as np

from core.types import Array, Estimate

# A relation with no adjustment at all would lower the rank.
_LEAST_SIGNAL_SHARE = 0.1


@dataclass(frozen=True)
class Recovery:
    """The method's estimate on one sample from a candidate's fitted model."""

    estimate: Estimate
    # Whether a statistic speaks against the candidate at least as strongly as in the data. Without
    # one, a method that overshoots 5% of the time could never rule out the value just below its
    # estimate, however clear the data.
    outdoes_data: bool | None = None

    def as_extreme(self, *, candidate: Estimate, observed: Estimate) -> bool:
        """With no statistic: whether it strays as far as `observed`, in each rank that differs."""
        if self.outdoes_data is not None:
            return self.outdoes_data
        step = np.subtract(observed, candidate)
        if np.min(step) < 0 < np.max(step):
            # Any one such mix of too high and too low is rare, so only the distance counts.
            return bool(np.abs(np.subtract(self.estimate, candidate)).sum() >= np.abs(step).sum())
        direction = np.sign(step)
        return bool(np.all(direction * np.subtract(self.estimate, observed) >= 0))


def signal_share(statistic: Array | float, noise: Array | float) -> Array:
    """The share of a statistic beyond its mean under the null: how far to weaken a relation that
    the method did not find, before simulating from it."""
    share: Array = np.maximum(1 - noise / np.maximum(statistic, noise), _LEAST_SIGNAL_SHARE)
    return share


def add_one_p_value(as_extreme: int, draws: int) -> float:
    return (as_extreme + 1) / (draws + 1)


def is_plausible(p_value: float, level: float) -> bool:
    # Rounded because 1 − 0.95 exceeds 10/200 in floating point by a hair, and 1 − 0.9 falls short.
    return p_value > round(1 - level, 12)
