"""Turn the fit of a step test into what a result reports."""

import math
from dataclasses import replace

import numpy as np

from core.hankel.fitting.forecast import given_inputs_assumption
from core.hankel.fitting.modes import MAX_DAMPING, Clock, HankelMode, ModalAnalysis, label_poles
from core.hankel.fitting.plant import SteadyState, time_constants
from core.hankel.fitting.system import poles, powers_times
from core.hankel.fitting.validation import SHOWN_OUTPUTS, SHOWN_TIMES
from core.hankel.result import HankelFit, HankelRealisation, HankelStepTest
from core.hankel.steps.experiment import Experiment
from core.hankel.steps.model import Dynamics
from core.hankel.steps.regression import DIFFERENCE_STEP, LinearFit, StepFit, regress, simulate
from core.result import Forecast
from core.types import Array

# With several inputs some parameters are redundant. A vague prior, of this precision, fixes them.
_PRIOR_PRECISION = 1e-2
# Derivatives for the delta method are taken over this share of a standard error.
_MOVE = 0.01
# A mode is listed if its frequency is known to the first share, and firm at the second.
_LISTED_ERROR, _FIRM_ERROR = 0.1, 0.03


def describe(
    fitted: StepFit, experiment: Experiment, clock: Clock, band: tuple[float, float] | None
) -> HankelFit:
    """Assemble the result's `fit`. Modes are listed within `band`, or not at all if it is None."""
    dynamics, stride = fitted.dynamics, experiment.stride
    system = _realisation(fitted, experiment)
    deviations = _deviations(fitted, experiment)
    found, modes = poles(system.a), None
    if band:
        modes = _modes(fitted, experiment, deviations, band)
        found = label_poles(found, ModalAnalysis(modes=modes), experiment.n_obs * stride)
        modes = [mode.in_units(clock) for mode in modes]
    return HankelFit(
        order=dynamics.order,
        singular_values=np.empty(0),
        canonical_correlations=np.empty(0),
        realisation=system,
        poles=found,
        residuals=np.concatenate([fitted.noise.filtered(errors) for errors in fitted.errors]),
        modes=modes,
        dead_time=(dynamics.delay or 0) * stride * clock.step,
        step_test=_step_test(fitted, experiment),
        **_steady_state(fitted, experiment, deviations).fields(clock),
    )


