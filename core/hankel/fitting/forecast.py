"""Forecasts of the outputs, by iterating the fitted predictor."""

from dataclasses import replace

import numpy as np

from core.hankel.adjustments import AdjustedRecord
from core.hankel.fitting.predictor import prediction_errors
from core.hankel.selection.likelihood import Fitted
from core.hankel.selection.moments import Moments
from core.result import Forecast
from core.types import Array

_UNKNOWN_INPUTS = (
    "The future inputs are not known. They are taken to go on as their own autoregression "
    "predicts, and the intervals allow for the errors of that."
)
_LATER_INPUTS = _UNKNOWN_INPUTS.replace("The future", "Later")


def forecast(
    adjusted: AdjustedRecord, fitted: Fitted, autoregression: Array, horizon: int, future: Array
) -> Forecast | None:
    """Forecast `horizon` steps of the outputs, with normal intervals.

    `future` holds the inputs for as many steps as they are known: time × inputs. Beyond those they
    follow their equations in `autoregression`. The intervals allow roughly for estimation.
    """
    if not horizon:
        return None
    moments, future = adjusted.moments, future[:horizon]
    n, m, q = moments.n_obs, moments.n_series, moments.n_inputs
    weights = np.zeros((m, max(fitted.weights.shape[1], autoregression.shape[1])))
    weights[:q, : autoregression.shape[1]] = autoregression[:q]
    weights[q:, : fitted.weights.shape[1]] = fitted.weights
    offset, shocks = _offset_and_shocks(moments, fitted)
    levels = moments.mean + adjusted.removed(n, n + horizon)
    standard = (future - levels[: len(future), :q]) / moments.scale[:q]
    given = np.linalg.solve(moments.mixing[:q, :q], standard.T).T.astype(np.float64)

    with np.errstate(over="ignore", invalid="ignore"):
        path = _path(weights, offset, moments.runs[-1].white, given, horizon)
        mean = path @ moments.mixing.T * moments.scale + levels
        effects = moments.mixing[q:] @ _effects(weights, shocks, horizon, q, len(given))
        cumulated = np.cumsum(effects, axis=0)
        inflation, leverage = _estimation_allowance(adjusted, fitted, horizon)

        def standard_errors(responses: Array) -> Array:
            """An error in the mean or the drift builds up like a lasting shock."""
            from_shocks = np.cumsum(np.sum(responses**2, axis=2), axis=0)
            from_level = np.sum(np.cumsum(responses, axis=0) ** 2, axis=2)
            errors: Array = np.sqrt(inflation * from_shocks + leverage * from_level)
            return errors * moments.scale[q:]

        assumptions = _assumptions(adjusted, len(given), horizon)
        result = Forecast.normal(mean[:, q:], standard_errors(effects), assumptions)
        # The sum of the first steps responds to each shock as the cumulated effects do.
        sum_errors = standard_errors(cumulated)
    return replace(result, names=adjusted.names[q:] if q else None, sum_errors=sum_errors)


def given_inputs_assumption(steps: int) -> str:
    span = "first step" if steps == 1 else f"first {steps} steps"
    return f"For the {span}, the inputs take the values that were given."


