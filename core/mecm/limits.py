"""Null distributions of the likelihood ratio against full rank, under unit roots.

With true ranks (r₁, r₂), raising the row rank regresses on N₁ − r₁ stochastic trends in each of r₂
columns, with one coefficient matrix for all of them. The ratio then tends to a *pooled* trace
statistic; raising the column rank adds another, independent of the first. With no cointegration
the two sides do not separate, so that limit is tabulated by itself, as is the one against (1, 1).

The limits are those of the least favourable case: no drift, and trends driven by the very errors
that are being explained. Their means and variances are response surfaces fitted to simulations
(benchmarks/tables/mecm.py), and a gamma distribution with those moments gives the p-value.
"""

import json
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import gammaincc

from core.mecm.candidates import NO_COINTEGRATION
from core.mecm.parameters import Ranks
from core.types import Array


def trace_p_value(statistic: float, shape: tuple[int, int], ranks: Ranks) -> float:
    """Of ranks below full."""
    return _gamma_tail(statistic, null_moments(shape, ranks))


def first_relation_p_value(statistic: float, shape: tuple[int, int]) -> float:
    """Of no cointegration against ranks (1, 1)."""
    if shape == (1, 1):
        return trace_p_value(statistic, shape, NO_COINTEGRATION)
    mean, variance = _coefficients("first_relation") @ first_relation_terms(*shape)
    # The variance of a largest eigenvalue grows as this power; it guards the extrapolation.
    return _gamma_tail(statistic, np.array([mean, max(variance, mean ** (2 / 3))]))


def null_moments(shape: tuple[int, int], ranks: Ranks) -> Array:
    """The mean and the variance of the limit."""
    if ranks != NO_COINTEGRATION:
        return _pooled(shape[0] - ranks[0], ranks[1]) + _pooled(shape[1] - ranks[1], ranks[0])
    if min(shape) == 1:
        return _pooled(max(shape), 1)
    return _coefficients("no_cointegration") @ no_cointegration_terms(*shape)


def pooled_terms(trends: int, copies: int) -> Array:
    powers = np.outer([trends**2, trends, 1], [1, 1 / copies, 1 / copies**2])
    return np.array(
        [trends * copies, *powers.ravel(), copies, trends**2 * copies / (trends + copies)]
    )


def no_cointegration_terms(n_rows: int, n_columns: int) -> Array:
    short, long = sorted((n_rows, n_columns))
    return np.array([long**2, short**2, long * short, long + short, long**2 / short])


def first_relation_terms(n_rows: int, n_columns: int) -> Array:
    short, long = sorted((n_rows, n_columns))
    return np.array([long, short, np.sqrt(long * short), 1, long / short, np.sqrt(long)])


def _gamma_tail(statistic: float, moments: Array) -> float:
    mean, variance = moments
    return float(gammaincc(mean**2 / variance, statistic * mean / variance))


def _pooled(trends: int, copies: int) -> Array:
    return _coefficients("pooled") @ pooled_terms(trends, copies) if trends else np.zeros(2)


@cache
def _coefficients(limit: str) -> Array:
    table = json.loads(files("core.mecm").joinpath("limits.json").read_text())[limit]
    return np.array([table["mean"], table["variance"]])
