"""The recommended coefficients: Gaussian likelihood with a ridge penalty set by the data.

With uncorrelated errors the log-likelihood is n·ln|I − A| − (n/2)·Σᵢ ln σᵢ² plus a constant.
Write B₁ = ρ(I − A) + C₁, with ρ the pooled first autocorrelation, and Bₗ = Cₗ for further lags, so
that C = 0 leaves every series to follow its own past. The entries on each diagonal of A and C get a
normal prior, whose mean and variance are estimated again between fits (empirical Bayes).

With common drivers the errors follow a factor model. Each round is then also a step of the EM
algorithm: it takes the covariances that remain given the common shocks.

Within a row, variables are listed as in `prior`, after the row's own present value.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from core.banded import bands
from core.banded.fitting.components import CommonShocks
from core.banded.fitting.fitted import FittedProcess, fitted_intercept
from core.banded.fitting.moments import JITTER, LocalMoments
from core.banded.fitting.prior import INITIAL_VARIANCE, Prior
from core.banded.fitting.regression import Regression
from core.banded.fitting.standard_errors import Curvature, PriorMeans
from core.banded.fitting.trends import Weighting
from core.banded.process import Process
from core.types import Array

# The likelihood cannot tell whose equation a row is. A steep penalty on rows of A that are longer
# than this keeps them from trading places.
ROW_NORM_BOUND = 1.0
_BOUND_STIFFNESS = 3
_ROUNDS, _ROUNDS_WITH_DRIVERS = 5, 8
# Iterations of the optimiser between two updates of the prior, and in the last round.
_ROUGH_STEPS, _FINE_STEPS = 15, 1_000
# Bounds on the gradient, in units of standard errors: to stop, and to count as converged.
_TOLERANCE, _CONVERGED = 1e-4, 1e-2


def penalised_likelihood(
    regression: Regression, bandwidth: int, weighting: Weighting | None = None
) -> FittedProcess:
    """Fit the bands. The drivers' past is projected out; `drivers.with_drivers` adds its effect."""
    if (scale := regression.own_scale) is None:
        return _fit(regression, bandwidth, weighting)
    # All rows share one prior, so they are put in the comparable units of what drivers leave.
    weights = regression.driver_weights * scale[:, None]
    rescaled = replace(regression, series=regression.series / scale, driver_weights=weights)
    return _fit(rescaled, bandwidth, weighting).rescaled(scale)


def _fit(regression: Regression, bandwidth: int, weighting: Weighting | None) -> FittedProcess:
    weights = None if weighting is None else weighting.weights
    rows, factors = _Rows.of(regression, bandwidth, weights), regression.dynamics.factors
    prior = Prior.initial(bandwidth, regression.dynamics.lags)
    coefficients, covariance, shocks = np.zeros_like(rows.exists), rows.covariance, None
    rounds = _ROUNDS_WITH_DRIVERS if factors else _ROUNDS
    for index in range(rounds):
        is_last = index == rounds - 1
        if factors:
            errors = rows.errors(coefficients)
            shocks = CommonShocks.fit(errors, factors, shocks)
            covariance = rows.covariance_given(shocks, errors)
        if index == 0:
            error_variances = covariance[:, 0, 0]
        ridge = error_variances[:, None] / rows.n_obs / prior.variance
        profile = _Profile.of(covariance, ridge, prior.mean * rows.exists, 2 * bandwidth + 1)
        steps = _FINE_STEPS if is_last else _ROUGH_STEPS
        coefficients, converged = _maximise(profile, prior, rows, coefficients, steps)
        if not is_last:
            determined = _effective_degrees_of_freedom(covariance, ridge) * rows.exists
            error_variances = _error_variances(covariance, coefficients, determined, rows.n_obs)
            prior = prior.updated(coefficients, determined, rows.exists)
    process = rows.process(coefficients)
    intercept = fitted_intercept(process, regression, weights)
    curvature = _curvature(profile, prior, rows, coefficients)
    return FittedProcess(process, intercept, converged, weighting, curvature, shocks)


