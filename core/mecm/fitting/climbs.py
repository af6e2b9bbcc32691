"""The starts that a search is following, and which of them are worth following further."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from core.types import Array, IntArray

# A second maximum within this many log-likelihood units is a close rival.
RIVAL_MARGIN = 2.0
# A start is dropped if this many more gains like its last would not make it a rival.
_PATIENCE = 10
# Filters whose blocks have cosines this close to 1 are on their way to the same maximum.
_SAME_BASIN = 0.01


@dataclass
class Climbs:
    """Parallel arrays, one entry for each start."""

    pair: IntArray
    filters: Array
    log_likelihood: Array
    gain: Array
    reach: Array

    def __getitem__(self, chosen: IntArray | NDArray[np.bool_]) -> "Climbs":
        return Climbs(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "Climbs") -> "Climbs":
        names = [field.name for field in fields(self)]
        return Climbs(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def ranked(self) -> tuple["Climbs", IntArray]:
        """Sorted by pair with the best first, and each start's place within its pair."""
        climbs = self[np.lexsort((-self.log_likelihood, self.pair))]
        return climbs, np.arange(len(climbs.pair)) - np.searchsorted(climbs.pair, climbs.pair)

    def leaders(self) -> "Climbs":
        """The best start of each pair."""
        climbs, place = self.ranked()
        return climbs[place == 0]

    def contenders(self) -> "Climbs":
        """Without the starts that follow a better one or are too far behind to matter."""
        climbs, place = self.ranked()
        index = np.arange(len(place))
        behind = climbs.log_likelihood[index - place] - climbs.log_likelihood
        hopeful = behind <= RIVAL_MARGIN + _PATIENCE * np.maximum(climbs.gain, 0)
        for better in (index - place, index - np.minimum(place, 1)):
            cosines = np.einsum("siaj,siaj->sa", climbs.filters, climbs.filters[better])
            hopeful &= np.abs(cosines).min(axis=1) < 1 - _SAME_BASIN
        return climbs[hopeful | (place == 0)]
