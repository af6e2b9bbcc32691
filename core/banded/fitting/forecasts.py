"""Forecasts of a panel, with intervals.

A stationary fit is iterated. Where series drift, the fit has roots near 1 that the sample cannot
pin down, and iterating it far multiplies their errors; `smoothing` forecasts those.
"""

import numpy as np
from scipy.special import stdtrit

from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.moments import JITTER
from core.banded.fitting.smoothing import Prediction, drifting_prediction
from core.banded.fitting.trends import is_drifting
from core.banded.options import Options
from core.banded.panel import Panel
from core.banded.process import UNIT_ROOT_TOLERANCE
from core.fitting.forecasts import finite_part
from core.result import Forecast
from core.types import Array, IntArray, Notice

_FEWEST_DEGREES_OF_FREEDOM = 4
_MOST_SHOCKS = 200
_MOST_VALUES = 200_000
_DRIFT_ASSUMED = (
    "The series trend or wander, so the fit gives only the first steps, and each series' past "
    "drift is assumed to go on."
)


def forecast(
    panel: Panel, fit: FittedProcess, radius: float, options: Options, columns: IntArray
) -> tuple[Forecast | None, list[Notice]]:
    """The forecast of these `columns` of the panel. `radius` is the fit's spectral radius."""
    series, horizon = panel.standard, options.horizon
    if horizon * len(columns) > _MOST_VALUES:
        message = (
            f"The forecast is left out: {len(columns):,} locations allow a horizon of at most "
            f"{_MOST_VALUES // len(columns)}. fit.next_forecast has the first step."
        )
        return None, [Notice("forecast_left_out", message)]
    if not horizon:
        return None, []
    if is_drifting(series) or radius > 1 + UNIT_ROOT_TOLERANCE:
        is_calibrated = options.intervals == "calibrated"
        prediction = drifting_prediction(series, fit, horizon, is_calibrated=is_calibrated)
        assumptions = [_DRIFT_ASSUMED]
    else:
        prediction, assumptions = _iterated_prediction(series, fit, horizon), []
    # An estimated seasonal pattern shrinks the residuals, and adds its own error.
    scale = panel.scale * np.sqrt((2 - panel.unused_share) / panel.unused_share)
    degrees_of_freedom = np.maximum(prediction.degrees_of_freedom, _FEWEST_DEGREES_OF_FREEDOM)
    quantile = stdtrit(degrees_of_freedom, (1 + Forecast.level) / 2)
    mean = panel.continued(prediction.mean)[:, columns]
    half_width = (scale * quantile * np.sqrt(prediction.variance))[:, columns]
    return finite_part(
        Forecast(
            mean,
            mean - half_width,
            mean + half_width,
            assumptions=[*assumptions, *panel.pattern.assumptions()],
            sum_errors=(scale * np.sqrt(prediction.variance_of_sum))[:, columns],
        )
    )


def _iterated_prediction(series: Array, fit: FittedProcess, horizon: int) -> Prediction:
    """The variance is Σⱼ ΨⱼΩΨⱼ′, where Ω is the covariance of the one-step errors and Ψⱼ is the
    impulse response after j steps."""
    process, errors = fit.process, fit.forecast_errors(series)
    n_obs, n_series = errors.shape
    # Any rows with the errors' cross-products serve. For many locations, a sample of them does.
    is_small = n_series <= _MOST_SHOCKS
    shocks = np.asarray(np.linalg.qr(errors, "r") if is_small else errors[-_MOST_SHOCKS:]).T
    state = np.pad(shocks, ((0, n_series * (process.memory - 1)), (0, 0)))
    cumulated = np.zeros_like(shocks)
    squares = np.empty((2, horizon, n_series))
    for step in range(horizon):
        response = state[:n_series]
        cumulated += response
        squares[:, step] = np.vecdot(response, response), np.vecdot(cumulated, cumulated)
        state = process.advance(state)
    squares[:, 0] += JITTER
    # Akaike's final prediction error allows for the estimated coefficients.
    fitted = (2 * process.bandwidth + 1) * (len(process.lag_bands) + 1)
    if fit.shocks:
        fitted += fit.shocks.loadings.shape[1] * process.memory
    first = np.mean(errors**2, axis=0) * (n_obs + fitted) / (n_obs - fitted)
    variance, of_sum = first * np.cumsum(squares, axis=1) / squares[0, 0]
    return Prediction(fit.forecast(series, horizon), variance, of_sum, np.array(n_obs - fitted))
