"""Augmented Dickey–Fuller tests, and warnings about series that do not look I(1).

Each series is tested alone, in Δy_t = c + πy_{t−1} + Σ_{j≤k} γ_j Δy_{t−j} + e_t, with k chosen by
BIC on a common sample. The statistic is the t ratio of π.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr

from core.checks import quote_names, standardise
from core.types import Array, Notice

_FEWEST_OBSERVATIONS = 10
_MOST_LAGS = 12
_VALUES_PER_BLOCK = 500_000
# Keeps the moments of an exactly predictable series (a line, a sine wave) positive definite.
_RIDGE = 1e-11

# MacKinnon's (1994) response surface: the probit of the p-value as a polynomial in the t ratio.
_LEFT_TAIL = (2.1659, 1.4412, 0.038269)
_BODY = (1.7339, 0.93202, -0.12745, -0.010368)
_LOWEST, _JOIN, _HIGHEST = -18.83, -1.61, 2.74

# The chance that any of a set of random walks is called stationary.
_STATIONARY_LEVEL = 0.005
# Growth that slows down also rejects a unit root, so a series must turn back often too:
# ΣΔy²/Var(y) is near 2T(1−ρ) for an autoregression, near 6 for a random walk, less for a trend.
_REVERTING = 15
# A short sample fails to reject anything, so I(2) also needs strongly persistent differences.
_I2_LEVEL = 0.05
_I2_AUTOCORRELATION = 0.8


def adf_p_values(series: Array) -> Array:
    """The p-value of a unit root in each column of time × series; small means stationary.

    It is 1 where nothing can be told: for a constant column, or under ten observations.
    """
    n_obs, n_series = series.shape
    p_values = np.ones(n_series)
    if n_obs < _FEWEST_OBSERVATIONS:
        return p_values
    width = max(1, _VALUES_PER_BLOCK // n_obs)
    for start in range(0, n_series, width):
        block = np.asfortranarray(series[:, start : start + width])
        varying = np.flatnonzero(block.max(axis=0) > block.min(axis=0))
        if varying.size:
            ratios = _t_ratios(np.ascontiguousarray(standardise(block[:, varying]).T))
            ratios = np.clip(ratios, _LOWEST, _HIGHEST)
            probits = np.where(ratios <= _JOIN, polyval(ratios, _LEFT_TAIL), polyval(ratios, _BODY))
            p_values[start + varying] = ndtr(probits)
    return p_values


def integration_notices(series: Array, names: Sequence[str]) -> list[Notice]:
    """Warnings for columns of time × series that should be I(1) but look stationary or I(2)."""
    notices = []
    rejected = np.flatnonzero(adf_p_values(series) < _STATIONARY_LEVEL / len(names)).tolist()
    stationary = [index for index in rejected if _reverts(series[:, index])]
    if stationary:
        notices.append(
            Notice(
                "looks_stationary",
                f"A unit root is rejected for {quote_names([names[i] for i in stationary])}. "
                "A stationary series is a cointegrating relation by itself and raises the rank. "
                "Give levels, not differences or growth rates.",
            )
        )
    twice = [names[i] for i in range(len(names)) if _looks_integrated_twice(series[:, i])]
    if twice:
        notices.append(
            Notice(
                "looks_i2",
                f"The differences of {quote_names(twice)} still seem to have a unit root, as in "
                "an I(2) series. The methods assume I(1): consider logs, or differencing once.",
            )
        )
    return notices


def _reverts(levels: Array) -> bool:
    scaled = standardise(levels[:, None])[:, 0]
    return bool(np.sum(np.diff(scaled) ** 2) > _REVERTING)


def _looks_integrated_twice(levels: Array) -> bool:
    if len(levels) <= _FEWEST_OBSERVATIONS or levels.max() == levels.min():
        return False
    changes = np.diff(standardise(levels[:, None])[:, 0])
    changes -= changes.mean()
    if changes[1:] @ changes[:-1] <= _I2_AUTOCORRELATION * (changes @ changes):
        return False
    return bool(adf_p_values(changes[:, None])[0] > _I2_LEVEL)


def _t_ratios(levels: Array) -> Array:
    """For series × time. One Cholesky factor holds the regressions for every lag order."""
    n_obs = levels.shape[1]
    lags = min(_MOST_LAGS, int(n_obs ** (1 / 3)), n_obs // 15)
    n = n_obs - 1 - lags
    factor = np.linalg.cholesky(_moments(levels, lags) / n + _RIDGE * np.eye(lags + 2))
    explained = factor[:, -1, :-1]
    rss = np.cumsum(factor[:, -1, ::-1] ** 2, axis=1)[:, -2::-1]
    weights = np.linalg.inv(factor[:, :-1, :-1])[:, :, 0]
    regressors = np.arange(lags + 1) + 2
    slopes = np.cumsum(weights * explained, axis=1)
    ratios = slopes / np.sqrt(np.cumsum(weights**2, axis=1) * rss / (n - regressors))
    best = np.argmin(n * np.log(rss) + np.log(n) * regressors, axis=1)
    chosen: Array = ratios[np.arange(len(levels)), best]
    return chosen


def _moments(levels: Array, lags: int) -> Array:
    """Centred cross-products of (y_{t−1}, Δy_{t−1}, …, Δy_{t−lags}, Δy_t), for each series."""
    changes = np.diff(levels, axis=1)
    changes -= changes.mean(axis=1, keepdims=True)
    changes /= changes.std(axis=1, keepdims=True) + 1e-10
    end = changes.shape[1]
    lagged = [changes[:, lags - lag : end - lag] for lag in range(lags + 1)]
    columns = [*lagged, levels[:, lags:end]]
    products = np.empty((len(levels), lags + 2, lags + 2))
    for j, column in enumerate(columns):
        products[:, j, -1] = products[:, -1, j] = np.vecdot(column, columns[-1])
        products[:, j, 0] = products[:, 0, j] = np.vecdot(column, columns[0])
    # Moving both windows back by one step adds one product and drops another.
    for i in range(1, lags + 1):
        for j in range(i, lags + 1):
            gained = lagged[i][:, 0] * lagged[j][:, 0]
            lost = lagged[i - 1][:, -1] * lagged[j - 1][:, -1]
            products[:, i, j] = products[:, j, i] = products[:, i - 1, j - 1] + gained - lost
    sums = np.stack([column.sum(axis=1) for column in columns], axis=1)
    products -= sums[:, :, None] * sums[:, None, :] / (end - lags)
    order = [lags + 1, *range(1, lags + 1), 0]
    return products[:, order][:, :, order]
