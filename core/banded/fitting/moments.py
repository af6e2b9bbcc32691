"""Covariances between nearby locations, which is all that the recommended methods need."""

from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.types import Array, IntArray

# Added to the unit variances, so that rounding cannot make a covariance matrix indefinite.
JITTER = 1e-12


@dataclass(frozen=True)
class LocalMoments:
    """Bands of Cov(yₜ, yₜ), Cov(yₜ, yₜ₋₁) and Cov(yₜ₋₁, yₜ₋₁) from `n_obs` pairs.

    Places beyond the first and last location read as independent noise of variance 1. They get
    coefficients of zero, so the rows near the edges need no code of their own.
    """

    current: Array
    cross: Array
    lagged: Array
    n_obs: int

    @classmethod
    def of(cls, current: Array, lagged: Array, reach: int) -> "LocalMoments":
        """From centred samples of yₜ and yₜ₋₁, for locations at most `reach` apart."""
        n_obs = len(current)
        pairs = (current, current), (current, lagged), (lagged, lagged)
        first, second, third = (bands.product_band(*pair, reach) / n_obs for pair in pairs)
        return cls(first, second, third, n_obs)

    def around(self, rows: IntArray, now: IntArray, before: IntArray) -> tuple[Array, Array, Array]:
        """The three covariances for each row i, of yₜ at i + `now` and yₜ₋₁ at i + `before`."""
        return (
            _gather(self.current, rows, now, now, own=True),
            _gather(self.cross, rows, now, before, own=False),
            _gather(self.lagged, rows, before, before, own=True),
        )


def pair_means(series: Array, weights: Array | None = None) -> Array:
    """The means of yₜ₋₁ and of yₜ, as two rows."""
    shares = np.ones(len(series) - 1) if weights is None else weights
    return np.asarray(np.stack([shares @ series[:-1], shares @ series[1:]]) / shares.sum())


def centred_pairs(series: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """yₜ and yₜ₋₁, each about its own mean, as a weighted regression with a constant takes them."""
    means = pair_means(series, weights)
    current, lagged = series[1:] - means[1], series[:-1] - means[0]
    if weights is not None:
        roots = np.sqrt(weights / weights.mean())[:, None]
        current *= roots
        lagged *= roots
    return current, lagged


def _gather(band: Array, rows: IntArray, left: IntArray, right: IntArray, *, own: bool) -> Array:
    locations = rows[:, None] + left
    real = (locations >= 0) & (locations < len(band))
    diagonals = bands.bandwidth_of(band) + right - left[:, None]
    blocks: Array = band[np.where(real, locations, 0)[:, :, None], diagonals]
    blocks[~real] = 0
    if own:
        index = np.arange(len(left))
        blocks[:, index, index] += np.where(real, JITTER, 1)
    return blocks
