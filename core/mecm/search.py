"""The global maximum of the likelihood for every pair of ranks.

The likelihood has many local maxima. All pairs climb together from projected and random starts,
and starts that cannot catch their pair's leader are dropped. Then each pair starts again from its
neighbours' maxima until none improves, so the likelihood cannot fall as a rank rises.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.mecm.alternation import Alternation, unit_blocks
from core.mecm.candidates import Candidate
from core.mecm.moments import DIFFERENCE, LEVEL, Moments, canonical_basis
from core.mecm.parameters import Parameters, Ranks
from core.mecm.starts import projected_starts, random_starts, shaken_starts
from core.types import Array, IntArray

# A second maximum within this many log-likelihood units is a close rival.
_RIVAL_MARGIN = 2.0
_TOLERANCE = 1e-5
_FINAL_TOLERANCE = 1e-9
_MAX_LEAPS = 150
_MAX_EXCHANGES = 30
# A start is dropped if this many more gains like its last would not make it a rival.
_PATIENCE = 10
# Filters whose blocks have cosines this close to 1 are on their way to the same maximum.
_SAME_BASIN = 0.01
# A neighbour is told of a new maximum if it is this much better than the last.
_NEWS = 1e-3


@dataclass
class _Climbs:
    """Parallel arrays, one entry for each start."""

    pair: IntArray
    filters: Array
    log_likelihood: Array
    gain: Array
    reach: Array

    def __getitem__(self, chosen: IntArray | NDArray[np.bool_]) -> "_Climbs":
        return _Climbs(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "_Climbs") -> "_Climbs":
        names = [field.name for field in fields(self)]
        return _Climbs(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def ranked(self) -> tuple["_Climbs", IntArray]:
        """Sorted by pair with the best first, and each start's place within its pair."""
        climbs = self[np.lexsort((-self.log_likelihood, self.pair))]
        return climbs, np.arange(len(climbs.pair)) - np.searchsorted(climbs.pair, climbs.pair)


