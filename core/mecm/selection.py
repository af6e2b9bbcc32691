"""Choose the ranks from the maxima: by information criteria, or by the pooled trace test."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import log, prod
from typing import Literal

from core.mecm.candidates import NO_COINTEGRATION, Candidate, count_parameters
from core.mecm.limits import first_relation_p_value, p_value
from core.mecm.moments import Moments
from core.mecm.parameters import Ranks

Criterion = Literal["bic", "aic", "hq"]
Method = Literal["pooled_trace", Criterion]


@dataclass(frozen=True)
class Row:
    """A criterion fills `criterion`; the test fills `statistic` and `p_value`."""

    ranks: Ranks
    log_likelihood: float
    n_parameters: int
    criterion: float | None = None
    statistic: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Selection:
    estimate: Ranks
    table: tuple[Row, ...]


def select(
    method: Method,
    candidates: Mapping[Ranks, Candidate],
    moments: Moments,
    *,
    min_rank: int,
    alpha: float,
) -> Selection:
    allowed = [ranks for ranks in candidates if min(ranks) >= min_rank]
    if method == "pooled_trace":
        return _pooled_trace(allowed, candidates, moments, alpha)
    values = {r: criterion(method, candidates[r].log_likelihood, r, moments) for r in allowed}
    table = tuple(replace(row(candidates[r], moments.shape), criterion=values[r]) for r in allowed)
    return Selection(min(values, key=values.__getitem__), table)


def row(candidate: Candidate, shape: tuple[int, int]) -> Row:
    count = count_parameters(shape, candidate.ranks, candidate.lags)
    return Row(candidate.ranks, candidate.log_likelihood, count)


def criterion(name: Criterion, log_likelihood: float, ranks: Ranks, moments: Moments) -> float:
    n = moments.n_residuals
    penalty = {"aic": 2.0, "bic": log(n), "hq": 2 * log(log(n))}[name]
    return -2 * log_likelihood + penalty * count_parameters(moments.shape, ranks, moments.lags)


def _pooled_trace(
    allowed: list[Ranks], candidates: Mapping[Ranks, Candidate], moments: Moments, alpha: float
) -> Selection:
    """The fewest relations r₁r₂ that are not rejected against full rank; on a tie, the best p."""
    shape = moments.shape
    # Reinsel and Ahn's small-sample factor, with the coefficients shared among all series.
    coefficients = moments.n_series + count_parameters(shape, shape, moments.lags)
    factor = 1 - coefficients / (moments.n_series * moments.n_residuals)

    def ratio(null: Ranks, alternative: Ranks) -> float:
        gain = candidates[alternative].log_likelihood - candidates[null].log_likelihood
        return 2 * factor * max(gain, 0.0)

    table, accepted = [], []
    for ranks in allowed:
        statistic = ratio(ranks, shape)
        p = 1.0 if ranks == shape else p_value(statistic, shape, ranks)
        if ranks == NO_COINTEGRATION and moments.n_series > 1:
            # One relation drowns in the noise of full rank, so look for it too (Bonferroni).
            p = min(2 * p, 2 * first_relation_p_value(ratio(ranks, (1, 1)), shape), 1.0)
        table.append(replace(row(candidates[ranks], shape), statistic=statistic, p_value=p))
        if p > alpha:
            accepted.append((prod(ranks), -p, ranks))
    return Selection(min(accepted)[-1], tuple(table))
