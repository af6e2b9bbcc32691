"""The plant within a driven fit, and its steady state: gain, time constants and integration.

A fit has one set of poles for the plant and the disturbances. A slow pole may therefore be an
integrator of the plant, or a drifting disturbance that the inputs do not reach. The fit gives the
latter a small chance coupling to the inputs, which would dominate the gain if it were left in.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.hankel.fitting.modes import Clock
from core.hankel.fitting.system import respond
from core.hankel.selection.likelihood import Fitted, OrderSearch
from core.types import Array

# For a run of T observations, a pole within this many times 1/T of 1 is slow. Estimates of a unit
# root seldom lie further away.
UNIT_ROOT_DISTANCE = 30
# A slow state belongs to the plant if the inputs cause at least this share of its variance.
_MIN_INPUT_SHARE = 0.1
# A pole of the plant counts as an integrator if its time constant is longer than a run. So does one
# within three standard errors of 1, if a run is shorter than the five time constants that it needs
# to settle.
_STANDARD_ERRORS, TIME_CONSTANTS_TO_SETTLE = 3, 5


@dataclass(frozen=True)
class SteadyState:
    """Matrices are outputs × inputs in the data's units, and times are in observations."""

    time_constants: Array
    gain: Array | None = None
    gain_se: Array | None = None
    integrating: bool = False
    ramp_rate: Array | None = None

    def fields(self, clock: Clock) -> dict[str, Any]:
        """Return these as fields of the result's `fit`, with times in the clock's unit."""
        return vars(self) | {
            "time_constants": self.time_constants * clock.step,
            "ramp_rate": None if self.ramp_rate is None else self.ramp_rate / clock.step,
            "time_unit": clock.unit,
        }


@dataclass(frozen=True)
class Plant:
    """s_{t+1} = A s_t + B u_t and y_t = C s_t + D u_t, for the whitened series, without drifts."""

    a: Array
    b: Array
    c: Array
    d: Array
    integrators: int
    """The number of poles that cannot be told from 1."""

    @classmethod
    def of(cls, search: OrderSearch, fitted: Fitted) -> "Plant":
        """Remove from a fit the slow poles that its inputs do not drive, and count integrators."""
        moments, system, q = search.moments, fitted.system, search.moments.n_inputs
        d, longest = system.feedthrough(q), max(run.n_obs for run in moments.runs)
        a, b, c = system.a, system.b[:, :q] + system.b[:, q:] @ d, system.c[q:]
        if not system.order:
            return cls(a, b, c, d, 0)
        values, rights = np.linalg.eig(a)
        lefts = np.linalg.pinv(rights)
        integrators = 0
        # In a short run, a pole that halves within a few steps must not count as slow.
        for at in np.flatnonzero(
            np.abs(1 - values) < min(UNIT_ROOT_DISTANCE / longest, 0.05)
        ).tolist():
            pole, right, left = values[at], rights[:, at], lefts[at]
            from_inputs = _state_variance(pole, left @ b @ search.inputs_beside_errors())
            from_errors = _state_variance(pole, fitted.errors @ (left @ system.b[:, q:]))
            if from_inputs < _MIN_INPUT_SHARE * (from_inputs + from_errors):
                projector = np.outer(right, left)
                # The imaginary parts of a complex pair cancel.
                a, b = a - (pole * projector).real, b - projector.real @ b
                continue
            is_one = abs(1 - pole) * longest < 1
            predictor = fitted.predictor or search.as_predictor(system)
            unsettled = abs(1 - pole) * longest < TIME_CONSTANTS_TO_SETTLE
            if unsettled and not is_one and np.isfinite(predictor.log_determinant):
                errors = search.pole_errors(predictor, left[None] + 0j, right[None] + 0j)
                is_one = abs(1 - pole) < _STANDARD_ERRORS * np.linalg.norm(errors)
            integrators += bool(is_one)
        return cls(a, b, c, d, integrators)

    def simulate(self, inputs: Array) -> Array:
        """Return the response from rest to time × inputs, as time × outputs."""
        with np.errstate(over="ignore", invalid="ignore"):
            return respond(self.a, self.b, self.c, inputs) + inputs @ self.d.T


def steady_state(search: OrderSearch, plant: Plant, scale: Array) -> SteadyState:
    """Describe the plant in the units in which the series have the standard deviations `scale`."""
    q, mixing = search.moments.n_inputs, search.moments.mixing
    to_outputs = scale[q:, None] * mixing[q:]
    from_inputs = np.linalg.inv(mixing[:q, :q]).astype(np.float64) / scale[:q]
    values, vectors = np.linalg.eig(plant.a)
    by_speed = np.argsort(np.abs(1 - values))
    constants = time_constants(values[by_speed[plant.integrators :]])
    if plant.integrators:
        residue = np.outer(plant.c @ vectors[:, by_speed[0]], np.linalg.pinv(vectors)[by_speed[0]])
        ramp = to_outputs[:, q:] @ (residue @ plant.b).real @ from_inputs
        single = ramp if plant.integrators == 1 else None
        return SteadyState(constants, integrating=True, ramp_rate=single)
    if np.abs(values).max(initial=0) >= 1:
        return SteadyState(constants)
    gain = plant.c @ np.linalg.solve(np.eye(len(plant.a)) - plant.a, plant.b) + plant.d
    levels = np.vstack([np.eye(q), gain]) @ from_inputs
    return SteadyState(constants, to_outputs @ levels, _gain_errors(search, levels, to_outputs))


def time_constants(poles: Any) -> Array:
    """Return −1/ln λ for each real pole between 0 and 1, the longest first."""
    # A pole within rounding error of zero is a delay, or was moved there with a drift.
    real = poles.real[(poles.imag == 0) & (poles.real > 1e-8) & (poles.real < 1)]
    constants: Array = -1 / np.log(np.sort(real)[::-1])
    return constants


def _state_variance(pole: complex, forcing: Any) -> float:
    """Return the variance of z_{t+1} = |λ| z_t + the centred forcing, kept from exploding."""
    parts = np.stack([forcing.real, forcing.imag])[..., None]
    one = np.ones((1, 1))
    states = respond(min(abs(pole), 1) * one, one, one, parts - parts.mean(axis=1, keepdims=True))
    return float(states.var(axis=1).sum())


def _gain_errors(search: OrderSearch, levels: Array, to_outputs: Array) -> Array:
    """Return the standard errors of the gain, by the delta method on the long autoregression.

    In a steady state the regressors of that autoregression all stand at `levels` (series × inputs).
    Its prediction there has the usual variance of a regression, and the sum of its weights on the
    outputs carries that into the gain. This assumes no order.
    """
    moments, lags, q = search.moments, search.lags, search.moments.n_inputs
    m = moments.n_series
    is_regressor = np.ones((lags + 1) * m, dtype=bool)
    is_regressor[q:m] = False
    covariance = moments.window_covariance(lags)[np.ix_(is_regressor, is_regressor)]
    regressors = np.tile(levels, (lags + 1, 1))[is_regressor]
    leverage = np.sum(regressors * np.linalg.solve(covariance, regressors), axis=0)
    weights = search.autoregression[q:].reshape(m - q, lags + 1, m).sum(axis=1)[:, q:]
    long_run = np.sum((to_outputs[:, q:] @ np.linalg.pinv(weights)) ** 2, axis=1)
    degrees_of_freedom = max(moments.count_after(lags) - len(covariance), 1)
    errors: Array = np.outer(np.sqrt(long_run), np.sqrt(leverage / degrees_of_freedom))
    return errors
