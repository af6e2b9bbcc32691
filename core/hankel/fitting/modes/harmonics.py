"""Harmonics: peaks at a whole multiple of a mode's frequency, made by a nonlinearity.

A linear mode can lie at such a multiple by chance. A harmonic is also much weaker than its
fundamental, and locked to it in phase: its phase is that multiple of the fundamental's.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import fft

from core.hankel.fitting.modes.results import HankelMode
from core.types import Array, ComplexArray

_MAX_MULTIPLE = 7
# The most that a harmonic has of its fundamental's energy, and its least squared coherence with it.
_MAX_ENERGY, _MIN_COHERENCE = 0.1, 0.5


def with_harmonics(
    modes: list[HankelMode], is_harmonic: Callable[[int, int, int], bool]
) -> list[HankelMode]:
    """The modes, slowest first, with `harmonic_of` set. A harmonic is no firm mode.

    `is_harmonic` takes the index of a mode, that of a slower one, and the nearest multiple.
    """
    marked = list(modes)
    for index, mode in enumerate(modes):
        for lower, fundamental in enumerate(marked[:index]):
            multiple = round(mode.frequency / fundamental.frequency)
            possible = fundamental.harmonic_of is None and 2 <= multiple <= _MAX_MULTIPLE
            if possible and is_harmonic(index, lower, multiple):
                marked[index] = replace(mode, harmonic_of=lower, support="tentative")
                break
    return marked


def mark_harmonics(modes: list[HankelMode], series: Array, scale: Array) -> list[HankelMode]:
    """Apply `with_harmonics` to the modes of a record: channels × time, divided by `scale`."""

    @cache
    def fourier() -> ComplexArray:
        transform: ComplexArray = fft.rfft(series - series.mean(axis=1, keepdims=True))
        return transform

    def is_harmonic(index: int, lower: int, multiple: int) -> bool:
        mode, fundamental = modes[index], modes[lower]
        gap, error = mode.gap_to_multiple(fundamental, multiple)
        # A nonlinear mode changes its frequency with its amplitude, so a harmonic's peak is broad.
        near = gap < max(3 * error, mode.half_width / 2)
        return near and _is_locked(fourier(), scale, mode, fundamental, multiple)

    return with_harmonics(modes, is_harmonic)


def _is_locked(
    fourier: ComplexArray, scale: Array, mode: HankelMode, fundamental: HankelMode, multiple: int
) -> bool:
    n_obs = 2 * (fourier.shape[1] - 1)
    # Both peaks are cut out with the same width, so that their amplitudes share one time axis.
    centre = round(fundamental.damped_frequency * n_obs)
    half_width = max(mode.half_width, fundamental.half_width) * n_obs
    radius = max(1, min(math.ceil(6 * half_width) + 4, centre // 2))
    low = _complex_amplitude(fourier, fundamental.complex_shape / scale, centre, radius)
    high = _complex_amplitude(fourier, mode.complex_shape / scale, multiple * centre, radius)
    low_energy, high_energy = np.vdot(low, low).real, np.vdot(high, high).real
    expected = np.abs(low) ** 2 * np.exp(1j * multiple * np.angle(low))
    coherence = abs(np.vdot(expected, high)) ** 2 / (np.vdot(expected, expected).real * high_energy)
    return bool(high_energy < _MAX_ENERGY * low_energy and coherence > _MIN_COHERENCE)


def _complex_amplitude(
    fourier: ComplexArray, shape: ComplexArray, centre: int, radius: int
) -> ComplexArray:
    """The amplitude over time of what lies along `shape` within `radius` bins of `centre`."""
    bins = np.arange(centre - radius, min(centre + radius + 1, fourier.shape[1]))
    shifted = np.zeros(8 * radius, dtype=complex)
    shifted[bins - centre] = shape.conj() @ fourier[:, bins] / np.linalg.norm(shape)
    amplitude: ComplexArray = fft.ifft(shifted)
    return amplitude
