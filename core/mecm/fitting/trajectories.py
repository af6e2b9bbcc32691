"""The starts that a search is following, and the rule for dropping those that cannot win."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from core.types import Array, IntArray

# A second maximum within this many log-likelihood units is a close rival.
RIVAL_MARGIN = 2.0
# A start is dropped if this many more gains like its last would not make it a rival.
_STEPS_TO_CATCH_UP = 10
# Filters whose blocks have cosines this close to 1 are on their way to the same maximum.
_SAME_BASIN = 0.01


@dataclass
class Trajectories:
    """The current state of many local maximisations, as arrays with one entry for each start.

    `pair` is the index of the start's pair of ranks, and `filters` are its column filters. `gain`
    is the rise of the log-likelihood in the last step, and `max_length` bounds the next
    extrapolation.
    """

    pair: IntArray
    filters: Array
    log_likelihood: Array
    gain: Array
    max_length: Array

    def __getitem__(self, chosen: IntArray | NDArray[np.bool_]) -> "Trajectories":
        return Trajectories(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "Trajectories") -> "Trajectories":
        names = [field.name for field in fields(self)]
        return Trajectories(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def sorted_by_pair(self) -> tuple["Trajectories", IntArray]:
        """Sort by pair with the best first, and give each start's position within its pair."""
        runs = self[np.lexsort((-self.log_likelihood, self.pair))]
        return runs, np.arange(len(runs.pair)) - np.searchsorted(runs.pair, runs.pair)

    def best_of_each_pair(self) -> "Trajectories":
        """Keep the start with the highest likelihood for each pair."""
        runs, position = self.sorted_by_pair()
        return runs[position == 0]

    def contenders(self) -> "Trajectories":
        """Drop the starts that are too far behind, or are heading for a better start's maximum."""
        runs, position = self.sorted_by_pair()
        index = np.arange(len(position))
        behind = runs.log_likelihood[index - position] - runs.log_likelihood
        promising = behind <= RIVAL_MARGIN + _STEPS_TO_CATCH_UP * np.maximum(runs.gain, 0)
        for better in (index - position, index - np.minimum(position, 1)):
            cosines = np.einsum("siaj,siaj->sa", runs.filters, runs.filters[better])
            promising &= np.abs(cosines).min(axis=1) < 1 - _SAME_BASIN
        return runs[promising | (position == 0)]
