"""The number of common drivers.

A band correlates nearby locations, and a driver correlates distant ones just as much. So a shock
counts as common if the covariances of distant locations alone show it. Strong shocks are counted
before any fit. A weaker one could still be the work of A, so it counts only if it stays in the
errors of the fit, or if allowing for it narrows the band. Without any such shock, there is still
one driver if that would improve the forecasts. `dynamics` puts these tests together.

The constants were set on simulated panels and on real ones. The table `drivers` of
benchmarks/accuracy/banded_constants.py moves the main ones.
"""

import numpy as np

from core.banded.fitting.components import CommonShocks, principal_components
from core.banded.fitting.drivers import ComponentsPast
from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.moments import JITTER
from core.banded.fitting.regression import Regression
from core.banded.sizes import Dynamics
from core.types import Array, IntArray

# Larger panels are judged on this many evenly spaced locations.
_MOST_LOCATIONS = 150
# Locations count as distant when more than this share of the line lies between them.
_DISTANT_SHARE = 0.25
# The least ratio of a shock's variance to all other variance along its direction: before any fit,
# and in the errors of a fit. In short samples it is at least the third constant times √(p/n), which
# is about twice what sampling error gives.
_STRONG_SIGNAL, _WEAK_SIGNAL, _NOISE_MULTIPLE = 2.0, 0.8, 4.0
# The least share of the locations that a shock must reach, by its participation ratio.
_LEAST_REACH = 0.25
# Strongly correlated neighbours can outweigh a weak shock, so this many directions are tried.
_DIRECTIONS = 3
# The errors of one time are scaled down to at most this multiple of their median length.
_LARGEST_LENGTH = 1.5
# The least fall in the forecasts' squared error for which that driver is taken, and the same
# for short samples in units of 1/n.
_LEAST_GAIN, _LEAST_GAIN_BY_SIZE = 0.01, 10
# Forecasts alone can justify a first driver only if it carries this share of the variance.
_LEAST_FIRST_SHARE = 0.3


def count_strong_shocks(series: Array, limit: int) -> int:
    """From 0 to `limit`, for standardised time × locations."""
    if not limit:
        return 0
    innovations = _innovations(series[:, _judged_columns(series)], limit)
    for found in range(limit):
        if not _has_further_shock(innovations, found, _STRONG_SIGNAL):
            return found
    return limit


def may_have_further_shock(regression: Regression) -> bool:
    """Whether the series show a weak shock beyond the regression's drivers, before any fit."""
    series, factors = regression.series, regression.dynamics.factors
    innovations = _innovations(series[:, _judged_columns(series)], factors + 2)
    return _has_further_shock(innovations, factors, _WEAK_SIGNAL)


def errors_need_more(regression: Regression, fit: FittedProcess) -> bool:
    """Whether the errors of the bands share one more shock than the regression has drivers."""
    errors = fit.band_errors(regression)
    judged = _tempered(errors[:, _judged_columns(errors)])
    return _has_further_shock(judged, regression.dynamics.factors, _WEAK_SIGNAL)


def forecasts_need_driver(regression: Regression, fit: FittedProcess) -> bool:
    """For a fit without drivers: whether the series move together, and the past of the whole panel
    could predict the fit's forecast errors."""
    series = regression.series
    if principal_components(series, 1)[0][0] < _LEAST_FIRST_SHARE * series.shape[1]:
        return False
    past = ComponentsPast.of(regression, is_weighted=fit.weighting is not None)
    least = max(_LEAST_GAIN, _LEAST_GAIN_BY_SIZE / len(series))
    return past.predictable_share(fit.forecast_errors(series)) > least


def _innovations(series: Array, factors: int) -> Array:
    """Each series less its regression on its own last value and on the past of that many principal
    components, standardised. A driver counts once here, however many lags it acts through."""
    components = principal_components(series, factors)[1]
    current, lagged = Regression(series, Dynamics(1, factors), components, components).centred()
    last = lagged[:, :, 0]
    slopes = np.vecdot(current.T, last.T) / (np.vecdot(last.T, last.T) + JITTER)
    return _tempered(current - slopes * last)


def _judged_columns(values: Array) -> IntArray:
    count = min(values.shape[1], _MOST_LOCATIONS)
    return np.linspace(0, values.shape[1] - 1, count).round().astype(np.int64)


def _tempered(errors: Array) -> Array:
    """Standardised errors in which no time is large enough to look like a driver of its own."""
    lengths = np.linalg.norm(errors / (errors.std(axis=0) + JITTER), axis=1) + JITTER
    errors = errors * np.minimum(_LARGEST_LENGTH * np.median(lengths) / lengths, 1)[:, None]
    return np.asarray(errors / (errors.std(axis=0) + JITTER))


def _has_further_shock(errors: Array, found: int, least_signal: float) -> bool:
    """Whether distant locations share one more shock than a factor model of `found` explains."""
    n_obs, n_series = errors.shape
    places = np.arange(n_series)
    distant = np.abs(places[:, None] - places) > _DISTANT_SHARE * n_series
    shocks = CommonShocks.fit(errors, found)
    own_sd = np.sqrt(shocks.own_variances)
    covariance = errors.T @ errors / n_obs - shocks.loadings @ shocks.loadings.T
    left = covariance / np.outer(own_sd, own_sd)
    eigenvalues, eigenvectors = np.linalg.eigh(left)
    variances, directions = eigenvalues[-_DIRECTIONS:], eigenvectors[:, -_DIRECTIONS:].T
    squares = directions**2
    # A shock of this variance along the direction gives the covariances of the distant pairs.
    signals = np.vecdot(directions @ (left * distant), directions)
    signals /= np.vecdot(squares @ distant, squares) + JITTER
    signals = np.minimum(signals, variances - 1)
    least = max(least_signal, _NOISE_MULTIPLE * np.sqrt(n_series / n_obs))
    reach = 1 / np.vecdot(squares, squares) / n_series
    return bool(np.any((signals > least * (variances - signals)) & (reach > _LEAST_REACH)))
