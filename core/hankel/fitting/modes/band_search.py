"""Search a record band by band, so that each mode is seen with a horizon of its own."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from core.hankel.fitting.modes.bands import Band, CosineTransform
from core.hankel.fitting.modes.candidates import N_ORDERS, Candidate, follow_poles
from core.hankel.fitting.modes.peaks import Periodogram
from core.hankel.fitting.modes.poles import Pencil
from core.hankel.fitting.modes.results import (
    MAX_DAMPING,
    HankelMode,
    HankelTone,
    ModalAnalysis,
    PoleKind,
    StabilisationPole,
)
from core.hankel.fitting.modes.tones import has_steady_amplitude, has_tone_at
from core.hankel.selection.moments import Moments
from core.types import Array, ComplexArray

# Each band reaches a third as high as the last, and is fitted with a margin beyond its borders.
_BAND_RATIO, _MARGIN = 3.0, 0.3
# A band needs this many samples, and a mode this many cycles in the record.
_MIN_SAMPLES, MIN_CYCLES = 40, 4
# The size of a band's Hankel matrix. More rows show weaker modes, but add noise to all.
_MAX_CHANNELS, _MAX_ROWS, _MAX_BLOCKS, _SAMPLES_PER_ROW = 8, 120, 48, 32
# A band whose order fills this share of its rows is halved, if it has enough samples.
_CROWDED_SHARE, _MAX_SPLITS, _MIN_SAMPLES_TO_SPLIT = 0.3, 3, 2_000
# A pole whose decay rate lies within so many standard errors of zero may be a tone.
_UNDAMPED_WITHIN = 3


def search_bands(
    transform: CosineTransform,
    scale: Array,
    low: float,
    high: float,
    removed_tones: Sequence[HankelTone],
) -> ModalAnalysis:
    """The modes, further tones and stabilisation diagram between `low` and `high`, unsorted.

    The record's channels were divided by `scale`, and `removed_tones` were subtracted from them.
    """
    search = _BandSearch(transform, scale, removed_tones)
    for start, end in _borders(transform, low, high):
        search.explore(transform.band(0, (1 + _MARGIN) * end), start, end, _MAX_SPLITS)
    return search.found


def _borders(
    transform: CosineTransform, lowest: float, high: float
) -> Iterator[tuple[float, float]]:
    """The lower and upper border of each band, from the highest band down."""
    lowest = max(lowest, MIN_CYCLES / transform.n_obs)
    while high > lowest:
        low = high / _BAND_RATIO
        is_last = low < 1.2 * lowest or low * transform.n_obs < _MIN_SAMPLES
        low = lowest if is_last else transform.quietest_frequency(low, 0.15 * low)
        yield low, high
        high = low


class _BandSearch:
    """Gathers in `found` what each band holds."""

    def __init__(
        self, transform: CosineTransform, scale: Array, removed_tones: Sequence[HankelTone]
    ) -> None:
        self.found = ModalAnalysis()
        self._transform, self._scale = transform, scale
        self._tone_angles = [math.tau * tone.frequency for tone in removed_tones]

    def explore(self, band: Band, low: float, high: float, splits_left: int) -> None:
        """Collect what lies between `low` and `high`, from a band that holds more than that."""
        n_samples = band.series.shape[1]
        if n_samples < _MIN_SAMPLES:
            return
        weights = self._principal_components(low, high, n_samples)
        if not weights.size:
            return
        moments = Moments.of((weights @ band.series).T)
        # A short band gets more rows for its samples, or it would have room for no mode.
        n_rows = min(_MAX_ROWS, max(n_samples / _SAMPLES_PER_ROW, min(n_samples / 18, 24)))
        pencil = Pencil(moments, min(_MAX_BLOCKS, max(3, int(n_rows / len(weights)))))
        crowded = pencil.significant_order > _CROWDED_SHARE * pencil.n_rows
        if crowded and splits_left and n_samples > _MIN_SAMPLES_TO_SPLIT:
            middle = self._transform.quietest_frequency((low + high) / 2, (high - low) / 8)
            for start, end in ((low, middle), (middle, high)):
                margin = _MARGIN * (end - start)
                half = self._transform.band(max(0, start - margin), min(0.5, end + margin))
                self.explore(half, start, end, splits_left - 1)
        else:
            self._read_diagram(band, pencil, low, high)

    def _principal_components(self, low: float, high: float, n_samples: int) -> Array:
        """Components × channels: the weights of the strongest components at these frequencies."""
        coefficients = self._transform.coefficients(low, high)
        norms = np.linalg.norm(coefficients, axis=1)
        # A channel that held only a straight line or a tone is now rounding error: leave it out.
        norms[norms < 1e-9 * math.sqrt(coefficients.shape[1])] = np.inf
        variances, axes = np.linalg.eigh(coefficients @ coefficients.T / np.outer(norms, norms))
        count = min(_MAX_CHANNELS, max(1, n_samples // 40), int(np.sum(variances > 1e-9)))
        weights: Array = axes.T[::-1][:count] / norms
        return weights

    def _read_diagram(self, band: Band, pencil: Pencil, low: float, high: float) -> None:
        """Fit the band at several orders, and classify each pole that lies within the borders."""
        periodogram, resolution = Periodogram(pencil.white), math.tau / band.series.shape[1]
        first = max(2, min(pencil.significant_order, pencil.n_rows - N_ORDERS))
        step = 2 if first + 2 * N_ORDERS <= 0.7 * pencil.n_rows else 1
        orders = range(first, pencil.n_rows + 1, step)[:N_ORDERS]
        accepted: list[Candidate] = []
        for candidate in follow_poles([pencil.poles(order) for order in orders], resolution):
            exponent = band.record_exponent(candidate.exponent)
            damping_ratio = -exponent.real / abs(exponent)
            if not low <= abs(exponent) / math.tau < high or damping_ratio > MAX_DAMPING:
                continue
            kind: PoleKind = "stable" if candidate.is_stable(len(orders)) else "new"
            if (
                kind == "stable"
                and not any(candidate.duplicates(other, resolution) for other in accepted)
                and candidate.explains_peak(
                    periodogram.peak(candidate.typical),
                    damping_ratio,
                    self._transform.n_obs,
                    pencil.heteroskedasticity,
                )
            ):
                accepted.append(candidate)
                kind = self._add_mode_or_tone(band, pencil, candidate)
            for pole in candidate.poles:
                frequency = abs(band.record_exponent(pole.exponent)) / math.tau
                self.found.stabilisation.append(StabilisationPole(pole.order, frequency, kind))

    def _add_mode_or_tone(self, band: Band, pencil: Pencil, candidate: Candidate) -> PoleKind:
        """Record an accepted candidate as a mode or as a tone, and say which it is."""
        future, state = pencil.variates(candidate.typical)
        sampling_error = pencil.standard_error(candidate.typical, future, state)
        error = math.hypot(sampling_error, candidate.spread) / band.stride
        exponent = band.record_exponent(candidate.exponent)
        # The shape is the covariance of every channel with the state. The state's past window ends
        # just before the first step of the future.
        channels = band.series[:, 1 - pencil.blocks - len(state) :][:, : len(state)]
        shape: ComplexArray = (channels @ state.real + 1j * (channels @ state.imag)).astype(complex)
        shape /= len(state)
        undamped = -exponent.real < _UNDAMPED_WITHIN * error
        width = abs(exponent.real) + 2 * math.tau / self._transform.n_obs
        if undamped and any(abs(angle - exponent.imag) < width for angle in self._tone_angles):
            # This is what is left of a tone that is already listed.
            return "tone"
        damping_ratio = -exponent.real / abs(exponent)
        if has_steady_amplitude(state, -candidate.exponent.real, damping_ratio) or (
            undamped and has_tone_at(pencil.white, candidate.exponent.imag / math.tau)
        ):
            amplitude = 2 * np.abs(shape) / np.abs(state).mean() / math.sqrt(band.stride)
            tone = HankelTone(exponent.imag / math.tau, None, amplitude * self._scale)
            self.found.tones.append(tone)
            return "tone"
        # Clear growth has been taken out, so a negative damping that is found here is in doubt.
        firm = candidate.is_strong and exponent.real < 0
        mode = HankelMode.from_pole(exponent, (error, error), shape, self._scale, firm=firm)
        self.found.modes.append(mode)
        return "mode"
