"""Pool many score statistics into one Bayes factor, whether all of them are large or only a few."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.types import Array

# Evidence is significant above this log Bayes factor. By Markov's inequality, independent χ²
# statistics pass it with a chance below e⁻⁵, however many are pooled.
THRESHOLD = 5.0
_STATISTICS_AT_ONCE = 4_096


class BayesFactor:
    """Each statistic is χ² under the null, and (1 + g)·χ² where there is an effect.

    `statistics` is rows, or rows × sets of which any one may hold the effects. The alternatives
    have equal weight: for each set, each g of `in_all` in every row, and each g of `in_some` in a
    share 1, 1/2, 1/4, … of the rows.
    """

    def __init__(
        self,
        statistics: Array,
        degrees_of_freedom: Array,
        *,
        in_all: Sequence[float],
        in_some: Sequence[float],
    ) -> None:
        self._statistics = statistics.T if statistics.ndim > 1 else statistics[None]
        self._degrees_of_freedom = degrees_of_freedom
        shares = 0.5 ** np.arange(int(np.log2(len(statistics))) + 1)
        alternatives = [(1.0, excess) for excess in in_all]
        alternatives += [(share, excess) for share in shares for excess in in_some]
        self._share, self._excess = np.array(alternatives).T[:, :, None, None]
        totals = np.sum([mixture.sum(axis=2) for _, mixture in self._log_ratios()], axis=0)
        total = np.logaddexp.reduce(totals.ravel())
        self._posterior = np.exp(totals - total)
        self.log_value = float(total - np.log(totals.size))

    @property
    def is_significant(self) -> bool:
        return self.log_value > THRESHOLD

    def effect_probabilities(self) -> Array:
        """For each row, the posterior probability of an effect, given that some rows have one."""
        ratios = self._log_ratios()
        parts = [np.tensordot(self._posterior, np.exp(one - mixture)) for one, mixture in ratios]
        return np.concatenate(parts)

    def _log_ratios(self) -> Iterator[tuple[Array, Array]]:
        """Log likelihood ratios against the null, as alternatives × sets × some of the rows: that
        of an effect times its prior probability, and that of the mixture of effect and none."""
        share, excess = self._share, self._excess
        with np.errstate(divide="ignore"):
            no_effect = np.log1p(-share)
        for start in range(0, self._statistics.shape[1], _STATISTICS_AT_ONCE):
            part = slice(start, start + _STATISTICS_AT_ONCE)
            gain = self._statistics[:, part] * excess / (1 + excess)
            effect = np.log(share) + (gain - self._degrees_of_freedom[part] * np.log1p(excess)) / 2
            yield effect, np.logaddexp(no_effect, effect)