@dataclass(frozen=True)
class _Rows:
    """Each row's regression of yₜ − ρyₜ₋₁ on the same at its neighbours and on the band's past."""

    # The centred yₜ − ρyₜ₋₁ as time × locations, and the past as time × locations × lags.
    current: Array
    lagged: Array
    rho: float
    bandwidth: int
    # The effective number of observations under the weights.
    n_obs: float
    # For each row, the matrix that makes its other lags orthogonal to its own first lag. Where all
    # series share a trend, shrinking their coefficients then leaves the response to it alone.
    orthogonaliser: Array
    # Rows × variables × variables, with the past made orthogonal in that way.
    covariance: Array
    # Rows × coefficients: 0 for the regressors that lie off the edges, and otherwise 1.
    exists: Array

    @classmethod
    def of(cls, regression: Regression, bandwidth: int, weights: Array | None) -> "_Rows":
        current, lagged = regression.centred(weights)
        (_, n_series, lags), last = lagged.shape, lagged[:, :, 0]
        rho = float(np.vdot(current, last) / (np.vdot(last, last) + JITTER))
        current -= rho * last
        near = bands.nearest_first(bandwidth)
        moments = LocalMoments.of(current, lagged, 2 * bandwidth)
        now, cross, past = moments.around(np.arange(n_series), near, near)
        orthogonaliser = np.tile(np.eye(past.shape[1]), (n_series, 1, 1))
        orthogonaliser[:, 1:, 0] = -past[:, 1:, 0] / past[:, :1, 0]
        cross, past = cross @ orthogonaliser.mT, orthogonaliser @ past @ orthogonaliser.mT
        inside = bands.inside(n_series, bandwidth)[:, near + bandwidth]
        exists = np.hstack([inside[:, 1:], inside.repeat(lags, axis=1)])
        shares = regression.row_weights(weights)
        n_obs = float(shares.sum() ** 2 / (shares @ shares))
        covariance = np.block([[now, cross], [cross.mT, past]])
        return cls(current, lagged, rho, bandwidth, n_obs, orthogonaliser, covariance, exists)

    def process(self, coefficients: Array) -> Process:
        a, lag_bands = self._bands(coefficients)
        lag_bands[0] += self.rho * bands.identity_minus(a)
        return Process.of_lags(a, lag_bands)

    def errors(self, coefficients: Array) -> Array:
        """Time × locations, with the common shocks still in them."""
        a, c = self._bands(coefficients)
        errors = bands.to_sparse(bands.identity_minus(a)) @ self.current.T
        for lag, band in enumerate(c):
            errors -= bands.to_sparse(band) @ self.lagged[:, :, lag].T
        return np.asarray(errors.T)

    def covariance_given(self, shocks: CommonShocks, errors: Array) -> Array:
        """The E step: `covariance` less the part that the common shocks are expected to explain."""
        expected, n_obs = shocks.expected(errors), len(errors)
        second_moment = expected.T @ expected / n_obs + shocks.covariance()
        whitened = np.linalg.solve(np.linalg.cholesky(second_moment), expected.T).T / n_obs
        k, n_series = self.bandwidth, len(self.exists)
        places = np.arange(n_series)[:, None] + bands.nearest_first(k) + k
        with_now = np.pad(self.current.T @ whitened, ((k, k), (0, 0)))[places]
        with_past = np.pad(np.tensordot(self.lagged, whitened, (0, 0)), ((k, k), (0, 0), (0, 0)))
        with_past = with_past[places].reshape(n_series, -1, whitened.shape[1])
        explained = np.concatenate([with_now, self.orthogonaliser @ with_past], axis=1)
        return np.asarray(self.covariance - explained @ explained.mT)

    def _bands(self, coefficients: Array) -> tuple[Array, Array]:
        """A by diagonals, and C as lags × locations × diagonals."""
        of_a, of_past = np.hsplit(coefficients, [2 * self.bandwidth])
        a = bands.by_diagonals(np.insert(of_a, 0, 0, axis=1), self.bandwidth)[0]
        return a, bands.by_diagonals(np.vecmat(of_past, self.orthogonaliser), self.bandwidth)


