"""Whether a pole stands on a peak of its own. A filter's poles make an edge, and noise poles none.

The periodogram is read along the pole's shape, with weights that suppress whatever else lies on
the flank, so that a mode shows even beside a stronger one. Positions in the spectrum are counted
in bins of the discrete Fourier transform.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from core.hankel.fitting.modes.poles import BandPole
from core.types import Array, ComplexArray

# The extent of a peak's centre, and of three flanks on each side, in half-widths of the peak.
_CENTRE = 1.2
_FLANKS = ((2, 5), (4, 10), (8, 20))
# The least half-width, in bins. Fewer bins are too erratic to average.
_MIN_HALF_WIDTH = 1.7


class Contrast(NamedTuple):
    """The power at the centre of a peak against the power on one flank."""

    log_likelihood_ratio: float
    power_ratio: float


@dataclass(frozen=True)
class Peak:
    """The spectrum at a pole. Each contrast is the lesser of those below and above it."""

    # The contrast with the lowest flank, which looks past a neighbouring mode, and the nearest.
    lowest_flank: Contrast
    nearest_flank: Contrast
    # The share of the power at the centre that the pole accounts for: read along its shape, and
    # read with all else suppressed.
    share: float
    isolated_share: float
    # The power at the centre over that just above it. A lone mode gives about 8.
    fall_above: float
    # The power at the centre over that of the lowest flank on either side.
    largest_ratio: float


class Periodogram:
    """The Fourier transform of channels × time, whose covariance must be the identity."""

    def __init__(self, white: Array) -> None:
        self._n_obs = fft.prev_fast_len(white.shape[1])
        self._fourier: ComplexArray = fft.rfft(white[:, -self._n_obs :], norm="ortho")

    def peak(self, pole: BandPole) -> Peak | None:
        """Measure the spectrum at `pole`. None at an end of it, where a peak has only one side."""
        n_channels, n_bins = self._fourier.shape
        position = pole.exponent.imag / math.tau * self._n_obs
        half_width = max(-pole.exponent.real / math.tau * self._n_obs, _MIN_HALF_WIDTH)
        first = min(max(math.ceil(position - _CENTRE * half_width), 1), n_bins - 1)
        stop = min(int(position + _CENTRE * half_width) + 1, n_bins)
        centre = self._fourier[:, first:stop]

        def flanks(side: int) -> list[ComplexArray]:
            found = []
            for near, far in _FLANKS:
                inner = near * half_width
                outer = max(far * half_width, inner + 4 * n_channels + 4)
                low, high = sorted(round(position + side * end) for end in (inner, outer))
                found.append(self._fourier[:, max(low, 1) : max(high + 1, 0)])
            # A peak near an end of the spectrum takes as its flank what room there is.
            rest = self._fourier[:, 1:first] if side < 0 else self._fourier[:, stop:]
            return [flank for flank in found if flank.shape[1] > 2 * n_channels] or [rest]

        below, above = flanks(-1), flanks(1)
        if min(below[0].shape[1], above[0].shape[1]) <= n_channels + 1:
            return None
        sides = [[_contrast(centre, each, pole.shape) for each in side] for side in (below, above)]
        # The pole adds the real part of 2 · shape · participation′ / (z − λ) to the spectrum at z.
        circle = np.exp(1j * math.tau * np.arange(first, stop) / self._n_obs)
        decay = max(-pole.exponent.real, 1 / self._n_obs)
        resonance = complex(np.mean(2 / (circle - cmath.exp(complex(-decay, pole.exponent.imag)))))

        def share(weights: ComplexArray) -> complex:
            own = resonance * np.vdot(weights, pole.shape) * (pole.participation @ weights)
            return complex(own) / _power(weights, centre)

        around = self._fourier[:, max(first - 2 * n_channels, 1) : stop + 2 * n_channels]
        return Peak(
            lowest_flank=min(map(max, sides)),
            nearest_flank=min(side[0] for side in sides),
            share=share(pole.shape).real,
            isolated_share=abs(share(_capon_weights(around, pole.shape))),
            fall_above=_power(pole.shape, centre) / _power(pole.shape, above[0]),
            largest_ratio=max(contrast.power_ratio for side in sides for contrast in side),
        )


def _power(weights: ComplexArray, fourier: ComplexArray) -> float:
    """The mean power of a weighted sum of the channels, over the bins of channels × bins."""
    combined = weights.conj() @ fourier
    return max(float(np.vdot(combined, combined).real) / len(combined), 1e-300)


def _capon_weights(fourier: ComplexArray, shape: ComplexArray) -> ComplexArray:
    """Capon's minimum-variance weights: they pass `shape`, and the least possible of `fourier`."""
    power = fourier @ fourier.conj().T
    ridge = 1e-12 * np.trace(power).real + 1e-100
    return np.linalg.solve(power + ridge * np.eye(len(power)), shape).astype(complex)


def _contrast(centre: ComplexArray, flank: ComplexArray, shape: ComplexArray) -> Contrast:
    """Compare the means of two sets of periodogram ordinates, which are exponential variables."""
    weights = _capon_weights(flank, shape)
    n_centre, n_flank = centre.shape[1], flank.shape[1] - len(flank) + 1
    # Weights fitted to the flank understate it, and overstate everything else, by this much each.
    overfitting = flank.shape[1] / n_flank
    ratio = _power(weights, centre) / _power(weights, flank) / overfitting**2
    if ratio <= 1:
        return Contrast(0.0, ratio)
    pooled = (n_centre * ratio + n_flank) / (n_centre + n_flank)
    return Contrast((n_centre + n_flank) * math.log(pooled) - n_centre * math.log(ratio), ratio)
