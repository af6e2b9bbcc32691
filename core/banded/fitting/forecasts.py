"""Forecasts of a panel, with intervals.

A stationary fit is iterated. Where series drift, the fit has roots near 1 that the sample cannot
pin down, and iterating it far multiplies their errors. There the fit gives the first steps, a
drift carries them on, and from the second step that path is averaged with exponential smoothing.

This form and its constants were first chosen on simulated death rates and on Italy's. The table
`forecasts` of benchmarks/accuracy/banded_constants.py moves each constant on simulated rates alone:
no other value forecasts better, and none changes the error by 2 points.
"""

from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from core.banded import bands
from core.banded.analysis import Panel
from core.banded.fitting.moments import JITTER
from core.banded.fitting.trends import long_memory, trend_weighting
from core.banded.process import Fit
from core.result import Forecast
from core.types import Array, IntArray, Notice

# Lower than for weighting: forecasting a return to the mean is the costlier mistake.
_DRIFTING_MEMORY = 0.15
_ITERATED_STEPS = 3
_SMOOTHED_SHARE = 0.5
# The share of a forecast error that moves the level, and of the rest that the neighbours' errors
# stand in for.
_OWN_GAINS, _NEAR_GAINS = (0.1, 0.25, 0.5), (0, 0.5, 1)
_SHARING_ERRORS, _SHARING_SETTINGS = 5, 15
_SMOOTHED_OBSERVATIONS = 120
_LONGEST_BACKTEST = 12
# Of the forecast variance with each step, as a share of the first step's.
_LEAST_GROWTH = 0.1
_LEAST_FREEDOM = 4
_MOST_SHOCKS = 200
_MOST_VALUES = 200_000
_DRIFT_ASSUMED = (
    "The series trend or wander, so the fit gives only the first steps, and each series' past "
    "drift is assumed to go on."
)


def forecast(
    panel: Panel, fit: Fit, radius: float, horizon: int, columns: IntArray
) -> tuple[Forecast | None, list[Notice]]:
    """Of these `columns` of the panel. `radius` is the fit's spectral radius."""
    series = panel.standard
    if horizon * len(columns) > _MOST_VALUES:
        message = (
            f"The forecast is left out: {len(columns):,} locations allow a horizon of at most "
            f"{_MOST_VALUES // len(columns)}. fit.next_forecast has the first step."
        )
        return None, [Notice("forecast_left_out", message)]
    if not horizon:
        return None, []
    drifting = bool(radius >= 1 or long_memory(series).mean() > _DRIFTING_MEMORY)
    steps, variance, freedom = (_drifting if drifting else _stationary)(series, fit, horizon)
    # An estimated pattern shrinks the residuals, and adds its own error.
    variance *= (2 - panel.freedom) / panel.freedom
    quantile = stdtrit(np.maximum(freedom, _LEAST_FREEDOM), (1 + Forecast.level) / 2)
    mean = panel.continued(steps)[:, columns]
    half_width = (panel.scale * quantile * np.sqrt(variance))[:, columns]
    assumptions = [_DRIFT_ASSUMED] * drifting
    assumptions += ["The seasonal pattern repeats."] * (panel.pattern.n_parameters > 0)
    return Forecast(mean, mean - half_width, mean + half_width, assumptions=assumptions), []


def _iterate(series: Array, fit: Fit, steps: int) -> Array:
    return fit.process.run(np.tile(fit.intercept, (steps, 1)), series[-1])


def _one_step_errors(series: Array, fit: Fit) -> Array:
    return fit.process.solve(fit.residuals(series).T).T


def _stationary(series: Array, fit: Fit, horizon: int) -> tuple[Array, Array, Array]:
    """The variance is Σⱼ ΦʲΩΦʲ′, with Ω the covariance of the one-step errors."""
    errors = _one_step_errors(series, fit)
    n_obs, n_series = errors.shape
    # Any rows with the errors' cross-products serve. For many locations, a sample of them does.
    few = n_series <= _MOST_SHOCKS
    shocks = np.asarray(np.linalg.qr(errors, "r") if few else errors[-_MOST_SHOCKS:]).T
    b = bands.to_sparse(fit.process.b)
    squares = [np.vecdot(shocks, shocks) + JITTER]
    for _ in range(horizon - 1):
        shocks = fit.process.solve(b @ shocks)
        squares.append(np.vecdot(shocks, shocks))
    # Akaike's final prediction error allows for the estimated coefficients.
    fitted = 4 * fit.process.bandwidth + 2
    first = np.mean(errors**2, axis=0) * (n_obs + fitted) / (n_obs - fitted)
    variance = first * np.cumsum(squares, axis=0) / squares[0]
    return _iterate(series, fit, horizon), variance, np.array(n_obs - fitted)


def _drifting(series: Array, fit: Fit, horizon: int) -> tuple[Array, Array, Array]:
    weights = fit.weighting.weights if fit.weighting else np.ones(len(series) - 1)
    steps = np.arange(1, horizon + 1)[:, None]
    drift = _drift(series, weights)
    iterated = np.minimum(steps, _ITERATED_STEPS)
    by_fit = _iterate(series, fit, _ITERATED_STEPS)[iterated[:, 0] - 1] + (steps - iterated) * drift
    smoothed = _smoothed_level(series, drift, weights) + steps * drift
    shift = _SMOOTHED_SHARE * (smoothed - by_fit) * (steps > 1)
    # The backtest speaks for a forecast no worse than a random walk's, which a bad fit is not.
    of_fit = weights @ _one_step_errors(series, fit) ** 2 / weights.sum()
    variance = np.maximum(_backtest_variance(series, steps), of_fit) + shift**2
    return by_fit + shift, variance, len(series) / steps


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
    """From the recent errors of a random walk whose drift is estimated from its own past.

    They are measured at one step and at a longer lead, and joined by the law of a random walk
    observed with noise.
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
