"""Whether a pole stands on a peak of its own. A filter's poles make an edge, and noise poles none.

The periodogram is read along the pole's shape, with weights that shut out whatever else lies on
the flank, so that a mode shows even beside a stronger one.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from core.hankel.fitting.modes.poles import BandPole
from core.types import Array, ComplexArray

# The centre and the flanks, in half-widths of the peak.
_CENTRE = 1.2
_FLANKS = ((2, 5), (4, 10), (8, 20))
# The least half-width, in lines: fewer are too erratic to average.
_NARROWEST = 1.7


class Contrast(NamedTuple):
    # The log likelihood ratio for the centre holding more power than a flank.
    evidence: float
    ratio: float


@dataclass(frozen=True)
class Peak:
    """Each contrast is that of the side, below or above, on which it is less."""

    # With the lowest flank, which passes over a neighbouring mode, and with the nearest.
    overall: Contrast
    nearby: Contrast
    # The pole's own term over the power at the centre: along its shape, and with the rest shut out.
    share: float
    share_alone: float
    # The power at the centre over that just above it. A lone mode gives about 8.
    fall: float
    # The ratio to the lowest flank of either side.
    height: float


class Periodogram:
    """Of channels × time, which have covariance I."""

    def __init__(self, white: Array) -> None:
        self._n = fft.prev_fast_len(white.shape[1])
        self._lines: ComplexArray = fft.rfft(white[:, -self._n :], norm="ortho")

    def peak(self, pole: BandPole) -> Peak | None:
        """None at an end of the spectrum, where no peak can be told."""
        m, count = self._lines.shape
        place = pole.exponent.imag / math.tau * self._n
        width = max(-pole.exponent.real / math.tau * self._n, _NARROWEST)
        first = min(max(math.ceil(place - _CENTRE * width), 1), count - 1)
        stop = min(int(place + _CENTRE * width) + 1, count)
        centre = self._lines[:, first:stop]

        def flanks(side: int) -> list[ComplexArray]:
            found = []
            for near, far in _FLANKS:
                ends = near * width, max(far * width, near * width + 4 * m + 4)
                low, high = sorted(round(place + side * end) for end in ends)
                found.append(self._lines[:, max(low, 1) : max(high + 1, 0)])
            # A peak near an end of the spectrum has what room there is.
            rest = self._lines[:, 1:first] if side < 0 else self._lines[:, stop:]
            return [flank for flank in found if flank.shape[1] > 2 * m] or [rest]

        below, above = flanks(-1), flanks(1)
        if min(below[0].shape[1], above[0].shape[1]) <= m + 1:
            return None
        sides = [[_contrast(centre, each, pole.shape) for each in side] for side in (below, above)]
        circle = np.exp(1j * math.tau * np.arange(first, stop) / self._n)
        value = cmath.exp(complex(min(pole.exponent.real, -1 / self._n), pole.exponent.imag))
        line = complex(np.mean(2 / (circle - value)))

        def share(weights: ComplexArray) -> complex:
            own = line * np.vdot(weights, pole.shape) * (pole.reach @ weights)
            return complex(own) / _power(weights, centre)

        around = self._lines[:, max(first - 2 * m, 1) : stop + 2 * m]
        return Peak(
            min(map(max, sides)),
            min(side[0] for side in sides),
            share(pole.shape).real,
            abs(share(_shutting_out(around, pole.shape))),
            _power(pole.shape, centre) / _power(pole.shape, above[0]),
            max(contrast.ratio for side in sides for contrast in side),
        )


def _power(weights: ComplexArray, lines: ComplexArray) -> float:
    passed = weights.conj() @ lines
    return max(float(np.vdot(passed, passed).real) / len(passed), 1e-300)


def _shutting_out(lines: ComplexArray, shape: ComplexArray) -> ComplexArray:
    """Capon's weights: they pass `shape`, and as little as can be of `lines`."""
    power = lines @ lines.conj().T
    ridge = 1e-12 * np.trace(power).real + 1e-100
    return np.linalg.solve(power + ridge * np.eye(len(power)), shape).astype(complex)


def _contrast(centre: ComplexArray, flank: ComplexArray, shape: ComplexArray) -> Contrast:
    weights = _shutting_out(flank, shape)
    inner, outer = centre.shape[1], flank.shape[1] - len(flank) + 1
    # Weights fitted to the flank understate it, and overstate everything else, by this much each.
    optimism = flank.shape[1] / outer
    ratio = _power(weights, centre) / _power(weights, flank) / optimism**2
    if ratio <= 1:
        return Contrast(0.0, ratio)
    pooled = (inner * ratio + outer) / (inner + outer)
    return Contrast((inner + outer) * math.log(pooled) - inner * math.log(ratio), ratio)
