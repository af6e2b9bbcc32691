"""Each row on its own, by limited-information maximum likelihood with a ridge.

The instruments are yₜ₋₁ at the nearest locations. Only covariances with the past are used, so the
errors may be correlated across locations.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.banded.fitting.moments import JITTER, LocalMoments, centred_pairs
from core.banded.fitting.standard_errors import Curvature
from core.banded.process import Fit, Process
from core.types import Array, IntArray

# For the prior mean of ‖aᵢ‖², with equal innovation variances: where the estimator starts.
_FIRST_SQUARED_NORM = 0.3
_ROUNDS = 4
_GAUSS_NEWTON_STEPS = 4
_STEP_LENGTHS = np.array([1, 0.6, 0.3, 0.1, 0])
# Above the rounding error of a series that the past predicts exactly.
_LEAST_INNOVATION = 1e-10
_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True)
class RowFits:
    """For some rows at one bandwidth k. Locations are listed nearest first."""

    # The rows of I − A and of B.
    on_current: Array
    on_lagged: Array
    # The covariances of the error with the instruments beyond the band.
    moments: Array
    # Of those moments in standard errors, and of the prior, with respect to aᵢ.
    jacobian: Array
    precision: Array
    # The variance of the error, over the degrees of freedom.
    noise: Array

    def shares(self, count: int) -> Array:
        """The share of its sampling variance that each of the first moments keeps after the fit."""
        first = self.jacobian[:, :count]
        solved = np.linalg.solve(_curvature(self.jacobian, self.precision), first.mT)
        return np.asarray(np.maximum(1 - np.vecdot(first, solved.mT), JITTER))


@dataclass(frozen=True)
class Instruments:
    """For some rows. Instrument l is the l-th nearest lag, cleared of the nearer ones."""

    rows: IntArray
    # Takes the lags to the instruments, which have variance 1.
    whitener: Array
    # The covariances of the instruments with yₜ, and of yₜ with itself.
    loadings: Array
    current: Array
    n_obs: int

    def fit(self, k: int, squared_norm: float) -> RowFits:
        """With the instruments up to distance 2k + 2, and this prior mean of ‖aᵢ‖²."""
        band, used = 2 * k + 1, 4 * k + 5
        loadings = self.loadings[:, :used, :band]
        innovations = self.current[:, :band, :band] - loadings.mT @ loadings
        noise = (innovations + _LEAST_INNOVATION * np.eye(band)) / (self.n_obs - used - 1)
        variances = np.diagonal(noise, axis1=1, axis2=2)
        precision = variances[:, 1:] / variances[:, :1] * 2 * k / squared_norm
        on_current, jacobian = _minimise(loadings[:, band:], noise, precision)
        explained = np.matvec(loadings, on_current)
        on_lagged = np.vecmat(explained[:, :band], self.whitener[:, :band, :band])
        left = np.vecdot(on_current, np.matvec(noise, on_current))
        return RowFits(on_current, on_lagged, explained[:, band:], jacobian, precision, left)

    def curvature(self, fit: RowFits) -> tuple[Array, Array, Array]:
        """The fields of `Curvature` for these rows."""
        band = fit.on_current.shape[1]
        whitener = self.whitener[:, :band, :band]
        to_b = -whitener.mT @ self.loadings[:, :band, 1:band]
        of_b = fit.noise[:, None] * np.vecdot(whitener.mT, whitener.mT)
        return _curvature(fit.jacobian, fit.precision), to_b, of_b


def instruments(current: Array, lagged: Array, bandwidth: int) -> Iterator[Instruments]:
    """For consecutive groups of rows, enough to fit any bandwidth up to this one."""
    n_series, reach = current.shape[1], 2 * bandwidth + 2
    moments = LocalMoments.of(current, lagged, 2 * reach)
    step = max(_VALUES_AT_ONCE // (2 * reach + 1) ** 2, 1)
    for start in range(0, n_series, step):
        rows = np.arange(start, min(start + step, n_series))
        now, cross, before = moments.around(
            rows, bands.nearest_first(bandwidth), bands.nearest_first(reach)
        )
        whitener = np.linalg.inv(np.linalg.cholesky(before))
        yield Instruments(rows, whitener, whitener @ cross.mT, now, len(current))


def limited_information(series: Array, bandwidth: int) -> Fit:
    """For a standardised time × locations array."""
    pairs, squared_norm = centred_pairs(series), _FIRST_SQUARED_NORM
    parts = []
    for remaining in reversed(range(_ROUNDS)):
        fits = []
        for group in instruments(*pairs, bandwidth):
            fits.append(group.fit(bandwidth, squared_norm))
            if not remaining:
                parts.append(group.curvature(fits[-1]))
        # MacKay's update: the coefficients' squares, over how many the data settle.
        squares = sum(np.sum(fit.precision * fit.on_current[:, 1:] ** 2) for fit in fits)
        settled = sum(np.sum(1 - fit.shares(fit.moments.shape[1])) for fit in fits)
        squared_norm = (squared_norm * squares + _FIRST_SQUARED_NORM) / (settled + 1)
    in_place = np.argsort(bands.nearest_first(bandwidth))
    a = bands.identity_minus(np.vstack([fit.on_current for fit in fits])[:, in_place])
    b = np.vstack([fit.on_lagged for fit in fits])[:, in_place]
    inside = bands.inside(len(a), bandwidth)
    of_a, to_b, of_b = map(np.concatenate, zip(*parts, strict=True))
    return Fit.through_means(Process(a * inside, b * inside), series, Curvature(of_a, to_b, of_b))


def _minimise(loadings: Array, noise: Array, precision: Array) -> tuple[Array, Array]:
    """The w = (1, −a) with the least ‖loadings·w‖² / w′·noise·w + Σ precision·a², by Gauss–Newton,
    and the Jacobian of the first term's root."""
    rows = np.eye(1, noise.shape[1]).repeat(len(noise), axis=0)
    for _ in range(_GAUSS_NEWTON_STEPS):
        covariance = np.matvec(noise, rows)
        spread = np.sqrt(np.vecdot(rows, covariance))[:, None]
        misfit = np.matvec(loadings, rows) / spread
        jacobian = loadings[:, :, 1:] - misfit[:, :, None] * (covariance / spread)[:, None, 1:]
        jacobian /= spread[:, :, None]
        gradient = np.vecmat(misfit, jacobian) + precision * rows[:, 1:]
        step = np.linalg.solve(_curvature(jacobian, precision), gradient[:, :, None]).mT
        trials = np.repeat(rows[:, None], len(_STEP_LENGTHS), axis=1)
        trials[:, :, 1:] -= _STEP_LENGTHS[:, None] * step
        moments = trials @ loadings.mT
        losses = np.vecdot(moments, moments) / np.vecdot(trials @ noise, trials)
        losses += np.matvec(trials[:, :, 1:] ** 2, precision)
        rows = trials[np.arange(len(trials)), losses.argmin(axis=1)]
    return rows, jacobian


def _curvature(jacobian: Array, precision: Array) -> Array:
    curvature = jacobian.mT @ jacobian
    index = np.arange(precision.shape[1])
    curvature[:, index, index] += precision + JITTER * curvature[:, index, index]
    return curvature
