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

from core.adjustments.limits import Slow
from core.adjustments.terms import Regressors, Terms
from core.types import Array

# Positions among the blocks; the lagged differences come before them.
LEVEL, DIFFERENCE = -2, -1
_VALUES_PER_PASS = 200_000
_WHITENING_ROUNDS = 60


@dataclass(frozen=True)
class Moments:
    """`root` is pseudo-observations × blocks × N₁ × N₂, and `means` is blocks × N₁ × N₂.

    With adjustments, `means` are the intercepts beside them.
    """

    root: Array
    means: Array
    n_residuals: int
    # The regressors that were cleared from the root, with the constant.
    partialled: int = 1
    slow: Slow = field(default_factory=Slow)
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
        """The VECM by least squares: coefficients (regressor blocks × N × N) and residual root."""
        flat = self.root.reshape(len(self.root), -1)
        regressors, response = flat[:, : -self.n_series], flat[:, -self.n_series :]
        norms = np.linalg.norm(regressors, axis=0)
        solution = lstsq(regressors / norms, response, lapack_driver="gelsy")[0] / norms[:, None]
        residuals = (response - regressors @ solution).reshape(-1, *self.shape)
        return solution.reshape(-1, self.n_series, self.n_series).mT, residuals

    @cached_property
    def lags_cleared(self) -> tuple["Moments", Array]:
        """Y_{t−1} and ΔY_t less their regression on all lagged differences, and its coefficients.

        Every cell has the same regressors, so least squares maximises the likelihood for any Σ.
        """
        flat, count = self.root.reshape(len(self.root), -1), self.lags * self.n_series
        triangle = _triangle(flat)
        solution = solve_triangular(triangle[:count, :count], triangle[:count, count:])
        slopes = solution.reshape(count, 2, *self.shape)
        means = self.means[LEVEL:] - np.tensordot(self.means[:LEVEL].ravel(), slopes, 1)
        root = triangle[count:, count:].reshape(-1, 2, *self.shape)
        return Moments(root, means, self.n_residuals, self.partialled + count, self.slow), slopes

    @property
    def searched(self) -> "Moments":
        """Those that hold only terms with a Kronecker structure."""
        return self.lags_cleared[0] if self.free_lags and self.lags else self

    def with_lags(self, lags: int) -> "Moments":
        """The same observations with fewer lags."""
        kept = [*range(lags), LEVEL, DIFFERENCE]
        flat = self.root[:, kept].reshape(len(self.root), -1)
        root = _triangle(flat).reshape(-1, len(kept), *self.shape)
        return replace(self, root=root, means=self.means[kept])

    def extended(self, blocks: Array) -> "Moments":
        """With further observations of the blocks, where there are no adjustments."""
        added = _centred(blocks)
        total = self.n_residuals + added.n_residuals
        shift = added.means - self.means
        between = shift * np.sqrt(self.n_residuals * added.n_residuals / total)
        stacked = np.concatenate([self.root, added.root, between[None]])
        root = _triangle(stacked.reshape(len(stacked), -1)).reshape(-1, *shift.shape)
        means = self.means + shift * (added.n_residuals / total)
        return replace(self, root=root, means=means, n_residuals=total)

    def transformed(self, left: Array, right: Array) -> "Moments":
        """Of the series left · Y · right′."""
        return replace(self, root=left @ self.root @ right.T, means=left @ self.means @ right.T)


def stack_blocks(series: Array, lags: int) -> Array:
    """Z_t for every t that has all its lags: (T − p − 1) × blocks × N₁ × N₂."""
    differences = np.diff(series, axis=0)
    end = len(differences)
    lagged = [differences[lags - lag : end - lag] for lag in range(1, lags + 1)]
    return np.stack([*lagged, series[lags:-1], differences[lags:]], axis=1)


def sample_moments(series: Array, lags: int, terms: Terms | None = None) -> Moments:
    if terms:
        return _adjusted_moments(series, lags, terms.regressors(lags))
    pieces = (blocks for _, blocks in _passes(series, lags))
    first = _centred(next(pieces))
    root = _triangle(first.root.reshape(first.n_residuals, -1)).reshape(-1, *first.means.shape)
    moments = Moments(root, first.means, first.n_residuals)
    for blocks in pieces:
        moments = moments.extended(blocks)
    return moments


