"""Null distributions of the likelihood ratios of the rank tests, under unit roots.

With true ranks (r₁, r₂), raising the row rank regresses on N₁ − r₁ stochastic trends in each of r₂
columns, with one coefficient matrix for all of them. The ratio against full rank then tends to a
*pooled* trace statistic; raising the column rank adds another, independent of the first. With no
cointegration the two sides do not separate, so that limit is tabulated by itself, as is the one
against (1, 1).

Under free dynamics a pair is tested against the next larger ones, and those limits are tabulated
too (benchmarks/tables/mecm_free.py).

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

from core.adjustments.limits import Case, SlowRegressors, simulate
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION
from core.types import Array

_CASE = Case(1, all_free=True)
_MOST_SIMULATED = 8


def trace_p_value(
    statistic: float, shape: tuple[int, int], ranks: Ranks, slow: SlowRegressors | None = None
) -> float:
    """Return the p-value of the likelihood ratio of `ranks` against full rank."""
    return gamma_tail(statistic, null_moments(shape, ranks, slow))


def first_relation_p_value(
    statistic: float, shape: tuple[int, int], slow: SlowRegressors | None = None
) -> float:
    """Return the p-value of the likelihood ratio of no cointegration against ranks (1, 1)."""
    if shape == (1, 1):
        return trace_p_value(statistic, shape, NO_COINTEGRATION, slow)
    return gamma_tail(statistic, _first_relation_moments("first_relation", shape, slow))


def next_pair_moments(
    shape: tuple[int, int], ranks: Ranks, larger: Ranks, slow: SlowRegressors | None = None
) -> Array:
    """Return the mean and the variance of the ratio against the next pair, under free dynamics."""
    if ranks == NO_COINTEGRATION:
        if shape == (1, 1):
            return null_moments(shape, ranks, slow)
        return _first_relation_moments("free_first_relation", shape, slow)
    trends, copies, equations = further_relation_sizes(shape, ranks, larger)
    moments: Array = _coefficients("free_further_relation") @ further_relation_terms(
        trends, copies, equations
    )
    if slow:
        # For a given vector the ratio is a trace statistic of `copies` trends, and the search
        # over vectors adds what it adds to a largest eigenvalue.
        trace = simulate(slow, _CASE, min(copies, _MOST_SIMULATED)).trace[..., 0, -1]
        largest = simulate(slow, _CASE, min(trends, _MOST_SIMULATED)).largest
        without, with_slow = (
            trace * max(copies / _MOST_SIMULATED, 1) + largest[..., -1] - largest[..., 0]
        )
        moments = moments + with_slow - without
    return moments


def _first_relation_moments(
    limit: str, shape: tuple[int, int], slow: SlowRegressors | None
) -> Array:
    terms = first_relation_terms if limit == "first_relation" else free_first_relation_terms
    mean, variance = _coefficients(limit) @ terms(*shape)
    # The variance of a largest eigenvalue grows as this power; it guards the extrapolation.
    moments = np.array([mean, max(variance, mean ** (2 / 3))])
    if slow:
        trends = min(sum(shape) - 1, _MOST_SIMULATED)
        without, with_slow = simulate(slow, _CASE, trends).largest[..., -1]
        moments += with_slow - without
    return moments


def null_moments(shape: tuple[int, int], ranks: Ranks, slow: SlowRegressors | None = None) -> Array:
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


def _added_by_slow_regressors(
    trends: int, copies: int, longest: int, slow: SlowRegressors
) -> Array:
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


def free_first_relation_terms(n_rows: int, n_columns: int) -> Array:
    """The regressors of the response surface for (0, 0) against (1, 1) under free dynamics."""
    size, directions = n_rows * n_columns, n_rows + n_columns - 2
    return np.array([size, np.sqrt(size * directions), directions, np.sqrt(directions), 1])


def further_relation_sizes(
    shape: tuple[int, int], ranks: Ranks, larger: Ranks
) -> tuple[int, int, float]:
    """Return the sizes on which the limit of one more relation under free dynamics depends.

    The new vector combines some `trends`, and gives one relation in each of the other side's
    `copies`. Each of those enters all N equations, less what the old vectors had already fitted.
    """
    side = 0 if larger[0] > ranks[0] else 1
    copies = ranks[1 - side]
    return shape[side] - ranks[side], copies, shape[0] * shape[1] - ranks[side] / copies


def further_relation_terms(trends: int, copies: int, equations: float) -> Array:
    """The regressors of the response surface for one more relation under free dynamics.

    The first is the ratio's mean for a given vector. The search over vectors adds terms like those
    in the mean of a Wishart matrix's largest eigenvalue.
    """
    given, directions = copies * (equations + copies + 1), trends - 1
    return np.array(
        [
            given,
            np.sqrt(given * directions),
            directions,
            np.sqrt(directions),
            directions * np.log(copies),
            copies,
            1,
        ]
    )


def gamma_tail(statistic: float, moments: Array) -> float:
    """Return the upper tail of the gamma distribution with this mean and variance."""
    mean, variance = moments
    return float(gammaincc(mean**2 / variance, statistic * mean / variance))


def _pooled_moments(trends: int, copies: int) -> Array:
    return _coefficients("pooled") @ pooled_terms(trends, copies) if trends else np.zeros(2)


@cache
def _coefficients(limit: str) -> Array:
    table = json.loads(files(__package__).joinpath("null_distributions.json").read_text())[limit]
    return np.array([table["mean"], table["variance"]])
