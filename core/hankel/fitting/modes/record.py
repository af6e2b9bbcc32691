"""Prepare a record for the search: take out its drift and tones, and thin it if it is very long."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from core.hankel.fitting.modes.bands import Record
from core.hankel.fitting.modes.found import Modal, SpectrumPoint, Tone
from core.hankel.fitting.modes.search import search
from core.hankel.fitting.modes.spectrum import has_low_pass_edge, smoothed
from core.hankel.fitting.modes.tones import remove_tones
from core.hankel.selection.moments import Moments
from core.types import Array

# The most that is searched in one piece: a fifth of a second, and some 25 MB.
_MOST_VALUES, _FEWEST_OBSERVATIONS = 2**19, 2**15
# With this many taps for each observation dropped, a Kaiser window is flat to `_PASSED` of the new
# rate, with a margin, and lets nothing alias there above −80 dB.
_TAPS, _KAISER, _PASSED = 12, 8.0, 0.2


def longest_piece(n_series: int) -> int:
    return max(_MOST_VALUES // n_series, _FEWEST_OBSERVATIONS)


def find_modes(moments: Moments, band: tuple[float, float] = (0.0, 0.5)) -> Modal:
    """Between the frequencies of `band`.

    A very long record is searched twice: its latest stretch for fast modes, which show in a short
    time, and all of it at a lower rate for slow ones.
    """
    (low, high), longest = band, longest_piece(moments.n_series)
    white, mixing, scale = moments.white, moments.mixing, moments.scale
    if moments.n_obs <= longest:
        return _in_one_piece(mixing @ white, scale, low, high)
    step = math.ceil(moments.n_obs / longest)
    border = _PASSED / step
    fast = _in_one_piece(mixing @ white[:, -longest:], scale, max(low, border), high)
    # The border gives way to a mode that stands on it, which would be found twice.
    for mode in fast.modes:
        border = min(border, mode.frequency - 4 * mode.frequency_se)
    slow = _in_one_piece(
        mixing @ _decimated(white, step), scale, step * low, step * min(high, border)
    )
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


def _in_one_piece(series: Array, scale: Array, low: float, high: float) -> Modal:
    """In channels × time, which were divided by `scale`."""
    if high <= low:
        return Modal()
    # The transforms are several times quicker for the loss of a few observations in a thousand.
    n = fft.prev_fast_len(series.shape[1]) if series.shape[1] > 4_000 else series.shape[1]
    channels = series[:, -n:] - series[:, -n:].mean(axis=1, keepdims=True)
    ramp = np.linspace(-1, 1, n)
    channels -= np.outer(channels @ ramp / (ramp @ ramp), ramp)
    removed = remove_tones(channels)
    lines = [tone for tone in removed if low <= tone.frequency <= high]
    record = Record(channels)
    found = search(record, scale, low, high, removed)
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
    thinned = []
    for channel in series:
        products = phases @ channel[len(channel) % step :].reshape(-1, step).T
        count = products.shape[1] - _TAPS + 1
        thinned.append(sum(products[lag, lag : lag + count] for lag in range(_TAPS)))
    return np.array(thinned)
