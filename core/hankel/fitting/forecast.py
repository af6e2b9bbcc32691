"""Forecasts of the outputs, by iterating the fitted predictor."""

from dataclasses import replace

import numpy as np

from core.hankel.adjustments import Adjusted
from core.hankel.fitting.predictor import prediction_errors
from core.hankel.selection.likelihood import Fitted
from core.result import Forecast
from core.types import Array

_INPUTS = (
    "The future inputs are not known. They are taken to go on as their own autoregression "
    "predicts, and the intervals allow for the errors of that."
)


def forecast(
    adjusted: Adjusted, fitted: Fitted, autoregression: Array, horizon: int
) -> Forecast | None:
    """Forecast `horizon` steps of the outputs, with normal intervals that allow roughly for
    estimation.

    `autoregression` gives the equations of the inputs, whose future values are unknown.
    """
    if not horizon:
        return None
    moments = adjusted.moments
    n, m, q = moments.n_obs, moments.n_series, moments.n_inputs
    weights = np.zeros((m, max(fitted.weights.shape[1], autoregression.shape[1])))
    weights[:q, : autoregression.shape[1]] = autoregression[:q]
    weights[q:, : fitted.weights.shape[1]] = fitted.weights
    shocks = np.eye(m)
    # The means of a slow plant's inputs and outputs are no steady state, which leaves an offset.
    offset = fitted.errors.mean(axis=0) if q else np.zeros(m)
    errors = fitted.errors - offset
    last = moments.runs[-1]
    if moments.is_pooled:
        # The forecast continues the last run, which has an offset of its own.
        skip = min(fitted.weights.shape[1] // m, last.n_obs // 2)
        offset = prediction_errors(fitted.weights, last.white)[:, skip:].mean(axis=1)
    variances, axes = np.linalg.eigh(errors.T @ errors / len(errors))
    shocks[q:, q:] = axes * np.sqrt(np.maximum(variances, 0))
    coefficients = -np.linalg.solve(weights[:, :m], weights[:, m:])
    intercept = np.linalg.solve(weights[:, :m], np.pad(offset, (q, 0)))
    size = coefficients.shape[1]

    # Both arrays are filled from the end backwards, so that a slice is a window, newest first.
    path, responses = np.zeros(horizon * m + size), np.zeros((horizon * m, m))
    latest = last.white[:, : -size // m - 1 : -1].T.ravel()
    path[horizon * m :][: len(latest)] = latest
    responses[-m:] = np.linalg.solve(weights[:, :m], shocks)
    with np.errstate(over="ignore", invalid="ignore"):
        for at in range(horizon * m, 0, -m):
            path[at - m : at] = intercept + coefficients @ path[at : at + size]
            if len(known := responses[at : at + size]):
                responses[at - m : at] = coefficients[:, : len(known)] @ known
        effects = moments.mixing[q:] @ responses.reshape(horizon, m, m)[::-1]
        variance = np.cumsum(np.sum(effects**2, axis=2), axis=0)
        # Each fitted coefficient adds about 1/n to the variance, and as much is lost from the
        # errors that were fitted. An error in the mean or the drift builds up like a constant.
        n_parameters = fitted.system.order * (1 + m / (m - q)) + q
        n_parameters += adjusted.pattern.n_parameters if adjusted.pattern else 0
        leverage = np.ones((horizon, 1))
        if adjusted.slopes is not None:
            leverage += 12 * (0.5 + np.arange(1, horizon + 1)[:, None] / n) ** 2
        inflation = 1 + 2 * (n_parameters + 1) / len(fitted.errors)
        cumulated = np.cumsum(effects, axis=0)
        variance = inflation * variance + leverage / last.n_obs * np.sum(cumulated**2, axis=2)
        # The sum of the first steps responds to each shock as the cumulated effects do.
        sum_variance = inflation * np.cumsum(np.sum(cumulated**2, axis=2), axis=0)
        sum_variance += leverage / last.n_obs * np.sum(np.cumsum(cumulated, axis=0) ** 2, axis=2)
        sum_errors = np.sqrt(sum_variance) * moments.scale[q:]
        mean = path[:-size].reshape(horizon, m)[::-1] @ moments.mixing.T * moments.scale
        mean += moments.mean + adjusted.removed(n, n + horizon)
        assumptions = [_INPUTS] if q else []
        if adjusted.slopes is not None:
            assumptions.append("The drift goes on.")
        if moments.is_pooled:
            assumptions.append("The last run goes on.")
        if adjusted.pattern:
            assumptions += adjusted.pattern.assumptions()
        result = Forecast.normal(mean[:, q:], np.sqrt(variance) * moments.scale[q:], assumptions)
    return replace(result, names=adjusted.names[q:] if q else None, sum_errors=sum_errors)
