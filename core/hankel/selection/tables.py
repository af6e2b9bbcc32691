"""The evidence of a method for each rank 0, 1, …, and the rank that it then chooses.

Ranks run along the last axis; leading axes are samples.
"""

import math
from dataclasses import dataclass

import numpy as np

from core.types import Array, IntArray


def default_alpha(n_obs: int) -> float:
    """The paper's level, which shrinks so that a sequence of tests is consistent: 5% at T = 50."""
    return 0.05 * math.log(50) / math.log(n_obs)


@dataclass(frozen=True)
class Tests:
    """Of "the rank is at most r", for each r below the largest rank that can be seen."""

    statistics: Array
    degrees_of_freedom: Array
    p_values: Array

    def choose(self, alpha: float, min_rank: int) -> IntArray:
        """The first rank from `min_rank` upward that is not rejected."""
        rejected = self.p_values[..., min_rank:] < alpha
        ranks: IntArray = min_rank + np.cumprod(rejected, axis=-1).sum(axis=-1)
        return ranks


@dataclass(frozen=True)
class Criteria:
    """Smaller is better."""

    values: Array

    def choose(self, alpha: float, min_rank: int) -> IntArray:
        ranks: IntArray = min_rank + np.argmin(self.values[..., min_rank:], axis=-1)
        return ranks


@dataclass(frozen=True)
class Ratios:
    """Entry r is σ_{r+1}/σ_1, which speaks against rank r when it exceeds the threshold."""

    values: Array
    threshold: float

    def choose(self, alpha: float, min_rank: int) -> IntArray:
        ranks: IntArray = np.maximum(min_rank, np.sum(self.values > self.threshold, axis=-1))
        return ranks


Table = Tests | Criteria | Ratios
