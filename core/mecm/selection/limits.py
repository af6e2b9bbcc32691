"""Null distributions of the likelihood ratio against full rank, under unit roots.

With true ranks (r₁, r₂), raising the row rank regresses on N₁ − r₁ stochastic trends in each of r₂
columns, with one coefficient matrix for all of them. The ratio then tends to a *pooled* trace
statistic; raising the column rank adds another, independent of the first. With no cointegration
the two sides do not separate, so that limit is tabulated by itself, as is the one against (1, 1).

The limits are those of the least favourable case: no drift, and trends driven by the very errors
that are being explained. Their means and variances are response surfaces fitted to simulations
(benchmarks/tables/mecm.py), and a gamma distribution with those moments gives the p-value.

Breaks and slow regressors add to the moments what they add in a paired simulation: to each pooled
statistic its own share, to the limit of no cointegration the mean of both sides' shares, and to
the one against (1, 1) that of a largest eigenvalue with as many free directions.
"""

import json
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import gammaincc

from core.adjustments.limits import Case, Slow, simulate
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION
from core.types import Array

_CASE = Case(1, all_free=True)
_MOST_SIMULATED = 8


def trace_p_value(
    statistic: float, shape: tuple[int, int], ranks: Ranks, slow: Slow | None = None
) -> float:
    """Of ranks below full."""
    return _gamma_tail(statistic, null_moments(shape, ranks, slow))


def first_relation_p_value(
    statistic: float, shape: tuple[int, int], slow: Slow | None = None
) -> float:
    """Of no cointegration against ranks (1, 1)."""
    if shape == (1, 1):
        return trace_p_value(statistic, shape, NO_COINTEGRATION, slow)
    mean, variance = _coefficients("first_relation") @ first_relation_terms(*shape)
    # The variance of a largest eigenvalue grows as this power; it guards the extrapolation.
    moments = np.array([mean, max(variance, mean ** (2 / 3))])
    if slow:
        plain, moved = simulate(slow, _CASE, min(sum(shape) - 1, _MOST_SIMULATED)).largest[..., -1]
        moments += moved - plain
    return _gamma_tail(statistic, moments)


def null_moments(shape: tuple[int, int], ranks: Ranks, slow: Slow | None = None) -> Array:
    """The mean and the variance of the limit."""
    if ranks != NO_COINTEGRATION:
        sides, weight = [(shape[0] - ranks[0], ranks[1]), (shape[1] - ranks[1], ranks[0])], 1.0
        moments = _pooled(*sides[0]) + _pooled(*sides[1])
    elif min(shape) == 1:
        sides, weight, moments = [(max(shape), 1)], 1.0, _pooled(max(shape), 1)
    else:
        sides, weight = [shape, shape[::-1]], 0.5
        moments = _coefficients("no_cointegration") @ no_cointegration_terms(*shape)
    if slow:
        moments = moments + weight * sum(_added(*side, max(shape), slow) for side in sides)
    return moments


def _added(trends: int, copies: int, longest: int, slow: Slow) -> Array:
    """Beyond the simulated sizes, the share that is added follows from trends over copies."""
    most = min(longest, _MOST_SIMULATED)
    shrink = min(1, most / max(trends, copies))
    row, column = (max(round(size * shrink), 1) - 1 for size in (copies, trends))
    plain, moved = simulate(slow, _CASE, most, most).trace[..., row, column]
    added: Array = _pooled(trends, copies) * (moved / plain - 1)
    return added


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
    table = json.loads(files(__package__).joinpath("limits.json").read_text())[limit]
    return np.array([table["mean"], table["variance"]])
