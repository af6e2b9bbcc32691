"""Which poles of a band are physical.

A mode is a pole that recurs as the order rises, stands on a peak of the spectrum, and accounts
for that peak. The constants were set on the kinds of record in benchmarks/accuracy/hankel_modes.py,
with other seeds.
"""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from core.hankel.fitting.modes.peaks import Peak
from core.hankel.fitting.modes.poles import BandPole, mac

# A pole is followed through this many orders, and is stable if it is found in so many of them.
N_ORDERS, _MIN_RECURRENCES = 7, 4
# How far a pole may move between orders: in half-widths of its peak, plus twice its loss of MAC.
_MAX_MOVE = 0.7
# A peak is at least this many times as high as both its flanks.
_MIN_PROMINENCE = 2.0
# A pole above this strength, with at most this damping ratio, may share its peak with a neighbour.
_STRONG, _NARROW = 1.5, 0.04
# The share of its peak that such a pole must account for, and the range for any other pole.
_MIN_SHARE, _WHOLE_SHARE = 0.3, (0.6, 2.5)
# The power falls by more than this at the edge of a filter, whose ripple rises by less than this.
_FILTER_FALL, _RIPPLE = 60.0, 4.0


@dataclass(frozen=True)
class Candidate:
    """One pole at several orders: a column of the stabilisation diagram."""

    poles: list[BandPole]
    # The median of their ln λ, and the pole that lies nearest to it.
    exponent: complex
    typical: BandPole

    @classmethod
    def of(cls, poles: list[BandPole]) -> "Candidate":
        centre = complex(
            median(pole.exponent.real for pole in poles),
            median(pole.exponent.imag for pole in poles),
        )
        return cls(poles, centre, min(poles, key=lambda pole: abs(pole.exponent - centre)))

    @property
    def spread(self) -> float:
        """How much the choice of order moves ln λ."""
        return median(abs(pole.exponent - self.exponent) for pole in self.poles)

    @property
    def strength(self) -> float:
        """Its strength at the lowest orders, before noise poles take a part of it."""
        return median(pole.strength for pole in self.poles[:3])

    @property
    def is_strong(self) -> bool:
        return self.strength > _STRONG

    def is_stable(self, n_orders: int) -> bool:
        return len(self.poles) >= min(_MIN_RECURRENCES, n_orders)

    def explains_peak(
        self, peak: Peak | None, damping_ratio: float, n_obs: int, heteroskedasticity: float
    ) -> bool:
        """Whether the spectrum has a significant peak here, and this pole accounts for it."""
        if peak is None or _is_filter_shoulder(peak, damping_ratio):
            return False
        contrast = peak.lowest_flank if self.is_strong else peak.nearest_flank
        if self.strength > 1:
            # The pole is significant by itself, so the peak need only confirm it.
            critical_value = 2.0
        else:
            # Noise is free to choose the frequency, the width and the shape of its best peak.
            n_channels = len(self.typical.shape)
            critical_value = heteroskedasticity * (math.log(n_obs) + 1.5 * n_channels + 4)
        if contrast.power_ratio < _MIN_PROMINENCE or contrast.log_likelihood_ratio < critical_value:
            return False
        if self.is_strong and damping_ratio <= _NARROW:
            return max(peak.share, peak.isolated_share) > _MIN_SHARE
        return _WHOLE_SHARE[0] < peak.share < _WHOLE_SHARE[1]

    def duplicates(self, other: "Candidate", resolution: float) -> bool:
        """Whether it split off from `other`: it is on the same peak, and came only at a high order.

        `resolution` is the angular frequency of one cycle in the whole band.
        """
        half_width = max(-self.exponent.real, -other.exponent.real, resolution)
        same_peak = abs(self.exponent.imag - other.exponent.imag) / half_width < 3
        same_shape = mac(self.typical.shape[None], other.typical.shape[None]).item() > 0.5
        much_broader = self.exponent.real < 3 * other.exponent.real
        first = self.poles[0]
        clear_from_the_start = first.order == other.poles[0].order and first.strength > 1
        return same_peak and (same_shape or much_broader) and not clear_from_the_start


def follow_poles(fits: list[list[BandPole]], resolution: float) -> list[Candidate]:
    """Link the poles of fits of rising order. Those that appear at a lower order come first."""
    columns: list[list[BandPole]] = []
    for poles in filter(None, fits):
        unlinked = list(poles)
        if columns:
            latest = np.array([column[-1].exponent for column in columns])[:, None]
            shapes = np.array([column[-1].shape for column in columns])
            moves = np.abs(latest - [pole.exponent for pole in poles])
            moves /= abs(latest.real) + resolution
            moves += 2 * (1 - mac(shapes, np.array([pole.shape for pole in poles])))
            while moves.min() < _MAX_MOVE:
                column_index, pole_index = divmod(int(np.argmin(moves)), len(poles))
                columns[column_index].append(poles[pole_index])
                unlinked.remove(poles[pole_index])
                moves[column_index] = moves[:, pole_index] = np.inf
        columns += [[pole] for pole in sorted(unlinked, key=lambda pole: -pole.strength)]
    return [Candidate.of(column) for column in columns]


def _is_filter_shoulder(peak: Peak, damping_ratio: float) -> bool:
    """Beside a steep fall, a pole belongs to the filter if it is broad, gives little of the power
    there, or rises above the other side by no more than ripple does."""
    if peak.fall_above > _FILTER_FALL and (damping_ratio > _NARROW or peak.share < _MIN_SHARE):
        return True
    return peak.largest_ratio > _FILTER_FALL and peak.lowest_flank.power_ratio < _RIPPLE
