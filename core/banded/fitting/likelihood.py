"""The recommended coefficients: Gaussian likelihood with a ridge penalty set by the data.

With uncorrelated errors the log-likelihood is n·ln|I − A| − (n/2)·Σᵢ ln σᵢ² plus a constant.
Write B = ρ(I − A) + C, with ρ the pooled first autocorrelation, so that C = 0 leaves every series
to follow its own past. The entries on each diagonal of A and C get a normal prior, whose mean and
variance are estimated again between fits (empirical Bayes).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from core.banded import bands
from core.banded.fitting.moments import JITTER, LocalMoments, centred_pairs, pair_means
from core.banded.fitting.standard_errors import Centres, Curvature
from core.banded.fitting.trends import Weighting
from core.banded.process import Fit, Process
from core.types import Array

ROW_NORM_BOUND = 1.0
_WALL_STIFFNESS = 3
_ROUNDS = 5
_FIRST_VARIANCE = 0.3**2
# One imagined coefficient of this variance keeps a diagonal's variance away from zero.
_IMAGINED_VARIANCE = 0.1**2
# Steps of the search between two updates of the prior, and in the last round.
_ROUGH_STEPS, _FINE_STEPS = 15, 1_000
# For the gradient, in units of standard errors.
_TOLERANCE, _CONVERGED = 1e-4, 1e-2


@dataclass(frozen=True)
class _Prior:
    """For each of a row's 4k + 1 coefficients."""

    mean: Array
    variance: Array


def penalised_likelihood(series: Array, bandwidth: int, weighting: Weighting | None = None) -> Fit:
    """For a standardised time × locations array."""
    weights = None if weighting is None else weighting.weights
    n_obs = len(series) - 1 if weights is None else weights.sum() ** 2 / (weights @ weights)
    now, before = centred_pairs(series, weights)
    rho = np.vdot(now, before) / (np.vdot(before, before) + JITTER)
    now -= rho * before
    moments = LocalMoments.of(now, before, 2 * bandwidth)
    a, c, converged, of_c = _fit_bands(moments, bandwidth, n_obs)
    process = Process(a, c + rho * bands.identity_minus(a))
    curvature = replace(of_c, to_b=of_c.to_b - rho * np.eye(2 * bandwidth + 1)[:, 1:])
    intercept = process.errors(pair_means(series, weights))[0]
    return Fit(process, intercept, converged, weighting, curvature)


def _fit_bands(moments: LocalMoments, k: int, n_obs: float) -> tuple[Array, Array, bool, Curvature]:
    """A, C, whether the search converged, and their curvature. `n_obs` is the effective size."""
    n_series, width = len(moments.current), 2 * k + 1
    near = bands.nearest_first(k)
    current, cross, lagged = moments.around(np.arange(n_series), near, near)
    # Neighbours' lags are cleared of the row's own. Where all share a trend, shrinking towards
    # zero then leaves the response to the trend alone.
    clearing = np.tile(np.eye(width), (n_series, 1, 1))
    clearing[:, 1:, 0] = -lagged[:, 1:, 0] / lagged[:, :1, 0]
    cross, lagged = cross @ clearing.mT, clearing @ lagged @ clearing.mT
    covariance = np.block([[current, cross], [cross.mT, lagged]])
    real = np.tile(bands.inside(n_series, k)[:, near + k], 2)[:, 1:]
    coefficients, converged, curvature = _fit_coefficients(covariance, real, clearing, n_obs)
    a = np.insert(coefficients[:, : width - 1], 0, 0, axis=1)
    c = np.vecmat(coefficients[:, width - 1 :], clearing)
    in_place = np.argsort(near)
    return a[:, in_place], c[:, in_place], converged, curvature


def _fit_coefficients(
    covariance: Array, real: Array, clearing: Array, n_obs: float
) -> tuple[Array, bool, Curvature]:
    """From each row's covariance of its own value and its regressors, the current ones first.

    `real` is 0 for the regressors that lie off the edges.
    """
    n_series, width = len(covariance), covariance.shape[1] // 2
    prior = _Prior(np.zeros(2 * width - 1), np.full(2 * width - 1, _FIRST_VARIANCE))
    error_variances = covariance[:, 0, 0]
    rows = np.eye(1, width).repeat(n_series, axis=0)
    of_past = np.arange(2 * width - 1) >= width - 1
    for remaining in reversed(range(_ROUNDS)):
        ridge = error_variances[:, None] / n_obs / prior.variance
        centre = prior.mean * real
        # Given A, C is a ridge regression, which leaves a search over A.
        penalised = _add_penalty(covariance, ridge * of_past, centre)
        on_past = np.linalg.solve(
            penalised[:, width:, width:], penalised[:, width:, :width]
        ).astype(np.float64, copy=False)
        unexplained = penalised[:, :width, :width] - penalised[:, :width, width:] @ on_past
        prior_of_a = _Prior(centre[:, ~of_past], prior.variance[~of_past])
        steps = _ROUGH_STEPS if remaining else _FINE_STEPS
        rows, converged = _maximise(unexplained, prior_of_a, rows, n_obs, steps)
        coefficients = np.hstack([-rows[:, 1:], np.matvec(on_past, rows)]) * real
        if remaining:
            # How far the data, rather than the prior, settle each coefficient.
            inverse = np.linalg.inv(_add_penalty(covariance, ridge, centre)[:, 1:, 1:])
            settled = (1 - ridge * np.diagonal(inverse, axis1=1, axis2=2)) * real
            whole = np.insert(-coefficients, 0, 1, axis=1)
            squares = np.vecdot(whole, np.matvec(covariance, whole))
            error_variances = squares * n_obs / np.maximum(n_obs - settled.sum(axis=1), 1) + JITTER
            prior = _update_prior(prior, coefficients, settled, real)
    last = _LastRound(prior, real, coefficients, penalised, on_past, unexplained, rows, n_obs)
    return coefficients, converged, last.curvature(clearing)


