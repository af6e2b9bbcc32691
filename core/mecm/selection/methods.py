"""Choose the ranks from the maxima: by information criteria, or by the pooled trace test."""

from dataclasses import dataclass, replace
from math import log
from typing import Literal

from core import result
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import Maxima, MecmCandidate, parameter_count
from core.mecm.selection.pooled_trace import pooled_trace_tests, smallest_accepted

Criterion = Literal["bic", "aic", "hq"]
Method = Literal["pooled_trace", Criterion]


@dataclass(frozen=True)
class MecmRow:
    ranks: Ranks
    log_likelihood: float
    n_parameters: int
    """Free parameters in the U and the Φ."""
    criterion: float | None = None
    """For `bic`, `aic` and `hq`; the smallest wins."""
    statistic: float | None = None
    """For `pooled_trace`: the corrected likelihood ratio against full rank."""
    p_value: float | None = None


RankSelection = result.Selection[Ranks, MecmRow]


def select(
    method: Method, maxima: Maxima, moments: SampleMoments, *, min_rank: int, alpha: float
) -> RankSelection:
    """Apply one method to the pairs whose ranks are both at least `min_rank`."""
    rows = [table_row(c, moments) for c in maxima.candidates.values() if min(c.ranks) >= min_rank]
    if method == "pooled_trace":
        tests = pooled_trace_tests(maxima, moments)
        estimate = smallest_accepted({r.ranks: tests[r.ranks].p_value for r in rows}, alpha)
        return RankSelection(estimate, tuple(replace(r, **vars(tests[r.ranks])) for r in rows))
    values = {r.ranks: criterion(method, r.log_likelihood, r.ranks, moments) for r in rows}
    table = tuple(replace(r, criterion=values[r.ranks]) for r in rows)
    return RankSelection(min(values, key=values.__getitem__), table)


def table_row(candidate: MecmCandidate, moments: SampleMoments) -> MecmRow:
    count = parameter_count(moments, candidate.ranks)
    return MecmRow(candidate.ranks, candidate.log_likelihood, count)


def criterion(
    name: Criterion, log_likelihood: float, ranks: Ranks, moments: SampleMoments
) -> float:
    """Return −2 log-likelihood plus the criterion's penalty for each coefficient."""
    n = moments.n_residuals
    penalty = {"aic": 2.0, "bic": log(n), "hq": 2 * log(log(n))}[name]
    return -2 * log_likelihood + penalty * parameter_count(moments, ranks)
