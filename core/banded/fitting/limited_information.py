"""Each row on its own, by limited-information maximum likelihood (LIML) with a ridge.

The instruments are the lags at the nearest locations. Only covariances with the past are used, so
the errors may be correlated across locations. Locations are listed nearest first, and the past
lists all lags of one location before those of the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.banded.fitting.fitted import FittedProcess, fitted_intercept
from core.banded.fitting.moments import JITTER, LocalMoments
from core.banded.fitting.regression import Regression
from core.banded.fitting.standard_errors import Curvature
from core.banded.process import Process
from core.types import Array, IntArray

# The prior mean of ‖aᵢ‖² in the first round, for equal innovation variances.
_INITIAL_SQUARED_NORM = 0.3
_ROUNDS = 4
_GAUSS_NEWTON_STEPS = 4
_STEP_LENGTHS = np.array([1, 0.6, 0.3, 0.1, 0])
# This variance lies above the rounding error of a series that the past predicts exactly.
_LEAST_INNOVATION = 1e-10
_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True)
class RowFits:
    """The fits of some rows at one bandwidth. The first axis of each array runs over those rows."""

    # The rows of I − A and of the Bₗ.
    on_current: Array
    on_lagged: Array
    # The covariances of the error with the excluded instruments, which lie beyond the band.
    moments: Array
    # The Jacobian of those moments in aᵢ, in standard errors, and the precision of aᵢ's prior.
    jacobian: Array
    precision: Array
    # The variance of the error, divided by its degrees of freedom.
    moment_variance: Array

    def hessian(self) -> Array:
        """The Gauss–Newton Hessian of the penalised criterion in aᵢ."""
        return _hessian(self.jacobian, self.precision)

    def remaining_shares(self, count: int) -> Array:
        """One minus the leverage of each of the first `count` moments: the share of its sampling
        variance that is left after the fit."""
        first = self.jacobian[:, :count]
        solved = np.linalg.solve(self.hessian(), first.mT)
        return np.asarray(np.maximum(1 - np.vecdot(first, solved.mT), JITTER))


@dataclass(frozen=True)
class Instruments:
    """The lags around some rows, made orthonormal in their order, so that bands are nested."""

    rows: IntArray
    # For each row, the lower triangular matrix that takes the lags to the instruments.
    whitener: Array
    # For each row, the covariances of the instruments with yₜ, and of yₜ with itself.
    first_stage: Array
    current: Array
    n_obs: int
    lags: int

    def fit(self, k: int, squared_norm: float) -> RowFits:
        """At bandwidth k, with instruments up to distance 2k + 2 and this prior mean of ‖aᵢ‖²."""
        width = 2 * k + 1
        included, used = width * self.lags, (4 * k + 5) * self.lags
        first_stage = self.first_stage[:, :used, :width]
        innovations = self.current[:, :width, :width] - first_stage.mT @ first_stage
        noise = (innovations + _LEAST_INNOVATION * np.eye(width)) / (self.n_obs - used - 1)
        variances = np.diagonal(noise, axis1=1, axis2=2)
        precision = variances[:, 1:] / variances[:, :1] * 2 * k / squared_norm
        on_current, jacobian = _minimise(first_stage[:, included:], noise, precision)
        inside, moments = np.hsplit(np.matvec(first_stage, on_current), [included])
        on_lagged = np.vecmat(inside, self.whitener[:, :included, :included])
        moment_variance = np.vecdot(on_current, np.matvec(noise, on_current))
        return RowFits(on_current, on_lagged, moments, jacobian, precision, moment_variance)

    def curvature(self, fit: RowFits) -> tuple[Array, Array, Array]:
        """The first three fields of `Curvature`, for these rows."""
        width, included = fit.on_current.shape[1], fit.on_lagged.shape[1]
        whitener = self.whitener[:, :included, :included]
        b_by_a = -whitener.mT @ self.first_stage[:, :included, 1:width]
        b_variances = fit.moment_variance[:, None] * np.vecdot(whitener.mT, whitener.mT)
        return fit.hessian(), b_by_a, b_variances


def instruments(current: Array, lagged: Array, bandwidth: int) -> Iterator[Instruments]:
    """Those of consecutive groups of rows, from the two arrays of `Regression.centred`. They are
    enough to fit any bandwidth up to this one."""
    (n_obs, n_series, lags), reach = lagged.shape, 2 * bandwidth + 2
    moments = LocalMoments.of(current, lagged, 2 * reach)
    step = max(_VALUES_AT_ONCE // ((2 * reach + 1) * lags) ** 2, 1)
    for start in range(0, n_series, step):
        rows = np.arange(start, min(start + step, n_series))
        now, cross, past = moments.around(
            rows, bands.nearest_first(bandwidth), bands.nearest_first(reach)
        )
        whitener = np.linalg.inv(np.linalg.cholesky(past))
        yield Instruments(rows, whitener, whitener @ cross.mT, now, n_obs, lags)


def limited_information(regression: Regression, bandwidth: int) -> FittedProcess:
    """Fit the bands, with the ridge set by empirical Bayes."""
    centred, squared_norm = regression.centred(), _INITIAL_SQUARED_NORM
    curvatures = []
    for remaining in reversed(range(_ROUNDS)):
        fits = []
        for group in instruments(*centred, bandwidth):
            fits.append(group.fit(bandwidth, squared_norm))
            if not remaining:
                curvatures.append(group.curvature(fits[-1]))
        # MacKay's update divides the coefficients' squares by their effective number.
        squares = sum(np.sum(fit.precision * fit.on_current[:, 1:] ** 2) for fit in fits)
        determined = sum(np.sum(1 - fit.remaining_shares(fit.moments.shape[1])) for fit in fits)
        squared_norm = (squared_norm * squares + _INITIAL_SQUARED_NORM) / (determined + 1)
    equations = bands.by_diagonals(np.vstack([fit.on_current for fit in fits]), bandwidth)[0]
    lag_bands = bands.by_diagonals(np.vstack([fit.on_lagged for fit in fits]), bandwidth)
    inside = bands.inside(len(equations), bandwidth)
    process = Process.of_lags(bands.identity_minus(equations) * inside, lag_bands * inside)
    a_hessian, b_by_a, b_variances = map(np.concatenate, zip(*curvatures, strict=True))
    share = regression.unused_share
    curvature = Curvature(a_hessian * share, b_by_a, b_variances / share)
    return FittedProcess(process, fitted_intercept(process, regression, None), curvature=curvature)


def _minimise(excluded: Array, noise: Array, precision: Array) -> tuple[Array, Array]:
    """For each row, the w = (1, −a) with the least ‖excluded·w‖² / w′·noise·w + Σ precision·a².

    The first term is LIML's variance ratio. Gauss–Newton steps, each with the best of a few
    lengths, minimise the sum. The second result is the Jacobian of the first term's root.
    """
    equations = np.eye(1, noise.shape[1]).repeat(len(noise), axis=0)
    for _ in range(_GAUSS_NEWTON_STEPS):
        covariance = np.matvec(noise, equations)
        error_sd = np.sqrt(np.vecdot(equations, covariance))[:, None]
        misfit = np.matvec(excluded, equations) / error_sd
        jacobian = excluded[:, :, 1:] - misfit[:, :, None] * (covariance / error_sd)[:, None, 1:]
        jacobian /= error_sd[:, :, None]
        gradient = np.vecmat(misfit, jacobian) + precision * equations[:, 1:]
        step = np.linalg.solve(_hessian(jacobian, precision), gradient[:, :, None]).mT
        trials = np.repeat(equations[:, None], len(_STEP_LENGTHS), axis=1)
        trials[:, :, 1:] -= _STEP_LENGTHS[:, None] * step
        moments = trials @ excluded.mT
        losses = np.vecdot(moments, moments) / np.vecdot(trials @ noise, trials)
        losses += np.matvec(trials[:, :, 1:] ** 2, precision)
        equations = trials[np.arange(len(trials)), losses.argmin(axis=1)]
    return equations, jacobian


def _hessian(jacobian: Array, precision: Array) -> Array:
    hessian = jacobian.mT @ jacobian
    index = np.arange(precision.shape[1])
    hessian[:, index, index] += precision + JITTER * hessian[:, index, index]
    return hessian
