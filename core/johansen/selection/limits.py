"""The limit laws of the trace and maximum-eigenvalue statistics.

Each law is approximated by a shifted gamma law. Its mean, variance and skewness are tabulated for
the first few numbers of common trends and are sums of powers of that number beyond them.
`python -m benchmarks.tables.johansen` simulates the limits and writes limits.json.
"""

import json
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammainccinv

from core.adjustments.limits import Case, Slow, simulate
from core.types import Array

_CASES = {
    "none": Case(0),
    "restricted_constant": Case(0, joins=True),
    "constant": Case(1, joins=True, replaces=True),
    "restricted_trend": Case(1, joins=True),
    "trend": Case(2, joins=True, replaces=True),
}
_MOST_SIMULATED = 12


@lru_cache(maxsize=256)
def moments(n_series: int, deterministic: str, statistic: str, slow: Slow | None = None) -> Array:
    """Mean, variance and skewness (rows) under the ranks 0 … m − 1 (columns).

    Rank r leaves m − r common trends. `statistic` is "trace" or "max_eigenvalue".
    """
    if slow:
        ratios = _ratios(n_series, deterministic, statistic, slow)[:, ::-1]
        # A gamma law's skewness is twice its standard deviation over its mean.
        scales = np.array([*ratios, np.sqrt(ratios[1]) / ratios[0]])
        scaled: Array = moments(n_series, deterministic, statistic) * scales
        return scaled
    law = _table()[deterministic][statistic]
    trends = np.arange(len(law["first"]) + 1.0, n_series + 1)
    beyond = [sum(weight * trends**power for power, weight in curve) for curve in law["curves"]]
    return np.hstack([np.transpose(law["first"]), np.array(beyond)])[:, n_series - 1 :: -1]


def _ratios(n_series: int, deterministic: str, statistic: str, slow: Slow) -> Array:
    """Of the mean and of the variance, with `slow` over without, for 1 … m common trends."""
    simulated = min(n_series, _MOST_SIMULATED)
    found = simulate(slow, _CASES[deterministic], simulated)
    plain, moved = found.trace[:, :, 0] if statistic == "trace" else found.largest
    # A regressor adds in proportion to the trends, so its share falls as they grow.
    shares = moments(n_series, deterministic, "trace")[0, ::-1] / np.arange(1, n_series + 1)
    beyond = 1 + np.outer(
        moved[:, -1] / plain[:, -1] - 1, shares[simulated - 1] / shares[simulated:]
    )
    return np.hstack([moved / plain, beyond])


def p_values(statistics: Array, law: Array) -> Array:
    """The upper tail of the shifted gamma law with the mean, variance and skewness in `law`."""
    mean, variance, skewness = law
    shape = 4 / skewness**2
    standard = shape + (statistics - mean) * np.sqrt(shape / variance)
    tail: Array = gammaincc(shape, np.maximum(standard, 0))
    return tail


def critical_values(alpha: float, law: Array) -> Array:
    mean, variance, skewness = law
    shape = 4 / skewness**2
    values: Array = mean + (gammainccinv(shape, alpha) - shape) * np.sqrt(variance / shape)
    return values


@cache
def _table() -> Any:
    return json.loads(files(__package__).joinpath("limits.json").read_text())
