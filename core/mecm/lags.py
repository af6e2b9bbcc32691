"""Choose the lag order: the smallest criterion over ranks and lags, on a common sample."""

from dataclasses import dataclass

from core.mecm.candidates import NO_COINTEGRATION, rank_pairs
from core.mecm.moments import Moments
from core.mecm.parameters import Ranks
from core.mecm.search import Search
from core.mecm.selection import Criterion, criterion

_BOUNDING_STARTS = 8


@dataclass(frozen=True)
class LagRow:
    """Bounds on the smallest criterion over the ranks; equal where every pair had to be fitted."""

    lags: int
    at_least: float
    at_most: float


def select_lags(
    common: Moments, name: Criterion, *, min_rank: int, starts: int
) -> tuple[int, tuple[LagRow, ...]]:
    """No pair is likelier than full rank, so two fits rule most orders out."""
    samples = [common.with_lags(lags) for lags in range(common.lags + 1)]
    allowed = [ranks for ranks in rank_pairs(common.shape) if min(ranks) >= min_rank]
    ends = [ranks for ranks in allowed if ranks in (NO_COINTEGRATION, common.shape)]

    def bound(moments: Moments, pairs: list[Ranks], starts: int) -> LagRow:
        fitted = Search(moments, pairs, starts=starts).candidates
        values = {
            ranks: criterion(
                name, fitted.get(ranks, fitted[common.shape]).log_likelihood, ranks, moments
            )
            for ranks in allowed
        }
        return LagRow(moments.lags, min(values.values()), min(values[ranks] for ranks in pairs))

    rows = [bound(moments, ends, _BOUNDING_STARTS) for moments in samples]
    while True:
        best = min(rows, key=lambda row: row.at_most)
        contenders = [row for row in rows if row.at_least < best.at_most]
        if all(row is best for row in contenders):
            return best.lags, tuple(rows)
        lags = min(contenders, key=lambda row: row.at_least).lags
        rows[lags] = bound(samples[lags], allowed, starts)
