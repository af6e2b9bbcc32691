"""The search for modes from start to end: remove drift, growth and tones, then search bands."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from core.hankel.fitting.modes.band_search import search_bands
from core.hankel.fitting.modes.bands import CosineTransform
from core.hankel.fitting.modes.clock import Clock
from core.hankel.fitting.modes.growth import remove_growth
from core.hankel.fitting.modes.harmonics import mark_harmonics
from core.hankel.fitting.modes.results import ModalAnalysis, SpectrumPoint
from core.hankel.fitting.modes.spectrum import low_pass_edge, smoothed_spectrum
from core.hankel.fitting.modes.tones import remove_tones
from core.hankel.selection.moments import Moments
from core.types import Array

# A record is searched in one piece if it has at most this many values or this many observations.
_MAX_VALUES, _MAX_OBSERVATIONS = 2**19, 2**15
# The decimation filter is a sinc under a Kaiser window, with this many taps for each step. It is
# flat up to `_PASSBAND` of the new sample rate, and lets nothing alias there above −80 dB.
_TAPS_PER_STEP, _KAISER_BETA, _PASSBAND = 12, 8.0, 0.2


def longest_piece(n_series: int) -> int:
    """The most observations that are searched at once."""
    return max(_MAX_VALUES // n_series, _MAX_OBSERVATIONS)


def find_modes(moments: Moments, band: tuple[float, float] = (0.0, 0.5)) -> ModalAnalysis:
    """The modes and tones between the frequencies of `band`, in cycles per observation.

    A very long record is searched twice: its latest stretch for fast modes, which show in a short
    time, and all of it at a lower sample rate for slow ones.
    """
    series, scale = (
        moments.mixing @ moments.white[:, -longest_piece(moments.n_series) :],
        moments.scale,
    )
    found = (
        _search_piece(series, scale, *band)
        if series.shape[1] == moments.n_obs
        else _search_twice(moments, series, *band)
    )
    found = replace(found, modes=mark_harmonics(found.modes, series, scale))
    return found.behind_filter(found.filter_edge)


def _search_twice(moments: Moments, latest: Array, low: float, high: float) -> ModalAnalysis:
    step = math.ceil(moments.n_obs / latest.shape[1])
    border = _PASSBAND / step
    fast = _search_piece(latest, moments.scale, max(low, border), high)
    # The border moves below a mode that stands on it, which would otherwise be found twice.
    for mode in fast.modes:
        border = min(border, mode.frequency - 4 * mode.frequency_se)
    decimated = moments.mixing @ _decimate(moments.white, step)
    slow = _search_piece(decimated, moments.scale, step * low, step * min(high, border))
    slow = _at_full_rate(slow, step)
    return ModalAnalysis(
        slow.modes + fast.modes,
        slow.tones + fast.tones,
        slow.spectrum + fast.spectrum,
        slow.stabilisation + fast.stabilisation,
        filter_edge=fast.filter_edge,
    )


def _search_piece(series: Array, scale: Array, low: float, high: float) -> ModalAnalysis:
    """Search channels × time, which were divided by `scale`."""
    if high <= low:
        return ModalAnalysis()
    # The transforms are several times quicker for the loss of a few observations in a thousand.
    n_obs = fft.prev_fast_len(series.shape[1]) if series.shape[1] > 4_000 else series.shape[1]
    channels = series[:, -n_obs:] - series[:, -n_obs:].mean(axis=1, keepdims=True)
    ramp = np.linspace(-1, 1, n_obs)
    channels -= np.outer(channels @ ramp / (ramp @ ramp), ramp)
    with_growth = channels.copy()
    growths = remove_growth(channels)
    removed_tones = remove_tones(channels)
    transform = CosineTransform(channels)
    found = search_bands(transform, scale, low, high, removed_tones)
    lines = [
        tone
        for tone in removed_tones
        if low <= tone.frequency <= high
        and not any(growth.covers(tone.frequency, n_obs) for growth in growths)
    ]
    modes = found.modes
    tones = found.tones + [replace(tone, amplitude=tone.amplitude * scale) for tone in lines]
    for growth in growths:
        modes = [mode for mode in modes if not growth.is_same_as(mode, scale, n_obs)]
        tones = [tone for tone in tones if not growth.covers(tone.frequency, n_obs)]
    modes += [
        growth.as_mode(scale)
        for growth in growths
        if low <= abs(growth.exponent) / math.tau <= high
    ]
    if growths:
        spectrum = smoothed_spectrum(CosineTransform(with_growth), low, high, [])
    else:
        spectrum = smoothed_spectrum(transform, low, high, lines)
    return ModalAnalysis(
        sorted(modes, key=lambda mode: mode.frequency),
        sorted(tones, key=lambda tone: tone.frequency),
        spectrum,
        sorted(found.stabilisation, key=lambda pole: pole.frequency),
        filter_edge=low_pass_edge(transform),
    )


def _decimate(series: Array, step: int) -> Array:
    """Every `step`-th value of channels × time, after a low-pass filter in polyphase form."""
    n_taps = _TAPS_PER_STEP * step
    taps = np.sinc((np.arange(n_taps) - (n_taps - 1) / 2) / step) * np.kaiser(n_taps, _KAISER_BETA)
    phases = (taps / taps.sum()).reshape(_TAPS_PER_STEP, step)
    decimated = []
    for channel in series:
        products = phases @ channel[len(channel) % step :].reshape(-1, step).T
        count = products.shape[1] - _TAPS_PER_STEP + 1
        decimated.append(sum(products[lag, lag : lag + count] for lag in range(_TAPS_PER_STEP)))
    return np.array(decimated)


def _at_full_rate(found: ModalAnalysis, step: int) -> ModalAnalysis:
    """Convert the frequencies found in a record decimated by `step` to those of the whole one."""
    modes = [
        replace(mode, frequency=mode.frequency / step, frequency_se=mode.frequency_se / step)
        for mode in found.modes
    ]
    return ModalAnalysis(
        [mode.in_units(Clock()) for mode in modes],
        [replace(tone, frequency=tone.frequency / step) for tone in found.tones],
        [SpectrumPoint(point.frequency / step, point.power * step) for point in found.spectrum],
        [replace(pole, frequency=pole.frequency / step) for pole in found.stabilisation],
    )
