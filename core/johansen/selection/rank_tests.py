"""The rank tests and information criteria that need no draws, and the rows of their tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import result
from core.johansen.fitting.regression import Regression
from core.johansen.selection import finite_sample, limits
from core.types import Array


@dataclass(frozen=True)
class JohansenTestRow:
    """The test of `rank` against more."""

    rank: int
    statistic: float
    critical_value: float | None
    p_value: float
    draws: int
    """The bootstrap samples behind the p-value; 0 where a fitted distribution gives it."""


@dataclass(frozen=True)
class JohansenCriterionRow:
    rank: int
    log_likelihood: float
    parameters: int
    criterion: float


RankSelection = result.Selection[int, JohansenTestRow | JohansenCriterionRow]


def trace_tests(regression: Regression, alpha: float) -> list[JohansenTestRow]:
    """Johansen's trace test of each rank, with asymptotic p-values."""
    return _tests(regression.trace_statistics, limits.limit_moments(regression, "trace"), alpha)


def max_eigenvalue_tests(regression: Regression, alpha: float) -> list[JohansenTestRow]:
    """Johansen's maximum-eigenvalue test of each rank, with asymptotic p-values."""
    null_moments = limits.limit_moments(regression, "max_eigenvalue")
    return _tests(regression.max_eigenvalue_statistics, null_moments, alpha)


def corrected_trace_tests(regression: Regression, alpha: float) -> list[JohansenTestRow]:
    """The trace test of each rank, with p-values for this sample size."""
    return _tests(regression.trace_statistics, finite_sample.trace_moments(regression), alpha)


def first_accepted(tests: Sequence[JohansenTestRow], alpha: float) -> int:
    """The first rank that is not rejected; full rank if all are."""
    return next((test.rank for test in tests if test.p_value > alpha), len(tests))


def minimise_criterion(regression: Regression, penalty: float) -> RankSelection:
    """Choose the rank with the least −2 ln L + penalty × (the free parameters of the mean)."""
    n_series, specification = regression.n_series, regression.specification
    ranks = np.arange(n_series + 1)
    long_run = ranks * (2 * n_series + specification.n_restricted - ranks)
    parameters = long_run + n_series * specification.n_short_run(n_series)
    likelihoods = regression.log_likelihoods()
    criteria = penalty * parameters - 2 * likelihoods
    rows = zip(likelihoods.tolist(), parameters.tolist(), criteria.tolist(), strict=True)
    table = [JohansenCriterionRow(rank, *row) for rank, row in enumerate(rows)]
    return RankSelection(int(np.argmin(criteria)), table)


def _tests(statistics: Array, null_moments: Array, alpha: float) -> list[JohansenTestRow]:
    critical = limits.critical_values(alpha, null_moments)
    p_values = limits.p_values(statistics, null_moments)
    rows = zip(statistics.tolist(), critical.tolist(), p_values.tolist(), strict=True)
    return [JohansenTestRow(rank, *row, draws=0) for rank, row in enumerate(rows)]
