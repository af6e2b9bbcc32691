"""The recommended bandwidth: the farthest distance at which the rows show dependence.

If the bandwidth is below d, row i's error at bandwidth d − 1 is uncorrelated with yₜ₋₁ at
i ± d. Each row gives a score statistic for that, and a Bayes factor pools the rows. Only
covariances with the past are used, so the errors may be correlated across locations.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.banded import bands
from core.banded.evidence import THRESHOLD, pool
from core.banded.moments import JITTER, LocalMoments, centred_pairs
from core.types import Array, IntArray

# Prior mean of ‖aᵢ‖², for series with equal innovation variances.
_PRIOR_SQUARED_NORM = 0.6
_GAUSS_NEWTON_STEPS = 6
_STEP_LENGTHS = np.array([1, 0.6, 0.3, 0.1, 0])
# Under the alternative a score has variance 1 + g. A small g is allowed only for all rows at
# once: a slight excess in a share of the rows is what a slightly wrong model would give.
_EXCESS_IN_ALL_ROWS = (1.0, 2.0, 4.0, 8.0)
_EXCESS_IN_SOME_ROWS = (16.0, 64.0)
_VALUES_AT_ONCE = 2**19


@dataclass(frozen=True)
class PooledScore:
    estimate: int
    # For each row and distance 1…K, the sum of its squared scores and how many there are (0–2).
    statistics: Array
    degrees_of_freedom: Array
    # For each distance 1…K.
    log_bayes_factors: Array
    row_bandwidths: IntArray


def pooled_score(series: Array, *, max_bandwidth: int) -> PooledScore:
    """For a standardised time × locations array."""
    current, lagged = centred_pairs(series)
    n_series = series.shape[1]
    moments = LocalMoments.of(current, lagged, 4 * max_bandwidth)
    windows = _windows(current, max_bandwidth), _windows(lagged, max_bandwidth)
    statistics = np.concatenate(
        [
            _row_statistics(moments, windows, np.arange(start, min(start + 256, n_series)))
            for start in range(0, n_series, 256)
        ]
    )
    inside = bands.inside(n_series, max_bandwidth)
    freedom = inside[:, max_bandwidth + 1 :] + inside[:, max_bandwidth - 1 :: -1]
    pooled = [
        pool(*column, in_all=_EXCESS_IN_ALL_ROWS, in_some=_EXCESS_IN_SOME_ROWS)
        for column in zip(statistics.T, freedom.T, strict=True)
    ]
    evidence = np.array([e.log_bayes_factor for e in pooled])
    distances = np.arange(1, max_bandwidth + 1) * (evidence > THRESHOLD)
    reaches = np.column_stack([e.chances for e in pooled]) > 0.5
    row_bandwidths = (reaches * distances).max(axis=1)
    return PooledScore(int(distances.max()), statistics, freedom, evidence, row_bandwidths)


def _windows(series: Array, reach: int) -> Array:
    """A view: for each location, the series within `reach` of it, as neighbours × time."""
    padded = np.zeros((series.shape[1] + 2 * reach, len(series)))
    padded[reach:-reach] = series.T
    return sliding_window_view(padded, 2 * reach + 1, axis=0).mT


def _row_statistics(moments: LocalMoments, windows: tuple[Array, Array], rows: IntArray) -> Array:
    max_bandwidth = windows[0].shape[1] // 2
    n_obs, width = moments.n_obs, 2 * max_bandwidth + 1
    near = bands.nearest_first(max_bandwidth)
    current, cross, lagged = moments.around(rows, near, bands.nearest_first(2 * max_bandwidth))
    # Instrument l is the l-th nearest lag, cleared of the nearer ones and scaled to variance 1.
    whitener = np.linalg.inv(np.linalg.cholesky(lagged))
    loadings = whitener @ cross.mT

    on_current, on_lagged = np.zeros((2, len(rows), max_bandwidth, width))
    scores, shares = np.empty((2, len(rows), max_bandwidth, 2))
    for k in range(max_bandwidth):
        band, used = 2 * k + 1, 4 * k + 5
        fitted = loadings[:, :used, :band]
        innovations = current[:, :band, :band] - fitted.mT @ fitted + JITTER * np.eye(band)
        weights, shares[:, k] = _fit_row(fitted[:, band:], innovations / (n_obs - used - 1))
        explained = np.matvec(fitted, weights)
        scores[:, k] = explained[:, band : band + 2]
        on_current[:, k, :band] = weights
        on_lagged[:, k, :band] = np.vecmat(explained[:, :band], whitener[:, :band, :band])

    in_place = np.argsort(near)
    instruments = whitener[:, 1:width, in_place]
    variances = _score_variances(
        windows, rows, on_current[:, :, in_place], on_lagged[:, :, in_place], instruments
    )
    freedom = n_obs - 2 * np.arange(1, max_bandwidth + 1)[:, None]
    return np.asarray((freedom * scores**2 / (shares * variances + JITTER**2)).sum(axis=2))


def _fit_row(loadings: Array, noise: Array) -> tuple[Array, Array]:
    """Limited-information maximum likelihood with a ridge, for each row.

    Finds c = (1, −a) that minimises ‖loadings·c‖² / c′·noise·c + ‖a‖² / prior variance. Also
    gives the share of their variance that the first two moments keep after this fit.
    """
    variances = np.diagonal(noise, axis1=1, axis2=2)
    precision = variances[:, 1:] / variances[:, :1] * (noise.shape[1] - 1) / _PRIOR_SQUARED_NORM
    ridge = precision[:, :, None] * np.eye(precision.shape[1])
    weights = np.zeros_like(variances)
    weights[:, 0] = 1
    for _ in range(_GAUSS_NEWTON_STEPS):
        covariance = np.matvec(noise, weights)
        spread = np.sqrt(np.vecdot(weights, covariance))[:, None]
        misfit = np.matvec(loadings, weights) / spread
        through_spread = misfit[:, :, None] * (covariance / spread)[:, None, 1:]
        jacobian = (loadings[:, :, 1:] - through_spread) / spread[:, :, None]
        gradient = np.vecmat(misfit, jacobian) + precision * weights[:, 1:]
        targets = np.concatenate([gradient[:, :, None], jacobian[:, :2].mT], axis=2)
        solved = np.linalg.solve(jacobian.mT @ jacobian + ridge, targets)
        trials = np.repeat(weights[:, None], len(_STEP_LENGTHS), axis=1)
        trials[:, :, 1:] -= _STEP_LENGTHS[:, None] * solved[:, None, :, 0]
        moments = trials @ loadings.mT
        losses = np.vecdot(moments, moments) / np.vecdot(trials @ noise, trials)
        losses += np.matvec(trials[:, :, 1:] ** 2, precision)
        weights = trials[np.arange(len(trials)), losses.argmin(axis=1)]
    leverage = np.vecdot(jacobian[:, :2], solved[:, :, 1:].mT)
    return weights, np.maximum(1 - leverage, JITTER)


def _score_variances(
    windows: tuple[Array, Array],
    rows: IntArray,
    on_current: Array,
    on_lagged: Array,
    instruments: Array,
) -> Array:
    """The mean of (error × instrument)², which stays right when volatility changes."""
    n_obs, max_bandwidth = windows[0].shape[2], on_current.shape[1]
    step = max(_VALUES_AT_ONCE // (8 * n_obs * max_bandwidth), 1)
    variances = []
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        current, lagged = (window[rows[0] : rows[-1] + 1][part] for window in windows)
        errors = on_current[part] @ current
        errors -= on_lagged[part] @ lagged
        products = (instruments[part] @ lagged).reshape(-1, max_bandwidth, 2, n_obs)
        products *= errors[:, :, None]
        variances.append(np.vecdot(products, products))
    return np.concatenate(variances) / int(n_obs)
