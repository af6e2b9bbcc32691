"""Choose the lag order: the smallest criterion over ranks and lags, on a common sample."""

from dataclasses import dataclass

from core.mecm.fitting.moments import Moments
from core.mecm.fitting.parameters import Ranks
from core.mecm.fitting.search import Search
from core.mecm.selection.candidates import pairs_near
from core.mecm.selection.methods import Criterion, criterion
from core.mecm.selection.pruning import MANY_PAIRS, Pruning

# benchmarks/accuracy/mecm_constants.py varies it.
_BOUNDING_STARTS = 8


@dataclass(frozen=True)
class MecmLagRow:
    """Bounds on the smallest `lag_criterion` over all ranks, on the common sample."""

    lags: int
    at_least: float
    at_most: float


def select_lags(
    common: Moments, name: Criterion, allowed: list[Ranks], *, starts: int
) -> tuple[int, tuple[MecmLagRow, ...]]:
    """`allowed` runs from the smallest pair to the largest.

    No pair is likelier than one that holds it, so a few fits rule most orders out.
    """
    samples = [common.with_lags(lags) for lags in range(common.lags + 1)]

    def bound(moments: Moments, pairs: list[Ranks], starts: int) -> MecmLagRow:
        fitted = Search(moments, pairs, starts=starts).candidates
        ceiling = max(candidate.log_likelihood for candidate in fitted.values())
        values = {
            r: criterion(name, fitted[r].log_likelihood if r in fitted else ceiling, r, moments)
            for r in allowed
        }
        reached = min(value for ranks, value in values.items() if ranks in fitted)
        return MecmLagRow(moments.lags, min(values.values()), reached)

    everything = pairs_near(common.shape, allowed)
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


def _least_criterion(moments: Moments, name: Criterion, allowed: list[Ranks], starts: int) -> float:
    pruning = Pruning(moments, allowed, starts=starts)
    pruning.surround(ranks := pruning.choice(name))
    return criterion(name, pruning.search.candidates[ranks].log_likelihood, ranks, moments)