def deterministic_terms(regressors: Regressors, start: int, stop: int) -> Array:
    """Time × (the constant, the free regressors but for the impulses, the tied ones)."""
    free = replace(regressors, impulses=[]).free(start, stop)
    return np.vstack([np.ones(stop - start), free, regressors.tied(start, stop)]).T


def _passes(series: Array, lags: int) -> Iterator[tuple[int, Array]]:
    """The index of the first of each stretch of blocks, and the blocks."""
    width = series[0].size * (lags + 2)
    step = max(_VALUES_PER_PASS // width, 8 * width)
    for start in range(0, len(series) - lags - 1, step):
        yield start + lags + 1, stack_blocks(series[start : start + step + lags + 1], lags)


def _adjusted_moments(series: Array, lags: int, regressors: Regressors) -> Moments:
    kept, origin = regressors.terms.free_rows(lags), series.mean(axis=0)
    count = deterministic_terms(regressors, 0, 1).shape[1]
    triangle = np.zeros((0, count + (lags + 2) * origin.size))
    for start, blocks in _passes(series - origin, lags):
        stop = start + len(blocks)
        rows = np.hstack(
            [deterministic_terms(regressors, start, stop), blocks.reshape(len(blocks), -1)]
        )
        triangle = _triangle(np.vstack([triangle, rows[kept[start:stop]]]))
    shape = (lags + 2, *origin.shape)
    means = np.linalg.solve(triangle[:count, :count], triangle[:count, count:])[0].reshape(shape)
    means[LEVEL] += origin
    root = triangle[count:, count:].reshape(-1, *shape)
    return Moments(root, means, int(kept.sum()), count, Slow.of(regressors))


def own_sample(common: Moments, series: Array, lags: int, terms: Terms | None = None) -> Moments:
    """The moments for fewer lags than `common` has, with the observations that this frees."""
    if lags == common.lags:
        return common
    if terms:
        return sample_moments(series, lags, terms)
    return common.with_lags(lags).extended(stack_blocks(series[: common.lags + 1], lags))


def canonical_basis(moments: Moments) -> tuple[Array, Array]:
    """`left` and `right` such that left · Y · right′ is the same series for every LYR′.

    They whiten the errors and turn the axes to the levels' principal directions. A search in this
    basis cannot depend on the order or the units of rows and columns, and is well conditioned.
    """
    noise = moments.unrestricted[1] if moments.allows_unrestricted else moments.root[:, DIFFERENCE]
    left, right = kronecker_whitening(noise / np.sqrt(moments.n_residuals))
    levels, differences = (left @ moments.root[:, block] @ right.T for block in (LEVEL, DIFFERENCE))
    return (
        _principal_axes(levels, differences) @ left,
        _principal_axes(levels.mT, differences.mT) @ right,
    )


def kronecker_whitening(root: Array) -> tuple[Array, Array]:
    """Σ₁^(−½) and Σ₂^(−½) of the likeliest Σ₂ ⊗ Σ₁ for the covariance whose root is given."""
    left, right = np.eye(root.shape[1]), np.eye(root.shape[2])
    for _ in range(_WHITENING_ROUNDS):
        left = _whitener((left @ root @ right.T).mT) @ left
        update = _whitener(left @ root @ right.T)
        right = update @ right
        if np.abs(np.abs(update) - np.eye(len(update))).max() < 1e-8:
            break
    return left, right


def _whitener(root: Array) -> Array:
    """W such that the columns of root · W′ are uncorrelated, with unit variance in each row."""
    factor = np.linalg.qr(root.reshape(-1, root.shape[2]), mode="r")
    whitener: Array = np.linalg.inv(factor).T * np.sqrt(root.shape[1])
    return whitener


def _principal_axes(levels: Array, differences: Array) -> Array:
    axes = np.linalg.svd(levels.mT.reshape(-1, levels.shape[1]), full_matrices=False)[2]
    # Singular vectors have arbitrary signs; tie each to the first through another moment.
    cross = axes @ np.einsum("tij,tkj->ik", differences, levels) @ axes[0]
    signed: Array = axes * np.where(cross * cross[0] < 0, -1.0, 1.0)[:, None]
    return signed


def _centred(blocks: Array) -> Moments:
    means = blocks.mean(axis=0)
    return Moments(blocks - means, means, len(blocks))


def _triangle(rows: Array) -> Array:
    return np.asarray(qr(rows, mode="raw", check_finite=False)[1], dtype=np.float64)
