"""All that the likelihood needs from a sample, in a size that does not depend on its length.

The model relates the blocks Z_t = (ΔY_{t−1}, …, ΔY_{t−p}, Y_{t−1}, ΔY_t), each N₁ × N₂. A *root* is
a short array of pseudo-observations with the same cross-products as the centred blocks. It comes
from a QR factorisation, so trending levels cost half the digits that their moments would.

Adjustments are partialled out with the constant, each with a free N₁ × N₂ coefficient, and the
observations that impulses would absorb are left out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lstsq, qr, solve_triangular

from core.adjustments.limits import SlowRegressors
from core.adjustments.terms import Regressors, Terms
from core.types import Array

# Positions among the blocks; the lagged differences come before them.
LEVEL, DIFFERENCE = -2, -1
_VALUES_PER_CHUNK = 200_000
_WHITENING_ROUNDS = 60


@dataclass(frozen=True)
class SampleMoments:
    """The sufficient statistics of a sample.

    `root` is pseudo-observations × blocks × N₁ × N₂, and `means` is blocks × N₁ × N₂. With
    adjustments, `means` holds the intercepts of the blocks' regressions on them.
    """

    root: Array
    means: Array
    n_residuals: int
    # How many regressors were partialled out of the root, the constant included.
    partialled: int = 1
    # The breaks and slow regressors, which move the null distributions of the rank tests.
    slow: SlowRegressors = field(default_factory=SlowRegressors)
    # Whether each lag has an unrestricted matrix, and no Kronecker product (Remark 2).
    free_lags: bool = False

    @property
    def lags(self) -> int:
        return len(self.means) - 2

    @property
    def shape(self) -> tuple[int, int]:
        return self.root.shape[2], self.root.shape[3]

    @property
    def n_series(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def allows_unrestricted(self) -> bool:
        """Whether the VECM of all N₁N₂ series leaves a residual covariance of full rank."""
        return self.n_residuals > self.means.size + self.partialled

    @cached_property
    def unrestricted(self) -> tuple[Array, Array]:
        """Fit the full-rank VECM of all N series by least squares.

        Returns its coefficients, as regressor blocks × N × N, and the root of its residuals.
        """
        flat = self.root.reshape(len(self.root), -1)
        regressors, response = flat[:, : -self.n_series], flat[:, -self.n_series :]
        norms = np.linalg.norm(regressors, axis=0)
        solution = lstsq(regressors / norms, response, lapack_driver="gelsy")[0] / norms[:, None]
        residuals = (response - regressors @ solution).reshape(-1, *self.shape)
        return solution.reshape(-1, self.n_series, self.n_series).mT, residuals

    @cached_property
    def lags_cleared(self) -> tuple["SampleMoments", Array]:
        """Partial the lagged differences out of Y_{t−1} and ΔY_t.

        Returns the moments of what is left, and the regression's coefficients. Every cell has the
        same regressors, so least squares maximises the likelihood for any Σ.
        """
        flat, count = self.root.reshape(len(self.root), -1), self.lags * self.n_series
        triangle = _triangular_factor(flat)
        solution = solve_triangular(triangle[:count, :count], triangle[:count, count:])
        slopes = solution.reshape(count, 2, *self.shape)
        means = self.means[LEVEL:] - np.tensordot(self.means[:LEVEL].ravel(), slopes, 1)
        root = triangle[count:, count:].reshape(-1, 2, *self.shape)
        return SampleMoments(
            root, means, self.n_residuals, self.partialled + count, self.slow
        ), slopes

    @property
    def searched(self) -> "SampleMoments":
        """The moments that the search works on: an unrestricted short run is partialled out."""
        return self.lags_cleared[0] if self.free_lags and self.lags else self

    def with_lags(self, lags: int) -> "SampleMoments":
        """Drop the later lags, but keep the same observations."""
        kept = [*range(lags), LEVEL, DIFFERENCE]
        flat = self.root[:, kept].reshape(len(self.root), -1)
        root = _triangular_factor(flat).reshape(-1, len(kept), *self.shape)
        return replace(self, root=root, means=self.means[kept])

    def extended(self, blocks: Array) -> "SampleMoments":
        """Add further observations of the blocks. This is valid only without adjustments."""
        added = _centred(blocks)
        total = self.n_residuals + added.n_residuals
        shift = added.means - self.means
        between = shift * np.sqrt(self.n_residuals * added.n_residuals / total)
        stacked = np.concatenate([self.root, added.root, between[None]])
        root = _triangular_factor(stacked.reshape(len(stacked), -1)).reshape(-1, *shift.shape)
        means = self.means + shift * (added.n_residuals / total)
        return replace(self, root=root, means=means, n_residuals=total)

    def transformed(self, left: Array, right: Array) -> "SampleMoments":
        """Return the moments of the series left · Y · right′."""
        return replace(self, root=left @ self.root @ right.T, means=left @ self.means @ right.T)


def stack_blocks(series: Array, lags: int) -> Array:
    """Stack Z_t for every t that has all its lags, as (T − p − 1) × blocks × N₁ × N₂."""
    differences = np.diff(series, axis=0)
    end = len(differences)
    lagged = [differences[lags - lag : end - lag] for lag in range(1, lags + 1)]
    return np.stack([*lagged, series[lags:-1], differences[lags:]], axis=1)


def sample_moments(series: Array, lags: int, terms: Terms | None = None) -> SampleMoments:
    """Reduce time × rows × columns to its moments, with the adjustments partialled out."""
    if terms:
        return _adjusted_moments(series, lags, terms.regressors(lags))
    pieces = (blocks for _, blocks in _chunks(series, lags))
    first = _centred(next(pieces))
    root = _triangular_factor(first.root.reshape(first.n_residuals, -1)).reshape(
        -1, *first.means.shape
    )
    moments = SampleMoments(root, first.means, first.n_residuals)
    for blocks in pieces:
        moments = moments.extended(blocks)
    return moments


def deterministic_terms(regressors: Regressors, start: int, stop: int) -> Array:
    """Return time × regressors: the constant, the free ones without impulses, and the tied ones."""
    free = replace(regressors, impulses=[]).unrestricted(start, stop)
    return np.vstack([np.ones(stop - start), free, regressors.restricted(start, stop)]).T


def _chunks(series: Array, lags: int) -> Iterator[tuple[int, Array]]:
    """Yield the blocks in chunks of bounded size, each with the time index of its first row."""
    width = series[0].size * (lags + 2)
    step = max(_VALUES_PER_CHUNK // width, 8 * width)
    for start in range(0, len(series) - lags - 1, step):
        yield start + lags + 1, stack_blocks(series[start : start + step + lags + 1], lags)


def _adjusted_moments(series: Array, lags: int, regressors: Regressors) -> SampleMoments:
    kept, origin = regressors.terms.free_rows(lags), series.mean(axis=0)
    count = deterministic_terms(regressors, 0, 1).shape[1]
    triangle = np.zeros((0, count + (lags + 2) * origin.size))
    for start, blocks in _chunks(series - origin, lags):
        stop = start + len(blocks)
        rows = np.hstack(
            [deterministic_terms(regressors, start, stop), blocks.reshape(len(blocks), -1)]
        )
        triangle = _triangular_factor(np.vstack([triangle, rows[kept[start:stop]]]))
    shape = (lags + 2, *origin.shape)
    means = np.linalg.solve(triangle[:count, :count], triangle[:count, count:])[0].reshape(shape)
    means[LEVEL] += origin
    root = triangle[count:, count:].reshape(-1, *shape)
    return SampleMoments(root, means, int(kept.sum()), count, SlowRegressors.of(regressors))


def moments_on_all_observations(
    common: SampleMoments, series: Array, lags: int, terms: Terms | None = None
) -> SampleMoments:
    """Cut `common` down to `lags`, and add the early observations that this makes usable."""
    if lags == common.lags:
        return common
    if terms:
        return sample_moments(series, lags, terms)
    return common.with_lags(lags).extended(stack_blocks(series[: common.lags + 1], lags))


def canonical_basis(moments: SampleMoments) -> tuple[Array, Array]:
    """Find coordinates left · Y · right′ that do not change when rows or columns are mixed.

    The two matrices whiten the errors and turn the axes to the levels' principal directions. A
    search in this basis is well conditioned, and cannot depend on the order or the units of rows
    and columns.
    """
    noise = moments.unrestricted[1] if moments.allows_unrestricted else moments.root[:, DIFFERENCE]
    left, right = kronecker_whitening(noise / np.sqrt(moments.n_residuals))
    levels, differences = (left @ moments.root[:, block] @ right.T for block in (LEVEL, DIFFERENCE))
    return (
        _principal_axes(levels, differences) @ left,
        _principal_axes(levels.mT, differences.mT) @ right,
    )


def kronecker_whitening(root: Array) -> tuple[Array, Array]:
    """Fit a covariance Σ₂ ⊗ Σ₁ by maximum likelihood, and return Σ₁^(−½) and Σ₂^(−½).

    `root` is pseudo-observations × N₁ × N₂, whose cross-products are the sample covariance. The two
    factors are updated in turn, which is known as the flip-flop algorithm.
    """
    left, right = np.eye(root.shape[1]), np.eye(root.shape[2])
    for _ in range(_WHITENING_ROUNDS):
        left = _whitener((left @ root @ right.T).mT) @ left
        update = _whitener(left @ root @ right.T)
        right = update @ right
        if np.abs(np.abs(update) - np.eye(len(update))).max() < 1e-8:
            break
    return left, right


def _whitener(root: Array) -> Array:
    """Find W such that the columns of root · W′ are uncorrelated and have unit variance."""
    factor = np.linalg.qr(root.reshape(-1, root.shape[2]), mode="r")
    whitener: Array = np.linalg.inv(factor).T * np.sqrt(root.shape[1])
    return whitener


def _principal_axes(levels: Array, differences: Array) -> Array:
    axes = np.linalg.svd(levels.mT.reshape(-1, levels.shape[1]), full_matrices=False)[2]
    # Singular vectors have arbitrary signs; tie each to the first through another moment.
    cross = axes @ np.einsum("tij,tkj->ik", differences, levels) @ axes[0]
    signed: Array = axes * np.where(cross * cross[0] < 0, -1.0, 1.0)[:, None]
    return signed


def _centred(blocks: Array) -> SampleMoments:
    means = blocks.mean(axis=0)
    return SampleMoments(blocks - means, means, len(blocks))


def _triangular_factor(rows: Array) -> Array:
    return np.asarray(qr(rows, mode="raw", check_finite=False)[1], dtype=np.float64)
