"""The highest maximum of the likelihood that many starts reach, for each pair of ranks.

The likelihood has many local maxima. All pairs climb together from projected and random starts,
and starts that cannot catch their pair's leader are dropped. Then each pair starts again from its
neighbours' maxima until none improves, and from its own with one lag's term drawn anew.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.mecm.fitting.alternation import Alternation, unit_blocks
from core.mecm.fitting.climbs import RIVAL_MARGIN, Climbs
from core.mecm.fitting.moments import DIFFERENCE, LEVEL, Moments, canonical_basis
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.fitting.starts import projected_starts, random_starts, shaken_starts
from core.mecm.selection.candidates import MecmCandidate
from core.types import Array, IntArray

# benchmarks/accuracy/mecm_constants.py varies these, and those of `climbs`.
_ROUGH_TOLERANCE = 2e-3
_TOLERANCE = 1e-5
_FINAL_TOLERANCE = 1e-9
_MAX_LEAPS = 150
# Bounds the work on data such as I(2) series, whose ridges would take hours.
_LEAPS_IN_ALL = 600
# A neighbour is told of a new maximum if it is this many tolerances better than the last.
_NEWS = 100
_NEAREST = 2


class Search:
    """Of the `starts` for each pair, half are random, and half shake its best maximum's lags.

    `scattered` pairs need not be adjacent: each then has the nearest ones as its neighbours.
    """

    def __init__(
        self, moments: Moments, pairs: Sequence[Ranks], *, starts: int, scattered: bool = False
    ) -> None:
        self._whole = moments
        self._left, self._right = canonical_basis(moments.searched)
        self._moments = moments.searched.transformed(self._left, self._right)
        self._projected = projected_starts(self._moments)
        self._alternation = Alternation(self._moments)
        self._starts, self._scattered = starts, scattered
        self._tolerance = _ROUGH_TOLERANCE if scattered else _TOLERANCE
        # The starts are fixed, so that the same data always give the same fit.
        self._rng = np.random.default_rng(0)
        self._pairs: list[Ranks] = []
        # The log-likelihood that each pair's neighbours last heard of.
        self._told = np.empty(0)
        self._climbs: Climbs | None = None
        self.extend(pairs)

    def extend(self, pairs: Sequence[Ranks]) -> None:
        """Add these pairs to `candidates`. The earlier ones may gain from them."""
        new = self._add(pairs)
        climbs = self._first_starts(new, self._starts - self._starts // 2)
        climbs = self._climb(climbs if self._climbs is None else self._climbs + climbs)
        climbs = self._exchange(climbs, new)
        if self._moments.lags:
            shaken = self._shaken(climbs, new, self._starts // 2)
            climbs = self._exchange(self._climb(climbs + shaken), new[:0])
        self._finish(climbs, new[:0] if self._scattered else new)

    def extend_from_nearest(self, pairs: Sequence[Ranks]) -> None:
        """Like `extend`, but with no other starts than the nearest earlier maxima."""
        assert self._climbs is not None
        earlier, new = len(self._pairs), self._add(pairs)
        distances = np.abs(self._ranks[new, None] - self._ranks[:earlier]).sum(axis=2)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, :_NEAREST]
        targets, filters = new.repeat(nearest.shape[1]), self._leaders.filters[nearest.ravel()]
        fresh = self._climb(self._begin((new[:0], self._projected[0][:0]), (targets, filters)))
        self._told[new] = fresh.leaders().log_likelihood
        self._finish(self._climbs + fresh, new[:0])

    def polish(self, ranks: Ranks) -> None:
        """Scattered pairs are climbed only as far as a choice among them needs; this goes on."""
        assert self._climbs is not None
        self._finish(self._climbs, np.array([self._pairs.index(ranks)]))

    def _add(self, pairs: Sequence[Ranks]) -> IntArray:
        self._pairs += pairs
        self._link()
        self._told = np.append(self._told, np.full(len(pairs), -np.inf))
        self._leaps_left = _LEAPS_IN_ALL
        return np.arange(len(self._pairs) - len(pairs), len(self._pairs))

    def _finish(self, climbs: Climbs, polished: IntArray) -> None:
        climbs, place = climbs.contenders().ranked()
        leaders = climbs[place == 0]
        chosen = np.isin(leaders.pair, polished)
        self._leaders = self._ordered((self._polish(leaders[chosen]) + leaders[~chosen]).leaders())
        self._climbs = self._leaders + climbs[place > 0]
        self.candidates = self._described(climbs[(place == 1) & (climbs.gain <= self._tolerance)])
        vars(self).pop("_filters", None)

    def _link(self) -> None:
        self._ranks = np.array(self._pairs)
        steps = self._ranks - self._ranks[:, None]
        distances = np.abs(steps).max(axis=2)
        self._neighbours = distances == 1
        self._larger = self._neighbours & (steps.min(axis=2) >= 0)
        if self._scattered:
            nearest = np.argsort(distances, axis=1, kind="stable")[:, 1 : _NEAREST + 1]
            np.put_along_axis(self._neighbours, nearest, values=True, axis=1)
            self._neighbours |= self._neighbours.T
            self._larger = (distances > 0) & (steps.min(axis=2) >= 0)

    def _described(self, rivals: Climbs) -> dict[Ranks, MecmCandidate]:
        moments = self._whole
        n_rows, n_columns = moments.shape
        log_dets = np.linalg.slogdet(self._left)[1], np.linalg.slogdet(self._right)[1]
        jacobian = moments.n_residuals * (n_columns * log_dets[0] + n_rows * log_dets[1])
        reached = self._leaders.log_likelihood
        rivals = rivals[rivals.log_likelihood > reached[rivals.pair] - RIVAL_MARGIN]
        gaps = reached[rivals.pair] - rivals.log_likelihood
        rival_gaps = dict(zip(rivals.pair.tolist(), gaps.clip(0).tolist(), strict=True))
        return {
            ranks: MecmCandidate(
                ranks,
                moments.lags,
                float(reached[index] + jacobian),
                converged=bool(self._leaders.gain[index] <= self._tolerance),
                rival_gap=rival_gaps.get(index),
            )
            for ranks, index in sorted((ranks, index) for index, ranks in enumerate(self._pairs))
        }

    def parameters(self, ranks: Ranks) -> Parameters:
        rows, columns = self._filters[ranks]
        u1, u3, phi1, sigma1 = _unpack(rows, ranks[0], self._left)
        u2, u4, phi2, sigma2 = _unpack(columns, ranks[1], self._right)
        mean = self._residuals(self._moments.means[None], ranks)[0]
        d = np.linalg.inv(self._left) @ mean @ np.linalg.inv(self._right).T
        found = Parameters(-u1, u2, u3, u4, -phi1, phi2, d, sigma1, sigma2)
        if not self._whole.free_lags:
            return found
        lags, size = self._whole.lags, self._whole.n_series
        slopes = found.residuals(self._whole.lags_cleared[1], centred=True) if lags else np.empty(0)
        return replace(found, phi=slopes.reshape(lags, size, size).mT)

    def residual_root(self, ranks: Ranks) -> Array:
        return self._residuals(self._moments.root, ranks)

    def _residuals(self, blocks: Array, ranks: Ranks) -> Array:
        """E_t + D in the canonical basis."""
        rows, columns = (
            np.linalg.solve(filters[:, DIFFERENCE], filters.swapaxes(0, 1))
            for filters in self._filters[ranks]
        )
        count, n_blocks, n_rows, n_columns = blocks.shape
        # Two large products, not a small one for each observation.
        filtered = blocks.transpose(1, 2, 0, 3).reshape(n_blocks, -1, n_columns) @ columns.mT
        residuals: Array = np.hstack(list(rows)) @ filtered.reshape(n_blocks * n_rows, -1)
        return residuals.reshape(n_rows, count, n_columns).swapaxes(0, 1)

    @cached_property
    def _filters(self) -> dict[Ranks, tuple[Array, Array]]:
        """Each pair's best row and column filters, on scales that match."""
        rows = self._rows(self._leaders)
        columns, _ = self._alternation.columns.regress(rows, self._ranks[:, 1])
        rows[self._ranks[:, 0] == 0, :, LEVEL] = 0
        return dict(zip(self._pairs, zip(rows, columns, strict=True), strict=True))

    def _first_starts(self, pairs: IntArray, count: int) -> Climbs:
        levels = self._moments.root[:, LEVEL]
        sides = []
        for side, projected in enumerate(self._projected):
            drawn = pairs.repeat((count + side) // 2)
            random = random_starts(
                levels if side else levels.mT, projected[0], self._ranks[drawn, side], self._rng
            )
            filters = np.concatenate([np.tile(projected, (len(pairs), 1, 1, 1)), random])
            sides.append((np.concatenate([pairs.repeat(len(projected)), drawn]), filters))
        return self._begin(*sides)

    def _shaken(self, climbs: Climbs, new: IntArray, count: int) -> Climbs:
        """Each pair's best filters with one term drawn anew: each term has maxima of its own."""
        leaders = climbs.leaders()
        sides = []
        for side, best in enumerate((self._rows(leaders), leaders.filters)):
            pairs = new.repeat((count + side) // 2)
            sides.append((pairs, shaken_starts(best[pairs], self._rng)))
        return self._begin(*sides)

    def _exchange(self, climbs: Climbs, new: IntArray) -> Climbs:
        """Start each pair from its neighbours' new maxima, until there are none.

        To the `new` pairs, all maxima are new.
        """
        unheard = np.isin(np.arange(len(self._pairs)), new)
        while self._leaps_left:
            leaders = climbs.leaders()
            news = leaders.log_likelihood > self._told + _NEWS * self._tolerance
            self._told[news] = leaders.log_likelihood[news]
            links = self._neighbours & (news[:, None] | unheard) | self._overtaken(leaders)
            unheard[:] = False
            if not links.any():
                break
            climbs = self._climb(climbs + self._handed_on(leaders, links))
        return climbs

    def _ordered(self, leaders: Climbs) -> Climbs:
        """No pair may stay below one that it holds, even if the search was cut short."""
        for _ in range(sum(self._moments.shape)):
            links = self._overtaken(leaders)
            if not links.any():
                break
            fresh = self._handed_on(leaders, links)
            fresh.gain = fresh.log_likelihood - leaders.log_likelihood[fresh.pair]
            leaders = (leaders + fresh).leaders()
        return leaders

    def _overtaken(self, leaders: Climbs) -> NDArray[np.bool_]:
        reached = leaders.log_likelihood
        links: NDArray[np.bool_] = self._larger & (
            reached[:, None] > reached + self._tolerance / 100
        )
        return links

    def _handed_on(self, leaders: Climbs, links: NDArray[np.bool_]) -> Climbs:
        """`links` is sources × targets."""
        source, target = np.nonzero(links)
        return self._begin((target, self._rows(leaders)[source]), (target, leaders.filters[source]))

    def _rows(self, leaders: Climbs) -> Array:
        return self._alternation.rows.regress(leaders.filters, self._ranks[:, 0])[0]

    def _begin(self, rows: tuple[IntArray, Array], columns: tuple[IntArray, Array]) -> Climbs:
        """Starts from (pairs, row filters) and from (pairs, column filters)."""
        answers, _ = self._alternation.columns.regress(rows[1], self._ranks[rows[0], 1])
        pair = np.concatenate([rows[0], columns[0]])
        filters, log_likelihood = self._alternation.sweep(
            unit_blocks(np.concatenate([answers, columns[1]])), self._ranks[pair]
        )
        return Climbs(
            pair, filters, log_likelihood, np.full(len(pair), np.inf), np.full(len(pair), 4.0)
        )

    def _climb(self, climbs: Climbs) -> Climbs:
        for _ in range(min(_MAX_LEAPS, self._leaps_left)):
            self._leaps_left -= 1
            climbs = climbs.contenders()
            if not self._advance(climbs, self._tolerance):
                break
        return climbs

    def _polish(self, leaders: Climbs) -> Climbs:
        for _ in range(_MAX_LEAPS):
            if not self._advance(leaders, _FINAL_TOLERANCE):
                break
        return leaders

    def _advance(self, climbs: Climbs, tolerance: float) -> bool:
        """One leap for each start that still gains more than `tolerance`; False if none does."""
        moving = np.flatnonzero(climbs.gain > tolerance)
        if moving.size:
            climbs.filters[moving], reached, climbs.reach[moving] = self._alternation.leap(
                climbs.filters[moving], self._ranks[climbs.pair[moving]], climbs.reach[moving]
            )
            climbs.gain[moving] = reached - climbs.log_likelihood[moving]
            climbs.log_likelihood[moving] = reached
        return bool(moving.size)


def _unpack(filters: Array, rank: int, basis: Array) -> tuple[Array, Array, Array, Array]:
    """One side's adjustment, cointegrating vectors, Φ and Σ, back in the data's own basis."""
    colouring = np.linalg.inv(filters[:, DIFFERENCE] @ basis)
    left, strengths, right = np.linalg.svd(filters[:, LEVEL])
    adjustment = colouring @ (left * strengths)[:, :rank]
    short_run = colouring @ filters[:, :LEVEL].transpose(1, 0, 2) @ basis
    return adjustment, (right[:rank] @ basis).T, short_run, colouring @ colouring.T
