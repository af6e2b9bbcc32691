"""The null distributions of the rank statistics in a sample of the size at hand.

The method is rankspan's own.

With d common trends, Johansen's eigenvalues are distributed much like the squared canonical
correlations of a regression on stationary variables with about 2d degrees of freedom for the
hypothesis. So the statistic should depart from its limit as Wilks' −n ln Λ departs from χ², and the
cumulants of ln Λ are known exactly. Each cumulant of the limit is multiplied by that ratio.

Persistent differences shorten the sample further: they act like tr (I − ΣΓ_j)⁻¹ − m more
regressors. That term is a rule fitted to simulations, and it falls short in very small samples.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dtrtrs
from scipy.special import polygamma

from core.adjustments.limits import SlowRegressors
from core.diagnostics.confidence import signal_share
from core.johansen.fitting.regression import Regression
from core.johansen.selection import limits
from core.types import Array

# Nearer to 1 than this, a root of ΣΓ_j cannot be told from I(2), where no correction holds.
_LEAST_ROOT_GAP = 0.1


def trace_moments(regression: Regression) -> Array:
    """The trace statistic's mean, variance and skewness (rows) under the ranks 0 … m − 1."""
    return trace_moments_by_lags(regression, regression.specification.lags)[:, 0]


def trace_moments_by_lags(regression: Regression, fewest_lags: int) -> Array:
    """`trace_moments` as moments × lags × ranks, for `fewest_lags` … k lags on the same sample."""
    n, n_series = regression.n_residuals, regression.n_series
    specification = regression.specification
    largest_residual_df = (
        n - specification.n_regressors(n_series) + (specification.lags - fewest_lags) * n_series
    )
    case, terms = specification.deterministic, specification.limit_terms
    by_lags = [
        _moments_without_persistence(
            n, n_series, largest_residual_df - more * n_series, case, terms
        )
        for more in range(specification.lags - fewest_lags + 1)
    ]
    return _scaled(np.stack(by_lags, axis=1), _persistence_factors(regression, fewest_lags))


def max_eigenvalue_moments(regression: Regression) -> Array:
    """The moments of the maximum-eigenvalue statistic, laid out like `trace_moments`.

    The limit is scaled by the upper edge of Wachter's distribution of those canonical correlations.
    That is good enough to put the statistic on the trace's scale, but not meant for p-values.
    """
    n, n_series = regression.n_residuals, regression.n_series
    specification = regression.specification
    trends = np.arange(n_series, 0, -1)
    hypothesis_df = limits.limit_moments(regression, "trace")[0] / trends
    total = n - specification.n_regressors(n_series) + hypothesis_df
    edge = (
        np.sqrt(trends * (total - hypothesis_df)) + np.sqrt(hypothesis_df * (total - trends))
    ) / total
    inflation = -n * np.log1p(-(edge**2)) / (np.sqrt(trends) + np.sqrt(hypothesis_df)) ** 2
    inflation *= _persistence_factors(regression, specification.lags)[0]
    return _scaled(limits.limit_moments(regression, "max_eigenvalue"), inflation)


def signal_shares(regression: Regression) -> Array:
    """For each eigenvalue, the share of its statistic beyond what noise alone would give."""
    return signal_share(regression.max_eigenvalue_statistics, max_eigenvalue_moments(regression)[0])


def asymptotic_sizes(regression: Regression, alpha: float) -> Array:
    """For each rank, how often the asymptotic trace test would reject it if it were true."""
    limit = limits.limit_moments(regression, "trace")
    return limits.p_values(limits.critical_values(alpha, limit), trace_moments(regression))


@lru_cache(maxsize=64)
def _moments_without_persistence(
    n: int, n_series: int, residual_df: int, case: str, terms: SlowRegressors
) -> Array:
    mean, variance, skewness = limits.moments(n_series, case, "trace", terms)
    ratios = np.transpose(
        [
            _wilks_ratios(n, trends, limit / trends, residual_df)
            for trends, limit in zip(range(n_series, 0, -1), mean, strict=True)
        ]
    )
    return np.array(
        [mean * ratios[0], variance * ratios[1], skewness * ratios[2] / ratios[1] ** 1.5]
    )


def _scaled(moments: Array, factors: Array) -> Array:
    """The moments of a statistic that is multiplied by `factors`."""
    return np.array([moments[0] * factors, moments[1] * factors**2, moments[2]])


def _persistence_factors(regression: Regression, fewest_lags: int) -> Array:
    """The factor 1 + (d/m)·(tr (I − ΣΓ_j)⁻¹ − m)/(degrees of freedom), with Γ fitted at rank 0.

    Returns lags × ranks, for `fewest_lags` … k lags.
    """
    m, specification, factor = regression.n_series, regression.specification, regression.factor
    if (lags := specification.lags) == 0:
        return np.ones((1, m))
    # The factor is triangular, so each further lag only adds a term to ΣΓ_j.
    lagged = slice(specification.n_unrestricted, specification.n_short_run(m))
    summed = dtrtrs(factor[lagged, lagged], np.tile(np.eye(m), (lags, 1)), lower=True)[0]
    terms = factor[-m:, lagged].reshape(m, lags, m).swapaxes(0, 1) @ summed.reshape(lags, m, m)
    sums = np.concatenate([np.zeros((1, m, m)), terms.cumsum(axis=0)])
    gaps = 1 - np.linalg.eigvals(sums[fewest_lags:])
    gaps = np.maximum(gaps.real, _LEAST_ROOT_GAP) + 1j * gaps.imag
    extra = np.maximum(0, np.sum((1 / gaps).real - 1, axis=1))
    residual_df = (
        regression.n_residuals - specification.n_unrestricted - m * np.arange(fewest_lags, lags + 1)
    )
    factors: Array = 1 + (extra / residual_df)[:, None] * (np.arange(m, 0, -1) / m)
    return factors


def _wilks_ratios(n: int, n_responses: int, hypothesis_df: float, residual_df: int) -> Array:
    """The first three cumulants of −n ln Λ over those of its χ² limit.

    Λ is a product of independent beta variables, one for each response.
    """
    orders = np.arange(3)
    halves = (residual_df - np.arange(n_responses)) / 2
    gaps = polygamma(orders[:, None], halves + hypothesis_df / 2)
    gaps -= polygamma(orders[:, None], halves)
    cumulants = np.abs(gaps.sum(axis=1)) * float(n) ** (orders + 1)
    ratios: Array = cumulants / (np.array([1, 2, 8]) * n_responses * hypothesis_df)
    return ratios
