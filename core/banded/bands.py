"""Banded matrices stored by diagonals: entry [i, k + j − i] is element (i, j), 0 off the edges."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.linalg import eigvals_banded

from core.types import Array, IntArray

# This many rows are handled together, which keeps BLAS busy and wastes little outside the band.
_BLOCK = 32


def bandwidth_of(band: Array) -> int:
    return int(band.shape[1] // 2)


def offsets(bandwidth: int) -> IntArray:
    """j − i for each stored diagonal."""
    return np.arange(-bandwidth, bandwidth + 1)


def nearest_first(bandwidth: int) -> IntArray:
    """0, −1, 1, −2, 2, …: in this order every narrower band is a leading part."""
    distances = np.arange(1, bandwidth + 1)
    return np.concatenate([[0], np.column_stack([-distances, distances]).ravel()])


def by_diagonals(rows: Array, bandwidth: int) -> Array:
    """Lags × locations × diagonals, from rows that list their neighbours nearest first, with all
    lags of one neighbour before those of the next."""
    by_neighbour = rows.reshape(len(rows), 2 * bandwidth + 1, -1)
    return by_neighbour[:, np.argsort(nearest_first(bandwidth))].transpose(2, 0, 1)


def neighbours(values: Array, bandwidth: int) -> Array:
    """The band whose element (i, j) is values[j]."""
    return sliding_window_view(np.pad(values, bandwidth), 2 * bandwidth + 1)


def inside(size: int, bandwidth: int) -> Array:
    """1 for the stored entries that lie in the matrix, 0 for those off its edges."""
    return neighbours(np.ones(size), bandwidth)


def identity_minus(band: Array) -> Array:
    difference = -band
    difference[:, bandwidth_of(band)] += 1
    return difference


def rescaled(band: Array, scale: Array) -> Array:
    """Element (i, j) times scaleᵢ / scaleⱼ, for one band or a stack of them."""
    return band * scale[:, None] * neighbours(1 / scale, band.shape[-1] // 2)


def widen(band: Array, bandwidth: int) -> Array:
    """The same matrix, stored with further diagonals of zeros up to this bandwidth."""
    return np.pad(band, ((0, 0), (bandwidth - bandwidth_of(band),) * 2))


def to_sparse(band: Array) -> sparse.csr_array:
    size, bandwidth = len(band), bandwidth_of(band)
    rows, places = np.nonzero(inside(size, bandwidth))
    elements = (band[rows, places], (rows, rows + places - bandwidth))
    return sparse.csr_array(elements, shape=(size, size))


def to_dense(band: Array) -> Array:
    return np.asarray(to_sparse(band).toarray())


def product_band(left: Array, right: Array, bandwidth: int) -> Array:
    """The band of left′right for two time × locations arrays, without forming the rest."""
    return block_product_band(left[:, :, None], right[:, :, None], bandwidth)[:, :, 0, 0]


def block_product_band(left: Array, right: Array, bandwidth: int) -> Array:
    """`product_band` for two arrays of time × locations × variables. The result is locations ×
    diagonals × left variables × right variables."""
    (n_obs, size, n_left), n_right = left.shape, right.shape[2]
    band = np.empty((size, 2 * bandwidth + 1, n_left, n_right))
    step = max(2 * _BLOCK // n_left, 1)
    for start in range(0, size, step):
        stop = min(start + step, size)
        low, high = max(start - bandwidth, 0), min(stop + bandwidth, size)
        products = left[:, start:stop].reshape(n_obs, -1).T @ right[:, low:high].reshape(n_obs, -1)
        block = np.zeros((stop - start, n_left, stop - start + 2 * bandwidth, n_right))
        first = low - start + bandwidth
        block[:, :, first : first + high - low] = products.reshape(-1, n_left, high - low, n_right)
        rows = np.arange(stop - start)[:, None]
        band[start:stop] = block[rows, :, rows + np.arange(2 * bandwidth + 1)]
    return band


def spectral_norm(band: Array) -> float:
    """The largest singular value, from the eigenvalues of the banded matrix M′M."""
    size = len(band)
    matrix = to_sparse(band)
    gram = matrix.T @ matrix
    lower = np.zeros((min(band.shape[1], size), size))
    for distance in range(len(lower)):
        lower[distance, : size - distance] = gram.diagonal(distance)
    return float(np.sqrt(max(eigvals_banded(lower, lower=True)[-1], 0.0)))


def log_determinant(band: Array) -> tuple[float, Array]:
    """ln det M and its gradient, the band of (M⁻¹)′, in time linear in the size of M.

    The bandwidth is at least 1. M is block tridiagonal: eliminating forwards gives the
    determinant, and substituting backwards gives the blocks of the inverse that the band touches.
    The value is −∞ if a pivot block's determinant is negative, so that M lies past a singularity.
    """
    size, k = len(band), bandwidth_of(band)
    count = max(size // max(_BLOCK, k), 1)
    step = -(-size // count)
    padded = identity_minus(np.zeros((count * step, 2 * k + 1)))
    padded[:size] = band
    rows = np.arange(step)[:, None]
    columns = rows + np.arange(2 * k + 1)
    # A slab is a block of rows: its square, with k more columns on each side.
    slabs = np.zeros((count, step, step + 2 * k))
    slabs[:, rows, columns] = padded.reshape(count, step, -1)
    pivots, below, above = slabs[:, :, k:-k], slabs[:, :k, :k], slabs[:, -k:, -k:]

    result = np.zeros_like(slabs)
    inverses = result[:, :, k:-k]
    for block in range(count):
        if block:
            pivots[block, :k, :k] -= below[block] @ inverses[block - 1, -k:, -k:] @ above[block - 1]
        inverses[block] = np.linalg.inv(pivots[block])
    for block in reversed(range(count - 1)):
        right = inverses[block, :, -k:] @ above[block]
        left = below[block + 1] @ inverses[block, -k:, :]
        corner = inverses[block + 1, :k, :k]
        inverses[block] += right @ corner @ left
        result[block, -k:, -k:] = -(corner @ left[:, -k:]).T
        result[block + 1, :k, :k] = -(right[-k:] @ corner).T
    inverses[:] = inverses.mT.copy()
    gradient = result[:, rows, columns].reshape(count * step, -1)[:size]
    signs, logs = np.linalg.slogdet(pivots)
    return float(logs.sum()) if signs.min() > 0 else -np.inf, gradient