@dataclass(frozen=True)
class _LastRound:
    prior: _Prior
    real: Array
    coefficients: Array
    penalised: Array
    on_past: Array
    unexplained: Array
    rows: Array
    n_obs: float

    def curvature(self, clearing: Array) -> Curvature:
        """For the lags as they were before `clearing`."""
        width, precision = self.rows.shape[1], 1 / self.prior.variance
        slopes = np.matvec(self.unexplained, self.rows)
        variances = np.vecdot(self.rows, slopes)[:, None, None]
        of_a = (self.unexplained - 2 * slopes[:, :, None] * slopes[:, None] / variances)[:, 1:, 1:]
        of_a = self.n_obs * of_a / variances + np.diag(precision[: width - 1])
        of_c = np.linalg.inv(self.penalised[:, width:, width:]) * variances / self.n_obs
        to_c = -self.on_past[:, :, 1:]

        weights = precision * self.real
        on_a, on_c = np.split(weights[:, :, None] * np.eye(len(precision)), [width - 1], axis=1)
        moved = of_c @ on_c
        slope = (weights * (self.coefficients - self.prior.mean)).sum(axis=0)
        centres = Centres(
            on_a + to_c.mT @ on_c,
            clearing.mT @ moved,
            np.diag(weights.sum(axis=0)) - np.tensordot(on_c, moved, ((0, 1), (0, 1))),
            slope - self.prior.mean / _FIRST_VARIANCE,
            1 / _FIRST_VARIANCE,
        )
        own = np.vecdot(clearing.mT @ of_c, clearing.mT)
        return Curvature(of_a, clearing.mT @ to_c, own, self.n_obs, centres)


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


def _maximise(
    forms: Array, prior: _Prior, start: Array, n_obs: float, steps: int
) -> tuple[Array, bool]:
    """Maximise n·ln|I − A| − (n/2)·Σᵢ ln(wᵢ′·formᵢ·wᵢ) + ln prior; wᵢ is row i of I − A."""
    n_series, width = start.shape
    if width == 1:
        return start, True
    places = bands.nearest_first(width // 2) + width // 2
    in_place = np.argsort(places)
    initial = np.vecdot(start, np.matvec(forms, start))
    # Steps are measured in each row's standard errors, which makes the search nearly spherical.
    curvature = forms[:, 1:, 1:] * (n_obs / initial)[:, None, None] + np.diag(1 / prior.variance)
    directions = np.linalg.inv(np.linalg.cholesky(curvature)).mT

    def moved(step: Array) -> Array:
        rows = start.copy()
        rows[:, 1:] += np.matvec(directions, step.reshape(n_series, -1))
        return rows

    def loss(step: Array) -> tuple[float, Array]:
        rows = moved(step)
        slopes = np.matvec(forms, rows)
        variances = np.vecdot(rows, slopes)
        log_determinant, its_gradient = bands.log_determinant(rows[:, in_place])
        value = n_obs * (np.log(variances / initial).sum() / 2 - log_determinant)
        gradient = n_obs * (slopes / variances[:, None] - its_gradient[:, places])[:, 1:]
        penalty, its_gradient = _penalty(-rows[:, 1:], prior, n_obs)
        return value + penalty, np.vecmat(gradient - its_gradient, directions).ravel()

    origin = np.zeros(n_series * (width - 1))
    barred = loss(origin)[0] + n_obs

    def finite_loss(step: Array) -> tuple[float, Array]:
        """Turns the line search back from beyond a singular I − A."""
        value, gradient = loss(step)
        return (value, gradient) if value < np.inf else (barred, origin)

    found = minimize(
        finite_loss,
        origin,
        jac=True,
        method="L-BFGS-B",
        options={"gtol": _TOLERANCE, "ftol": 0, "maxiter": steps},
    )
    return moved(found.x), bool(np.abs(found.jac).max() < _CONVERGED)


def _penalty(a: Array, prior: _Prior, n_obs: float) -> tuple[float, Array]:
    """Minus the log prior of A, with a soft wall at ‖aᵢ‖ = 1, and the gradient.

    The likelihood cannot tell whose equation a row is. The wall keeps rows from trading places.
    """
    pull = (a - prior.mean) / prior.variance
    excess = np.maximum(np.vecdot(a, a) - ROW_NORM_BOUND**2, 0)
    wall = _WALL_STIFFNESS * n_obs * excess
    return float(np.vdot(a - prior.mean, pull) / 2 + wall @ excess), pull + 4 * wall[:, None] * a
