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

from core.types import Array


@lru_cache(maxsize=256)
def moments(n_series: int, deterministic: str, statistic: str) -> Array:
    """Mean, variance and skewness (rows) under the ranks 0 … m − 1 (columns).

    Rank r leaves m − r common trends. `statistic` is "trace" or "max_eigenvalue".
    """
    law = _table()[deterministic][statistic]
    trends = np.arange(len(law["first"]) + 1.0, n_series + 1)
    beyond = [sum(weight * trends**power for power, weight in curve) for curve in law["curves"]]
    return np.hstack([np.transpose(law["first"]), np.array(beyond)])[:, n_series - 1 :: -1]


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