def forecast(
    fitted: StepFit, experiment: Experiment, horizon: int, future: Array
) -> Forecast | None:
    """Continue the last run with the `future` inputs (time × inputs), and then with the inputs
    held.

    The intervals are those of the noise, widened for the error of the fitted level.
    """
    if not horizon:
        return None
    stride, noise, p = experiment.stride, fitted.noise, experiment.n_outputs
    steps, inputs = -(-horizon // stride), experiment.inputs[-1]
    given = (future[::stride][:steps] - experiment.rest) / experiment.input_scale
    held = np.pad(np.concatenate([inputs, given]), ((0, steps - len(given)), (0, 0)), "edge")
    with np.errstate(over="ignore", invalid="ignore"):
        mean = simulate(fitted.dynamics, fitted.linear, -1, held)[-steps:]
        mean += noise.continued(fitted.errors[-1], np.zeros((steps, p)))
        mean = mean * experiment.output_scale + experiment.output_level
    unit_noise = replace(noise, across=np.eye(1))
    effects = unit_noise.continued(np.zeros((noise.lags, 1)), np.eye(steps, 1))
    spread = np.linalg.norm(np.linalg.inv(noise.across), axis=1) * experiment.output_scale
    # At the end of a fit of k parameters, the leverage is about k²/T, as for a polynomial.
    leverage = (fitted.dynamics.order + 1) ** 2 / experiment.n_obs
    variance = np.cumsum(effects**2, axis=0) + leverage * np.cumsum(effects, axis=0) ** 2
    # The mean of a block varies less than one observation does.
    errors = np.sqrt(variance + stride - 1) * spread
    rows = np.arange(horizon) // stride
    assumptions = [given_inputs_assumption(min(len(future), horizon))] if len(future) else []
    if len(future) < horizon:
        assumptions.append("The inputs stay at their last values.")
    return Forecast.normal(mean[rows], errors[rows], assumptions)


def unsettled_share(fitted: StepFit, experiment: Experiment) -> float:
    """Return the share of the gain that the response to the longest step has yet to reach."""
    a, b = fitted.dynamics.state_space(experiment.n_inputs)
    c = fitted.linear.coefficients[: len(a)].T
    steps = max(experiment.longest_hold - int(fitted.dynamics.delay or 0), 0)
    to_come = c @ np.linalg.matrix_power(a, steps) @ np.linalg.solve(np.eye(len(a)) - a, b)
    # The scaled outputs have a range of 1, which stands in where the gain is near zero.
    gain = np.abs(_gain(fitted.dynamics, fitted.linear, experiment.n_inputs)).max()
    return float(np.abs(to_come).max() / max(gain, 1))


def _realisation(fitted: StepFit, experiment: Experiment) -> HankelRealisation:
    dynamics, q = fitted.dynamics, experiment.n_inputs
    a, b = dynamics.state_space(q)
    coefficients = fitted.linear.coefficients.T * experiment.output_scale[:, None]
    c, d = coefficients[:, : len(a)], coefficients[:, len(a) :]
    if experiment.stride > 1 and len(a):
        # The system of single observations has the same gain and the same rates of decay.
        values, vectors = np.linalg.eig(a)
        roots = np.where(values.imag, values, np.abs(values)) ** (1 / experiment.stride)
        a = (vectors * roots @ np.linalg.pinv(vectors)).real
        identity = np.eye(len(a))
        total = powers_times(a, identity, experiment.stride).reshape(len(a), -1, len(a)).sum(axis=1)
        b = np.linalg.solve(total, b).astype(np.float64)
    errors = np.concatenate(fitted.errors) * experiment.output_scale
    offset = fitted.linear.own_coefficients[-1][0]
    with np.errstate(over="ignore"):
        omega = np.nan_to_num(errors.T @ errors / len(errors))
    return HankelRealisation(
        a=a,
        b=b / experiment.input_scale,
        c=c,
        d=d / experiment.input_scale if dynamics.direct else np.zeros((len(c), q)),
        k=np.zeros((len(a), len(c))),
        omega=omega,
        mean=experiment.output_level + offset * experiment.output_scale,
        input_mean=experiment.rest,
    )


def _settled_regressors(dynamics: Dynamics, n_inputs: int) -> Array:
    """Return where the regressors settle under a unit step in each input: regressors × inputs."""
    a, b = dynamics.state_space(n_inputs)
    states = np.linalg.solve(np.eye(len(a)) - a, b).astype(np.float64)
    return np.vstack([states, np.eye(n_inputs)]) if dynamics.direct else states


def _gain(dynamics: Dynamics, linear: LinearFit, n_inputs: int) -> Array:
    return linear.coefficients.T @ _settled_regressors(dynamics, n_inputs)


def _deviations(fitted: StepFit, experiment: Experiment) -> list[Dynamics]:
    """Return the dynamics moved a little along each principal axis of their estimation error.

    Each move is `_MOVE` standard errors, by the Gauss–Newton information matrix. The
    delta method's variance of any quantity is then the sum of its squared changes, scaled up.
    """
    dynamics, length = fitted.dynamics, experiment.longest
    if not len(estimate := dynamics.parameters(length)):
        return []

    def innovations(move: Array) -> Array:
        moved = dynamics.with_parameters(estimate + move, length)
        return regress(moved, experiment, fitted.noise).innovations.ravel()

    steps = DIFFERENCE_STEP * np.eye(len(estimate))
    jacobian = np.array([innovations(s) - innovations(-s) for s in steps]) / (2 * DIFFERENCE_STEP)
    information, axes = np.linalg.eigh(jacobian @ jacobian.T)
    moves = (axes / np.sqrt(np.abs(information) + _PRIOR_PRECISION)).T
    return [dynamics.with_parameters(estimate + _MOVE * move, length) for move in moves]


def _steady_state(
    fitted: StepFit, experiment: Experiment, deviations: list[Dynamics]
) -> SteadyState:
    dynamics, q, stride = fitted.dynamics, experiment.n_inputs, experiment.stride
    constants = time_constants(dynamics.poles) * stride
    units = np.outer(experiment.output_scale, 1 / experiment.input_scale)
    if dynamics.integrates:
        last = dynamics.order - 1
        ramp = np.outer(fitted.linear.coefficients[last], dynamics.state_space(q)[1][last])
        return SteadyState(constants, integrating=True, ramp_rate=ramp * units / stride)
    # Without states or a value from before the step, a response cannot be told from an offset.
    if np.abs(dynamics.poles).max(initial=0) >= 1 or not (dynamics.order or dynamics.direct):
        return SteadyState(constants)

    def gain_of(trial: Dynamics) -> Array:
        return _gain(trial, regress(trial, experiment, fitted.noise), q)

    # The error that comes from the poles is uncorrelated with that of the regression given them.
    gain = gain_of(dynamics)
    variance = sum(((gain_of(moved) - gain) / _MOVE) ** 2 for moved in deviations)
    design = regress(dynamics, experiment, fitted.noise).design
    lengths = np.linalg.norm(design, axis=0) + 1e-300
    settled = _settled_regressors(dynamics, q) / lengths[:, None]
    leverage = np.sum((np.linalg.pinv(design / lengths).T @ settled) ** 2, axis=0)
    noise_variance = np.sum(np.linalg.inv(fitted.noise.across) ** 2, axis=1)
    errors = np.sqrt(variance + np.outer(noise_variance, leverage))
    return SteadyState(constants, _gain(dynamics, fitted.linear, q) * units, errors * units)


def _modes(
    fitted: StepFit, experiment: Experiment, deviations: list[Dynamics], band: tuple[float, float]
) -> list[HankelMode]:
    dynamics, modes = fitted.dynamics, []
    c = fitted.linear.coefficients[: dynamics.order].T
    for at in np.flatnonzero(dynamics.poles.imag > 0).tolist():
        pole = dynamics.poles[at]
        exponent = complex(np.log(pole)) / experiment.stride
        moved = np.log([each.poles[at] for each in deviations]) / experiment.stride
        decay_se = float(np.linalg.norm(moved.real - exponent.real)) / _MOVE
        angle_se = float(np.linalg.norm(np.abs(moved) - abs(exponent))) / _MOVE
        if (
            band[0] <= abs(exponent) / math.tau <= band[1]
            and abs(exponent.real) < MAX_DAMPING * abs(exponent)
            and angle_se < _LISTED_ERROR * abs(exponent)
        ):
            # In a section's states (w, δw), the eigenvector of the pole λ is (1, λ − 1).
            shape = c[:, at] + (pole - 1) * c[:, at + 1]
            firm = math.hypot(angle_se, decay_se) < _FIRM_ERROR * abs(exponent)
            errors, scale = (decay_se, angle_se), experiment.output_scale
            modes.append(HankelMode.from_pole(exponent, errors, shape, scale, firm=firm))
    return sorted(modes, key=lambda mode: mode.frequency)


def _step_test(fitted: StepFit, experiment: Experiment) -> HankelStepTest:
    measured, errors = np.concatenate(experiment.outputs), np.concatenate(fitted.errors)
    variation = sum(len(run) * run.var(axis=0) for run in experiment.outputs)
    rows = np.unique(np.linspace(0, len(measured) - 1, SHOWN_TIMES).round().astype(np.int64))

    def shown(outputs: Array) -> Array:
        in_units: Array = outputs[rows] * experiment.output_scale + experiment.output_level
        return in_units[:, :SHOWN_OUTPUTS]

    return HankelStepTest(
        explained_share=(1 - np.sum(errors**2, axis=0) / np.maximum(variation, 1e-20)).tolist(),
        at_rest=fitted.dynamics.at_rest,
        block_length=experiment.stride,
        observations=rows * experiment.stride + (experiment.stride + 1) // 2,
        measured=shown(measured),
        simulated=shown(measured - errors),
    )
