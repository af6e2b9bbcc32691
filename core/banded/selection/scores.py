"""Score statistics, each of which is χ² when two variables are uncorrelated.

Each divides by the mean of the squared products, as White's standard errors do, so it holds its
level when volatility changes.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.banded import bands
from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.limited_information import instruments
from core.banded.fitting.moments import JITTER
from core.banded.fitting.regression import Regression
from core.banded.fitting.trends import is_trending, score_inflation, volatility_weights
from core.types import Array, IntArray

# The prior mean of ‖aᵢ‖². It is generous, since shrinking a true coefficient would look like a
# wider band.
_PRIOR_SQUARED_NORM = 0.6
_VALUES_AT_ONCE = 2**16


def distance_scores(regression: Regression, max_bandwidth: int) -> Array:
    """Rows × distances 1…K × lags. For row i and distance d, they test the error of the row's fit
    at bandwidth d − 1 against one lag at i − d and at i + d, and add the two sides."""
    series, lags = regression.series, regression.dynamics.lags
    weights = volatility_weights(series) if is_trending(series) else None
    current, lagged = regression.centred(weights)
    windows = _windows(current[:, :, None], max_bandwidth), _windows(lagged, max_bandwidth)
    width = 2 * max_bandwidth + 1
    in_place = np.argsort(bands.nearest_first(max_bandwidth))
    lags_in_place = (lags * in_place[:, None] + np.arange(lags)).ravel()
    degrees_of_freedom = len(current) - 2 * lags * np.arange(1, max_bandwidth + 1)[:, None]
    statistics = []
    for group in instruments(current, lagged, max_bandwidth - 1):
        shape = len(group.rows), max_bandwidth
        on_current, on_lagged = np.zeros((*shape, width)), np.zeros((*shape, width * lags))
        moments, shares = np.empty((2, *shape, 2 * lags))
        for k in range(max_bandwidth):
            fit = group.fit(k, _PRIOR_SQUARED_NORM)
            on_current[:, k, : 2 * k + 1] = fit.on_current
            on_lagged[:, k, : (2 * k + 1) * lags] = fit.on_lagged
            moments[:, k], shares[:, k] = fit.moments[:, : 2 * lags], fit.remaining_shares(2 * lags)
        variances = _moment_variances(
            windows,
            group.rows,
            on_current[:, :, in_place],
            on_lagged[:, :, lags_in_place],
            group.whitener[:, lags : width * lags, lags_in_place],
        )
        each_side = degrees_of_freedom * moments**2 / (shares * variances + JITTER**2)
        statistics.append(each_side.reshape(*shape, 2, lags).sum(axis=2))
    allowance = regression.unused_share / score_inflation(series)
    return np.asarray(np.concatenate(statistics) * allowance[:, None, None])


def pair_scores(left: Array, right: Array, reach: int) -> Array:
    """The signed roots of the scores for column i of `left` against column j of `right`, stored by
    diagonals. Both are centred time × locations."""
    return bands.product_band(left, right, reach) / _product_spread(left, right, reach)


def error_scores(errors: Array, fit: FittedProcess, reach: int) -> Array:
    """`pair_scores` of a fit's `own_errors` with themselves.

    Subtracting estimated common shocks correlates the errors slightly. The covariance that the
    shocks' uncertainty stands for is added back, which undoes that.
    """
    products = bands.product_band(errors, errors, reach)
    if fit.shocks:
        loadings = fit.shocks.loadings.T
        unseen = bands.product_band(loadings, fit.shocks.covariance() @ loadings, reach)
        products += len(errors) * unseen
    return products / _product_spread(errors, errors, reach)


def far_scores(errors: Array, lagged: Array, rows: IntArray, bandwidth: int) -> Array:
    """`rows` × locations: each row's error against yₜ₋₁ at every location, with the past of the
    row's band projected out of both. `lagged` is centred time × locations × lags."""
    (n_obs, n_series, _), last = lagged.shape, np.ascontiguousarray(lagged[:, :, 0])
    squares = last * last
    statistics = np.empty((len(rows), n_series))
    for place, row in enumerate(rows):
        band = lagged[:, max(row - bandwidth, 0) : row + bandwidth + 1]
        basis = np.linalg.qr(band.reshape(n_obs, -1)).Q
        error = errors[:, row] - basis @ (errors[:, row] @ basis)
        weighted = basis * error[:, None] ** 2
        products = np.column_stack([basis, weighted, error]).T @ last
        projection, mixed = np.split(products[:-1], 2)
        # This is Σₜ errorₜ²·(lastₜ − basisₜ·projection)², expanded so that it needs no residuals.
        whole = error**2 @ squares
        correction = np.sum(projection * (basis.T @ weighted @ projection - 2 * mixed), axis=0)
        variances = np.maximum(whole + correction, JITTER * (whole + JITTER))
        unused_share = 1 - (basis.shape[1] + 1) / n_obs
        statistics[place] = unused_share * products[-1] ** 2 / variances
    return statistics


def _product_spread(left: Array, right: Array, reach: int) -> Array:
    return np.sqrt(bands.product_band(left * left, right * right, reach) + JITTER**2)


def _windows(values: Array, reach: int) -> Array:
    """From time × locations × lags, a view of all variables within `reach` of each location, as
    locations × variables × time."""
    n_obs, n_series, lags = values.shape
    padded = np.zeros(((n_series + 2 * reach) * lags, n_obs))
    padded[reach * lags : -reach * lags] = values.reshape(n_obs, -1).T
    return sliding_window_view(padded, (2 * reach + 1) * lags, axis=0)[::lags].mT


def _moment_variances(
    windows: tuple[Array, Array],
    rows: IntArray,
    on_current: Array,
    on_lagged: Array,
    to_instruments: Array,
) -> Array:
    """The mean of (error × instrument)², as rows × distances × instruments at that distance. It is
    computed in pieces that fit the processor's cache."""
    n_obs, max_bandwidth = windows[0].shape[2], on_current.shape[1]
    step = max(_VALUES_AT_ONCE // (n_obs * (max_bandwidth + to_instruments.shape[1])), 1)
    variances = []
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        current, lagged = (window[rows[0] : rows[-1] + 1][part] for window in windows)
        errors = on_current[part] @ current
        errors -= on_lagged[part] @ lagged
        products = (to_instruments[part] @ lagged).reshape(len(errors), max_bandwidth, -1, n_obs)
        products *= errors[:, :, None]
        variances.append(np.vecdot(products, products))
    return np.asarray(np.concatenate(variances) / n_obs)