@dataclass(frozen=True)
class _Profile:
    """Given A, the best C is a ridge regression. What remains is a quadratic form in each row of
    I − A, so only A needs a numerical search. All arrays have one matrix for each row."""

    # The covariance of the past, with its ridge.
    penalised_past: Array
    # It takes a row of I − A to the best coefficients on the past.
    on_past: Array
    # It takes a row of I − A, on both sides, to the penalised variance of its error.
    forms: Array

    @classmethod
    def of(cls, covariance: Array, ridge: Array, centre: Array, width: int) -> "_Profile":
        """The first `width` variables are the present ones, which carry no ridge here."""
        of_past = np.arange(ridge.shape[1]) >= width - 1
        penalised = _add_penalty(covariance, ridge * of_past, centre)
        past = penalised[:, width:, width:]
        on_past = np.asarray(np.linalg.solve(past, penalised[:, width:, :width]), np.float64)
        forms = penalised[:, :width, :width] - penalised[:, :width, width:] @ on_past
        return cls(past, on_past, forms)


def _add_penalty(covariance: Array, ridge: Array, centre: Array) -> Array:
    """Add Σⱼ ridgeⱼ(θⱼ − centreⱼ)² to the quadratic form in (1, −θ)."""
    penalised = covariance.copy()
    index = np.arange(1, covariance.shape[1])
    penalised[:, index, index] += ridge
    penalised[:, 0, 1:] += ridge * centre
    penalised[:, 1:, 0] += ridge * centre
    penalised[:, 0, 0] += np.vecdot(ridge, centre**2)
    return penalised


def _effective_degrees_of_freedom(covariance: Array, ridge: Array) -> Array:
    """From 0 to 1: how far the data, rather than the prior, determine each coefficient."""
    inverse = np.linalg.inv(_add_penalty(covariance, ridge, np.zeros_like(ridge))[:, 1:, 1:])
    return np.asarray(1 - ridge * np.diagonal(inverse, axis1=1, axis2=2))


def _error_variances(
    covariance: Array, coefficients: Array, determined: Array, n_obs: float
) -> Array:
    equation = np.insert(-coefficients, 0, 1, axis=1)
    mean_squares = np.vecdot(equation, np.matvec(covariance, equation))
    return np.asarray(mean_squares * n_obs / np.maximum(n_obs - determined.sum(axis=1), 1) + JITTER)


def _maximise(
    profile: _Profile, prior: Prior, rows: _Rows, coefficients: Array, steps: int
) -> tuple[Array, bool]:
    """Better coefficients than these, and whether the search converged."""
    count = 2 * rows.bandwidth
    equations, converged = np.insert(-coefficients[:, :count], 0, 1, axis=1), True
    if count:
        mean, variance = (prior.mean * rows.exists)[:, :count], prior.variance[:count]
        equations, converged = _search(profile.forms, mean, variance, equations, rows.n_obs, steps)
    found = np.hstack([-equations[:, 1:], np.matvec(profile.on_past, equations)])
    return found * rows.exists, converged


