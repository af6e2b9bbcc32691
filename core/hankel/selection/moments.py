"""The sample's lagged products, from which every other moment matrix is assembled.

A window is the stacked vector (w_t, w_{t−1}, …) of the series at consecutive times, newest first.
Everything here also takes a stack of samples along leading axes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from core.types import Array, ComplexArray, IntArray

# Time is processed in pieces of about this many values, which stay in the processor's cache.
_PIECE = 32_768
# A long sample is Fourier transformed in segments: their least length, and how many go at once.
_SEGMENT, _SEGMENTS_AT_ONCE = 128, 32
# With more series few lags are ever wanted, and the spectra would take too much memory.
_MAX_TRANSFORMED_SERIES = 100
# Beyond this many, the segments are kept short for the same reason.
_FEW_SERIES = 20
# The variance of white noise that is added to window covariances. It leaves the order as it is,
# and gives a series that is predictable to rounding some innovations to regress on.
NOISE_FLOOR = 1e-10


class Blocks(NamedTuple):
    """The size of the Hankel matrix in blocks: the paper's k future and p past ones."""

    future: int
    past: int

    @property
    def lags(self) -> int:
        """The Hankel matrix holds the autocovariances at lags 1 … k + p − 1."""
        return self.future + self.past - 1

    def shape(self, n_series: int, n_inputs: int = 0) -> tuple[int, int]:
        """The rows and columns of the Hankel matrix. Inputs belong to the past alone."""
        return (n_series - n_inputs) * self.future, n_series * self.past

    def largest_rank(self, n_series: int, n_inputs: int = 0) -> int:
        return min(self.shape(n_series, n_inputs))


