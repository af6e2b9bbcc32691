"""Any band of frequencies as a short series of its own.

A slice of the cosine transform, transformed back, is the band shifted down to zero and sampled at
its own rate. No filter is involved, so no poles are added, and a few dozen lags of a slow band
span thousands of observations. Frequencies are in cycles per observation.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from core.types import Array

# The ends of the record ring for about this many samples of a band, which are dropped.
_RINGING = 12


@dataclass(frozen=True)
class Band:
    """The frequencies from `low` to `high` of a record. `series` is channels × time."""

    series: Array
    low: float
    high: float

    @property
    def stride(self) -> float:
        """How many observations of the record one sample of the band spans."""
        return 0.5 / (self.high - self.low)

    def record_exponent(self, exponent: complex) -> complex:
        """Convert a pole's ln λ from samples of the band to observations of the record."""
        return exponent / self.stride + 1j * math.tau * self.low


class CosineTransform:
    """A record, channels × time, with the discrete cosine transform from which bands are cut."""

    def __init__(self, series: Array) -> None:
        self.series, self.n_obs = series, series.shape[1]
        self._coefficients: Array = fft.dct(series, norm="ortho")

    def coefficients(self, low: float, high: float) -> Array:
        """Channels × the cosines whose frequencies lie from `low` to `high`."""
        return self._coefficients[:, int(2 * low * self.n_obs) : math.ceil(2 * high * self.n_obs)]

    def band(self, low: float, high: float) -> Band:
        """At least these frequencies: the band is widened to a length that is quick to invert."""
        first = max(0, int(2 * low * self.n_obs))
        count = fft.next_fast_len(math.ceil(2 * high * self.n_obs) - first, real=True)
        if count > 0.8 * self.n_obs:
            return Band(self.series, 0.0, 0.5)
        first = min(first, self.n_obs - count)
        series = fft.idct(self._coefficients[:, first : first + count], norm="ortho")
        dropped = min(_RINGING, count // 30)
        low, high = first / (2 * self.n_obs), (first + count) / (2 * self.n_obs)
        return Band(series[:, dropped : count - dropped], low, high)

    def quietest_frequency(self, centre: float, radius: float) -> float:
        """The valley of the spectrum within `radius` of `centre`: a border that cuts no mode."""
        power = self.coefficients(centre - radius, centre + radius) ** 2
        n_bins = max(1, min(12, power.shape[1] // 8))
        bins = power[:, : power.shape[1] // n_bins * n_bins].reshape(len(power), n_bins, -1)
        log_power = np.log(bins.mean(axis=2) + 1e-300).sum(axis=0)
        return centre + radius * ((2 * int(np.argmin(log_power)) + 1) / n_bins - 1)
