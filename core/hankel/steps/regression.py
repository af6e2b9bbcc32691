"""Fit given dynamics to a step test by maximum likelihood.

Only the poles and the delay are searched for. For each trial of those, C, D and the offsets follow
by least squares, which is Golub and Pereyra's variable projection. The fit alternates with that of
the noise, as in Cochrane and Orcutt's method.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from core.hankel.steps.experiment import Experiment
from core.hankel.steps.model import Dynamics, input_terms
from core.hankel.steps.noise import Noise
from core.types import Array

_MAX_ITERATIONS = 25
# The optimiser stops at a step that changes the deviance by less than this.
_TOLERANCE = 0.02
DIFFERENCE_STEP = 1e-6
# Regressors of unit length count as collinear below this singular value.
_COLLINEAR = 1e-9


@dataclass(frozen=True)
class LinearFit:
    """The generalised least-squares fit for fixed dynamics and noise."""

    coefficients: Array
    """[C D]′: regressors × outputs."""
    design: Array
    """The whitened regressors, less what each run's own terms explain: time × regressors."""
    innovations: Array
    """The whitened errors: time × outputs."""
    own_coefficients: list[Array]
    """For each run, the coefficients of its `own_terms`: terms × outputs."""


@dataclass(frozen=True)
class StepFit:
    dynamics: Dynamics
    linear: LinearFit
    errors: list[Array]
    """For each run, the measured less the simulated outputs: time × outputs."""
    noise: Noise
    deviance: float
    criterion: float
    fits_a_drift: bool = False
    """Whether a pole only follows a small drift. Such a fit would extrapolate that drift into the
    gain, so it is never preferred to another."""


def regressors(dynamics: Dynamics, inputs: Array) -> Array:
    """Return the states and, if they act at once, the inputs: time × regressors."""
    states = dynamics.states(inputs)
    return np.hstack([states, inputs]) if dynamics.direct else states


def own_terms(dynamics: Dynamics, length: int) -> Array:
    """Return what each run has for itself: its offset and, if not at rest, its free response."""
    constant = np.ones((length, 1))
    if dynamics.at_rest:
        return constant
    free = replace(dynamics, integrates=False).responses(np.eye(length + 1, 1))[1:, :, 0]
    # An integrator that is not at rest follows a ramp.
    ramp = [np.arange(length)[:, None]] if dynamics.integrates else []
    return np.hstack([constant, free, *ramp])


def simulate(dynamics: Dynamics, linear: LinearFit, run: int, inputs: Array) -> Array:
    """Return the fitted outputs of one run for these inputs: time × outputs."""
    own = own_terms(dynamics, len(inputs)) @ linear.own_coefficients[run]
    return regressors(dynamics, inputs) @ linear.coefficients + own


def regress(dynamics: Dynamics, experiment: Experiment, noise: Noise) -> LinearFit:
    """Take each run's own terms out first (Frisch and Waugh), so that many runs cost little."""
    remainders, on_own, p = [], [], experiment.n_outputs
    for inputs, outputs in zip(experiment.inputs, experiment.outputs, strict=True):
        own = own_terms(dynamics, len(inputs))
        columns = noise.filtered(np.hstack([own, regressors(dynamics, inputs), outputs]))
        own, others = columns[:, : own.shape[1]], columns[:, own.shape[1] :]
        on_own.append(_least_squares(own, others))
        remainders.append(others - own @ on_own[-1])
    stacked = np.concatenate(remainders)
    design, outputs = stacked[:, :-p], stacked[:, -p:]
    coefficients = _least_squares(design, outputs)
    return LinearFit(
        coefficients,
        design,
        (outputs - design @ coefficients) @ noise.across.T,
        [each[:, -p:] - each[:, :-p] @ coefficients for each in on_own],
    )


def squared_error(dynamics: Dynamics, experiment: Experiment, noise: Noise) -> float:
    return float(np.sum(regress(dynamics, experiment, noise).innovations ** 2))


def penalties(experiment: Experiment, deviance: float) -> tuple[float, float]:
    """Return the cost in deviance of a pole or another nonlinear parameter, and of a coefficient.

    The first is BIC's ln T. A coefficient could be as large as the output's range, and is found to
    within the noise. Schwarz's argument then adds the log of that ratio squared, which BIC drops as
    a constant, but which is large in a step test.
    """
    plain = math.log(experiment.n_obs)
    return plain, plain + max(-deviance / (experiment.n_obs * experiment.n_outputs), 0)