def _search(
    forms: Array, prior_mean: Array, prior_variance: Array, start: Array, n_obs: float, steps: int
) -> tuple[Array, bool]:
    """Maximise n·ln|I − A| − (n/2)·Σᵢ ln(wᵢ′·formᵢ·wᵢ) + ln prior, where wᵢ is row i of I − A."""
    n_series, width = start.shape
    diagonals = bands.nearest_first(width // 2) + width // 2
    in_place = np.argsort(diagonals)
    initial = np.vecdot(start, np.matvec(forms, start))
    # Steps are measured in each row's standard errors, which preconditions the search.
    hessian = forms[:, 1:, 1:] * (n_obs / initial)[:, None, None] + np.diag(1 / prior_variance)
    directions = np.linalg.inv(np.linalg.cholesky(hessian)).mT

    def moved(step: Array) -> Array:
        equations = start.copy()
        equations[:, 1:] += np.matvec(directions, step.reshape(n_series, -1))
        return equations

    def loss(step: Array) -> tuple[float, Array]:
        equations = moved(step)
        slopes = np.matvec(forms, equations)
        variances = np.vecdot(equations, slopes)
        log_determinant, its_gradient = bands.log_determinant(equations[:, in_place])
        value = n_obs * (np.log(variances / initial).sum() / 2 - log_determinant)
        gradient = n_obs * (slopes / variances[:, None] - its_gradient[:, diagonals])[:, 1:]
        penalty, its_gradient = _penalty(-equations[:, 1:], prior_mean, prior_variance, n_obs)
        return value + penalty, np.vecmat(gradient - its_gradient, directions).ravel()

    origin = np.zeros(n_series * (width - 1))
    worse_than_start = loss(origin)[0] + n_obs

    def finite_loss(step: Array) -> tuple[float, Array]:
        """A large finite value turns the line search back from beyond a singular I − A."""
        value, gradient = loss(step)
        return (value, gradient) if value < np.inf else (worse_than_start, origin)

    found = minimize(
        finite_loss,
        origin,
        jac=True,
        method="L-BFGS-B",
        options={"gtol": _TOLERANCE, "ftol": 0, "maxiter": steps},
    )
    return moved(found.x), bool(np.abs(found.jac).max() < _CONVERGED)


def _penalty(a: Array, mean: Array, variance: Array, n_obs: float) -> tuple[float, Array]:
    """Minus the log prior of A plus the penalty beyond `ROW_NORM_BOUND`, and the gradient."""
    of_prior = (a - mean) / variance
    excess = np.maximum(np.vecdot(a, a) - ROW_NORM_BOUND**2, 0)
    of_bound = _BOUND_STIFFNESS * n_obs * excess
    value = np.vdot(a - mean, of_prior) / 2 + of_bound @ excess
    return float(value), of_prior + 4 * of_bound[:, None] * a


def _curvature(profile: _Profile, prior: Prior, rows: _Rows, coefficients: Array) -> Curvature:
    """The second derivatives of the penalised likelihood at its maximum, in A and the Bₗ."""
    count, precision, n_obs = 2 * rows.bandwidth, 1 / prior.variance, rows.n_obs
    equations = np.insert(-coefficients[:, :count], 0, 1, axis=1)
    slopes = np.matvec(profile.forms, equations)
    variances = np.vecdot(equations, slopes)[:, None, None]
    a_hessian = (profile.forms - 2 * slopes[:, :, None] * slopes[:, None] / variances)[:, 1:, 1:]
    a_hessian = n_obs * a_hessian / variances + np.diag(precision[:count])
    c_covariance = np.linalg.inv(profile.penalised_past) * variances / n_obs
    c_by_a, to_lags = -profile.on_past[:, :, 1:], rows.orthogonaliser.mT

    weights = precision * rows.exists
    on_a, on_c = np.split(weights[:, :, None] * np.eye(len(precision)), [count], axis=1)
    c_by_means = c_covariance @ on_c
    gradient = (weights * (coefficients - prior.mean)).sum(axis=0)
    means = PriorMeans(
        on_a + c_by_a.mT @ on_c,
        to_lags @ c_by_means,
        np.diag(weights.sum(axis=0)) - np.tensordot(on_c, c_by_means, ((0, 1), (0, 1))),
        gradient - prior.mean / INITIAL_VARIANCE,
        1 / INITIAL_VARIANCE,
    )
    b_by_a = to_lags @ c_by_a
    # B₁ = ρ(I − A) + C₁ also depends on A directly.
    b_by_a[:, :: rows.lagged.shape[2]] -= rows.rho * np.eye(count + 1)[:, 1:]
    b_variances = np.vecdot(to_lags @ c_covariance, to_lags)
    return Curvature(a_hessian, b_by_a, b_variances, n_obs, means)
