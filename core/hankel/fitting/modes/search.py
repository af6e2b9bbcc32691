"""Search a record band by band, so that each mode is seen with a horizon of its own."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from core.hankel.fitting.modes.bands import Band, Record
from core.hankel.fitting.modes.choice import ORDERS, RECURRING, Candidate
from core.hankel.fitting.modes.found import (
    MOST_DAMPING,
    Modal,
    Mode,
    PoleKind,
    StabilisationPole,
    Tone,
)
from core.hankel.fitting.modes.peaks import Periodogram
from core.hankel.fitting.modes.poles import Pencil, chains
from core.hankel.fitting.modes.tones import is_line, is_steady
from core.hankel.selection.moments import Moments
from core.types import Array, ComplexArray

# Each band answers for a third of the frequencies of the last, and holds a margin beyond them.
_BAND_RATIO, _MARGIN = 3.0, 0.3
_FEWEST_SAMPLES, _FEWEST_CYCLES = 40, 4
# The size of a band's Hankel matrix. More rows show weaker modes, but add noise to all.
_MOST_CHANNELS, _MOST_ROWS, _MOST_BLOCKS, _SAMPLES_PER_ROW = 8, 120, 48, 32
# A band whose order fills this share of its rows is halved, if it is long enough.
_CROWDED, _MOST_SPLITS, _SAMPLES_TO_SPLIT = 0.3, 3, 2_000
# A pole whose decay lies within so many standard errors of none may be a tone.
_UNRESOLVED = 3


def search(record: Record, scale: Array, low: float, high: float, removed: Sequence[Tone]) -> Modal:
    """The modes, further tones and poles of a record whose series were divided by `scale`."""
    state = _Search(record, scale, removed)
    for start, end in _borders(record, low, high):
        state.explore(record.band(0, (1 + _MARGIN) * end), start, end, _MOST_SPLITS)
    return state.found


def _borders(record: Record, lowest: float, high: float) -> Iterator[tuple[float, float]]:
    lowest = max(lowest, _FEWEST_CYCLES / record.n_obs)
    while high > lowest:
        low = high / _BAND_RATIO
        last = low < 1.2 * lowest or low * record.n_obs < _FEWEST_SAMPLES
        low = lowest if last else record.valley(low, 0.15 * low)
        yield low, high
        high = low


class _Search:
    def __init__(self, record: Record, scale: Array, removed: Sequence[Tone]) -> None:
        self.record, self._scale, self.found = record, scale, Modal()
        self._removed = [math.tau * tone.frequency for tone in removed]

    def explore(self, band: Band, low: float, high: float, splits: int) -> None:
        """Collect what lies between `low` and `high`, from a band that holds more than that."""
        count = band.series.shape[1]
        if count < _FEWEST_SAMPLES or not (axes := self._axes(low, high, count)).size:
            return
        moments = Moments.of((axes @ band.series).T)
        rows = min(_MOST_ROWS, max(count / _SAMPLES_PER_ROW, min(count / 18, 24)))
        pencil = Pencil(moments, min(_MOST_BLOCKS, max(3, int(rows / len(axes)))))
        if splits and count > _SAMPLES_TO_SPLIT and pencil.clear_order > _CROWDED * pencil.size:
            middle = self.record.valley((low + high) / 2, (high - low) / 8)
            for start, end in ((low, middle), (middle, high)):
                margin = _MARGIN * (end - start)
                half = self.record.band(max(0, start - margin), min(0.5, end + margin))
                self.explore(half, start, end, splits - 1)
        else:
            self._collect(band, pencil, Periodogram(moments.white), low, high)

    def _axes(self, low: float, high: float, count: int) -> Array:
        """The principal components at these frequencies, as many as `count` samples can bear."""
        cosines = self.record.cosines(low, high)
        sizes = np.linalg.norm(cosines, axis=1)
        # What is left of a series that was a line or a tone is rounding.
        sizes[sizes < 1e-9 * math.sqrt(cosines.shape[1])] = np.inf
        powers, axes = np.linalg.eigh(cosines @ cosines.T / np.outer(sizes, sizes))
        kept = min(_MOST_CHANNELS, max(1, count // 40), int(np.sum(powers > 1e-9)))
        weights: Array = axes.T[::-1][:kept] / sizes
        return weights

    def _collect(
        self, band: Band, pencil: Pencil, periodogram: Periodogram, low: float, high: float
    ) -> None:
        resolution = math.tau / band.series.shape[1]
        first = max(2, min(pencil.clear_order, pencil.size - ORDERS))
        step = 2 if first + 2 * ORDERS <= 0.7 * pencil.size else 1
        orders = range(first, pencil.size + 1, step)[:ORDERS]
        taken: list[Candidate] = []
        for chain in chains([pencil.poles(order) for order in orders], resolution):
            candidate = Candidate.of(chain)
            exponent = band.restored(candidate.exponent)
            damping = -exponent.real / abs(exponent)
            if not low <= abs(exponent) / math.tau < high or damping > MOST_DAMPING:
                continue
            kind: PoleKind = "stable" if len(chain) >= min(RECURRING, len(orders)) else "new"
            if (
                kind == "stable"
                and not any(candidate.repeats(other, resolution) for other in taken)
                and candidate.stands_out(
                    periodogram.peak(candidate.typical),
                    damping,
                    self.record.n_obs,
                    pencil.gustiness,
                )
            ):
                taken.append(candidate)
                kind = self._describe(band, pencil, candidate)
            self.found.stabilisation.extend(
                StabilisationPole(pole.order, abs(band.restored(pole.exponent)) / math.tau, kind)
                for pole in chain
            )

    def _describe(self, band: Band, pencil: Pencil, candidate: Candidate) -> PoleKind:
        """Record it as a mode or as a tone, and say which."""
        future, state = pencil.variates(candidate.typical)
        error = pencil.standard_error(candidate.typical, future, state)
        error = math.hypot(error, candidate.spread) / band.stride
        exponent = band.restored(candidate.exponent)
        # The past ends just before the first step of the future.
        seen = band.series[:, 1 - pencil.blocks - len(state) :][:, : len(state)]
        shape: ComplexArray = (seen @ state.real + 1j * (seen @ state.imag)).astype(complex) / len(
            state
        )
        unresolved = -exponent.real < _UNRESOLVED * error
        reach = abs(exponent.real) + 2 * math.tau / self.record.n_obs
        if unresolved and any(abs(angle - exponent.imag) < reach for angle in self._removed):
            # What is left of a tone that is already listed.
            return "tone"
        if is_steady(state, -candidate.exponent.real, -exponent.real / abs(exponent)) or (
            unresolved and is_line(pencil.white, candidate.exponent.imag / math.tau)
        ):
            amplitude = 2 * np.abs(shape) / np.abs(state).mean() / math.sqrt(band.stride)
            self.found.tones.append(Tone(exponent.imag / math.tau, amplitude * self._scale))
            return "tone"
        if exponent.real > 3 * error:
            # It grows: the record is not stationary, which other checks report.
            return "stable"
        self.found.modes.append(Mode.of(exponent, (error, error), shape, self._scale))
        return "mode"