def fit(start: Dynamics, experiment: Experiment, noise: Noise) -> StepFit:
    """Fit from this start: first under the given noise, and then under the noise that is left."""
    if experiment.n_inputs > 1 and start.input_weights is None and start.order:
        start = replace(start, input_weights=_input_weights(start, experiment, noise))
    first = _assessed(_optimised(start, experiment, noise), experiment, noise)
    if not (noise.lags or first.noise.lags or experiment.n_outputs > 1):
        return first
    second = _assessed(_optimised(first.dynamics, experiment, first.noise), experiment, first.noise)
    return best_of([first, second])


def best_of(fits: Iterable[StepFit]) -> StepFit:
    return min(fits, key=lambda each: (each.fits_a_drift, each.criterion))


def _optimised(start: Dynamics, experiment: Experiment, noise: Noise) -> Dynamics:
    # It is imported here because the import takes a third of a second.
    from scipy.optimize import least_squares

    length = experiment.longest
    if not len(initial := start.parameters(length)):
        return start

    def innovations(parameters: Array) -> Array:
        trial = start.with_parameters(parameters, length)
        return regress(trial, experiment, noise).innovations.ravel()

    def jacobian(parameters: Array) -> Array:
        steps, here = DIFFERENCE_STEP * np.eye(len(parameters)), innovations(parameters)
        return (
            np.column_stack([innovations(parameters + s) - here for s in steps]) / DIFFERENCE_STEP
        )

    solution = least_squares(
        innovations,
        initial,
        jacobian,
        method="lm",
        ftol=_TOLERANCE / (experiment.n_obs * experiment.n_outputs),
        max_nfev=_MAX_ITERATIONS,
    )
    return start.with_parameters(solution.x, length)


def _assessed(dynamics: Dynamics, experiment: Experiment, weighting: Noise) -> StepFit:
    """Solve the linear part, fit the noise to what is left, and count the parameters."""
    linear, n_runs = regress(dynamics, experiment, weighting), len(experiment.inputs)
    errors = [
        outputs - simulate(dynamics, linear, run, experiment.inputs[run])
        for run, outputs in enumerate(experiment.outputs)
    ]
    noise, p, q = Noise.fit(errors), experiment.n_outputs, experiment.n_inputs
    n_nonlinear = (
        dynamics.order * q - dynamics.integrates + (dynamics.delay is not None) + noise.lags
    )
    n_linear = dynamics.order * p + (p * q if dynamics.direct else 0)
    if not dynamics.at_rest:
        n_nonlinear += n_runs * p * dynamics.order
    deviance = noise.deviance(experiment.n_obs, n_runs)
    nonlinear_cost, linear_cost = penalties(experiment, deviance)
    criterion = deviance + n_nonlinear * nonlinear_cost + n_linear * linear_cost
    return StepFit(dynamics, linear, errors, noise, deviance, criterion)


def _input_weights(dynamics: Dynamics, experiment: Experiment, noise: Noise) -> Array:
    """Return starting weights from a fit in which each input has a copy of the sections.

    The sum of the copies' coefficients serves as C, and each input's weights are those that bring
    that sum closest to its own coefficients. Unequal factors keep the copies from cancelling.
    """
    q, linear = experiment.n_inputs, regress(dynamics, experiment, noise)
    count = dynamics.order * q
    copies = linear.coefficients[:count].reshape(dynamics.order, q, -1)
    sizes = np.linalg.norm(linear.design[:, :count], axis=0).reshape(-1, q).sum(axis=1)
    weights, start = [], 0
    for section in dynamics.all_sections:
        own = slice(start, start + len(section))
        shared = np.einsum("sip,i->sp", copies[own], np.sqrt(np.arange(1, q + 1)))
        terms = [(sizes[own, None] * (term.T @ shared)).ravel() for term in input_terms(section)]
        targets = (sizes[own, None, None] * copies[own]).swapaxes(1, 2).reshape(-1, q)
        weights.append(_least_squares(np.column_stack(terms), targets))
        start = own.stop
    return np.concatenate(weights)


def _least_squares(design: Array, targets: Array) -> Array:
    lengths = np.sqrt(np.einsum("ti,ti->i", design, design)) + 1e-300
    if design.shape[1] > 1:
        solution = np.linalg.lstsq(design / lengths, targets, rcond=_COLLINEAR)[0]
    else:
        solution = (design / lengths).T @ targets
    coefficients: Array = solution / lengths[:, None]
    return coefficients
