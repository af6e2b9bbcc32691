"""Prepare a record for the search: take out its drift and tones, and thin it if it is very long."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from core.checks import standardise
from core.hankel.modes.bands import Record
from core.hankel.modes.found import Modal, SpectrumPoint, Tone
from core.hankel.modes.search import search
from core.hankel.modes.spectrum import has_low_pass_edge, smoothed
from core.hankel.modes.tones import remove_tones
from core.types import Array

# The most that is searched in one piece: a fifth of a second, and some 25 MB.
MOST_VALUES, _FEWEST_OBSERVATIONS = 2**19, 2**15
# With this many taps for each observation dropped, a Kaiser window is flat to `_PASSED` of the new
# rate, with a margin, and lets nothing alias there above −80 dB.
_TAPS, _KAISER, _PASSED = 12, 8.0, 0.2


def find_modes(series: Array, band: tuple[float, float] = (0.0, 0.5)) -> Modal:
    """In time × series, between the frequencies of `band`.

    A very long record is searched twice: its latest stretch for fast modes, which show in a short
    time, and all of it at a lower rate for slow ones.
    """
    (low, high), longest = band, max(MOST_VALUES // series.shape[1], _FEWEST_OBSERVATIONS)
    if len(series) <= longest:
        return _in_one_piece(series, low, high)
    step = math.ceil(len(series) / longest)
    border = _PASSED / step
    fast = _in_one_piece(series[-longest:], max(low, border), high)
    # The border gives way to a mode that stands on it, which would be found twice.
    for mode in fast.modes:
        border = min(border, mode.frequency - 4 * mode.frequency_se)
    slow = _in_one_piece(_decimated(series, step), step * low, step * min(high, border))
    return Modal(
        [
            replace(mode, frequency=mode.frequency / step, frequency_se=mode.frequency_se / step)
            for mode in slow.modes
        ]
        + fast.modes,
        [replace(tone, frequency=tone.frequency / step) for tone in slow.tones] + fast.tones,
        [SpectrumPoint(p.frequency / step, p.power * step) for p in slow.spectrum] + fast.spectrum,
        [replace(pole, frequency=pole.frequency / step) for pole in slow.stabilisation]
        + fast.stabilisation,
        fast.low_pass_filter,
    )


def _in_one_piece(series: Array, low: float, high: float) -> Modal:
    if high <= low:
        return Modal()
    # The transforms are several times quicker for the loss of a few observations in a thousand.
    recent = series[-fft.prev_fast_len(len(series)) :] if len(series) > 4_000 else series
    channels = np.ascontiguousarray(standardise(recent).T)
    scale = np.ptp(recent, axis=0) / np.ptp(channels, axis=1)
    ramp = np.linspace(-1, 1, len(recent))
    channels -= np.outer(channels @ ramp / (ramp @ ramp), ramp)
    lines = [tone for tone in remove_tones(channels) if low <= tone.frequency <= high]
    record = Record(channels)
    found = search(record, scale, low, high)
    tones = found.tones + [Tone(tone.frequency, tone.amplitude * scale) for tone in lines]
    return Modal(
        sorted(found.modes, key=lambda mode: mode.frequency),
        sorted(tones, key=lambda tone: tone.frequency),
        smoothed(record, low, high, lines),
        sorted(found.stabilisation, key=lambda pole: pole.frequency),
        has_low_pass_edge(record),
    )


def _decimated(series: Array, step: int) -> Array:
    size = _TAPS * step
    taps = np.sinc((np.arange(size) - (size - 1) / 2) / step) * np.kaiser(size, _KAISER)
    phases = (taps / taps.sum()).reshape(_TAPS, step)
    strides = series[len(series) % step :].reshape(-1, step, series.shape[1])
    thinned = np.zeros((len(strides) - _TAPS + 1, series.shape[1]))
    for start in range(0, len(thinned), 1024):
        part = thinned[start : start + 1024]
        products = phases @ strides[start : start + len(part) + _TAPS - 1]
        for lag in range(_TAPS):
            part += products[lag : lag + len(part), lag]
    return thinned