@dataclass
class Moments:
    """A sample as y_t = mean + scale · (mixing w_t), with w_t of mean 0 and covariance I.

    `mixing` w_t is the paper's series of unit variances. Products are taken of w_t, because
    products of nearly collinear series would lose twice the digits that the data lack. The
    first `n_inputs` series are inputs; `mixing` is lower triangular, so they stay inputs in w_t.
    """

    # The whitened series w_t: series × time.
    white: Array
    # The Cholesky factor of the series' correlation matrix.
    mixing: Array
    # The mean and the standard deviation of each series.
    mean: Array
    scale: Array
    # The lagged products that have been computed so far; see `products`.
    _products: Array
    n_inputs: int = 0

    @classmethod
    def of(cls, series: Array, n_inputs: int = 0) -> "Moments":
        """Whiten time × series, which must be finite, varying and linearly independent."""
        return cls.in_place(transposed_copy(series), n_inputs)

    @classmethod
    def in_place(cls, white: Array, n_inputs: int = 0) -> "Moments":
        """Do the same for an array of series × time, which is overwritten."""
        m, n_obs = white.shape[-2:]
        largest = np.maximum(white.max(axis=-1), -white.min(axis=-1))
        # A power of two rescales exactly, so a large level costs no digits of the variation.
        unit = np.ldexp(1.0, np.frexp(largest)[1] - 1)
        white /= unit[..., None]
        mean = white.mean(axis=-1)
        white -= mean[..., None]
        # What rounding left of a level far above the variation.
        white -= white.mean(axis=-1, keepdims=True)
        factor = np.linalg.cholesky(white @ white.mT / n_obs)
        inverse = np.linalg.inv(factor)
        for piece in _pieces(n_obs, m):
            white[..., piece] = inverse @ white[..., piece]
        scale = np.linalg.norm(factor, axis=-1)
        no_products = np.empty((*white.shape[:-2], 0, m, m))
        mixing = factor / scale[..., None]
        return cls(white, mixing, mean * unit, scale * unit, no_products, n_inputs)

    def __getitem__(self, sample: int) -> "Moments":
        stacked = ("white", "mixing", "mean", "scale", "_products")
        return replace(self, **{name: getattr(self, name)[sample] for name in stacked})

    @property
    def n_obs(self) -> int:
        return int(self.white.shape[-1])

    @property
    def n_series(self) -> int:
        return int(self.white.shape[-2])

    @property
    def n_outputs(self) -> int:
        return self.n_series - self.n_inputs

    @property
    def runs(self) -> "list[Moments]":
        """The moments of each run. `PooledMoments` has several."""
        return [self]

    @property
    def is_pooled(self) -> bool:
        return len(self.runs) > 1

    @property
    def max_window(self) -> int:
        """The most lags that a window may have."""
        return self.n_obs

    def count_after(self, skip: int) -> int:
        """Return the number of observations that remain without the first `skip` of each run."""
        return sum(max(run.n_obs - skip, 0) for run in self.runs)

    def within_runs(self, times: IntArray, before: int, after: int) -> NDArray[np.bool]:
        """Mark the times that have `before` earlier and `after` later values in their own run."""
        return (times >= before) & (times < self.n_obs - after)

    def products(self, count: int) -> Array:
        """Return Σ_t w_{t+j} w_t′ for j = 0 … count − 1: lags × series × series."""
        known = self._products.shape[-3]
        if count > known:
            more = _lagged_products(self.white, known, count)
            self._products = np.concatenate([self._products, more], axis=-3)
        return self._products[..., :count, :, :]

    def hankel(self, blocks: Blocks) -> Array:
        """Return Ĥ of the paper's equation (3), for the series scaled to unit variances."""
        if self.n_inputs:
            outputs = self.mixing[self.n_inputs :, self.n_inputs :]
            left = np.kron(np.eye(blocks.future), outputs)
            right = np.kron(np.eye(blocks.past), self.mixing)
            matrix: Array = left @ self.future_and_past(blocks)[1] @ right.T / self.n_obs
            return matrix
        mixing = self.mixing[..., None, :, :]
        products = mixing @ self.products(blocks.lags + 1)[..., 1:, :, :] @ mixing.mT
        return block_hankel(products, blocks) / self.n_obs

    def future_and_past(self, blocks: Blocks) -> tuple[Array, Array, Array]:
        """Return Y⁺′Y⁺, Y⁺′Y⁻ and Y⁻′Y⁻ for the T − 1 rows of the paper's equation (4), from w_t.

        With inputs, Y⁺ holds only the outputs, and the future inputs are projected out of Y⁺ and
        Y⁻.
        """
        k, p = blocks
        if self.n_inputs:
            covariance = self.window_covariance(blocks.lags)
            sums, split = self.n_obs * self.given_inputs(covariance, k), k * self.n_outputs
            return sums[:split, :split], sums[:split, split:], sums[split:, split:]
        products = self.products(k + p)
        early, late = self._first_windows(k, k), self._last_windows(p, p)
        future = _padded_gram(products, k) - early.mT @ early
        return (
            _reverse_blocks(_reverse_blocks(future, k).mT, k),
            block_hankel(products[..., 1:, :, :], blocks),
            _padded_gram(products, p) - late.mT @ late,
        )

    def window_covariance(self, lags: int, *, skip: int | None = None) -> Array:
        """Return the covariance of (w_t, w_{t−1}, …, w_{t−lags}) over the times t > `skip`.

        Values before the sample count as zero. By default `skip` is `lags`, so that only whole
        windows count, since those zeros blur sharp spectral peaks.
        """
        skip = lags if skip is None else skip
        edges = np.concatenate(
            [self._first_windows(lags + 1, skip), self._last_windows(lags + 1, lags)], axis=-2
        )
        count = self.n_obs - skip
        # The series sum to zero, so the other windows sum to minus the edges.
        mean = edges.sum(axis=-2, keepdims=True) / count
        gram = _padded_gram(self.products(lags + 1), lags + 1) - edges.mT @ edges
        covariance: Array = gram / count - mean.mT * mean + NOISE_FLOOR * np.eye(gram.shape[-1])
        return covariance

    def given_inputs(self, covariance: Array, steps: int) -> Array:
        """Return a window's covariance, conditional on the inputs at its latest `steps` times.

        The rows and columns of those inputs are dropped.
        """
        if not self.n_inputs:
            return covariance
        is_input = self.input_mask(len(covariance), steps)
        # The lags of a sweep or a smooth input are all but collinear. Only this form of the
        # projection keeps the remainder positive definite then.
        factor = np.linalg.cholesky(covariance[is_input][:, is_input])
        cross = solve_triangular(factor, covariance[is_input][:, ~is_input], lower=True)
        remainder: Array = covariance[~is_input][:, ~is_input] - cross.T @ cross
        return remainder

    def input_mask(self, size: int, steps: int) -> NDArray[np.bool]:
        """Mark, among a window's `size` elements, the inputs at its latest `steps` times."""
        step, series = np.divmod(np.arange(size), self.n_series)
        is_input: NDArray[np.bool] = (step < steps) & (series < self.n_inputs)
        return is_input

    def _first_windows(self, blocks: int, count: int) -> Array:
        """Return the first `count` windows, which may overhang the start of the sample."""
        return _opening_windows(self.white, blocks, count)

    def _last_windows(self, blocks: int, count: int) -> Array:
        """Return the `count` windows that overhang the end of the sample."""
        return _reverse_blocks(_opening_windows(self.white[..., ::-1], blocks, count), blocks)