def _offset_and_shocks(moments: Moments, fitted: Fitted) -> tuple[Array, Array]:
    """Return the mean of each equation's errors, and a square root of their covariance."""
    m, q, last = moments.n_series, moments.n_inputs, moments.runs[-1]
    # The means of a slow plant's inputs and outputs are no steady state, which leaves an offset.
    offset = fitted.errors.mean(axis=0) if q else np.zeros(m)
    errors = fitted.errors - offset
    if moments.is_pooled:
        # The forecast continues the last run, which has an offset of its own.
        skip = min(fitted.weights.shape[1] // m, last.n_obs // 2)
        offset = prediction_errors(fitted.weights, last.white)[:, skip:].mean(axis=1)
    variances, axes = np.linalg.eigh(errors.T @ errors / len(errors))
    shocks = np.eye(m)
    shocks[q:, q:] = axes * np.sqrt(np.maximum(variances, 0))
    return np.pad(offset, (q, 0)), shocks


def _path(weights: Array, offset: Array, history: Array, given: Array, horizon: int) -> Array:
    """Solve weights · (w_t, w_{t−1}, …) = offset for each future w_t: steps × series.

    `history` is series × time. At the first steps, the `given` inputs replace their equations.
    """
    (m, width), q = weights.shape, given.shape[1]
    present, past = weights[:, :m], weights[:, m:]
    inverse, outputs_inverse = np.linalg.inv(present), np.linalg.inv(present[q:, q:])
    # The path is filled from the end backwards, so that a slice is a window, newest first.
    path, latest = np.zeros(horizon * m + width - m), history[:, : -width // m : -1].T.ravel()
    path[horizon * m :][: len(latest)] = latest
    for step, at in enumerate(range(horizon * m, 0, -m)):
        target = offset - past @ path[at : at + width - m]
        if step < len(given):
            outputs = outputs_inverse @ (target[q:] - present[q:, :q] @ given[step])
            path[at - m : at] = np.concatenate([given[step], outputs])
        else:
            path[at - m : at] = inverse @ target
    return path[: horizon * m].reshape(horizon, m)[::-1]


def _effects(weights: Array, shocks: Array, horizon: int, n_inputs: int, n_given: int) -> Array:
    """Return the effect of each shock on each series, 0, 1, … steps later: steps × series × shocks.

    While the inputs are given they have no shocks and do not react, so the outputs' shocks alone
    count, with the inputs' equations left out. The inputs' shocks begin after those steps.
    """
    effects = _impulse_responses(weights, shocks, horizon)
    if not n_given:
        return effects
    q, held = n_inputs, weights.copy()
    held[:q] = np.eye(q, weights.shape[1])
    shifted = _impulse_responses(held, shocks, horizon)
    shifted[:, :, :q] = 0
    shifted[n_given:, :, :q] = effects[: horizon - n_given, :, :q]
    return shifted


def _impulse_responses(weights: Array, shocks: Array, horizon: int) -> Array:
    """Return the moving-average form of the autoregression `weights`: steps × series × shocks."""
    m = len(weights)
    coefficients = -np.linalg.solve(weights[:, :m], weights[:, m:])
    responses = np.zeros((horizon * m, m))
    responses[-m:] = np.linalg.solve(weights[:, :m], shocks)
    for at in range((horizon - 1) * m, 0, -m):
        known = responses[at : at + coefficients.shape[1]]
        responses[at - m : at] = coefficients[:, : len(known)] @ known
    return responses.reshape(horizon, m, m)[::-1]


def _estimation_allowance(
    adjusted: AdjustedRecord, fitted: Fitted, horizon: int
) -> tuple[float, Array]:
    """Return the factor on the shocks' variance, and the leverage of the level at each step.

    Each fitted coefficient adds about 1/n to the variance, and as much is lost from the errors that
    were fitted.
    """
    moments = adjusted.moments
    n, m, q = moments.runs[-1].n_obs, moments.n_series, moments.n_inputs
    n_parameters = fitted.system.order * (1 + m / (m - q)) + q
    n_parameters += adjusted.pattern.n_parameters if adjusted.pattern else 0
    leverage = np.ones((horizon, 1))
    if adjusted.slopes is not None:
        # The variance of a fitted straight line, at this distance from the middle of the sample.
        leverage += 12 * (0.5 + np.arange(1, horizon + 1)[:, None] / n) ** 2
    return 1 + 2 * (n_parameters + 1) / len(fitted.errors), leverage / n


def _assumptions(adjusted: AdjustedRecord, n_given: int, horizon: int) -> list[str]:
    assumptions = [given_inputs_assumption(n_given)] if n_given else []
    if adjusted.moments.n_inputs and n_given < horizon:
        assumptions.append(_LATER_INPUTS if n_given else _UNKNOWN_INPUTS)
    if adjusted.slopes is not None:
        assumptions.append("The drift goes on.")
    if adjusted.moments.is_pooled:
        assumptions.append("The last run goes on.")
    return assumptions + (adjusted.pattern.assumptions() if adjusted.pattern else [])
