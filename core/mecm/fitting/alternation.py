"""Alternating reduced-rank regressions, for many starts and pairs of ranks at once.

With the data blocks Zₐ of `moments`, the whitened residual is Σₐ F₁ₐ Zₐ F₂ₐ′. All the coefficients
of the rows stand in F₁ and those of the columns in F₂. We call these two matrices *filters*:

    F₁ = Σ₁^(−½) [−Φ₁,₁ … −Φ₁,ₚ  −U₁U₃′  I]        F₂ = Σ₂^(−½) [Φ₂,₁ … Φ₂,ₚ  U₂U₄′  I]

Given either filter, the best other one is Johansen's reduced-rank regression, so a sweep of the two
regressions never lowers the likelihood. Filters are stacked as starts × size × blocks × size, where
size is N₁ or N₂.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from core.mecm.fitting.moments import LEVEL, SampleMoments
from core.types import Array, IntArray

# Cross-products are used while their rounding moves the log-likelihood by less than this.
# Otherwise the slower QR factorisation is.
_ROUNDING_ALLOWED = 1e-6
_VALUES_PER_BATCH = 150_000
# In a batch of fewer values, extra NumPy calls cost more than the arithmetic that they save.
_SMALL_BATCH = 3_000


class SideRegression:
    """The reduced-rank regression for the rows of `root`, given filters for its columns.

    Pass the transposed root for the regression of the columns. `precise` selects QR factorisations
    in place of cross-products.
    """

    def __init__(self, root: Array, n_residuals: int, *, precise: bool) -> None:
        _, self.blocks, self.size, self.other_size = root.shape
        self._root = root / np.sqrt(n_residuals * self.other_size)
        self._precise = precise

    def regress(self, other: Array, ranks: IntArray) -> tuple[Array, Array]:
        """Find this side's best filter for each of the other side's filters.

        `ranks` has one entry for each filter in `other`. Returns the filters and their ln|Σ|.
        """
        if not len(other):
            return np.empty((0, self.size, self.blocks, self.size)), np.empty(0)
        height = self.blocks * max(self.size, self.other_size)
        if self._precise:
            height = len(self._root) * self.other_size
        step = max(1, _VALUES_PER_BATCH // (height * self.blocks * self.size))
        if len(other) <= step:
            return self._regress(other, ranks)
        parts = [
            self._regress(other[start : start + step], ranks[start : start + step])
            for start in range(0, len(other), step)
        ]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def _regress(self, other: Array, ranks: IntArray) -> tuple[Array, Array]:
        size = self.size
        factor = self._factor(other)
        # Each block of rows of the inverse factor holds the coefficients that turn the data into
        # the whitened residual of one block, regressed on the blocks before it.
        inverse = _last_rows_of_inverse(factor, size)
        level_residual, full_rank = inverse[:, :size], inverse[:, size:]
        loading = full_rank[:, :, -size:] @ factor[:, -size:, -2 * size : -size]
        # The eigenvalues are λ/(1 − λ) for the squared canonical correlations λ, in rising order.
        eigenvalues, directions = np.zeros(loading.shape[:2]), np.zeros_like(loading) + np.eye(size)
        if (reduced := ranks < size).any():
            eigenvalues[reduced], directions[reduced] = np.linalg.eigh(
                (loading @ loading.mT)[reduced]
            )
        dropped = np.arange(size, 0, -1) > ranks[:, None]
        inflation = 1 + np.maximum(eigenvalues, 0) * dropped
        weighted = directions / np.sqrt(inflation)[:, None]
        restored = (weighted * dropped[:, None]) @ directions.mT @ loading
        filters = weighted @ directions.mT @ full_rank + restored @ level_residual
        variances = np.einsum("sii->si", factor)[:, -size:] ** 2 * inflation
        filters = filters.reshape(-1, size, self.blocks, size)
        # Rank 0 drops the levels whatever their weights, but zeros would make the factor singular.
        filters[ranks == 0, :, LEVEL] = np.eye(size)
        return filters, np.log(variances).sum(axis=1)

    def _moments(self, other: Array) -> Array:
        """Compute the mean cross-products of the columns of the filtered blocks Zₐ F₂ₐ′."""
        blocks, size, other_size = self.blocks, self.size, self.other_size
        flat = other.reshape(-1, other_size, blocks * other_size)
        weights = (flat.mT @ flat).reshape(-1, blocks, other_size, blocks, other_size)
        weights = weights.transpose(1, 3, 0, 2, 4).reshape(blocks, blocks, -1, other_size**2)
        moments: Array = (weights @ self._products).reshape(blocks, blocks, -1, size, size)
        return moments.transpose(2, 0, 3, 1, 4).reshape(-1, blocks * size, blocks * size)

    def _lower_moments(self, other: Array) -> Array:
        """Compute `_moments` on and below the diagonal, which is all that Cholesky reads."""
        count, blocks, size = len(other), self.blocks, self.size
        if other.size < _SMALL_BATCH:
            return self._moments(other)
        by_block = other.transpose(2, 0, 1, 3)
        transposed = np.ascontiguousarray(by_block.mT)
        moments = np.zeros((count, blocks, size, blocks, size))
        for block in range(blocks):
            weights = (transposed[block] @ by_block[: block + 1]).reshape(block + 1, count, -1)
            products = (weights @ self._products[block, : block + 1]).reshape(-1, count, size, size)
            moments[:, block, :, : block + 1] = products.transpose(1, 2, 0, 3)
        return moments.reshape(count, blocks * size, -1)

    def _factor(self, other: Array) -> Array:
        """The Cholesky factor of `_moments`."""
        if not self._precise:
            with suppress(np.linalg.LinAlgError):
                return np.linalg.cholesky(self._lower_moments(other)).astype(np.float64, copy=False)
        return self._factor_from_root(other)

    def _factor_from_root(self, other: Array) -> Array:
        """Compute the same factor by QR, which is slower but does not square the condition."""
        filtered = other.transpose(0, 2, 1, 3)[:, :, None] @ self._time_last
        stacked = filtered.reshape(len(other), self.blocks * self.size, -1).mT
        factor = np.asarray(np.linalg.qr(stacked, mode="r")).mT
        signed: Array = factor * np.sign(np.einsum("sii->si", factor))[:, None]
        return signed

    @cached_property
    def _time_last(self) -> Array:
        return np.ascontiguousarray(np.moveaxis(self._root, 0, -1))

    @cached_property
    def _products(self) -> Array:
        return cross_products(self._root)


class Alternation:
    """The regressions of both sides for one sample, and the iteration that alternates them."""

    def __init__(self, moments: SampleMoments) -> None:
        precise = _needs_precision(moments)
        self.rows = SideRegression(moments.root, moments.n_residuals, precise=precise)
        self.columns = SideRegression(moments.root.mT, moments.n_residuals, precise=precise)
        self._n_residuals = moments.n_residuals

    def sweep(self, filters: Array, ranks: IntArray) -> tuple[Array, Array]:
        """Update the row filters and then the column filters once.

        `ranks` is starts × 2. Returns the new column filters and their log-likelihoods.
        """
        n_rows, n_columns = self.rows.size, self.columns.size
        row_filters, row_log_det = self.rows.regress(filters, ranks[:, 0])
        filters, column_log_det = self.columns.regress(row_filters, ranks[:, 1])
        deviance = n_rows * n_columns * (1 + np.log(2 * np.pi))
        deviance = deviance + n_columns * row_log_det + n_rows * column_log_det
        return normalise_blocks(filters), -self._n_residuals / 2 * deviance

    def accelerated_step(
        self, filters: Array, ranks: IntArray, max_length: Array
    ) -> tuple[Array, Array, Array]:
        """Make two sweeps, extrapolate along their path, and sweep again.

        This is SQUAREM (Varadhan and Roland, 2008); plain sweeps zigzag along ridges for thousands
        of steps. The extrapolation is kept only if it raises the likelihood. Returns the filters,
        their log-likelihoods and the next bound on the step length, which grows after a success and
        shrinks after a failure.
        """
        first, _ = self.sweep(filters, ranks)
        second, unaccelerated = self.sweep(first, ranks)
        step, curvature = first - filters, second - 2 * first + filters
        ratio = _squared_norms(step) / (_squared_norms(curvature) + 1e-300)
        length = np.clip(np.sqrt(ratio), 1, max_length)
        stride = length[:, None, None, None]
        third, accelerated = self.sweep(filters + stride * (2 * step + stride * curvature), ranks)
        failed = ~(accelerated >= unaccelerated)
        third[failed] = second[failed]
        max_length = np.where(failed, np.maximum(length / 4, 2), np.maximum(max_length, 4 * length))
        return third, np.where(failed, unaccelerated, accelerated), max_length


def cross_products(root: Array) -> Array:
    """Arrange the cross-products as block × block × pair of columns × pair of rows."""
    _, blocks, size, _ = root.shape
    flat = root.reshape(len(root), -1)
    products = (flat.T @ flat).reshape(root.shape[1:] * 2).transpose(0, 3, 2, 5, 1, 4)
    arranged: Array = products.reshape(blocks, blocks, -1, size**2)
    return arranged


def normalise_blocks(filters: Array) -> Array:
    """Scale each block of each filter to norm 1.

    A Kronecker product can pass a factor between its sides, so filters can only be compared at a
    fixed scale.
    """
    norms = np.sqrt(np.einsum("siaj,siaj->sa", filters, filters))
    scaled: Array = filters / norms[:, None, :, None]
    return scaled


def _last_rows_of_inverse(factor: Array, size: int) -> Array:
    """Find the last two blocks of rows of each lower triangular inverse by back substitution."""
    count, width, _ = factor.shape
    blocks = factor.reshape(count, -1, size, width // size, size)
    diagonal = _lower_inverses(np.einsum("saiaj->asij", blocks))
    rows = np.zeros((count, 2 * size, width))
    rows[:, size:, -size:], rows[:, :size, -2 * size : -size] = diagonal[-1], diagonal[-2]
    for end in range(width - size, 0, -size):
        own = slice(end - size, end)
        rows[:, :, own] -= rows[:, :, end:] @ factor[:, end:, own] @ diagonal[end // size - 1]
    return rows


def _lower_inverses(factors: Array) -> Array:
    """Invert a stack of lower triangular matrices at once, which beats a LAPACK call for each."""
    if factors.size < _SMALL_BATCH:
        return np.linalg.inv(factors).astype(np.float64, copy=False)
    size = factors.shape[-1]
    lower = np.ascontiguousarray(factors.reshape(-1, size, size).transpose(1, 2, 0))
    inverses = np.zeros_like(lower)
    for row in range(size):
        inverses[row, row] = 1 / lower[row, row]
        known = np.einsum("ks,kjs->js", lower[row, :row], inverses[:row, :row])
        np.multiply(known, -inverses[row, row], out=inverses[row, :row])
    return np.ascontiguousarray(inverses.transpose(2, 0, 1)).reshape(factors.shape)


def _squared_norms(filters: Array) -> Array:
    norms: Array = np.einsum("siaj,siaj->s", filters, filters)
    return norms


def _needs_precision(moments: SampleMoments) -> bool:
    """Tell whether the cross-products are too ill-conditioned to be used.

    Their rounding moves the log-likelihood by about nε over their smallest eigenvalue. That
    eigenvalue exceeds a bound exactly if a Cholesky factor still exists with the bound taken off
    the diagonal.
    """
    flat = moments.root.reshape(len(moments.root), -1)
    flat = flat / np.linalg.norm(flat, axis=0)
    least = moments.n_residuals * np.finfo(np.float64).eps / _ROUNDING_ALLOWED
    if flat.shape[1] >= min(len(flat) + 1, moments.n_residuals):
        # Centring takes one dimension from a sample that is shorter than it is wide.
        smallest = np.linalg.svd(flat, compute_uv=False)[: moments.n_residuals - 1][-1]
        return bool(smallest**2 < least)
    return bool(lapack.dpotrf(flat.T @ flat - least * np.eye(flat.shape[1]))[1])
