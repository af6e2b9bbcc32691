"""Maximise the likelihood under free dynamics, where only β = U₃ ⊗ U₄ is a Kronecker product.

With α, the short run and Σ concentrated out, the log-likelihood is a constant less
(n/2) ln(|β′(S₁₁ − S₁₀S₀₀⁻¹S₀₁)β| / |β′S₁₁β|), in the notation of Johansen (1995, chapter 6). It is
maximised over U₃ and U₄ by Fisher scoring, from several starts at once. Cells are taken row by
row throughout.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from core.mecm.fitting.free_parameters import FreeParameters
from core.mecm.fitting.moments import DIFFERENCE, LEVEL, SampleMoments, canonical_basis
from core.mecm.fitting.parameters import Ranks
from core.mecm.fitting.trajectories import RIVAL_MARGIN
from core.mecm.selection.candidates import NO_COINTEGRATION, MecmCandidate, contains
from core.types import Array, IntArray

# A start has converged when a step gains less than this in the log-likelihood.
_TOLERANCE = 1e-3
_FINAL_TOLERANCE = 1e-10
_MAX_STEPS = 200
# A start is dropped if this many more gains like its last would not bring it near the best.
_STEPS_TO_CATCH_UP = 10
# Each step tries these multiples of the scoring direction, and takes the best. Long ones speed up
# the slow approach to a weak relation, and short ones rescue a start that is far from a maximum.
_STEP_LENGTHS = np.array([0.25, 1.0, 3.0])
_SHORTEST_STEP = 1e-4
_MOST_RANDOM_STARTS = 4
# Two maxima are distinct if the squared sines of the angles between their vectors sum to this.
_DISTINCT = 0.1


class FreeSearch:
    """The maxima under free dynamics, which `candidates` lists by pair of ranks.

    Each pair starts from the nearest Kronecker product to Johansen's vectors, from the maxima of
    the fitted pairs next to it, and from up to 4 of `starts` random points.
    """

    def __init__(self, moments: SampleMoments, pairs: Sequence[Ranks], *, starts: int) -> None:
        self._moments, self._starts = moments, min(starts, _MOST_RANDOM_STARTS)
        cleared = moments.lags_cleared[0] if moments.lags else moments
        self._bases = canonical_basis(cleared)
        self._likelihood = ConcentratedLikelihood(cleared.transformed(*self._bases))
        changes = cleared.root[:, DIFFERENCE].reshape(len(cleared.root), -1)
        n, size = moments.n_residuals, moments.n_series
        log_det = np.log(np.diag(np.linalg.qr(changes, "r")) ** 2 / n).sum()
        self._without_relations = float(-n / 2 * (size * np.log(2 * np.pi * np.e) + log_det))
        # For each pair, orthogonal matrices whose first columns span U₃ and U₄.
        self._frames: dict[Ranks, _Frames] = {}
        self.candidates: dict[Ranks, MecmCandidate] = {}
        self.extend(pairs)

    def extend(self, pairs: Sequence[Ranks]) -> None:
        """Fit these pairs too, smallest first, so that each can start from those below it."""
        for ranks in sorted(set(pairs) - self.candidates.keys()):
            self._fit(ranks)
        self.candidates = dict(sorted(self.candidates.items()))

    def parameters(self, ranks: Ranks) -> FreeParameters:
        """Maximise to full precision at `ranks`, and return the model in the data's own units."""
        frames = self._frames[ranks]
        if ranks not in (NO_COINTEGRATION, self._moments.shape):
            frames = _maximise(self._likelihood, frames, ranks, _FINAL_TOLERANCE)[0]
        u3 = self._bases[0].T @ frames.rows[0, :, : ranks[0]]
        u4 = self._bases[1].T @ frames.columns[0, :, : ranks[1]]
        return FreeParameters.given_vectors(self._moments, u3, u4)

    def _fit(self, ranks: Ranks) -> None:
        n_rows, n_columns = self._moments.shape
        converged, rival_gap = True, None
        if ranks in (NO_COINTEGRATION, self._moments.shape):
            frames = _Frames(np.eye(n_rows)[None], np.eye(n_columns)[None])
            gain = self._likelihood.gain(frames.vectors(ranks))[0] if min(ranks) else 0.0
        else:
            ends, gains, last_steps = _maximise(
                self._likelihood, self._starts_for(ranks), ranks, _TOLERANCE
            )
            best = int(gains.argmax())
            frames, gain = ends[[best]], gains[best]
            converged = bool(last_steps[best] <= _TOLERANCE)
            rivals = (last_steps <= _TOLERANCE) & ends.differ_from(frames, ranks)
            if (gaps := gain - gains[rivals]).size and gaps.min() < RIVAL_MARGIN:
                rival_gap = float(gaps.min())
        self._frames[ranks] = frames
        log_likelihood = self._without_relations + float(gain)
        self.candidates[ranks] = MecmCandidate(
            ranks, self._moments.lags, log_likelihood, converged, rival_gap
        )

    def _starts_for(self, ranks: Ranks) -> "_Frames":
        # The starts are fixed, so that the same data always give the same fit.
        rng = np.random.default_rng(ranks)
        # The canonical basis puts last the axes on which the levels vary least.
        least_varying = [np.eye(size)[None, :, ::-1] for size in self._moments.shape]
        starts = [self._likelihood.nearest_to_johansen(ranks), _Frames(*least_varying)]
        for other, frames in self._frames.items():
            if contains(ranks, other) and sum(ranks) - sum(other) == 1:
                # A start that contains a smaller pair's maximum is at least as likely as that.
                starts.append(frames.with_each_next_axis(other, ranks))
        random = (rng.standard_normal((self._starts, size, size)) for size in self._moments.shape)
        return _Frames.joined([*starts, _Frames(*(np.linalg.qr(one)[0] for one in random))])


