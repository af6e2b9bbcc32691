"""Score statistics, each χ² when two things are uncorrelated.

Each divides by the mean of the squared products, so it holds its level when volatility changes.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.banded import bands
from core.banded.fitting.limited_information import instruments
from core.banded.fitting.moments import JITTER, centred_pairs
from core.banded.fitting.trends import calm_weights, is_trending, score_inflation
from core.types import Array, IntArray

# For ‖aᵢ‖². It is generous, since shrinking a true coefficient would look like a wider band.
_PRIOR_SQUARED_NORM = 0.6
_VALUES_AT_ONCE = 2**16


def distance_scores(series: Array, max_bandwidth: int) -> Array:
    """Rows × distances 1…K. For row i and distance d, the error of the row's fit at bandwidth
    d − 1 against yₜ₋₁ at i − d and i + d, summed over the two sides."""
    current, lagged = centred_pairs(series, calm_weights(series) if is_trending(series) else None)
    windows = _windows(current, max_bandwidth), _windows(lagged, max_bandwidth)
    width = 2 * max_bandwidth + 1
    in_place = np.argsort(bands.nearest_first(max_bandwidth))
    freedom = len(current) - 2 * np.arange(1, max_bandwidth + 1)[:, None]
    statistics = []
    for group in instruments(current, lagged, max_bandwidth - 1):
        on_current, on_lagged = np.zeros((2, len(group.rows), max_bandwidth, width))
        scores, shares = np.empty((2, len(group.rows), max_bandwidth, 2))
        for k in range(max_bandwidth):
            fit, band = group.fit(k, _PRIOR_SQUARED_NORM), 2 * k + 1
            on_current[:, k, :band], on_lagged[:, k, :band] = fit.on_current, fit.on_lagged
            scores[:, k], shares[:, k] = fit.moments[:, :2], fit.shares(2)
        weights = on_current, on_lagged, group.whitener[:, 1:width]
        variances = _score_variances(windows, group.rows, *(w[:, :, in_place] for w in weights))
        statistics.append((freedom * scores**2 / (shares * variances + JITTER**2)).sum(axis=2))
    return np.asarray(np.concatenate(statistics) / score_inflation(series)[:, None])


def pair_scores(left: Array, right: Array, reach: int) -> Array:
    """By diagonals, for column i of `left` against column j of `right`: the signed root of the
    score. Both are centred."""
    squares = bands.product_band(left * left, right * right, reach)
    return np.asarray(bands.product_band(left, right, reach) / np.sqrt(squares + JITTER**2))


def far_scores(errors: Array, lagged: Array, rows: IntArray, bandwidth: int) -> Array:
    """`rows` × locations: each row's error against every lag, both cleared of the band's lags."""
    n_obs, n_series = lagged.shape
    squares = lagged * lagged
    statistics = np.empty((len(rows), n_series))
    for place, row in enumerate(rows):
        basis = np.linalg.qr(lagged[:, max(row - bandwidth, 0) : row + bandwidth + 1]).Q
        error = errors[:, row] - basis @ (errors[:, row] @ basis)
        weighted = basis * error[:, None] ** 2
        products = np.column_stack([basis, weighted, error]).T @ lagged
        inside, mixed = np.split(products[:-1], 2)
        # Σₜ errorₜ²·(lagₜ − basisₜ·inside)², expanded so that no cleared lag has to be formed.
        whole = error**2 @ squares
        variances = whole + np.sum(inside * (basis.T @ weighted @ inside - 2 * mixed), axis=0)
        floor = JITTER * (whole + JITTER)
        kept = 1 - (basis.shape[1] + 1) / n_obs
        statistics[place] = kept * products[-1] ** 2 / np.maximum(variances, floor)
    return statistics


def _windows(series: Array, reach: int) -> Array:
    """A view: for each location, the series within `reach` of it, as neighbours × time."""
    padded = np.zeros((series.shape[1] + 2 * reach, len(series)))
    padded[reach:-reach] = series.T
    return sliding_window_view(padded, 2 * reach + 1, axis=0).mT


def _score_variances(
    windows: tuple[Array, Array],
    rows: IntArray,
    on_current: Array,
    on_lagged: Array,
    to_instruments: Array,
) -> Array:
    """The mean of (error × instrument)², in pieces that fit the processor's cache."""
    n_obs, max_bandwidth = windows[0].shape[2], on_current.shape[1]
    step = max(_VALUES_AT_ONCE // (3 * n_obs * max_bandwidth), 1)
    variances = []
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        current, lagged = (window[rows[0] : rows[-1] + 1][part] for window in windows)
        errors = on_current[part] @ current
        errors -= on_lagged[part] @ lagged
        products = (to_instruments[part] @ lagged).reshape(-1, max_bandwidth, 2, n_obs)
        products *= errors[:, :, None]
        variances.append(np.vecdot(products, products))
    return np.asarray(np.concatenate(variances) / n_obs)
