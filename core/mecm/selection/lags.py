"""Choose the lag order that gives the smallest criterion over all ranks, on a common sample."""

from dataclasses import dataclass

from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Ranks
from core.mecm.fitting.search import MultistartSearch
from core.mecm.selection.candidates import neighbouring_pairs
from core.mecm.selection.methods import Criterion, criterion
from core.mecm.selection.pruning import MANY_PAIRS, PrunedSearch

# benchmarks/accuracy/mecm_constants.py varies it.
_BOUNDING_STARTS = 8


@dataclass(frozen=True)
class MecmLagRow:
    """Bounds on the smallest `lag_criterion` over all ranks, on the common sample."""

    lags: int
    at_least: float
    at_most: float


def select_lags(
    common: SampleMoments, name: Criterion, allowed: list[Ranks], *, starts: int
) -> tuple[int, tuple[MecmLagRow, ...]]:
    """Choose among the orders up to that of `common`, by branch and bound.

    `allowed` lists the pairs of ranks from the smallest to the largest. No pair is likelier than
    one that contains it, so a few fits bound each order's criterion from below, and most orders are
    ruled out without a full search. Returns the order and the bounds of all orders.
    """
    samples = [common.with_lags(lags) for lags in range(common.lags + 1)]

    def bound(moments: SampleMoments, pairs: list[Ranks], starts: int) -> MecmLagRow:
        fitted = MultistartSearch(moments, pairs, starts=starts).candidates
        ceiling = max(candidate.log_likelihood for candidate in fitted.values())
        values = {
            r: criterion(name, fitted[r].log_likelihood if r in fitted else ceiling, r, moments)
            for r in allowed
        }
        reached = min(value for ranks, value in values.items() if ranks in fitted)
        return MecmLagRow(moments.lags, min(values.values()), reached)

    everything = neighbouring_pairs(common.shape, allowed)
    ends = sorted({*allowed[:2], allowed[-1]}) if len(allowed) > 1 else everything
    rows = [bound(moments, ends, _BOUNDING_STARTS) for moments in samples]
    while True:
        best = min(rows, key=lambda row: row.at_most)
        contenders = [row for row in rows if row.at_least < best.at_most]
        if all(row is best for row in contenders):
            return best.lags, tuple(rows)
        lags = min(contenders, key=lambda row: row.at_least).lags
        if len(everything) <= MANY_PAIRS:
            rows[lags] = bound(samples[lags], everything, starts)
        else:
            least = _least_criterion(samples[lags], name, allowed, starts)
            rows[lags] = MecmLagRow(lags, least, least)


def _least_criterion(
    moments: SampleMoments, name: Criterion, allowed: list[Ranks], starts: int
) -> float:
    pruning = PrunedSearch(moments, allowed, starts=starts)
    pruning.search_around(ranks := pruning.choice(name))
    return criterion(name, pruning.search.candidates[ranks].log_likelihood, ranks, moments)