@dataclass
class _Frames:
    """Stacks of orthogonal matrices, one for each start. U₃ and U₄ are their first columns."""

    rows: Array
    columns: Array

    def __getitem__(self, chosen: Sequence[int] | IntArray) -> "_Frames":
        return _Frames(self.rows[chosen], self.columns[chosen])

    @classmethod
    def joined(cls, parts: Sequence["_Frames"]) -> "_Frames":
        return cls(
            *(np.concatenate(side) for side in zip(*(vars(p).values() for p in parts), strict=True))
        )

    def vectors(self, ranks: Ranks) -> Array:
        """Return β for each start, as starts × N × r₁r₂."""
        return stacked_kron(self.rows[:, :, : ranks[0]], self.columns[:, :, : ranks[1]])

    def with_each_next_axis(self, own: Ranks, larger: Ranks) -> "_Frames":
        """From one start at `own`, make one for each axis that could be the further relation."""
        side = 0 if larger[0] > own[0] else 1
        frame, rank = (self.rows, self.columns)[side][0], own[side]
        rolled = np.array(
            [
                np.hstack([frame[:, :rank], np.roll(frame[:, rank:], -shift, axis=1)])
                for shift in range(min(len(frame) - rank, _MOST_RANDOM_STARTS))
            ]
        )
        repeated = self[[0] * len(rolled)]
        return _Frames(repeated.rows, rolled) if side else _Frames(rolled, repeated.columns)

    def differ_from(self, best: "_Frames", ranks: Ranks) -> NDArray[np.bool_]:
        """Mark the starts whose relations are at a clear angle to those of `best`."""
        outside = [
            own[:, :, :rank].mT @ other[:, :, rank:]
            for own, other, rank in zip(
                vars(self).values(), vars(best).values(), ranks, strict=True
            )
        ]
        squared_sines = np.sum(outside[0] ** 2, axis=(1, 2)) + np.sum(outside[1] ** 2, axis=(1, 2))
        return np.asarray(squared_sines > _DISTINCT)


