"""Null distributions of the likelihood ratio against full rank, under unit roots.

With true ranks (r₁, r₂), raising the row rank regresses on N₁ − r₁ stochastic trends in each of r₂
columns, with one coefficient matrix for all of them. The ratio then tends to a *pooled* trace
statistic; raising the column rank adds another, independent of the first. With no cointegration
the two sides do not separate, so that limit is tabulated by itself, as is the one against (1, 1).

The limits are those of the least favourable case: no drift, and trends driven by the very errors
that are being explained. Their means and variances are response surfaces fitted to simulations
(benchmarks/tables/mecm.py), and a gamma distribution with those moments gives the p-value.

Breaks and slow regressors raise the moments. How much is found by simulating a limit with and
without them (core/adjustments/limits.py). Each pooled statistic is simulated as it is. The limit of
no cointegration takes the mean of both sides' increases, and the one against (1, 1) takes the
increase of a largest eigenvalue with as many free directions.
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
    """Return the p-value of the likelihood ratio of `ranks` against full rank."""
    return _gamma_tail(statistic, null_moments(shape, ranks, slow))


def first_relation_p_value(
    statistic: float, shape: tuple[int, int], slow: Slow | None = None
) -> float:
    """Return the p-value of the likelihood ratio of no cointegration against ranks (1, 1)."""
    if shape == (1, 1):
        return trace_p_value(statistic, shape, NO_COINTEGRATION, slow)
    mean, variance = _coefficients("first_relation") @ first_relation_terms(*shape)
    # The variance of a largest eigenvalue grows as this power; it guards the extrapolation.
    moments = np.array([mean, max(variance, mean ** (2 / 3))])
    if slow:
        without, with_slow = simulate(slow, _CASE, min(sum(shape) - 1, _MOST_SIMULATED)).largest[
            ..., -1
        ]
        moments += with_slow - without
    return _gamma_tail(statistic, moments)


def null_moments(shape: tuple[int, int], ranks: Ranks, slow: Slow | None = None) -> Array:
    """Return the mean and the variance of the ratio against full rank, if `ranks` are true."""
    if ranks != NO_COINTEGRATION:
        sides, weight = [(shape[0] - ranks[0], ranks[1]), (shape[1] - ranks[1], ranks[0])], 1.0
        moments = _pooled_moments(*sides[0]) + _pooled_moments(*sides[1])
    elif min(shape) == 1:
        sides, weight, moments = [(max(shape), 1)], 1.0, _pooled_moments(max(shape), 1)
    else:
        sides, weight = [shape, shape[::-1]], 0.5
        moments = _coefficients("no_cointegration") @ no_cointegration_terms(*shape)
    if slow:
        moments = moments + weight * sum(
            _added_by_slow_regressors(*side, max(shape), slow) for side in sides
        )
    return moments


def _added_by_slow_regressors(trends: int, copies: int, longest: int, slow: Slow) -> Array:
    """Simulate how much the slow regressors add to a pooled statistic's mean and variance.

    Sizes beyond `_MOST_SIMULATED` are scaled down, since the relative increase depends mainly on
    the ratio of trends to copies.
    """
    most = min(longest, _MOST_SIMULATED)
    shrink = min(1, most / max(trends, copies))
    row, column = (max(round(size * shrink), 1) - 1 for size in (copies, trends))
    without, with_slow = simulate(slow, _CASE, most, most).trace[..., row, column]
    added: Array = _pooled_moments(trends, copies) * (with_slow / without - 1)
    return added


def pooled_terms(trends: int, copies: int) -> Array:
    """The regressors of the response surface for a pooled statistic's mean and variance."""
    powers = np.outer([trends**2, trends, 1], [1, 1 / copies, 1 / copies**2])
    return np.array(
        [trends * copies, *powers.ravel(), copies, trends**2 * copies / (trends + copies)]
    )


def no_cointegration_terms(n_rows: int, n_columns: int) -> Array:
    """The regressors of the response surface for (0, 0) against full rank."""
    short, long = sorted((n_rows, n_columns))
    return np.array([long**2, short**2, long * short, long + short, long**2 / short])


def first_relation_terms(n_rows: int, n_columns: int) -> Array:
    """The regressors of the response surface for (0, 0) against (1, 1)."""
    short, long = sorted((n_rows, n_columns))
    return np.array([long, short, np.sqrt(long * short), 1, long / short, np.sqrt(long)])


def _gamma_tail(statistic: float, moments: Array) -> float:
    """Return the upper tail of the gamma distribution with this mean and variance."""
    mean, variance = moments
    return float(gammaincc(mean**2 / variance, statistic * mean / variance))


def _pooled_moments(trends: int, copies: int) -> Array:
    return _coefficients("pooled") @ pooled_terms(trends, copies) if trends else np.zeros(2)


@cache
def _coefficients(limit: str) -> Array:
    table = json.loads(files(__package__).joinpath("null_distributions.json").read_text())[limit]
    return np.array([table["mean"], table["variance"]])
