"""Complete a fit of the bands with the effect of the common drivers' past.

Write yₜ = Whₜ + xₜ, where the columns of W are the drivers' unit vectors and hₜ = W′yₜ. The bands
forecast the remainder xₜ from its own past, and a ridge regression adds what the drivers' past says
about it. Each driver is forecast by its own autoregression, and then by a ridge regression on the
past of the panel's leading principal components. Together these add a term of low rank to the
process. Generalised cross-validation (GCV) sets every ridge.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve

from core.banded import bands
from core.banded.fitting.components import CommonShocks, principal_components
from core.banded.fitting.fitted import FittedProcess, fitted_intercept
from core.banded.fitting.regression import Regression, lag_windows
from core.banded.fitting.trends import is_drifting
from core.banded.process import CommonTerm, Process
from core.types import Array

_MOST_COMPONENTS = 32
# The ridges that are compared, for each observation of standardised series.
_RIDGES = np.geomspace(1e-7, 1e4, 23)
_FOLDS, _CAUTION = 5, 0.5


def with_drivers(fit: FittedProcess, regression: Regression) -> FittedProcess:
    """The fit with its common term, its intercept and a factor model of its errors."""
    factors, series, vectors = regression.dynamics.factors, regression.series, regression.components
    if not factors:
        return fit
    past = ComponentsPast.of(regression, fit.weights)
    # Lags × locations × drivers: how the bands would forecast each location from each driver, and
    # each driver from each location.
    from_drivers, to_drivers = _through_bands(fit.process, vectors, regression.dynamics.memory)
    errors = fit.forecast_errors(series)[-regression.n_obs :]
    errors = errors + np.einsum("tdl,lid->ti", regression.driver_lags, from_drivers, optimize=True)
    on_drivers = past.ridge(errors, slice(factors)).transpose(0, 2, 1) - from_drivers
    on_drivers -= vectors @ (vectors.T @ on_drivers)
    effects = np.hstack([*on_drivers, vectors])
    each_lag = np.kron(np.eye(len(on_drivers)), vectors).reshape(len(on_drivers), len(vectors), -1)
    weights = np.concatenate(
        [each_lag, past.driver_equations(factors) - to_drivers], axis=2, dtype=float
    )
    structural = bands.to_sparse(bands.identity_minus(fit.process.a)) @ effects
    process = replace(fit.process, common=CommonTerm(structural, weights))
    fit = replace(
        fit, process=process, intercept=fitted_intercept(process, regression, fit.weights)
    )
    return replace(fit, shocks=fit.shocks or CommonShocks.fit(fit.residuals(series), factors))


@dataclass(frozen=True)
class ComponentsPast:
    """The lags of the leading principal components, as regressors. The drivers come first.

    A regression on the level of a component that drifts would be spurious, so only its changes
    are used. Lag l is divided by l, which shrinks it more.
    """

    # Locations × components, and rows × components.
    vectors: Array
    current: Array
    # Rows × components × lags.
    lagged: Array
    drifts: NDArray[np.bool_]
    # For each component, the matrix that takes its lags to its regressors.
    filters: Array
    row_weights: Array

    @classmethod
    def of(cls, regression: Regression, weights: Array | None) -> "ComponentsPast":
        series, memory = regression.series, regression.dynamics.memory
        factors = regression.dynamics.factors
        count = max(min(_MOST_COMPONENTS, len(series) // 2, series.shape[1]), factors)
        further = principal_components(series, count)[1][:, factors:]
        vectors = np.hstack([regression.components, further])
        scores = series @ vectors
        drifts = is_drifting(scores)
        differences = np.eye(memory) - np.eye(memory, k=-1)
        differences[:, -1] = 0
        filters = np.where(drifts[:, None, None], differences, np.eye(memory))
        filters /= np.arange(1, memory + 1)
        lagged, row_weights = lag_windows(scores, memory), regression.row_weights(weights)
        return cls(vectors, scores[memory:], lagged, drifts, filters, row_weights)

    def ridge(self, targets: Array, components: slice) -> Array:
        """Lags × these components × targets: the coefficients for rows × targets."""
        filters = self.filters[components]
        coefficients = self._fit(targets, components)[0].reshape(*filters.shape[:2], -1)
        return np.asarray((filters @ coefficients).transpose(1, 0, 2))

    def explained_variances(self, targets: Array) -> Array:
        """How far all components lower each target's prediction error variance, by GCV."""
        return self._fit(targets, slice(None))[1]

    def driver_equations(self, factors: int) -> Array:
        """Lags × locations × drivers: the coefficients that forecast each driver."""
        own = np.zeros((*self.lagged.shape[:0:-1], factors))
        for driver in range(factors):
            now, past = self.current[:, [driver]], self.lagged[:, driver]
            last = self._centred(past[:, 0])
            slope = last @ self._centred(now)[:, 0] / (last @ last + np.finfo(float).tiny)
            first = 1.0 if self.drifts[driver] else slope
            further = self.ridge(now - first * past[:, :1], slice(driver, driver + 1))
            own[:, driver, driver] = further.ravel()
            own[0, driver, driver] += first
        errors = self.current[:, :factors] - np.einsum("tcl,lcd->td", self.lagged, own)
        return np.asarray(self.vectors @ (own + self.ridge(errors, slice(None))))

    def _centred(self, values: Array) -> Array:
        centred = values - np.average(values, axis=0, weights=self.row_weights)
        return np.asarray((centred.T * np.sqrt(self.row_weights)).T)

    def _fit(self, targets: Array, components: slice) -> tuple[Array, Array]:
        """Regressors × targets of coefficients, and each target's fall in the GCV criterion."""
        n_obs, filters = len(targets), self.filters[components]
        regressors = (self.lagged[:, components].transpose(1, 0, 2) @ filters).transpose(1, 0, 2)
        x, y = self._centred(regressors.reshape(n_obs, -1)), self._centred(targets)
        gram, moments, ridges = x.T @ x, x.T @ y, n_obs * _RIDGES[:, None, None]
        # Folds × ridges × targets: squared errors in consecutive blocks that are left out in turn.
        losses = np.empty((_FOLDS, len(ridges), y.shape[1]))
        for fold, (x_out, y_out) in enumerate(
            zip(*(np.array_split(v, _FOLDS) for v in (x, y)), strict=True)
        ):
            gram_out, moments_out = x_out.T @ x_out, x_out.T @ y_out
            squares, axes = np.linalg.eigh(gram - gram_out)
            fits = axes.T @ (moments - moments_out) / (np.maximum(squares, 0)[:, None] + ridges)
            losses[fold] = np.sum(
                fits * (axes.T @ gram_out @ axes @ fits - 2 * axes.T @ moments_out), axis=1
            )
        # A ridge is credited with its gain less a share of that gain's standard error.
        gains = -losses.sum(axis=0) - _CAUTION * losses.std(axis=0, ddof=1) * np.sqrt(_FOLDS)
        squares, axes = np.linalg.eigh(gram)
        chosen = ridges.ravel()[gains.argmax(axis=0)]
        coefficients = axes @ (axes.T @ moments / (np.maximum(squares, 0)[:, None] + chosen))
        return coefficients, np.maximum(gains.max(axis=0), 0) / n_obs


def _through_bands(process: Process, vectors: Array, memory: int) -> tuple[Array, Array]:
    """ΦₗW and Φₗ′W for `memory` lags, where Φₗ = (I − A)⁻¹Bₗ is zero beyond the bands' lags."""
    through_a = spsolve(bands.to_sparse(bands.identity_minus(process.a)).T, vectors).reshape(
        vectors.shape
    )
    right, left = np.zeros((2, memory, *vectors.shape))
    for lag, band in enumerate(map(bands.to_sparse, process.lag_bands)):
        right[lag] = process.solve(band @ vectors)
        left[lag] = band.T @ through_a
    return right, left
