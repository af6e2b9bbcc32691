"""Which poles of a band are physical.

A mode is a pole that recurs as the order rises, stands on a peak of the spectrum, and accounts
for that peak. The constants were set on the kinds of record in benchmarks/accuracy/hankel_modes.py,
with other seeds.
"""

import math
from dataclasses import dataclass
from statistics import median

from core.hankel.fitting.modes.peaks import Peak
from core.hankel.fitting.modes.poles import BandPole, likeness

# A pole is followed through this many orders, and must be found in so many of them.
ORDERS, RECURRING = 7, 4
_PROMINENCE = 2.0
# A narrow pole of this strength may share its peak with a neighbour. Any other must own it.
_FIRM, _SOME_SHARE, _WHOLE_SHARE = 1.5, 0.3, (0.6, 2.5)
# Beside so steep a fall, a pole is the shoulder of a filter if it is broad, gives little of the
# power there, or rises above the other side by no more than ripple does.
_STEEP, _BROAD, _RIPPLE = 60.0, 0.04, 4.0


@dataclass(frozen=True)
class Candidate:
    """One pole at several orders. `exponent` is their median, and `typical` lies nearest to it."""

    chain: list[BandPole]
    exponent: complex
    typical: BandPole

    @classmethod
    def of(cls, chain: list[BandPole]) -> "Candidate":
        centre = complex(
            median(pole.exponent.real for pole in chain),
            median(pole.exponent.imag for pole in chain),
        )
        return cls(chain, centre, min(chain, key=lambda pole: abs(pole.exponent - centre)))

    @property
    def spread(self) -> float:
        """How much the choice of order moves it."""
        return median(abs(pole.exponent - self.exponent) for pole in self.chain)

    def stands_out(self, peak: Peak | None, damping: float, n_obs: int, gustiness: float) -> bool:
        if peak is None or _is_shoulder(peak, damping):
            return False
        strength = median(pole.strength for pole in self.chain[:3])
        contrast = peak.overall if strength > _FIRM else peak.nearby
        # Noise is free to choose the frequency, the width and the shape of its best peak.
        chance = gustiness * (math.log(n_obs) + 1.5 * len(self.typical.shape) + 4)
        if contrast.ratio < _PROMINENCE or contrast.evidence < (2 if strength > 1 else chance):
            return False
        if strength > _FIRM and damping <= _BROAD:
            return max(peak.share, peak.share_alone) > _SOME_SHARE
        return _WHOLE_SHARE[0] < peak.share < _WHOLE_SHARE[1]

    def repeats(self, other: "Candidate", resolution: float) -> bool:
        """Whether it is a splinter of `other`: on the same peak, and not clear from the start."""
        width = max(-self.exponent.real, -other.exponent.real, resolution)
        gap = abs(self.exponent.imag - other.exponent.imag) / width
        alike = likeness(self.typical.shape[None], other.typical.shape[None]).item() > 0.5
        covers = self.exponent.real < 3 * other.exponent.real
        clear = self.chain[0].order == other.chain[0].order and self.chain[0].strength > 1
        return gap < 3 and (alike or covers) and not clear


def _is_shoulder(peak: Peak, damping: float) -> bool:
    if peak.fall > _STEEP and (damping > _BROAD or peak.share < _SOME_SHARE):
        return True
    return peak.height > _STEEP and peak.overall.ratio < _RIPPLE
