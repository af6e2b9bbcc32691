"""The normal prior behind the likelihood's ridge penalty, and its update from the data.

A row's coefficients are listed as those of A, then those of the past. Locations come nearest first,
and the past lists all lags of one location before those of the next.
"""

from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.types import Array, IntArray

# Where the search starts, and the variance of the prior's own means.
INITIAL_VARIANCE = 0.3**2
# One pseudo-observation of this variance keeps a diagonal's variance away from zero.
_PSEUDO_VARIANCE = 0.1**2


@dataclass(frozen=True)
class Prior:
    """One mean and variance for each of a row's coefficients. All rows share them."""

    mean: Array
    variance: Array
    # Coefficients of one matrix at one distance form a group, with one variance.
    groups: IntArray
    # Before the data are seen, variances fall with the square of the lag, as in a Minnesota prior.
    decay: Array

    @classmethod
    def initial(cls, bandwidth: int, lags: int) -> "Prior":
        distances = np.abs(bands.nearest_first(bandwidth))
        # Lag 0 stands for A, which has no diagonal.
        lag = np.concatenate(
            [np.zeros(2 * bandwidth), np.tile(np.arange(lags) + 1, len(distances))]
        )
        distance = np.concatenate([distances[1:], distances.repeat(lags)])
        groups = np.unique(lag * (bandwidth + 1) + distance, return_inverse=True)[1]
        decay = np.maximum(lag, 1) ** -2.0
        return cls(np.zeros(len(lag)), INITIAL_VARIANCE * decay, groups, decay)

    def updated(self, coefficients: Array, determined: Array, exists: Array) -> "Prior":
        """One step of MacKay's evidence maximisation, as in scikit-learn's `BayesianRidge`.

        All arguments are rows × coefficients. `determined` is each coefficient's effective degree
        of freedom, from 0 to 1, and `exists` is 0 for those that lie off the edges.
        """
        counts = determined.sum(axis=0)
        mean = coefficients.sum(axis=0) / exists.sum(axis=0)
        # A mean that is small beside its own standard error is pulled to zero.
        mean *= mean**2 / (mean**2 + 2 * self.variance / (counts + 1))
        squares = (((coefficients - mean) * exists) ** 2).sum(axis=0)
        group_squares = np.bincount(self.groups, squares)[self.groups]
        group_counts = np.bincount(self.groups, counts)[self.groups]
        variance = (group_squares + _PSEUDO_VARIANCE * self.decay) / (group_counts + 1)
        return Prior(mean, variance, self.groups, self.decay)
