"""Pool many score statistics into one Bayes factor, whether all of them stand out or a few."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.types import Array

# The log Bayes factor above which evidence counts. By Markov's inequality, independent χ²
# statistics pass it with a chance below e⁻⁵, however many are pooled.
THRESHOLD = 5.0
_STATISTICS_AT_ONCE = 4_096


class Evidence:
    """Each statistic is χ² under the null, and (1 + g)·χ² where it stands out.

    The alternatives have equal weight: each g of `in_all` in every statistic, and each g of
    `in_some` in a share 1, 1/2, 1/4, … of them.
    """

    def __init__(
        self,
        statistics: Array,
        freedom: Array,
        *,
        in_all: Sequence[float],
        in_some: Sequence[float],
    ) -> None:
        self._statistics, self._freedom = statistics, freedom
        shares = 0.5 ** np.arange(int(np.log2(len(statistics))) + 1)
        alternatives = [(1.0, excess) for excess in in_all]
        alternatives += [(share, excess) for share in shares for excess in in_some]
        self._share, self._excess = np.array(alternatives).T[:, :, None]
        totals = np.sum([either.sum(axis=1) for _, either in self._log_ratios()], axis=0)
        total = np.logaddexp.reduce(totals)
        self._posterior = np.exp(totals - total)
        self.log_bayes_factor = float(total - np.log(len(alternatives)))

    @property
    def counts(self) -> bool:
        return self.log_bayes_factor > THRESHOLD

    def chances(self) -> Array:
        """For each statistic, the chance that it stands out, given that some do."""
        parts = [self._posterior @ np.exp(stands - either) for stands, either in self._log_ratios()]
        return np.concatenate(parts)

    def _log_ratios(self) -> Iterator[tuple[Array, Array]]:
        """Alternatives × statistics, against the null: of standing out, and of either case."""
        share, excess = self._share, self._excess
        with np.errstate(divide="ignore"):
            ordinary = np.log1p(-share)
        for start in range(0, len(self._statistics), _STATISTICS_AT_ONCE):
            part = slice(start, start + _STATISTICS_AT_ONCE)
            gain = self._statistics[part] * excess / (1 + excess)
            stands = np.log(share) + (gain - self._freedom[part] * np.log1p(excess)) / 2
            yield stands, np.logaddexp(ordinary, stands)