class Search:
    """`starts` is the number of random starts for each pair, beside the projected ones."""

    def __init__(self, moments: Moments, pairs: Sequence[Ranks], *, starts: int) -> None:
        self._left, self._right = canonical_basis(moments)
        self._moments = moments.transformed(self._left, self._right)
        self._alternation = Alternation(self._moments)
        self._ranks = np.array(pairs)
        # The starts are fixed, so that the same data always give the same fit.
        rng = np.random.default_rng(0)
        shaken = starts // 2 if moments.lags else 0
        climbs = self._climb(self._first_starts(starts - starts // 2, rng))
        told = np.full(len(pairs), -np.inf)
        climbs = self._exchange(climbs, told)
        if shaken:
            climbs = self._exchange(self._climb(climbs + self._shaken(climbs, shaken, rng)), told)
        climbs, place = climbs.ranked()
        self._leaders = self._polish(climbs[place == 0])

        n_rows, n_columns = moments.shape
        log_dets = np.linalg.slogdet(self._left)[1], np.linalg.slogdet(self._right)[1]
        jacobian = moments.n_residuals * (n_columns * log_dets[0] + n_rows * log_dets[1])
        reached = self._leaders.log_likelihood
        rivals = climbs[(place == 1) & (climbs.gain <= _TOLERANCE)]
        gaps = reached[rivals.pair] - rivals.log_likelihood
        rival_gaps = dict(zip(rivals.pair.tolist(), gaps.clip(0).tolist(), strict=True))
        self.candidates = {
            ranks: Candidate(
                ranks,
                moments.lags,
                float(reached[index] + jacobian),
                converged=bool(self._leaders.gain[index] <= _TOLERANCE),
                rival_gap=rival_gaps.get(index),
            )
            for index, ranks in enumerate(pairs)
        }

    def parameters(self, ranks: Ranks) -> Parameters:
        rows, columns = self._filters[ranks]
        u1, u3, phi1, sigma1 = _unpack(rows, ranks[0], self._left)
        u2, u4, phi2, sigma2 = _unpack(columns, ranks[1], self._right)
        mean = self._residuals(self._moments.means[None], ranks)[0]
        d = np.linalg.inv(self._left) @ mean @ np.linalg.inv(self._right).T
        return Parameters(-u1, u2, u3, u4, -phi1, phi2, d, sigma1, sigma2)

    def residual_root(self, ranks: Ranks) -> Array:
        return self._residuals(self._moments.root, ranks)

    def _residuals(self, blocks: Array, ranks: Ranks) -> Array:
        """E_t + D in the canonical basis."""
        rows, columns = (
            np.linalg.solve(filters[:, DIFFERENCE], filters.swapaxes(0, 1))
            for filters in self._filters[ranks]
        )
        residuals: Array = (rows @ blocks @ columns.mT).sum(axis=1)
        return residuals

    @cached_property
    def _filters(self) -> dict[Ranks, tuple[Array, Array]]:
        """Each pair's best row and column filters, on scales that match."""
        rows, _ = self._alternation.rows.regress(self._leaders.filters, self._ranks[:, 0])
        columns, _ = self._alternation.columns.regress(rows, self._ranks[:, 1])
        rows[self._ranks[:, 0] == 0, :, LEVEL] = 0
        return dict(zip(self.candidates, zip(rows, columns, strict=True), strict=True))

    def _first_starts(self, count: int, rng: np.random.Generator) -> _Climbs:
        levels = self._moments.root[:, LEVEL]
        pairs = np.arange(len(self._ranks))
        sides = []
        for side, projected in enumerate(projected_starts(self._moments)):
            drawn = pairs.repeat((count + side) // 2)
            random = random_starts(
                levels if side else levels.mT, projected[0], self._ranks[drawn, side], rng
            )
            filters = np.concatenate([np.tile(projected, (len(pairs), 1, 1, 1)), random])
            sides.append((np.concatenate([pairs.repeat(len(projected)), drawn]), filters))
        return self._begin(*sides)

    def _shaken(self, climbs: _Climbs, count: int, rng: np.random.Generator) -> _Climbs:
        """Each pair's best filters with one term drawn anew: each term has maxima of its own."""
        climbs, place = climbs.ranked()
        columns = climbs.filters[place == 0]
        rows, _ = self._alternation.rows.regress(columns, self._ranks[:, 0])
        sides = []
        for side, best in enumerate((rows, columns)):
            pairs = np.arange(len(best)).repeat((count + side) // 2)
            sides.append((pairs, shaken_starts(best[pairs], rng)))
        return self._begin(*sides)

    def _exchange(self, climbs: _Climbs, told: Array) -> _Climbs:
        """`told` holds, and is updated with, the value that each pair's neighbours last heard."""
        steps = self._ranks - self._ranks[:, None]
        neighbours = np.abs(steps).max(axis=2) == 1
        larger = neighbours & (steps.min(axis=2) >= 0)
        for _ in range(_MAX_EXCHANGES):
            climbs, place = climbs.ranked()
            leaders = climbs[place == 0]
            reached = leaders.log_likelihood
            news = reached > told + _NEWS
            told[news] = reached[news]
            overtaken = larger & (reached[:, None] > reached + _TOLERANCE / 100)
            source, target = np.nonzero(neighbours & news[:, None] | overtaken)
            if not source.size:
                break
            rows, _ = self._alternation.rows.regress(leaders.filters, self._ranks[:, 0])
            fresh = self._begin((target, rows[source]), (target, leaders.filters[source]))
            climbs = self._climb(climbs + fresh)
        return climbs

    def _begin(self, rows: tuple[IntArray, Array], columns: tuple[IntArray, Array]) -> _Climbs:
        """Starts from (pairs, row filters) and from (pairs, column filters)."""
        answers, _ = self._alternation.columns.regress(rows[1], self._ranks[rows[0], 1])
        pair = np.concatenate([rows[0], columns[0]])
        filters, log_likelihood = self._alternation.sweep(
            unit_blocks(np.concatenate([answers, columns[1]])), self._ranks[pair]
        )
        return _Climbs(
            pair, filters, log_likelihood, np.full(len(pair), np.inf), np.full(len(pair), 4.0)
        )

    def _climb(self, climbs: _Climbs) -> _Climbs:
        for _ in range(_MAX_LEAPS):
            climbs = _contenders(climbs)
            if not self._advance(climbs, _TOLERANCE):
                break
        return climbs

    def _polish(self, leaders: _Climbs) -> _Climbs:
        for _ in range(_MAX_LEAPS):
            if not self._advance(leaders, _FINAL_TOLERANCE):
                break
        return leaders

    def _advance(self, climbs: _Climbs, tolerance: float) -> bool:
        """One leap for each start that still gains more than `tolerance`; False if none does."""
        moving = np.flatnonzero(climbs.gain > tolerance)
        if moving.size:
            climbs.filters[moving], reached, climbs.reach[moving] = self._alternation.leap(
                climbs.filters[moving], self._ranks[climbs.pair[moving]], climbs.reach[moving]
            )
            climbs.gain[moving] = reached - climbs.log_likelihood[moving]
            climbs.log_likelihood[moving] = reached
        return bool(moving.size)


def _contenders(climbs: _Climbs) -> _Climbs:
    """Without the starts that follow a better one or are too far behind to matter."""
    climbs, place = climbs.ranked()
    index = np.arange(len(place))
    behind = climbs.log_likelihood[index - place] - climbs.log_likelihood
    hopeful = behind <= _RIVAL_MARGIN + _PATIENCE * np.maximum(climbs.gain, 0)
    for better in (index - place, index - np.minimum(place, 1)):
        cosines = np.einsum("siaj,siaj->sa", climbs.filters, climbs.filters[better])
        hopeful &= np.abs(cosines).min(axis=1) < 1 - _SAME_BASIN
    return climbs[hopeful | (place == 0)]


def _unpack(filters: Array, rank: int, basis: Array) -> tuple[Array, Array, Array, Array]:
    """One side's adjustment, cointegrating vectors, Φ and Σ, back in the data's own basis."""
    colouring = np.linalg.inv(filters[:, DIFFERENCE] @ basis)
    left, strengths, right = np.linalg.svd(filters[:, LEVEL])
    adjustment = colouring @ (left * strengths)[:, :rank]
    short_run = colouring @ filters[:, :LEVEL].transpose(1, 0, 2) @ basis
    return adjustment, (right[:rank] @ basis).T, short_run, colouring @ colouring.T
