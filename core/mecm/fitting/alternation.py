"""Alternating reduced-rank regressions, for many starts and rank pairs at once.

The whitened residual is Σ_a F₁ₐ Zₐ F₂ₐ′, with one *filter* for the rows and one for the columns:

    F₁ = Σ₁^(−½) [−Φ₁,₁ … −Φ₁,ₚ  −U₁U₃′  I]        F₂ = Σ₂^(−½) [Φ₂,₁ … Φ₂,ₚ  U₂U₄′  I]

Given either, the best other one is Johansen's reduced-rank regression, so a sweep of the two
regressions never lowers the likelihood. Filters are stacked as starts × size × blocks × size.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from core.mecm.fitting.moments import LEVEL, Moments
from core.types import Array, IntArray

# Cross-products serve while their rounding moves the log-likelihood by less than this.
_ROUNDING_ALLOWED = 1e-6
_VALUES_PER_BATCH = 150_000
# Below this, the calls cost more than the arithmetic that they save.
_FEW_VALUES = 3_000


class Side:
    """The regression for the rows of `root`, given filters for its columns."""

    def __init__(self, root: Array, n_residuals: int, *, precise: bool) -> None:
        _, self.blocks, self.size, self.other_size = root.shape
        self._root = root / np.sqrt(n_residuals * self.other_size)
        self._precise = precise

    def regress(self, other: Array, ranks: IntArray) -> tuple[Array, Array]:
        """For each of the other side's filters, this side's best filter and its ln|Σ|."""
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
        # Each block of rows of the inverse gives one block's whitened residual on those before it.
        inverse = _last_rows_of_inverse(factor, size)
        level_residual, full_rank = inverse[:, :size], inverse[:, size:]
        loading = full_rank[:, :, -size:] @ factor[:, -size:, -2 * size : -size]
        # The eigenvalues are λ/(1 − λ) for the squared canonical correlations λ, in rising order.
        strengths, directions = np.zeros(loading.shape[:2]), np.zeros_like(loading) + np.eye(size)
        if (reduced := ranks < size).any():
            strengths[reduced], directions[reduced] = np.linalg.eigh(
                (loading @ loading.mT)[reduced]
            )
        dropped = np.arange(size, 0, -1) > ranks[:, None]
        inflation = 1 + np.maximum(strengths, 0) * dropped
        weighted = directions / np.sqrt(inflation)[:, None]
        restored = (weighted * dropped[:, None]) @ directions.mT @ loading
        filters = weighted @ directions.mT @ full_rank + restored @ level_residual
        variances = np.einsum("sii->si", factor)[:, -size:] ** 2 * inflation
        filters = filters.reshape(-1, size, self.blocks, size)
        # Rank 0 drops the levels whatever their weights, but zeros would make the factor singular.
        filters[ranks == 0, :, LEVEL] = np.eye(size)
        return filters, np.log(variances).sum(axis=1)

    def _moments(self, other: Array) -> Array:
        """The mean cross-products of the columns of the blocks Zₐ F₂ₐ′."""
        blocks, size, other_size = self.blocks, self.size, self.other_size
        flat = other.reshape(-1, other_size, blocks * other_size)
        weights = (flat.mT @ flat).reshape(-1, blocks, other_size, blocks, other_size)
        weights = weights.transpose(1, 3, 0, 2, 4).reshape(blocks, blocks, -1, other_size**2)
        moments: Array = (weights @ self._products).reshape(blocks, blocks, -1, size, size)
        return moments.transpose(2, 0, 3, 1, 4).reshape(-1, blocks * size, blocks * size)

    def _lower_moments(self, other: Array) -> Array:
        """`_moments` without the blocks above the diagonal, which a Cholesky factor never reads."""
        count, blocks, size = len(other), self.blocks, self.size
        if other.size < _FEW_VALUES:
            return self._moments(other)
        by_block = other.transpose(2, 0, 1, 3)
        turned = np.ascontiguousarray(by_block.mT)
        moments = np.zeros((count, blocks, size, blocks, size))
        for block in range(blocks):
            weights = (turned[block] @ by_block[: block + 1]).reshape(block + 1, count, -1)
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
        """The same factor by QR: slower, but it does not square the condition number."""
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
    def __init__(self, moments: Moments) -> None:
        precise = _needs_precision(moments)
        self.rows = Side(moments.root, moments.n_residuals, precise=precise)
        self.columns = Side(moments.root.mT, moments.n_residuals, precise=precise)
        self._n_residuals = moments.n_residuals

    def sweep(self, filters: Array, ranks: IntArray) -> tuple[Array, Array]:
        """From column filters, better ones and their log-likelihoods."""
        n_rows, n_columns = self.rows.size, self.columns.size
        row_filters, row_log_det = self.rows.regress(filters, ranks[:, 0])
        filters, column_log_det = self.columns.regress(row_filters, ranks[:, 1])
        deviance = n_rows * n_columns * (1 + np.log(2 * np.pi))
        deviance = deviance + n_columns * row_log_det + n_rows * column_log_det
        return unit_blocks(filters), -self._n_residuals / 2 * deviance

    def leap(self, filters: Array, ranks: IntArray, reach: Array) -> tuple[Array, Array, Array]:
        """Two sweeps, a jump along their path and a third (Varadhan and Roland's SQUAREM).

        Plain sweeps zigzag along ridges for thousands of steps. A jump is kept only if it gains;
        `reach` bounds its length, and is returned longer after a success and shorter otherwise.
        """
        first, _ = self.sweep(filters, ranks)
        second, plain = self.sweep(first, ranks)
        step, bend = first - filters, second - 2 * first + filters
        ratio = _squared_norms(step) / (_squared_norms(bend) + 1e-300)
        length = np.clip(np.sqrt(ratio), 1, reach)
        stride = length[:, None, None, None]
        third, jumped = self.sweep(filters + stride * (2 * step + stride * bend), ranks)
        failed = ~(jumped >= plain)
        third[failed] = second[failed]
        reach = np.where(failed, np.maximum(length / 4, 2), np.maximum(reach, 4 * length))
        return third, np.where(failed, plain, jumped), reach


def cross_products(root: Array) -> Array:
    """Block × block × (column, column) × (row, row)."""
    _, blocks, size, _ = root.shape
    flat = root.reshape(len(root), -1)
    products = (flat.T @ flat).reshape(root.shape[1:] * 2).transpose(0, 3, 2, 5, 1, 4)
    arranged: Array = products.reshape(blocks, blocks, -1, size**2)
    return arranged


def unit_blocks(filters: Array) -> Array:
    """Each Kronecker product has a free scale; fixing it makes filters comparable."""
    norms = np.sqrt(np.einsum("siaj,siaj->sa", filters, filters))
    scaled: Array = filters / norms[:, None, :, None]
    return scaled


def _last_rows_of_inverse(factor: Array, size: int) -> Array:
    """The last two blocks of rows of lower triangular matrices' inverses, by back substitution."""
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
    """By forward substitution in all at once, which beats a LAPACK call for each."""
    if factors.size < _FEW_VALUES:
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


def _needs_precision(moments: Moments) -> bool:
    """Rounding in the cross-products moves the log-likelihood by about nε over their least
    eigenvalue. A Cholesky factor exists only if that exceeds what is taken off the diagonal."""
    flat = moments.root.reshape(len(moments.root), -1)
    flat = flat / np.linalg.norm(flat, axis=0)
    least = moments.n_residuals * np.finfo(np.float64).eps / _ROUNDING_ALLOWED
    if flat.shape[1] >= min(len(flat) + 1, moments.n_residuals):
        # Centring takes one dimension from a sample that is shorter than it is wide.
        smallest = np.linalg.svd(flat, compute_uv=False)[: moments.n_residuals - 1][-1]
        return bool(smallest**2 < least)
    return bool(lapack.dpotrf(flat.T @ flat - least * np.eye(flat.shape[1]))[1])
