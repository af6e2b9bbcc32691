"""G, the covariance of a long window (w_t, …, w_{t−L}), as the likelihood uses it.

G is block Toeplitz, less the windows that overhang the two ends of the sample. So a large one is
never formed: a product with it is three convolutions.
"""

from typing import Protocol

import numpy as np
from scipy import fft

from core.hankel.selection.moments import NOISE_FLOOR, Moments
from core.types import Array

# For a window smaller than this, a plain matrix product is quicker than convolutions.
_MIN_ROWS, _MIN_LAGS = 400, 16


class WindowCovariance(Protocol):
    """What the likelihood needs of G.

    With inputs, G is conditional on the present inputs, and lacks their rows and columns.
    """

    lags: int

    def times(self, weights: Array) -> Array:
        """Return the product WG, where W is `weights`."""

    def past(self, lags: int) -> Array:
        """Return the block of G that is the covariance of (w_{t−1}, …, w_{t−lags})."""


def window(moments: Moments, lags: int, skip: int) -> WindowCovariance:
    """Return G over the times t > `skip`, in whichever form is quicker. `skip` ≤ `lags`."""
    large = lags * moments.n_series >= _MIN_ROWS and lags >= _MIN_LAGS
    can_convolve = not moments.n_inputs and not moments.is_pooled
    return (ConvolvedWindow if large and can_convolve else DenseWindow)(moments, lags, skip)


class DenseWindow:
    """G held as a matrix."""

    def __init__(self, moments: Moments, lags: int, skip: int) -> None:
        self._moments, self.lags = moments, lags
        self._matrix = moments.given_inputs(moments.window_covariance(lags, skip=skip), 1)

    def times(self, weights: Array) -> Array:
        return weights @ self._matrix

    def past(self, lags: int) -> Array:
        first = self._moments.n_outputs
        block = slice(first, first + lags * self._moments.n_series)
        return self._matrix[block, block]


class ConvolvedWindow:
    """G held as the Fourier transforms of the lagged products and of the sample's two ends."""

    def __init__(self, moments: Moments, lags: int, skip: int) -> None:
        self._moments, self.lags, self._skip = moments, lags, skip
        m, self._count = moments.n_series, moments.n_obs - skip
        self._size = size = fft.next_fast_len(2 * lags + 1, real=True)
        products, circulant = moments.products(lags + 1), np.zeros((size, m, m))
        circulant[: lags + 1], circulant[-lags:] = products, products[:0:-1].mT
        self._spectrum = fft.rfft(circulant, axis=0)
        # `ends` is time × series × (start, end) of the sample. `_overhang` marks the times at which
        # a window reaches beyond each.
        ends, self._overhang = np.zeros((size, m, 2)), np.zeros((size, 1, 2))
        ends[:skip, :, 0], ends[:lags, :, 1] = moments.white[:, :skip].T, moments.white[:, -lags:].T
        self._overhang[:skip, :, 0] = self._overhang[lags : 2 * lags, :, 1] = 1
        self._ends = fft.rfft(ends, axis=0)
        sums = fft.irfft(fft.rfft(self._overhang, axis=0) * self._ends.conj(), size, axis=0)
        self._mean: Array = sums[: lags + 1].sum(axis=2).ravel() / self._count
        self._past: dict[int, Array] = {}

    def times(self, weights: Array) -> Array:
        rows, size = len(weights), self._size
        filters = fft.rfft(weights.reshape(rows, self.lags + 1, -1).swapaxes(0, 1), size, axis=0)
        errors = fft.irfft(filters @ self._ends, size, axis=0) * self._overhang
        spectrum = filters @ self._spectrum - fft.rfft(errors, axis=0) @ self._ends.conj().mT
        sums = fft.irfft(spectrum, size, axis=0)[: self.lags + 1].swapaxes(0, 1).reshape(rows, -1)
        centring = np.outer(weights @ self._mean, self._mean)
        product: Array = sums / self._count - centring + NOISE_FLOOR * weights
        return product

    def past(self, lags: int) -> Array:
        if lags not in self._past:
            m = self._moments.n_series
            self._past[lags] = self._moments.window_covariance(lags, skip=self._skip)[m:, m:].copy()
        return self._past[lags]
