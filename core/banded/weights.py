"""Weights over time for trending series, whose relations drift and whose shocks can be huge."""

from dataclasses import dataclass

import numpy as np

from core.banded.moments import JITTER
from core.types import Array

# A tenth of the sample apart, a random walk has an autocorrelation near 0.5, and a line 0.7.
_TRENDING_MEMORY = 0.35
_SHORTEST_LAG = 4
_HALF_LIVES_IN_SAMPLE = 7
_SHORTEST_HALF_LIFE = 12.0
# For series that mostly stand still: their moves are not outliers.
_LEAST_USUAL_VARIANCE = 0.05


@dataclass(frozen=True)
class Weighting:
    # One for each pair (yₜ, yₜ₋₁).
    weights: Array
    # The age at which an observation counts half.
    half_life: float


def long_memory(series: Array) -> Array:
    """For each standardised column, its autocorrelation a tenth of the sample apart.

    Unlike the first autocorrelation, it shows a trend under heavy measurement noise.
    """
    lag = max(len(series) // 10, _SHORTEST_LAG)
    return np.asarray(np.einsum("ti,ti->i", series[lag:], series[:-lag]) / len(series))


def is_trending(series: Array) -> bool:
    return bool(long_memory(series).mean() > _TRENDING_MEMORY)


def trend_weighting(series: Array) -> Weighting:
    """Halve with each half-life of age; divide by the variance of a time's changes over the
    median variance, where that is above 1."""
    changes = np.diff(series, axis=0)
    sizes = np.abs(changes - np.median(changes, axis=0))
    variances = np.mean((sizes / (sizes.mean(axis=0) + JITTER)) ** 2, axis=1)
    usual = max(float(np.median(variances)), _LEAST_USUAL_VARIANCE)
    half_life = max(len(changes) / _HALF_LIVES_IN_SAMPLE, _SHORTEST_HALF_LIFE)
    discounts = 0.5 ** (np.arange(len(changes))[::-1] / half_life)
    return Weighting(discounts * usual / np.maximum(variances, usual), half_life)
