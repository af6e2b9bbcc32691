"""Pool many score statistics into one Bayes factor, whether all of them stand out or a few."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from core.types import Array

# The log Bayes factor above which evidence counts. By Markov's inequality, independent χ²
# statistics pass it with a chance below e⁻⁵, however many are pooled.
THRESHOLD = 5.0


@dataclass(frozen=True)
class Evidence:
    log_bayes_factor: float
    # For each statistic, the chance that it stands out, given that some do.
    chances: Array

    @property
    def counts(self) -> bool:
        return self.log_bayes_factor > THRESHOLD


def pool(
    statistics: Array, freedom: Array, *, in_all: Sequence[float], in_some: Sequence[float]
) -> Evidence:
    """Each statistic is χ² under the null, and (1 + g)·χ² where it stands out.

    The alternatives have equal weight: each g of `in_all` in every statistic, and each g of
    `in_some` in a share 1, 1/2, 1/4, … of them.
    """
    shares = 0.5 ** np.arange(int(np.log2(len(statistics))) + 1)
    alternatives = [(1.0, excess) for excess in in_all]
    alternatives += [(share, excess) for share in shares for excess in in_some]
    share, excess = np.array(alternatives).T[:, :, None]
    stands = np.log(share) + (statistics * excess / (1 + excess) - freedom * np.log1p(excess)) / 2
    with np.errstate(divide="ignore"):
        either = np.logaddexp(np.log1p(-share), stands)
    totals = either.sum(axis=1)
    total = float(logsumexp(totals))
    chances = np.exp(totals - total) @ np.exp(stands - either)
    return Evidence(total - float(np.log(len(alternatives))), chances)
