"""Complete a fit of the bands with the effect of the common drivers' past.

Write yₜ = Whₜ + xₜ, where the columns of W are the drivers' unit vectors and hₜ = W′yₜ. The bands
forecast the remainder xₜ from its own past, and each driver follows its own autoregression. What
these leave in the panel's leading principal components is then regressed on the past of those
components, with one ridge for the drivers and another for the rest. Together this adds a term of
low rank to the process.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve

from core.banded import bands
from core.banded.fitting.components import CommonShocks, principal_components
from core.banded.fitting.fitted import FittedProcess, fitted_intercept
from core.banded.fitting.regression import Regression, lag_windows
from core.banded.fitting.ridge import BlockedRidge
from core.banded.fitting.trends import volatility_weights
from core.banded.process import CommonTerm, Process
from core.types import Array

_MOST_COMPONENTS = 32
# The 5% critical value of Dickey and Fuller's statistic n(1 − ρ̂), with a constant.
_UNIT_ROOT_BOUND = 14.1


def with_drivers(
    fit: FittedProcess, regression: Regression, *, corrected: bool = True
) -> FittedProcess:
    """The fit with its common term, its intercept and a factor model of its errors.

    The regression on the components also makes up for a band that is too narrow. A process that is
    to have just its own bandwidth, as in a simulation, must therefore not be `corrected`.
    """
    factors, series, vectors = regression.dynamics.factors, regression.series, regression.components
    if not factors:
        return fit
    past = ComponentsPast.of(regression, is_weighted=fit.weighting is not None)
    # Each is lags × locations × drivers. The first two take the drivers out of the bands' forecast,
    # as a cause and as an effect.
    from_drivers, to_drivers = _through_bands(fit.process, vectors, regression.dynamics.memory)
    from_drivers -= vectors @ (vectors.T @ from_drivers)
    autoregressions = vectors * past.autoregressions(factors)[:, None]
    each_lag = np.kron(np.eye(len(from_drivers)), vectors).reshape(
        len(from_drivers), len(vectors), -1
    )

    def process_with(on_components: Array) -> Process:
        """`on_components` is lags × locations × components: what is added to their forecasts."""
        weights = np.concatenate([on_components, each_lag], axis=2, dtype=float)
        weights[:, :, :factors] += autoregressions - to_drivers
        effects = np.hstack([past.vectors, *-from_drivers])
        in_equations = bands.to_sparse(bands.identity_minus(fit.process.a)) @ effects
        return replace(fit.process, common=CommonTerm(in_equations, weights))

    process = process_with(np.zeros((len(each_lag), *past.vectors.shape)))
    if corrected:
        errors = process.solve(process.errors(series).T).T @ past.vectors
        process = process_with(past.corrections(np.hsplit(errors, [factors])))
    fit = replace(
        fit, process=process, intercept=fitted_intercept(process, regression, past.weights)
    )
    return replace(fit, shocks=fit.shocks or CommonShocks.fit(fit.residuals(series), factors))


@dataclass(frozen=True)
class ComponentsPast:
    """The lags of the leading principal components, as regressors. The drivers come first.

    A regression on the level of a component that may have a unit root would be spurious, so only
    its changes are used. Lag l is divided by l, so that a ridge shrinks it more.
    """

    # Locations × components.
    vectors: Array
    # Rows × components, and rows × components × lags.
    current: Array
    lagged: Array
    has_unit_root: NDArray[np.bool_]
    # For each component, the matrix that takes its lags to its regressors.
    filters: Array
    # One for each row, with a mean of 1.
    weights: Array

    @classmethod
    def of(cls, regression: Regression, *, is_weighted: bool) -> "ComponentsPast":
        """If `is_weighted`, turbulent times count less. Old ones count fully, as they must for
        their blocks to be of use in cross-validation."""
        series, memory = regression.series, regression.dynamics.memory
        factors = regression.dynamics.factors
        count = max(min(_MOST_COMPONENTS, len(series) // 2, series.shape[1]), factors)
        further = principal_components(series, count)[1][:, factors:]
        vectors = np.hstack([regression.components, further])
        scores = series @ vectors
        # Half the variance of the changes, over that of the levels, estimates 1 − ρ.
        changes = np.sum(np.diff(scores, axis=0) ** 2, axis=0)
        has_unit_root = changes / 2 < _UNIT_ROOT_BOUND * scores.var(axis=0)
        differences = np.eye(memory) - np.eye(memory, k=-1)
        differences[:, -1] = 0
        filters = np.where(has_unit_root[:, None, None], differences, np.eye(memory))
        filters /= np.arange(1, memory + 1)
        weights = regression.row_weights(volatility_weights(series) if is_weighted else None)
        return cls(
            vectors, scores[memory:], lag_windows(scores, memory), has_unit_root, filters, weights
        )

    def autoregressions(self, count: int) -> Array:
        """Lags × the first `count` components. Each is shrunk towards an AR(1) or a random walk."""
        coefficients = np.zeros((self.lagged.shape[2], count))
        for index in range(count):
            now, past = self._centred(self.current[:, index]), self._centred(self.lagged[:, index])
            last, filter_ = past[:, 0], self.filters[index]
            slope = last @ now / (last @ last + np.finfo(float).tiny)
            first = 1.0 if self.has_unit_root[index] else slope
            further = BlockedRidge(past @ filter_).fit((now - first * last)[:, None])
            coefficients[:, index] = filter_ @ further.coefficients[:, 0]
            coefficients[0, index] += first
        return coefficients

    def corrections(self, groups: list[Array]) -> Array:
        """Lags × locations × targets: the coefficients that forecast each group of rows × targets,
        with one ridge for each group."""
        ridge = self._ridge()
        fits = np.hstack([ridge.fit(self._centred(group)).coefficients for group in groups])
        by_component = self.filters @ fits.reshape(*self.filters.shape[:2], -1)
        return np.asarray(self.vectors @ by_component.transpose(1, 0, 2))

    def predictable_share(self, errors: Array) -> float:
        """The share of the variance of rows × locations that cross-validation finds predictable."""
        centred = self._centred(errors)
        total = np.vdot(centred, centred) / len(centred) + np.finfo(float).tiny
        return float(self._ridge().fit(centred @ self.vectors).gain / total)

    def _ridge(self) -> BlockedRidge:
        regressors = (self.lagged.transpose(1, 0, 2) @ self.filters).transpose(1, 0, 2)
        return BlockedRidge(self._centred(regressors.reshape(len(regressors), -1)))

    def _centred(self, values: Array) -> Array:
        centred = values - np.average(values, axis=0, weights=self.weights)
        return np.asarray((centred.T * np.sqrt(self.weights)).T)


def _through_bands(process: Process, vectors: Array, memory: int) -> tuple[Array, Array]:
    """ΦₗW and Φₗ′W for `memory` lags, where Φₗ = (I − A)⁻¹Bₗ is zero beyond the bands' lags."""
    through_a = spsolve(bands.to_sparse(bands.identity_minus(process.a)).T, vectors)
    right, left = np.zeros((2, memory, *vectors.shape))
    for lag, band in enumerate(map(bands.to_sparse, process.lag_bands)):
        right[lag] = process.solve(band @ vectors)
        left[lag] = band.T @ through_a.reshape(vectors.shape)
    return right, left
