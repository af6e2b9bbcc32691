"""The law of the trace statistic in a sample of the size at hand.

With d common trends, Johansen's eigenvalues are close in law to the squared canonical correlations
of a regression on stationary variables with about 2d degrees of freedom for the hypothesis. So the
statistic should depart from its limit as Wilks' −n ln Λ departs from χ², and the cumulants of
ln Λ are known exactly. Each cumulant of the limit law is multiplied by that ratio.

Persistent differences shorten the sample further: they act like tr (I − ΣΓ_j)⁻¹ − m more
regressors. That term is a rule fitted to simulations, and it falls short in very small samples.
"""

from functools import lru_cache

import numpy as np
from scipy.special import polygamma

from core.johansen import limits
from core.johansen.estimation import coefficients, lag_matrices
from core.johansen.regression import Regression
from core.johansen.specification import Specification
from core.types import Array

# Nearer to 1 than this, a root of ΣΓ_j cannot be told from I(2), where no correction holds.
_LEAST_ROOT_GAP = 0.1


def trace_law(regression: Regression) -> Array:
    """Mean, variance and skewness (rows) under the ranks 0 … m − 1 (columns)."""
    n, n_series, specification = regression.n, regression.n_series, regression.specification
    law = _law_without_persistence(n, n_series, specification)
    if specification.lags == 0:
        return law
    share_of_trends = np.arange(n_series, 0, -1) / n_series
    freedom = n - specification.n_short_run(n_series)
    stretch = 1 + share_of_trends * _persistence(regression) / freedom
    stretched: Array = law * stretch ** np.array([[1], [2], [0]])
    return stretched


def asymptotic_sizes(regression: Regression, alpha: float) -> Array:
    """For each rank, how often the limit law's trace test would reject it if it were true."""
    limit = limits.moments(regression.n_series, regression.specification.deterministic, "trace")
    return limits.p_values(limits.critical_values(alpha, limit), trace_law(regression))


@lru_cache(maxsize=64)
def _law_without_persistence(n: int, n_series: int, specification: Specification) -> Array:
    error_freedom = n - specification.n_regressors(n_series)
    mean, variance, skewness = limits.moments(n_series, specification.deterministic, "trace")
    ratios = np.transpose(
        [
            _wilks_ratios(n, trends, limit / trends, error_freedom)
            for trends, limit in zip(range(n_series, 0, -1), mean, strict=True)
        ]
    )
    return np.array(
        [mean * ratios[0], variance * ratios[1], skewness * ratios[2] / ratios[1] ** 1.5]
    )


def _persistence(regression: Regression) -> float:
    """tr (I − ΣΓ_j)⁻¹ − m at rank 0, if that is positive."""
    specification = regression.specification
    short_run = coefficients(regression.factor, specification, regression.n_series, 0)[2]
    gaps = 1 - np.linalg.eigvals(lag_matrices(short_run, specification).sum(axis=0))
    gaps = np.maximum(gaps.real, _LEAST_ROOT_GAP) + 1j * gaps.imag
    return max(0.0, float(np.sum((1 / gaps).real - 1)))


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
