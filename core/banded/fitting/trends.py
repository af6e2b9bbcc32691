"""Allowances for trending series, whose relations drift and whose shocks can be huge."""

from dataclasses import dataclass

import numpy as np

from core.banded.fitting.moments import JITTER, centred_pairs
from core.types import Array

# A tenth of the sample apart, a random walk has an autocorrelation near 0.5, and a line 0.7.
TRENDING_MEMORY = 0.35
# Over these ranges the allowance for spurious regression rises from none to full.
_WANDERING_MEMORIES = (0.05, TRENDING_MEMORY)
_GAP_PERSISTENCES = (0.4, 0.8)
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
    return _products(series[lag:], series[:-lag]) / len(series)


def is_trending(series: Array) -> bool:
    return bool(long_memory(series).mean() > TRENDING_MEMORY)


def score_inflation(series: Array) -> Array:
    """For each row, from 1 to 2. Where series wander apart, a score against another's past is up
    to twice as large as χ², as in a spurious regression. Series that trend together are spared."""
    memory = long_memory(series)
    wandering = np.interp(np.maximum(memory, memory.mean()), _WANDERING_MEMORIES, [0, 1])
    if not wandering.any():
        return np.ones(len(memory))
    levels = centred_pairs(series, calm_weights(series))[1]
    left, right = levels[:, :-1], levels[:, 1:]
    gaps = right - left * _products(left, right) / (_products(left, left) + JITTER)
    persistence = _products(gaps[1:], gaps[:-1]) / (_products(gaps, gaps) + JITTER)
    apart = np.interp(np.append(persistence, persistence[-1]), _GAP_PERSISTENCES, [0, 1])
    return np.asarray(1 + wandering * apart)


def calm_weights(series: Array) -> Array:
    """For each pair, 1 or less: the median variance of a time's changes, over this time's."""
    changes = np.diff(series, axis=0)
    sizes = np.abs(changes - np.median(changes, axis=0))
    variances = np.mean((sizes / (sizes.mean(axis=0) + JITTER)) ** 2, axis=1)
    usual = max(float(np.median(variances)), _LEAST_USUAL_VARIANCE)
    return np.asarray(usual / np.maximum(variances, usual))


def trend_weighting(series: Array) -> Weighting:
    """The calm weights, halved with each half-life of age."""
    ages = np.arange(len(series) - 1)[::-1]
    half_life = max(len(ages) / _HALF_LIVES_IN_SAMPLE, _SHORTEST_HALF_LIFE)
    return Weighting(calm_weights(series) * 0.5 ** (ages / half_life), half_life)


def _products(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("ti,ti->i", left, right))
