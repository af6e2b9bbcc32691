"""The laws of the rank statistics in a sample of the size at hand.

With d common trends, Johansen's eigenvalues are close in law to the squared canonical correlations
of a regression on stationary variables with about 2d degrees of freedom for the hypothesis. So the
statistic should depart from its limit as Wilks' −n ln Λ departs from χ², and the cumulants of
ln Λ are known exactly. Each cumulant of the limit law is multiplied by that ratio.

Persistent differences shorten the sample further: they act like tr (I − ΣΓ_j)⁻¹ − m more
regressors. That term is a rule fitted to simulations, and it falls short in very small samples.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dtrtrs
from scipy.special import polygamma

from core.adjustments.limits import Slow
from core.diagnostics.confidence import signal_share
from core.johansen.fitting.regression import Regression
from core.johansen.selection import limits
from core.types import Array

# Nearer to 1 than this, a root of ΣΓ_j cannot be told from I(2), where no correction holds.
_LEAST_ROOT_GAP = 0.1


def trace_moments(regression: Regression) -> Array:
    """Mean, variance and skewness (rows) under the ranks 0 … m − 1 (columns)."""
    return trace_moments_by_lags(regression, regression.specification.lags)[:, 0]


def trace_moments_by_lags(regression: Regression, fewest: int) -> Array:
    """The same as moments × lags × ranks, for `fewest` … k lags on this stretch of time."""
    n, n_series, specification = (
        regression.n_residuals,
        regression.n_series,
        regression.specification,
    )
    most = n - specification.n_regressors(n_series) + (specification.lags - fewest) * n_series
    case, slow = specification.deterministic, specification.slow
    laws = [
        _law_without_persistence(n, n_series, most - more * n_series, case, slow)
        for more in range(specification.lags - fewest + 1)
    ]
    return _stretch(np.stack(laws, axis=1), _persistence_factors(regression, fewest))


def max_eigenvalue_moments(regression: Regression) -> Array:
    """The limit law, stretched as the top edge of the same canonical correlations (Wachter's).

    It is good enough to put the statistic on the trace's scale, but not meant for p-values.
    """
    n, n_series, specification = (
        regression.n_residuals,
        regression.n_series,
        regression.specification,
    )
    trends = np.arange(n_series, 0, -1)
    freedom = regression.limit("trace")[0] / trends
    total = n - specification.n_regressors(n_series) + freedom
    edge = (np.sqrt(trends * (total - freedom)) + np.sqrt(freedom * (total - trends))) / total
    growth = -n * np.log1p(-(edge**2)) / (np.sqrt(trends) + np.sqrt(freedom)) ** 2
    growth *= _persistence_factors(regression, specification.lags)[0]
    return _stretch(regression.limit("max_eigenvalue"), growth)


def signal_shares(regression: Regression) -> Array:
    """For each eigenvalue, the share of its statistic beyond what noise alone would give."""
    return signal_share(regression.max_eigenvalue_statistics, max_eigenvalue_moments(regression)[0])


def asymptotic_sizes(regression: Regression, alpha: float) -> Array:
    """For each rank, how often the limit law's trace test would reject it if it were true."""
    limit = regression.limit("trace")
    return limits.p_values(limits.critical_values(alpha, limit), trace_moments(regression))


@lru_cache(maxsize=64)
def _law_without_persistence(
    n: int, n_series: int, error_freedom: int, case: str, slow: Slow
) -> Array:
    mean, variance, skewness = limits.moments(n_series, case, "trace", slow)
    ratios = np.transpose(
        [
            _wilks_ratios(n, trends, limit / trends, error_freedom)
            for trends, limit in zip(range(n_series, 0, -1), mean, strict=True)
        ]
    )
    return np.array(
        [mean * ratios[0], variance * ratios[1], skewness * ratios[2] / ratios[1] ** 1.5]
    )


def _stretch(law: Array, factors: Array) -> Array:
    return np.array([law[0] * factors, law[1] * factors**2, law[2]])


def _persistence_factors(regression: Regression, fewest: int) -> Array:
    """1 + (d/m)·(tr (I − ΣΓ_j)⁻¹ − m)/(degrees of freedom), with Γ fitted at rank 0.

    As lags × ranks, for `fewest` … k lags.
    """
    m, specification, factor = regression.n_series, regression.specification, regression.factor
    if (lags := specification.lags) == 0:
        return np.ones((1, m))
    # The factor is triangular, so each further lag only adds a term to ΣΓ_j.
    lagged = slice(specification.n_unrestricted, specification.n_short_run(m))
    summed = dtrtrs(factor[lagged, lagged], np.tile(np.eye(m), (lags, 1)), lower=True)[0]
    terms = factor[-m:, lagged].reshape(m, lags, m).swapaxes(0, 1) @ summed.reshape(lags, m, m)
    sums = np.concatenate([np.zeros((1, m, m)), terms.cumsum(axis=0)])
    gaps = 1 - np.linalg.eigvals(sums[fewest:])
    gaps = np.maximum(gaps.real, _LEAST_ROOT_GAP) + 1j * gaps.imag
    extra = np.maximum(0, np.sum((1 / gaps).real - 1, axis=1))
    freedom = (
        regression.n_residuals - specification.n_unrestricted - m * np.arange(fewest, lags + 1)
    )
    factors: Array = 1 + (extra / freedom)[:, None] * (np.arange(m, 0, -1) / m)
    return factors


def _wilks_ratios(n: int, width: int, hypothesis_freedom: float, error_freedom: int) -> Array:
    """The first three cumulants of −n ln Λ over those of its χ² limit.

    Λ is a product of `width` independent beta variables.
    """
    orders = np.arange(3)
    halves = (error_freedom - np.arange(width)) / 2
    gaps = polygamma(orders[:, None], halves + hypothesis_freedom / 2)
    gaps -= polygamma(orders[:, None], halves)
    cumulants = np.abs(gaps.sum(axis=1)) * float(n) ** (orders + 1)
    ratios: Array = cumulants / (np.array([1, 2, 8]) * width * hypothesis_freedom)
    return ratios