def transposed_copy(series: Array) -> Array:
    """Copy time × series into series × time, in which sums over time are far quicker."""
    *stack, n_obs, m = series.shape
    copy = np.empty((*stack, m, n_obs))
    for piece in _pieces(n_obs, m):
        copy[..., piece] = series[..., piece, :].mT
    return copy


def block_hankel(matrices: Array, blocks: Blocks) -> Array:
    """Return the block matrix that has matrices[i + j] as its block (i, j)."""
    return _tile(matrices, np.add.outer(np.arange(blocks.future), np.arange(blocks.past)))


def uses_fourier(n_obs: int, n_series: int) -> bool:
    """Return whether a sample's lagged products are quicker to compute by Fourier transform."""
    long = n_series * n_obs > _PIECE and n_obs > _SEGMENT * _SEGMENTS_AT_ONCE
    return long and n_series <= _MAX_TRANSFORMED_SERIES


def _pieces(n_obs: int, n_series: int) -> list[slice]:
    step = max(_PIECE // n_series, 1024)
    return [slice(start, start + step) for start in range(0, n_obs, step)]


def _lagged_products(white: Array, first: int, stop: int) -> Array:
    """Return Σ_t w_{t+j} w_t′ for j from `first` to at least `stop` − 1."""
    *stack, m, n_obs = white.shape
    if not stack and uses_fourier(n_obs, m):
        return _products_by_fourier(white, max(_SEGMENT, 2 ** (stop - 1).bit_length()))[first:]
    products = np.empty((*stack, stop - first, m, m))
    for index, lag in enumerate(range(first, stop)):
        products[..., index, :, :] = white[..., lag:] @ white[..., : max(n_obs - lag, 0)].mT
    return products


def _products_by_fourier(white: Array, count: int) -> Array:
    """Return the lagged products at `count` lags from one pass over the sample.

    Each segment is correlated with itself circularly. A correction then replaces the products that
    wrap round to its own start by those with the start of the next segment.
    """
    m, n_obs = white.shape
    length = count * (8 if m <= _FEW_SERIES else 2)
    step = length * (16 if m <= _FEW_SERIES else _SEGMENTS_AT_ONCE)
    circular, corrections = (np.zeros((size + 1, m, m), complex) for size in (length // 2, count))

    def spectra(segments: Array, size: int) -> ComplexArray:
        return np.fft.rfft(segments, size).T.copy()

    for start in range(0, n_obs, step):
        piece = white[:, start : start + step + length]
        if piece.shape[1] < step + length:
            whole = -(-min(step, piece.shape[1]) // length)
            piece = np.pad(piece, ((0, 0), (0, (whole + 1) * length - piece.shape[1])))
        segments = piece.reshape(m, -1, length).swapaxes(0, 1)
        own = spectra(segments[:-1], length)
        circular += own @ own.conj().mT
        starts = spectra(np.diff(segments[..., :count], axis=0), 2 * count)
        corrections += starts @ spectra(segments[:-1, :, -count:], 2 * count).conj().mT
    return np.fft.irfft(circular, axis=0)[:count] + np.fft.irfft(corrections, axis=0)[count:]


def _tile(matrices: Array, pattern: IntArray) -> Array:
    """Return the block matrix that has matrices[pattern[i, j]] as its block (i, j)."""
    (rows, columns), m = pattern.shape, matrices.shape[-1]
    tiled = np.take(matrices, pattern, axis=-3).swapaxes(-3, -2)
    return tiled.reshape(*matrices.shape[:-3], rows * m, columns * m)


def _padded_gram(products: Array, blocks: int) -> Array:
    """Return Σ v v′ over all windows v that touch the sample, padded with zeros: block Toeplitz."""
    both_ways = np.concatenate(
        [products[..., blocks - 1 : 0 : -1, :, :].mT, products[..., :blocks, :, :]], axis=-3
    )
    return _tile(both_ways, blocks - 1 - np.subtract.outer(np.arange(blocks), np.arange(blocks)))


def _opening_windows(white: Array, blocks: int, count: int) -> Array:
    """Return the windows for t = 1 … count as rows, with zeros before the sample."""
    times = np.subtract.outer(np.arange(count), np.arange(blocks))
    opening = white[..., : max(blocks, count)].mT
    windows: Array = np.take(opening, np.maximum(times, 0), axis=-2) * (times >= 0)[..., None]
    return windows.reshape(*white.shape[:-2], count, blocks * white.shape[-2])


def _reverse_blocks(matrix: Array, blocks: int) -> Array:
    """Return the matrix with its blocks of columns in the opposite order."""
    split = matrix.reshape(*matrix.shape[:-1], blocks, matrix.shape[-1] // blocks)
    return split[..., ::-1, :].reshape(matrix.shape)
