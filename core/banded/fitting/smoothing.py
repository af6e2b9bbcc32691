"""Forecasts of series that drift, such as log death rates.

The fit gives the first steps, a drift carries them on, and from the second step that path is
averaged with exponential smoothing. `series` is always standardised time × locations.

This form and its constants were chosen on simulated death rates and on Italy's. The table
`forecasts` of benchmarks/accuracy/banded_constants.py moves each constant on simulated rates alone.
The calibrated intervals were also chosen with five further countries in view.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d

from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.moments import JITTER
from core.banded.fitting.trends import trend_weighting
from core.types import Array, IntArray

_ITERATED_STEPS = 3
_SMOOTHED_SHARE = 0.5
# The gains that are compared: the share of a forecast error that moves the level, and the share of
# the rest for which the neighbours' errors stand in.
_OWN_GAINS, _NEAR_GAINS = (0.1, 0.25, 0.5), (0, 0.5, 1)
# How many adjacent locations pool their errors, and how many pool their choice of settings.
_SHARING_ERRORS, _SHARING_SETTINGS = 5, 15
_SMOOTHED_OBSERVATIONS = 120
_LONGEST_BACKTEST = 12
# The least growth of the forecast variance with each step, as a share of the first step's.
_LEAST_GROWTH = 0.1


@dataclass(frozen=True)
class Prediction:
    """A forecast in standard units. The first three arrays are steps × locations."""

    mean: Array
    variance: Array
    # That of the sum of the first 1, 2, … steps.
    variance_of_sum: Array
    # Those of Student's t for the intervals: one number, or one for each step.
    degrees_of_freedom: Array


def drifting_prediction(
    series: Array, fit: FittedProcess, horizon: int, *, is_calibrated: bool
) -> Prediction:
    """Intervals that are not calibrated take all errors to be as large as a random walk's, and
    count only the stretches of the sample that do not overlap as degrees of freedom."""
    weights = np.ones(len(series) - 1) if fit.weights is None else fit.weights
    steps = np.arange(1, horizon + 1)[:, None]
    drift = _drift(series, weights)
    iterated = np.minimum(steps, _ITERATED_STEPS)
    by_fit = fit.forecast(series, _ITERATED_STEPS)[iterated[:, 0] - 1] + (steps - iterated) * drift
    smoothed = _smoothed_level(series, drift, weights) + steps * drift
    shift = np.where(steps > 1, _SMOOTHED_SHARE * (smoothed - by_fit), 0)
    errors = fit.forecast_errors(series)
    of_fit = np.average(errors**2, axis=0, weights=weights[-len(errors) :])
    of_walk, degrees_of_freedom = _backtest_variance(series, steps), len(series) / steps
    if is_calibrated:
        # The fit gains on the random walk by ignoring the noise in the last observation, which
        # saves the same variance at every step. Measured in the sample it looks too large, so half
        # of it counts.
        of_walk -= of_walk[0] * max(1 - np.mean(of_fit / of_walk[0]), 0) / 2
        degrees_of_freedom = degrees_of_freedom[0]
    # The backtest speaks for a forecast no worse than a random walk's, which a bad fit is not.
    variance = np.maximum(of_walk, of_fit) + shift**2
    # In a random walk, the covariance of two steps' errors is the earlier one's variance.
    of_sum = np.cumsum(2 * np.cumsum(variance, axis=0) - variance, axis=0)
    return Prediction(by_fit + shift, variance, of_sum, degrees_of_freedom)


def _drift(series: Array, weights: Array) -> Array:
    """Halfway between the whole sample's mean change and the slope of a weighted line."""
    times = np.arange(len(weights), dtype=np.float64)
    times -= np.average(times, weights=weights)
    slope = (weights * times) @ series[1:] / (weights @ times**2)
    return np.asarray((slope + (series[-1] - series[0]) / len(weights)) / 2)


def _smoothed_level(series: Array, drift: Array, weights: Array) -> Array:
    """The last level without its noise, by the gains that forecast best around each location."""
    series, weights = series[-_SMOOTHED_OBSERVATIONS - 1 :], weights[-_SMOOTHED_OBSERVATIONS:]
    spread = np.sqrt(weights @ (np.diff(series, axis=0) - drift) ** 2) + JITTER
    own, near = np.array([(1, 0), *product(_OWN_GAINS, _NEAR_GAINS)]).T[:, :, None]
    levels = np.tile(series[0], (len(own), 1))
    losses = np.full_like(levels, JITTER)
    for observation, weight in zip(series[1:], weights, strict=True):
        errors = (observation - levels - drift) / spread
        losses += weight * errors**2
        shared = uniform_filter1d(errors, _SHARING_ERRORS)
        levels += drift + spread * (own * errors + near * (1 - own) * shared)
    best = uniform_filter1d(np.log(losses), _SHARING_SETTINGS).argmin(axis=0)
    return np.asarray(levels[best, np.arange(len(best))])


def _backtest_variance(series: Array, steps: IntArray) -> Array:
    """Steps × locations, from the recent errors of a random walk with an estimated drift.

    They are measured at one step and at a longer lead, and joined by a straight line, as the
    variances of a random walk observed with noise are.
    """
    n_obs = len(series)
    origins = np.arange(n_obs // 4, n_obs)
    later = series[origins]
    drifts = (later - series[0]) / origins[:, None]
    recency = 0.5 ** ((n_obs - origins) / trend_weighting(series).half_life)

    def mean_square(lead: int) -> Array:
        errors = later[lead:] - later[:-lead] - lead * drifts[:-lead]
        return np.asarray(recency[lead:] @ errors**2 / recency[lead:].sum() + JITTER**2)

    lead = min(n_obs // 5, _LONGEST_BACKTEST)
    first = mean_square(1)
    growth = (mean_square(lead) / first / (1 + lead / n_obs) - 1) / (lead - 1)
    growth = np.maximum(uniform_filter1d(growth, _SHARING_SETTINGS), _LEAST_GROWTH)
    return np.asarray(first * (1 + (steps - 1) * growth) * (1 + steps / n_obs))
