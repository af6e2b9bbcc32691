"""The number of lags: the last at which some rows show a partial autocorrelation."""

from dataclasses import replace

import numpy as np

from core.banded import bands
from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.moments import JITTER
from core.banded.fitting.regression import Regression
from core.banded.fitting.trends import is_trending, volatility_weights
from core.banded.selection.pooled_score import pool
from core.banded.sizes import Dynamics
from core.types import Array

# Large panels are tested on evenly spaced rows, which hold about this many values together.
_TESTED_VALUES, _FEWEST_TESTED_ROWS = 100_000, 24


def last_significant_lag(regression: Regression, fit: FittedProcess, limit: int) -> int:
    """From 1 to `limit`. `regression` holds any common shocks, and `fit` is a fit to it.

    Each row of (I − A)yₜ is regressed on its band at each lag in turn, up to one more than the fit
    has, and then on its own further lags. A Bayes factor pools the rows' statistics for each lag.
    """
    series, k = regression.series, fit.process.bandwidth
    dynamics = Dynamics(limit, regression.dynamics.factors)
    n_obs, n_series = len(series) - dynamics.memory, series.shape[1]
    shocks = None if regression.shocks is None else regression.shocks[-n_obs:]
    longest = replace(regression, dynamics=dynamics, shocks=shocks)
    partial_out = longest.residual_maker(
        volatility_weights(series) if is_trending(series) else None
    )
    targets = bands.to_sparse(bands.identity_minus(fit.process.a)) @ longest.current.T
    # The band's lags may take up to half of the sample.
    banded = max(min(regression.dynamics.lags + 1, limit, n_obs // (4 * k + 2)), 1)
    count = min(max(_TESTED_VALUES // n_obs, _FEWEST_TESTED_ROWS), n_series)
    own, whole, sizes = np.zeros((3, limit, count))
    for place, row in enumerate(np.linspace(0, n_series - 1, count).round().astype(int)):
        near = row + bands.nearest_first(k)
        near = near[(near >= 0) & (near < n_series)]
        in_band = longest.lagged[:, near, :banded].mT.reshape(n_obs, -1)
        variables = np.column_stack([in_band, longest.lagged[:, row, banded:], targets[row]])
        statistics = _sequential_statistics(partial_out(variables)) * longest.unused_share
        sizes[:, place] = np.where(np.arange(limit) < banded, len(near), 1)
        starts = (sizes[:, place].cumsum() - sizes[:, place]).astype(int)
        own[:, place], whole[:, place] = statistics[starts], np.add.reduceat(statistics, starts)
    for lag in range(limit - 1, 0, -1):
        if pool(own[lag], np.ones(count)).is_significant or (
            lag < banded and pool(whole[lag], sizes[lag]).is_significant
        ):
            return lag + 1
    return 1


def _sequential_statistics(variables: Array) -> Array:
    """For the last column's regression on the others: the squared t ratio of each regressor, given
    those before it. The variances allow for changing volatility and for leverage (HC3)."""
    x, y = variables[:, :-1], variables[:, -1]
    cholesky = np.linalg.cholesky(x.T @ x + JITTER * len(x) * np.eye(x.shape[1]))
    basis = x @ np.linalg.inv(cholesky).T
    coefficients, squares = y @ basis, basis**2
    residuals = (y - basis @ coefficients) / np.maximum(1 - squares.sum(axis=1), JITTER)
    return np.asarray(coefficients**2 / (residuals**2 @ squares + JITTER))
