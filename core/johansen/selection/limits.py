"""The limit distributions of the trace and maximum-eigenvalue statistics under the null.

Each is approximated by a shifted gamma distribution. Its mean, variance and skewness are tabulated
for the first few numbers of common trends, and are sums of powers of that number beyond them.
`python -m benchmarks.tables.johansen` simulates the limits and writes limits.json.
"""

import json
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammainccinv

from core.adjustments.limits import Case, SlowRegressors, simulate
from core.johansen.fitting.regression import Regression
from core.types import Array

_CASES = {
    "none": Case(0),
    "restricted_constant": Case(0, joins=True),
    "constant": Case(1, joins=True, replaces=True),
    "restricted_trend": Case(1, joins=True),
    "trend": Case(2, joins=True, replaces=True),
}
_MOST_SIMULATED = 12


def limit_moments(regression: Regression, statistic: str) -> Array:
    """`moments` for the specification of this regression."""
    specification = regression.specification
    case, terms = specification.deterministic, specification.limit_terms
    return moments(regression.n_series, case, statistic, terms)


@lru_cache(maxsize=256)
def moments(
    n_series: int, deterministic: str, statistic: str, terms: SlowRegressors | None = None
) -> Array:
    """The mean, variance and skewness (rows) under the ranks 0 … m − 1 (columns).

    Rank r leaves m − r common trends. `statistic` is "trace" or "max_eigenvalue". `terms` are the
    breaks and regressors that change the limit.
    """
    if terms:
        ratios = _moment_ratios(n_series, deterministic, statistic, terms)[:, ::-1]
        # A gamma distribution's skewness is twice its standard deviation over its mean.
        scales = np.array([*ratios, np.sqrt(ratios[1]) / ratios[0]])
        scaled: Array = moments(n_series, deterministic, statistic) * scales
        return scaled
    entry = _table()[deterministic][statistic]
    trends = np.arange(len(entry["first"]) + 1.0, n_series + 1)
    beyond = [sum(weight * trends**power for power, weight in curve) for curve in entry["curves"]]
    return np.hstack([np.transpose(entry["first"]), np.array(beyond)])[:, n_series - 1 :: -1]


def _moment_ratios(
    n_series: int, deterministic: str, statistic: str, terms: SlowRegressors
) -> Array:
    """How much `terms` multiply the mean and the variance (rows), for 1 … m common trends."""
    simulated = min(n_series, _MOST_SIMULATED)
    found = simulate(terms, _CASES[deterministic], simulated)
    without_terms, with_terms = found.trace[:, :, 0] if statistic == "trace" else found.largest
    # A regressor adds in proportion to the trends, so its share falls as they grow.
    shares = moments(n_series, deterministic, "trace")[0, ::-1] / np.arange(1, n_series + 1)
    beyond = 1 + np.outer(
        with_terms[:, -1] / without_terms[:, -1] - 1, shares[simulated - 1] / shares[simulated:]
    )
    return np.hstack([with_terms / without_terms, beyond])


def p_values(statistics: Array, null_moments: Array) -> Array:
    """The upper tail of the shifted gamma distribution with this mean, variance and skewness."""
    mean, variance, skewness = null_moments
    shape = 4 / skewness**2
    standard = shape + (statistics - mean) * np.sqrt(shape / variance)
    tail: Array = gammaincc(shape, np.maximum(standard, 0))
    return tail


def critical_values(alpha: float, null_moments: Array) -> Array:
    """The quantile 1 − alpha of the same distribution."""
    mean, variance, skewness = null_moments
    shape = 4 / skewness**2
    values: Array = mean + (gammainccinv(shape, alpha) - shape) * np.sqrt(variance / shape)
    return values


@cache
def _table() -> Any:
    return json.loads(files(__package__).joinpath("limits.json").read_text())
