"""Choose the ranks from the maxima: by information criteria, or by the pooled trace test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import log
from typing import Literal

from core import result
from core.mecm.fitting.free_search import FreeSearch
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import (
    Maxima,
    MecmCandidate,
    free_parameter_count,
    parameter_count,
)
from core.mecm.selection.neighbour_test import neighbour_tests
from core.mecm.selection.pooled_trace import RankTest, pooled_trace_tests, smallest_accepted

Criterion = Literal["bic", "aic", "hq"]
Method = Literal["pooled_trace", Criterion]


@dataclass(frozen=True)
class MecmRow:
    ranks: Ranks
    log_likelihood: float
    n_parameters: int
    """The free coefficients of the relations, the adjustment and the short run."""
    criterion: float | None = None
    """For `bic`, `aic` and `hq`; the smallest wins."""
    statistic: float | None = None
    """For `pooled_trace`: the corrected likelihood ratio against full rank, or under free
    dynamics against the next pair."""
    p_value: float | None = None


RankSelection = result.Selection[Ranks, MecmRow]


def select(
    method: Method, maxima: Maxima, moments: SampleMoments, *, min_rank: int, alpha: float
) -> RankSelection:
    """Apply one method to the paper's model, over the pairs with both ranks from `min_rank`."""
    rows = [table_row(c, moments) for c in maxima.candidates.values() if min(c.ranks) >= min_rank]
    if method == "pooled_trace":
        return by_tests(rows, pooled_trace_tests(maxima, moments), alpha)
    return _by_criterion(method, rows, moments)


def select_free(
    method: Method, search: FreeSearch, moments: SampleMoments, *, min_rank: int, alpha: float
) -> RankSelection:
    """Apply one method under free dynamics. The test fits any further pairs that it needs."""
    is_test = method == "pooled_trace"
    tests = neighbour_tests(search, moments, min_rank=min_rank, alpha=alpha) if is_test else {}
    rows = [
        MecmRow(ranks, candidate.log_likelihood, free_parameter_count(moments, ranks))
        for ranks, candidate in search.candidates.items()
        if min(ranks) >= min_rank
    ]
    if method == "pooled_trace":
        return by_tests([row for row in rows if row.ranks in tests], tests, alpha)
    return _by_criterion(method, rows, moments)


def by_tests(
    rows: Sequence[MecmRow], tests: Mapping[Ranks, RankTest], alpha: float
) -> RankSelection:
    estimate = smallest_accepted({r.ranks: tests[r.ranks].p_value for r in rows}, alpha)
    return RankSelection(estimate, tuple(replace(r, **vars(tests[r.ranks])) for r in rows))


def _by_criterion(
    name: Criterion, rows: Sequence[MecmRow], moments: SampleMoments
) -> RankSelection:
    penalty = _penalty(name, moments.n_residuals)
    values = {r.ranks: -2 * r.log_likelihood + penalty * r.n_parameters for r in rows}
    table = tuple(replace(r, criterion=values[r.ranks]) for r in rows)
    return RankSelection(min(values, key=values.__getitem__), table)


def table_row(candidate: MecmCandidate, moments: SampleMoments) -> MecmRow:
    count = parameter_count(moments, candidate.ranks)
    return MecmRow(candidate.ranks, candidate.log_likelihood, count)


def criterion(
    name: Criterion, log_likelihood: float, ranks: Ranks, moments: SampleMoments
) -> float:
    """Return −2 log-likelihood plus the criterion's penalty for each coefficient."""
    penalty = _penalty(name, moments.n_residuals)
    return -2 * log_likelihood + penalty * parameter_count(moments, ranks)


def _penalty(name: Criterion, n: int) -> float:
    return {"aic": 2.0, "bic": log(n), "hq": 2 * log(log(n))}[name]
