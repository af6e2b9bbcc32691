"""G, the covariance of a long window (w_t, …, w_{t−L}), as the likelihood uses it.

G is block Toeplitz, less the windows that overhang the two ends of the sample. So a large one is
never formed: a product with it is three convolutions.
"""

from typing import Protocol

import numpy as np
from scipy import fft

from core.hankel.selection.moments import NOISE_FLOOR, Moments
from core.types import Array

# Below these, the plain product is quicker.
_FEWEST_ROWS, _FEWEST_LAGS = 400, 16


class Window(Protocol):
    """With inputs, it is taken given the present ones, and lacks their rows."""

    lags: int

    def times(self, weights: Array) -> Array:
        """WG."""

    def past(self, lags: int) -> Array:
        """The block of (w_{t−1}, …, w_{t−lags})."""


def window(moments: Moments, lags: int, skip: int) -> Window:
    """For t > `skip`, which is at most `lags`."""
    large = lags * moments.n_series >= _FEWEST_ROWS and lags >= _FEWEST_LAGS
    return (Convolved if large and not moments.n_inputs else Formed)(moments, lags, skip)


class Formed:
    def __init__(self, moments: Moments, lags: int, skip: int) -> None:
        self._moments, self.lags = moments, lags
        self._matrix = moments.given_inputs(moments.window_covariance(lags, skip=skip), 1)

    def times(self, weights: Array) -> Array:
        return weights @ self._matrix

    def past(self, lags: int) -> Array:
        first = self._moments.n_outputs
        block = slice(first, first + lags * self._moments.n_series)
        return self._matrix[block, block]


class Convolved:
    def __init__(self, moments: Moments, lags: int, skip: int) -> None:
        self._moments, self.lags, self._skip = moments, lags, skip
        m, self._count = moments.n_series, moments.n_obs - skip
        self._size = size = fft.next_fast_len(2 * lags + 1, real=True)
        products, circle = moments.products(lags + 1), np.zeros((size, m, m))
        circle[: lags + 1], circle[-lags:] = products, products[:0:-1].mT
        self._spectrum = fft.rfft(circle, axis=0)
        # Time × series × the two ends, and the times at which a window overhangs each.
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
