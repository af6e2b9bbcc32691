"""Any band of frequencies as a short series of its own.

A slice of the cosine transform, transformed back, is the band shifted down to zero and sampled at
its own rate. No filter is involved, so no poles are added, and a few dozen lags of a slow band
span thousands of observations.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from core.types import Array

# The ends of the record ring for about this many samples of a band.
_RINGING = 12


@dataclass(frozen=True)
class Band:
    """`series` is channels × time, and holds `low` to `high` cycles per observation."""

    series: Array
    low: float
    high: float

    @property
    def stride(self) -> float:
        """The observations that one of its samples spans."""
        return 0.5 / (self.high - self.low)

    def restored(self, exponent: complex) -> complex:
        """−decay + i·angle for each observation of the record, from those of the band."""
        return exponent / self.stride + 1j * math.tau * self.low


class Record:
    """Channels × time, ready to be cut into bands."""

    def __init__(self, series: Array) -> None:
        self.series, self.n_obs = series, series.shape[1]
        self._cosines: Array = fft.dct(series, norm="ortho")

    def cosines(self, low: float, high: float) -> Array:
        return self._cosines[:, int(2 * low * self.n_obs) : math.ceil(2 * high * self.n_obs)]

    def band(self, low: float, high: float) -> Band:
        first = max(0, int(2 * low * self.n_obs))
        count = fft.next_fast_len(math.ceil(2 * high * self.n_obs) - first, real=True)
        if count > 0.8 * self.n_obs:
            return Band(self.series, 0.0, 0.5)
        first = min(first, self.n_obs - count)
        series = fft.idct(self._cosines[:, first : first + count], norm="ortho")
        ends = min(_RINGING, count // 30)
        low, high = first / (2 * self.n_obs), (first + count) / (2 * self.n_obs)
        return Band(series[:, ends : count - ends], low, high)

    def valley(self, near: float, reach: float) -> float:
        """The quietest frequency within `reach` of `near`: a border that cuts no mode."""
        power = self.cosines(near - reach, near + reach) ** 2
        count = max(1, min(12, power.shape[1] // 8))
        parts = power[:, : power.shape[1] // count * count].reshape(len(power), count, -1)
        loudness = np.log(parts.mean(axis=2) + 1e-300).sum(axis=0)
        return near + reach * ((2 * int(np.argmin(loudness)) + 1) / count - 1)
