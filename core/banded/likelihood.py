"""The recommended coefficients: Gaussian likelihood with a ridge penalty set by the data.

With uncorrelated errors the log-likelihood is n·ln|I − A| − (n/2)·Σᵢ ln σᵢ² plus a constant.
Write B = ρ(I − A) + C, with ρ the mean first autocorrelation, so that C = 0 leaves every series
to follow its own past. The entries on each diagonal of A and C get a normal prior, whose mean and
variance are estimated again between fits (empirical Bayes).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from core.banded import bands
from core.banded.moments import LocalMoments, centred_pairs
from core.banded.process import Fit, Process
from core.types import Array

_ROUNDS = 6
_FIRST_VARIANCE = 0.3**2
# One imagined coefficient of this variance keeps a diagonal's variance away from zero.
_IMAGINED_VARIANCE = 0.1**2
# For the gradient, in units of standard errors.
_ROUGH_TOLERANCE, _FINE_TOLERANCE, _CONVERGED = 3e-2, 1e-4, 1e-2


@dataclass(frozen=True)
class _Prior:
    """For each of a row's 4k + 1 coefficients."""

    mean: Array
    variance: Array


def penalised_likelihood(series: Array, bandwidth: int) -> Fit:
    """For a standardised time × locations array."""
    persistence = _persistence(series)
    now, before = centred_pairs(series)
    moments = LocalMoments.of(now - persistence * before, before, 2 * bandwidth)
    a, c, converged = fit_moments(moments, bandwidth)
    process = Process(a, c + persistence * bands.identity_minus(a))
    means = np.stack([series[:-1].mean(axis=0), series[1:].mean(axis=0)])
    return Fit(process, process.errors(means)[0], converged)


def _persistence(series: Array) -> float:
    now, before = centred_pairs(series)
    return float(np.vdot(now, before) / np.vdot(before, before))


def fit_moments(moments: LocalMoments, k: int) -> tuple[Array, Array, bool]:
    """The bands of the coefficients on yₜ and yₜ₋₁, and whether the search converged."""
    n_series, n_obs, width = len(moments.current), moments.n_obs, 2 * k + 1
    near = bands.nearest_first(k)
    current, cross, lagged = moments.around(np.arange(n_series), near, near)
    # For each row, of its own value and then its regressors.
    covariance = np.block([[current, cross], [cross.mT, lagged]])
    real = np.tile(bands.inside(n_series, k)[:, near + k], 2)[:, 1:]
    prior = _Prior(np.zeros(2 * width - 1), np.full(2 * width - 1, _FIRST_VARIANCE))
    error_variances = covariance[:, 0, 0]
    weights = np.eye(1, width).repeat(n_series, axis=0)
    for remaining in reversed(range(_ROUNDS)):
        ridge = error_variances[:, None] / n_obs / prior.variance
        penalised = _add_penalty(covariance, ridge, prior.mean * real)
        # Given A, the coefficients on the past are a regression, which leaves a search over A.
        on_past = np.linalg.solve(penalised[:, width:, width:], penalised[:, width:, :width])
        unexplained = penalised[:, :width, :width] - penalised[:, :width, width:] @ on_past
        tolerance = _ROUGH_TOLERANCE if remaining else _FINE_TOLERANCE
        weights, converged = _maximise(unexplained, weights, n_obs, tolerance)
        coefficients = np.hstack([-weights[:, 1:], np.matvec(on_past, weights)]) * real
        if remaining:
            # How far the data, rather than the prior, settle each coefficient.
            inverse = np.linalg.inv(penalised[:, 1:, 1:])
            settled = (1 - ridge * np.diagonal(inverse, axis1=1, axis2=2)) * real
            row = np.insert(-coefficients, 0, 1, axis=1)
            squares = np.vecdot(row, np.matvec(covariance, row))
            error_variances = squares * n_obs / (n_obs - settled.sum(axis=1))
            prior = _update_prior(prior, coefficients, settled, real)
    in_place = np.argsort(near)
    a = np.insert(coefficients[:, : width - 1], 0, 0, axis=1)
    return a[:, in_place], coefficients[:, width - 1 :][:, in_place], converged


def _add_penalty(covariance: Array, ridge: Array, centre: Array) -> Array:
    """Add Σⱼ ridgeⱼ(θⱼ − centreⱼ)² to the quadratic form in (1, −θ)."""
    penalised = covariance.copy()
    index = np.arange(1, covariance.shape[1])
    penalised[:, index, index] += ridge
    penalised[:, 0, 1:] += ridge * centre
    penalised[:, 1:, 0] += ridge * centre
    penalised[:, 0, 0] += np.vecdot(ridge, centre**2)
    return penalised


def _update_prior(prior: _Prior, coefficients: Array, settled: Array, real: Array) -> _Prior:
    """MacKay's update. The two diagonals at one distance share a variance."""
    counts = settled.sum(axis=0)
    mean = coefficients.sum(axis=0) / real.sum(axis=0)
    # A mean that is small beside its own standard error is pulled to zero.
    mean *= mean**2 / (mean**2 + 2 * prior.variance / (counts + 1))
    squares = (((coefficients - mean) * real) ** 2).sum(axis=0)
    k = len(mean) // 4
    distances = np.abs(bands.nearest_first(k))
    groups = np.concatenate([distances[1:] + k, distances])
    pooled = (np.bincount(groups, squares) + _IMAGINED_VARIANCE) / (np.bincount(groups, counts) + 1)
    return _Prior(mean, pooled[groups])


def _maximise(forms: Array, start: Array, n_obs: int, tolerance: float) -> tuple[Array, bool]:
    """Maximise ln|I − A| − ½·Σᵢ ln(wᵢ′·formᵢ·wᵢ) over the rows wᵢ of I − A, nearest first."""
    n_series, width = start.shape
    if width == 1:
        return start, True
    places = bands.nearest_first(width // 2) + width // 2
    in_place = np.argsort(places)
    initial = np.vecdot(start, np.matvec(forms, start))
    # Steps are measured in each row's standard errors, which makes the search nearly spherical.
    curvature = forms[:, 1:, 1:] * (n_obs / initial)[:, None, None]
    directions = np.linalg.inv(np.linalg.cholesky(curvature)).mT

    def moved(step: Array) -> Array:
        weights = start.copy()
        weights[:, 1:] += np.matvec(directions, step.reshape(n_series, -1))
        return weights

    def loss(step: Array) -> tuple[float, Array]:
        weights = moved(step)
        slopes = np.matvec(forms, weights)
        variances = np.vecdot(weights, slopes)
        log_determinant, its_gradient = bands.log_determinant(weights[:, in_place])
        gradient = slopes / variances[:, None] - its_gradient[:, places]
        value = np.log(variances / initial).sum() / 2 - log_determinant
        return n_obs * value, n_obs * np.vecmat(gradient[:, 1:], directions).ravel()

    found = minimize(
        loss,
        np.zeros(n_series * (width - 1)),
        jac=True,
        method="L-BFGS-B",
        options={"gtol": tolerance, "ftol": 0, "maxiter": 500},
    )
    return moved(found.x), bool(np.abs(found.jac).max() < _CONVERGED)