class ConcentratedLikelihood:
    """The log-likelihood as a function of β alone, for moments whose lags are partialled out.

    The levels are whitened, so that S₁₁ is the identity and a basis of β can be made orthonormal.
    That keeps the precision that forming S₁₁ from trending series would lose.
    """

    def __init__(self, cleared: SampleMoments) -> None:
        self._n, self._shape = cleared.n_residuals, cleared.shape
        levels, changes = (
            cleared.root[:, at].reshape(len(cleared.root), -1) for at in (LEVEL, DIFFERENCE)
        )
        level_basis, self._whitening = np.linalg.qr(levels)
        change_basis = np.linalg.qr(changes)[0]
        # The part of each whitened level that the changes explain, and the part that they do not.
        explained = change_basis.T @ level_basis
        self._explained = explained.T @ explained
        unexplained = level_basis - change_basis @ explained
        self._unexplained = unexplained.T @ unexplained

    def gain(self, beta: Array) -> Array:
        """Return the log-likelihood over that of no relation, for a stack of β."""
        basis = np.linalg.qr(self._whitening @ beta)[0]
        gains: Array = -self._n / 2 * np.linalg.slogdet(basis.mT @ self._unexplained @ basis)[1]
        return gains

    def nearest_to_johansen(self, ranks: Ranks) -> _Frames:
        """Take the leading singular vectors of each side of Johansen's first r₁r₂ vectors."""
        directions = np.linalg.eigh(self._unexplained)[1][:, : ranks[0] * ranks[1]]
        cells = solve_triangular(self._whitening, directions).T.reshape(-1, *self._shape)
        rows, columns = (np.linalg.svd(np.hstack(list(side)))[0] for side in (cells, cells.mT))
        return _Frames(rows[None], columns[None])

    def scoring_step(self, frames: _Frames, ranks: Ranks) -> tuple[Array, Array]:
        """Find the scoring step A, B that moves U₃ to U₃ + U₃⊥A and U₄ to U₄ + U₄⊥B."""
        count, (n_rows, n_columns), (r1, r2) = len(frames.rows), self._shape, ranks
        rotated = self._whitening @ stacked_kron(frames.rows, frames.columns)
        rotated = rotated.reshape(count, -1, n_rows, n_columns)
        basis, triangle = np.linalg.qr(rotated[:, :, :r1, :r2].reshape(count, -1, r1 * r2))
        # β may move towards U₃⊥ ⊗ U₄ and U₃ ⊗ U₄⊥. Its own span has no effect, and is removed.
        free = np.concatenate(
            [
                rotated[:, :, r1:, :r2].reshape(count, n_rows * n_columns, -1),
                rotated[:, :, :r1, r2:].reshape(count, n_rows * n_columns, -1),
            ],
            axis=2,
        )
        free -= basis @ (basis.mT @ free)
        inverse = np.linalg.inv(triangle)
        unexplained = np.linalg.inv(basis.mT @ self._unexplained @ basis)
        gradient = free.mT @ self._explained @ basis @ unexplained @ inverse.mT
        # This is α′Σ⁻¹α. The information matrix is its Kronecker product with `free`′`free`.
        strength = inverse @ (unexplained - np.eye(r1 * r2)) @ inverse.mT
        information = kronecker_information(free.mT @ free, strength, self._shape, ranks)
        # A start whose relations explain nothing would make the matrix singular.
        information += 1e-12 * information * np.eye(information.shape[1])
        m1, m2 = n_rows - r1, n_columns - r2
        by_rows = np.einsum("sajij->sai", gradient[:, : m1 * r2].reshape(count, m1, r2, r1, r2))
        by_columns = np.einsum("siaij->saj", gradient[:, m1 * r2 :].reshape(count, r1, m2, r1, r2))
        score = np.hstack([by_rows.reshape(count, m1 * r1), by_columns.reshape(count, m2 * r2)])
        step = np.linalg.solve(information, score[:, :, None])[:, :, 0]
        return step[:, : m1 * r1].reshape(count, m1, r1), step[:, m1 * r1 :].reshape(count, m2, r2)


