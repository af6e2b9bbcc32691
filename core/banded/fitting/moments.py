"""Covariances between nearby locations, which are all that the recommended methods need."""

from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.types import Array, IntArray

# Added to the unit variances, so that rounding cannot make a covariance matrix indefinite.
JITTER = 1e-12


@dataclass(frozen=True)
class LocalMoments:
    """The covariances of the present with itself, of the present with the past, and of the past.

    Each is locations × diagonals × left lags × right lags, where the present counts as one lag.
    Places beyond the first and last location read as independent noise of variance 1. They get
    coefficients of zero, so the rows near the edges need no code of their own.
    """

    current: Array
    cross: Array
    lagged: Array

    @classmethod
    def of(cls, current: Array, lagged: Array, reach: int) -> "LocalMoments":
        """For locations at most `reach` apart, from the two arrays of `Regression.centred`."""
        now = current[:, :, None]
        pairs = (now, now), (now, lagged), (lagged, lagged)
        return cls(*(bands.block_product_band(*pair, reach) / len(now) for pair in pairs))

    def around(self, rows: IntArray, now: IntArray, before: IntArray) -> tuple[Array, Array, Array]:
        """The three covariance matrices for each row i, of the present at i + `now` and the past at
        i + `before`. The past lists all lags of one location before those of the next."""
        return (
            _gather(self.current, rows, now, now, is_variance=True),
            _gather(self.cross, rows, now, before, is_variance=False),
            _gather(self.lagged, rows, before, before, is_variance=True),
        )


def _gather(
    band: Array, rows: IntArray, left: IntArray, right: IntArray, *, is_variance: bool
) -> Array:
    locations = rows[:, None] + left
    exists = (locations >= 0) & (locations < len(band))
    diagonals = bands.bandwidth_of(band) + right - left[:, None]
    blocks = band[np.where(exists, locations, 0)[:, :, None], diagonals]
    blocks[~exists] = 0
    left_lags = band.shape[2]
    matrices: Array = blocks.transpose(0, 1, 3, 2, 4).reshape(len(rows), len(left) * left_lags, -1)
    if is_variance:
        index = np.arange(matrices.shape[1])
        matrices[:, index, index] += np.where(exists, JITTER, 1).repeat(left_lags, axis=1)
    return matrices
