"""Maximise the likelihood for each pair of ranks, from many starts.

The likelihood has many local maxima. All pairs are iterated together from projected and random
starts, and starts that cannot catch up with their pair's best are dropped. Then each pair restarts
from its neighbours' maxima until none improves, and from its own maximum with one lag's term drawn
anew.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.mecm.fitting.alternation import Alternation, normalise_blocks
from core.mecm.fitting.moments import DIFFERENCE, LEVEL, SampleMoments, canonical_basis
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.fitting.starts import perturbed_starts, projected_starts, random_starts
from core.mecm.fitting.trajectories import RIVAL_MARGIN, Trajectories
from core.mecm.selection.candidates import MecmCandidate
from core.types import Array, IntArray

# benchmarks/accuracy/mecm_constants.py varies these, and those of `trajectories`.
_ROUGH_TOLERANCE = 2e-3
_TOLERANCE = 1e-5
_FINAL_TOLERANCE = 1e-9
_MAX_STEPS = 150
# This bounds the work on data such as I(2) series, whose ridges would take hours to follow.
_MAX_TOTAL_STEPS = 600
# A pair's neighbours restart from its maximum when that has risen by this many tolerances.
_GAIN_WORTH_SHARING = 100
# In a sparse search, each pair shares its maxima with this many of the nearest pairs.
_NEAREST = 2


class MultistartSearch:
    """The highest maxima found so far, which `candidates` lists by pair of ranks.

    Of the `starts` for each pair, half are random and half perturb its best maximum. In a `sparse`
    search the pairs need not be adjacent, and are maximised only as precisely as a choice among
    them needs.
    """

    def __init__(
        self, moments: SampleMoments, pairs: Sequence[Ranks], *, starts: int, sparse: bool = False
    ) -> None:
        self._whole = moments
        self._left, self._right = canonical_basis(moments.searched)
        self._moments = moments.searched.transformed(self._left, self._right)
        self._projected = projected_starts(self._moments)
        self._alternation = Alternation(self._moments)
        self._starts, self._sparse = starts, sparse
        self._tolerance = _ROUGH_TOLERANCE if sparse else _TOLERANCE
        # The starts are fixed, so that the same data always give the same fit.
        self._rng = np.random.default_rng(0)
        self._pairs: list[Ranks] = []
        # Each pair's log-likelihood when its neighbours last restarted from its maximum.
        self._last_shared = np.empty(0)
        self._runs: Trajectories | None = None
        self.extend(pairs)

    def extend(self, pairs: Sequence[Ranks]) -> None:
        """Search these pairs too. The earlier pairs may improve by starting from their maxima."""
        new = self._add(pairs)
        runs = self._first_starts(new, self._starts - self._starts // 2)
        runs = self._maximise(runs if self._runs is None else self._runs + runs)
        runs = self._share_with_neighbours(runs, new)
        if self._moments.lags:
            perturbed = self._perturbed(runs, new, self._starts // 2)
            runs = self._share_with_neighbours(self._maximise(runs + perturbed), new[:0])
        self._finish(runs, new[:0] if self._sparse else new)

    def extend_from_nearest(self, pairs: Sequence[Ranks]) -> None:
        """Search these pairs too, but start only from the nearest earlier maxima."""
        assert self._runs is not None
        earlier, new = len(self._pairs), self._add(pairs)
        distances = np.abs(self._ranks[new, None] - self._ranks[:earlier]).sum(axis=2)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, :_NEAREST]
        targets, filters = new.repeat(nearest.shape[1]), self._best.filters[nearest.ravel()]
        fresh = self._maximise(self._start((new[:0], self._projected[0][:0]), (targets, filters)))
        self._last_shared[new] = fresh.best_of_each_pair().log_likelihood
        self._finish(self._runs + fresh, new[:0])

    def polish(self, ranks: Ranks) -> None:
        """Maximise one pair of a sparse search to full precision."""
        assert self._runs is not None
        self._finish(self._runs, np.array([self._pairs.index(ranks)]))

    def _add(self, pairs: Sequence[Ranks]) -> IntArray:
        """Register new pairs and return their indices."""
        self._pairs += pairs
        self._find_neighbours()
        self._last_shared = np.append(self._last_shared, np.full(len(pairs), -np.inf))
        self._steps_left = _MAX_TOTAL_STEPS
        return np.arange(len(self._pairs) - len(pairs), len(self._pairs))

    def _finish(self, runs: Trajectories, polished: IntArray) -> None:
        """Bring the pairs `polished` to full precision, and record the best start of every pair."""
        runs, position = runs.contenders().sorted_by_pair()
        best = runs[position == 0]
        chosen = np.isin(best.pair, polished)
        self._best = self._made_monotone(
            (self._polish(best[chosen]) + best[~chosen]).best_of_each_pair()
        )
        self._runs = self._best + runs[position > 0]
        self.candidates = self._candidates(runs[(position == 1) & (runs.gain <= self._tolerance)])
        vars(self).pop("_filters", None)

    def _find_neighbours(self) -> None:
        """Mark which pairs share their maxima, and which of a pair's neighbours contain it."""
        self._ranks = np.array(self._pairs)
        steps = self._ranks - self._ranks[:, None]
        distances = np.abs(steps).max(axis=2)
        self._neighbours = distances == 1
        self._larger = self._neighbours & (steps.min(axis=2) >= 0)
        if self._sparse:
            nearest = np.argsort(distances, axis=1, kind="stable")[:, 1 : _NEAREST + 1]
            np.put_along_axis(self._neighbours, nearest, values=True, axis=1)
            self._neighbours |= self._neighbours.T
            self._larger = (distances > 0) & (steps.min(axis=2) >= 0)

    def _candidates(self, rivals: Trajectories) -> dict[Ranks, MecmCandidate]:
        """Report each pair's maximum in the data's own units, with the gap to its rival."""
        moments = self._whole
        n_rows, n_columns = moments.shape
        log_dets = np.linalg.slogdet(self._left)[1], np.linalg.slogdet(self._right)[1]
        jacobian = moments.n_residuals * (n_columns * log_dets[0] + n_rows * log_dets[1])
        reached = self._best.log_likelihood
        rivals = rivals[rivals.log_likelihood > reached[rivals.pair] - RIVAL_MARGIN]
        gaps = reached[rivals.pair] - rivals.log_likelihood
        rival_gaps = dict(zip(rivals.pair.tolist(), gaps.clip(0).tolist(), strict=True))
        return {
            ranks: MecmCandidate(
                ranks,
                moments.lags,
                float(reached[index] + jacobian),
                converged=bool(self._best.gain[index] <= self._tolerance),
                rival_gap=rival_gaps.get(index),
            )
            for ranks, index in sorted((ranks, index) for index, ranks in enumerate(self._pairs))
        }

    def parameters(self, ranks: Ranks) -> Parameters:
        """Turn the best filters at `ranks` into the model's matrices, in the data's own units."""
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
        """Return the residuals of the moments' pseudo-observations, in the canonical basis."""
        return self._residuals(self._moments.root, ranks)

    def _residuals(self, blocks: Array, ranks: Ranks) -> Array:
        """Compute E_t + D from stacked blocks, in the canonical basis."""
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
        rows = self._rows(self._best)
        columns, _ = self._alternation.columns.regress(rows, self._ranks[:, 1])
        rows[self._ranks[:, 0] == 0, :, LEVEL] = 0
        return dict(zip(self._pairs, zip(rows, columns, strict=True), strict=True))

    def _first_starts(self, pairs: IntArray, count: int) -> Trajectories:
        """Start each pair from the projected filters and from `count` random ones."""
        levels = self._moments.root[:, LEVEL]
        sides = []
        for side, projected in enumerate(self._projected):
            drawn = pairs.repeat((count + side) // 2)
            random = random_starts(
                levels if side else levels.mT, projected[0], self._ranks[drawn, side], self._rng
            )
            filters = np.concatenate([np.tile(projected, (len(pairs), 1, 1, 1)), random])
            sides.append((np.concatenate([pairs.repeat(len(projected)), drawn]), filters))
        return self._start(*sides)

    def _perturbed(self, runs: Trajectories, new: IntArray, count: int) -> Trajectories:
        """Redraw one lag's term of each best filter, since each term has maxima of its own."""
        best = runs.best_of_each_pair()
        sides = []
        for side, filters in enumerate((self._rows(best), best.filters)):
            pairs = new.repeat((count + side) // 2)
            sides.append((pairs, perturbed_starts(filters[pairs], self._rng)))
        return self._start(*sides)

    def _share_with_neighbours(self, runs: Trajectories, new: IntArray) -> Trajectories:
        """Restart each pair from its neighbours' improved maxima, until none improves.

        The `new` pairs start from all their neighbours, improved or not.
        """
        is_new = np.isin(np.arange(len(self._pairs)), new)
        while self._steps_left:
            best = runs.best_of_each_pair()
            improved = (
                best.log_likelihood > self._last_shared + _GAIN_WORTH_SHARING * self._tolerance
            )
            self._last_shared[improved] = best.log_likelihood[improved]
            links = self._neighbours & (improved[:, None] | is_new) | self._below_a_smaller_pair(
                best
            )
            is_new[:] = False
            if not links.any():
                break
            runs = self._maximise(runs + self._starts_from(best, links))
        return runs

    def _made_monotone(self, best: Trajectories) -> Trajectories:
        """Make sure that the likelihood never falls as a rank rises, even in a search cut short."""
        for _ in range(sum(self._moments.shape)):
            links = self._below_a_smaller_pair(best)
            if not links.any():
                break
            fresh = self._starts_from(best, links)
            fresh.gain = fresh.log_likelihood - best.log_likelihood[fresh.pair]
            best = (best + fresh).best_of_each_pair()
        return best

    def _below_a_smaller_pair(self, best: Trajectories) -> NDArray[np.bool_]:
        """Mark, as smaller × larger pairs, where the larger has the lower likelihood."""
        reached = best.log_likelihood
        links: NDArray[np.bool_] = self._larger & (
            reached[:, None] > reached + self._tolerance / 100
        )
        return links

    def _starts_from(self, best: Trajectories, links: NDArray[np.bool_]) -> Trajectories:
        """Start each target pair from its source's maximum. `links` is sources × targets."""
        source, target = np.nonzero(links)
        return self._start((target, self._rows(best)[source]), (target, best.filters[source]))

    def _rows(self, best: Trajectories) -> Array:
        """Find the row filters that go with each pair's best column filters."""
        return self._alternation.rows.regress(best.filters, self._ranks[:, 0])[0]

    def _start(self, rows: tuple[IntArray, Array], columns: tuple[IntArray, Array]) -> Trajectories:
        """Make the first sweep, from (pair indices, filters) for the rows and for the columns."""
        from_rows, _ = self._alternation.columns.regress(rows[1], self._ranks[rows[0], 1])
        pair = np.concatenate([rows[0], columns[0]])
        filters, log_likelihood = self._alternation.sweep(
            normalise_blocks(np.concatenate([from_rows, columns[1]])), self._ranks[pair]
        )
        return Trajectories(
            pair, filters, log_likelihood, np.full(len(pair), np.inf), np.full(len(pair), 4.0)
        )

    def _maximise(self, runs: Trajectories) -> Trajectories:
        """Iterate the promising starts until they converge or the steps run out."""
        for _ in range(min(_MAX_STEPS, self._steps_left)):
            self._steps_left -= 1
            runs = runs.contenders()
            if not self._advance(runs, self._tolerance):
                break
        return runs

    def _polish(self, best: Trajectories) -> Trajectories:
        for _ in range(_MAX_STEPS):
            if not self._advance(best, _FINAL_TOLERANCE):
                break
        return best

    def _advance(self, runs: Trajectories, tolerance: float) -> bool:
        """Step each start that still gains more than `tolerance`. Returns False if none does."""
        moving = np.flatnonzero(runs.gain > tolerance)
        if moving.size:
            runs.filters[moving], reached, runs.max_length[moving] = (
                self._alternation.accelerated_step(
                    runs.filters[moving], self._ranks[runs.pair[moving]], runs.max_length[moving]
                )
            )
            runs.gain[moving] = reached - runs.log_likelihood[moving]
            runs.log_likelihood[moving] = reached
        return bool(moving.size)


def _unpack(filters: Array, rank: int, basis: Array) -> tuple[Array, Array, Array, Array]:
    """Split one side's filter into its adjustment, vectors, Φ and Σ, in the data's own basis."""
    sigma_root = np.linalg.inv(filters[:, DIFFERENCE] @ basis)
    left, singular_values, right = np.linalg.svd(filters[:, LEVEL])
    adjustment = sigma_root @ (left * singular_values)[:, :rank]
    short_run = sigma_root @ filters[:, :LEVEL].transpose(1, 0, 2) @ basis
    return adjustment, (right[:rank] @ basis).T, short_run, sigma_root @ sigma_root.T