def kronecker_information(
    products: Array, strength: Array, shape: tuple[int, int], ranks: Ranks
) -> Array:
    """Carry the information matrix of a free β over to the entries of A and B, row by row.

    β = (U₃ + U₃⊥A) ⊗ (U₄ + U₄⊥B) moves in the directions U₃⊥ ⊗ U₄ and then U₃ ⊗ U₄⊥. `products` is
    a stack of the levels' cross-products in those directions, and `strength` a stack of α′Σ⁻¹α.
    """
    count, (r1, r2) = len(products), ranks
    m1, m2 = shape[0] - r1, shape[1] - r2
    first, second = slice(m1 * r2), slice(m1 * r2, None)
    weights = strength.reshape(count, r1, r2, r1, r2)

    def block(part: Array, sizes: tuple[int, ...], axes: str, height: int, width: int) -> Array:
        contracted = np.einsum(axes, part.reshape(count, *sizes), weights)
        return np.reshape(contracted, (count, height, width))

    n_a, n_b = m1 * r1, m2 * r2
    rows = block(products[:, first, first], (m1, r2, m1, r2), "sajbl,sijkl->saibk", n_a, n_a)
    mixed = block(products[:, first, second], (m1, r2, r1, m2), "sajkb,sijkl->saibl", n_a, n_b)
    columns = block(products[:, second, second], (r1, m2, r1, m2), "siakb,sijkl->sajbl", n_b, n_b)
    return np.block([[rows, mixed], [mixed.mT, columns]])


def stacked_kron(left: Array, right: Array) -> Array:
    """Return the Kronecker product of each pair of matrices in two stacks."""
    product = left[:, :, None, :, None] * right[:, None, :, None, :]
    return product.reshape(len(left), left.shape[1] * right.shape[1], -1)


def _maximise(
    likelihood: ConcentratedLikelihood, starts: _Frames, ranks: Ranks, tolerance: float
) -> tuple[_Frames, Array, Array]:
    """Return where each start ends, its gain over no relation, and what its last step gained."""
    frames = _Frames(starts.rows.copy(), starts.columns.copy())
    gains = likelihood.gain(frames.vectors(ranks))
    last_steps, scales = np.full(len(gains), np.inf), np.ones(len(gains))
    for _ in range(_MAX_STEPS):
        can_win = gains + _STEPS_TO_CATCH_UP * last_steps > gains.max() - RIVAL_MARGIN
        moving = np.flatnonzero((last_steps > tolerance) & can_win)
        if not moving.size:
            break
        current, lengths = frames[moving], np.outer(scales[moving], _STEP_LENGTHS)
        steps = likelihood.scoring_step(current, ranks)
        trials = _Frames(
            _moved(current.rows, steps[0], lengths), _moved(current.columns, steps[1], lengths)
        )
        reached = likelihood.gain(trials.vectors(ranks))
        best = reached.reshape(lengths.shape).argmax(axis=1) + len(_STEP_LENGTHS) * np.arange(
            len(moving)
        )
        rises = reached[best] > gains[moving]
        risen, best, stuck = moving[rises], best[rises], moving[~rises]
        last_steps[risen], gains[risen], scales[risen] = (
            reached[best] - gains[risen],
            reached[best],
            1,
        )
        frames.rows[risen] = np.linalg.qr(trials.rows[best])[0]
        frames.columns[risen] = np.linalg.qr(trials.columns[best])[0]
        # Where no length gained, shorter ones are tried, until the start is plainly at a maximum.
        scales[stuck] /= 30
        last_steps[stuck[scales[stuck] < _SHORTEST_STEP]] = 0
    return frames, gains, last_steps


def _moved(frames: Array, step: Array, lengths: Array) -> Array:
    """Move each frame's first columns by each of its `lengths`, as (starts · lengths) frames."""
    rank = step.shape[2]
    moved = frames[:, None].repeat(lengths.shape[1], axis=1)
    moved[..., :rank] += lengths[:, :, None, None] * (frames[:, :, rank:] @ step)[:, None]
    return moved.reshape(-1, *frames.shape[1:])
