"""Allowances for trending series, whose relations drift and whose shocks can be huge.

`series` is always standardised time × locations. The table `trends` of
benchmarks/accuracy/banded_constants.py shows how little the constants matter.
"""

from dataclasses import dataclass

import numpy as np

from core.banded.fitting.moments import JITTER
from core.banded.fitting.regression import Regression
from core.types import Array

# A tenth of the sample apart, a random walk has an autocorrelation near 0.5, and a line 0.7.
TRENDING_AUTOCORRELATION = 0.35
# Forecasts use a lower bound, since wrongly forecasting a return to the mean costs more.
_DRIFTING_AUTOCORRELATION = 0.15
# Panels that drift or trend need this many observations for lags and drivers to be chosen. On
# shorter ones, such as death rates, those forecast worse than the weighted model of the paper.
_FEWEST_IF_DRIFTING, _FEWEST_IF_TRENDING = 100, 300
# The allowance for spurious regression rises from none to full over these ranges of the long-range
# autocorrelation, and of the first autocorrelation of the gap between neighbours.
_WANDERING_AUTOCORRELATIONS = (0.05, TRENDING_AUTOCORRELATION)
_GAP_PERSISTENCES = (0.4, 0.8)
_SHORTEST_LAG = 4
_HALF_LIVES_IN_SAMPLE = 7
_SHORTEST_HALF_LIFE = 12.0
# Without this floor, every move of series that mostly stand still would count as an outlier.
_LEAST_USUAL_VARIANCE = 0.05


@dataclass(frozen=True)
class Weighting:
    # One for each observation but the first.
    weights: Array
    # The age at which an observation counts half.
    half_life: float


def long_range_autocorrelation(series: Array) -> Array:
    """Each column's autocorrelation a tenth of the sample apart.

    Unlike the first autocorrelation, it shows a trend under heavy measurement noise.
    """
    lag = max(len(series) // 10, _SHORTEST_LAG)
    return _products(series[lag:], series[:-lag]) / len(series)


def is_trending(series: Array) -> bool:
    return bool(long_range_autocorrelation(series).mean() > TRENDING_AUTOCORRELATION)


def is_drifting(series: Array) -> bool:
    return bool(long_range_autocorrelation(series).mean() > _DRIFTING_AUTOCORRELATION)


def is_short_trend(series: Array) -> bool:
    """Whether the panel is too short to tell further lags and drivers from its trend."""
    if len(series) < _FEWEST_IF_DRIFTING:
        return is_drifting(series)
    return len(series) < _FEWEST_IF_TRENDING and is_trending(series)


def score_inflation(series: Array) -> Array:
    """A divisor from 1 to 2 for each row's scores.

    Where series wander apart, a score against another's past is up to twice as large as χ², as in a
    spurious regression. Neighbours that trend together, with a gap that soon closes, need none.
    """
    own = long_range_autocorrelation(series)
    wandering = np.interp(np.maximum(own, own.mean()), _WANDERING_AUTOCORRELATIONS, [0, 1])
    if not wandering.any():
        return np.ones(len(own))
    levels = Regression.of(series).residual_maker(volatility_weights(series))(series[:-1])
    left, right = levels[:, :-1], levels[:, 1:]
    gaps = right - left * _products(left, right) / (_products(left, left) + JITTER)
    persistence = _products(gaps[1:], gaps[:-1]) / (_products(gaps, gaps) + JITTER)
    apart = np.interp(np.append(persistence, persistence[-1]), _GAP_PERSISTENCES, [0, 1])
    return np.asarray(1 + wandering * apart)


def volatility_weights(series: Array) -> Array:
    """A weight of at most 1 for each observation but the first: the variance of the changes across
    locations at the median time, over their variance at this time."""
    changes = np.diff(series, axis=0)
    sizes = np.abs(changes - np.median(changes, axis=0))
    variances = np.mean((sizes / (sizes.mean(axis=0) + JITTER)) ** 2, axis=1)
    usual = max(float(np.median(variances)), _LEAST_USUAL_VARIANCE)
    return np.asarray(usual / np.maximum(variances, usual))


def trend_weighting(series: Array) -> Weighting:
    """The volatility weights, halved with each half-life of age."""
    ages = np.arange(len(series) - 1)[::-1]
    half_life = max(len(ages) / _HALF_LIVES_IN_SAMPLE, _SHORTEST_HALF_LIFE)
    return Weighting(volatility_weights(series) * 0.5 ** (ages / half_life), half_life)


def _products(left: Array, right: Array) -> Array:
    """The inner product of each column of `left` with the same column of `right`."""
    return np.asarray(np.einsum("ti,ti->i", left, right))
