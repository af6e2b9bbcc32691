"""A method's evidence for each rank 0, 1, …, and the rank that it then chooses.

In every array the ranks run along the last axis. Any leading axes index the samples of a stack.
"""

import math
from dataclasses import dataclass

import numpy as np

from core.types import Array, IntArray


def default_alpha(n_obs: int) -> float:
    """Return the significance level of Camba-Méndez and Kapetanios (2001).

    It is 5% at T = 50 and shrinks with T, so that the sequence of tests is consistent.
    """
    return 0.05 * math.log(50) / math.log(n_obs)


@dataclass(frozen=True)
class RankTests:
    """Tests of "the rank is at most r", for each r below the largest rank that can be seen."""

    statistics: Array
    degrees_of_freedom: Array
    p_values: Array

    def choose(self, alpha: float, min_rank: int) -> IntArray:
        """Return the first rank, from `min_rank` upward, that is not rejected at level `alpha`."""
        rejected = self.p_values[..., min_rank:] < alpha
        ranks: IntArray = min_rank + np.cumprod(rejected, axis=-1).sum(axis=-1)
        return ranks


@dataclass(frozen=True)
class RankCriteria:
    """An information criterion for each rank."""

    values: Array

    def choose(self, alpha: float, min_rank: int) -> IntArray:
        """Return the rank, from `min_rank` upward, with the smallest criterion."""
        ranks: IntArray = min_rank + np.argmin(self.values[..., min_rank:], axis=-1)
        return ranks


@dataclass(frozen=True)
class SingularValueRatios:
    """Entry r is σ_{r+1}/σ_1, which speaks against rank r when it exceeds the threshold."""

    values: Array
    threshold: float

    def choose(self, alpha: float, min_rank: int) -> IntArray:
        """Return the number of ratios above the threshold, but at least `min_rank`."""
        ranks: IntArray = np.maximum(min_rank, np.sum(self.values > self.threshold, axis=-1))
        return ranks


RankTable = RankTests | RankCriteria | SingularValueRatios
