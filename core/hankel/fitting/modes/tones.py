"""Steady tones, such as mains hum: spectral lines that vanish when one sinusoid is subtracted.

A mode, however lightly damped, is driven by noise. Subtracting its best sinusoid therefore leaves
a skirt: raised power on both sides of the line. Positions in the spectrum are counted in bins of
the discrete Fourier transform.
"""

import math

import numpy as np
from scipy import fft

from core.hankel.fitting.modes.results import HankelTone
from core.types import Array, ComplexArray, IntArray

# The bins on either side of a line that hold its skirt, and those that give the noise floor.
_SKIRT_BINS, _FLOOR_BINS = 4, 32
_MAX_LINES_TRIED = 40
# A tone leaves a skirt of less than this many times the floor. A mode's skirt falls as the square
# of the distance, which gives a ratio of about 30.
_MAX_SKIRT = 3.0
# Cycles in nature, such as that of sunspots, can be steady in size too, but have more damping.
_MAX_TONE_DAMPING = 0.003


def has_steady_amplitude(state: ComplexArray, decay: float, damping_ratio: float) -> bool:
    """Whether a pole is a tone whose pitch wanders, from its state and its decay in each step.

    Over a few time constants the amplitude of a mode varies by about half its mean. A tone's stays.
    """
    amplitudes, time_constants = np.abs(state), max(2.0, decay * len(state))
    variation = float(amplitudes.std() / amplitudes.mean())
    steady = variation < min(0.35, 0.07 * math.sqrt(time_constants))
    return steady and damping_ratio < _MAX_TONE_DAMPING


def remove_tones(series: Array) -> list[HankelTone]:
    """Subtract the tones from channels × time, in place, and return them."""
    n_channels, n_obs = series.shape
    if n_obs < 4 * _FLOOR_BINS:
        return []
    fourier: ComplexArray = fft.rfft(series)
    power = fourier.real**2 + fourier.imag**2
    whole_blocks = power.shape[1] // _FLOOR_BINS * _FLOOR_BINS
    blocks = power[:, :whole_blocks].reshape(n_channels, -1, _FLOOR_BINS)
    # The periodogram of noise is exponential, so its median is ln 2 times its mean.
    medians = np.partition(blocks, _FLOOR_BINS // 2, axis=2)[..., _FLOOR_BINS // 2]
    floors = medians / math.log(2) + 1e-300
    heights = (blocks / floors[..., None]).max(axis=0).ravel()
    heights[:_SKIRT_BINS] = 0
    threshold = _critical_height(n_channels, n_obs)
    tones: list[HankelTone] = []
    for _ in range(_MAX_LINES_TRIED):
        line = int(np.argmax(heights))
        # A tone between two bins shows only about half its height in either.
        if heights[line] < threshold / 2:
            break
        heights[max(line - _SKIRT_BINS, 0) : line + _SKIRT_BINS + 1] = 0
        bins = np.arange(max(line - _FLOOR_BINS, 1), min(line + _FLOOR_BINS + 1, fourier.shape[1]))
        scaled = fourier[:, bins] / np.sqrt(floors[:, line // _FLOOR_BINS, None])
        position = _tone_position(scaled, bins, line, n_obs, threshold)
        if position is not None:
            angles = math.tau * position / n_obs * np.arange(n_obs)
            waves = np.stack([np.cos(angles), np.sin(angles)])
            coefficients = np.linalg.lstsq(waves @ waves.T, waves @ series.T)[0].T
            series -= coefficients @ waves
            fourier -= coefficients @ fft.rfft(waves)
            amplitude = np.hypot(*coefficients.T)
            tones.append(HankelTone(position / n_obs, None, amplitude))
    return tones


def has_tone_at(series: Array, frequency: float) -> bool:
    """Whether channels × time have a tone at `frequency`, once its surroundings are whitened.

    On the flank of a mode a tone is lost in each single channel, but shows by its different shape.
    """
    n_channels, n_obs = series.shape
    line = round(frequency * n_obs)
    if n_obs < 4 * _FLOOR_BINS or not _SKIRT_BINS <= line <= n_obs // 2:
        return False
    bins = np.arange(max(line - _FLOOR_BINS, 1), min(line + _FLOOR_BINS, n_obs // 2) + 1)
    fourier: ComplexArray = fft.rfft(series)[:, bins]
    surroundings = fourier[:, np.abs(bins - line) > _SKIRT_BINS]
    covariance = surroundings @ surroundings.conj().T
    factor = np.linalg.cholesky(covariance + 1e-9 * covariance.trace().real * np.eye(n_channels))
    whitened = np.linalg.solve(factor, fourier).astype(complex)
    threshold = _critical_height(n_channels, n_obs)
    return _tone_position(whitened, bins, line, n_obs, threshold) is not None


def _critical_height(n_channels: int, n_obs: int) -> float:
    """The height over an estimated floor that noise reaches once in some hundreds of records."""
    return 1.3 * math.log(n_channels * n_obs) + 6


def _tone_position(
    fourier: ComplexArray, bins: IntArray, line: int, n_obs: int, threshold: float
) -> float | None:
    """The fractional bin of the best sinusoid near `line`, or None if that is no tone.

    `fourier` is channels × `bins`, scaled so that the noise is alike in all channels.
    """
    position, step = float(line), 0.25
    for _ in range(8):
        trials = position + step * np.arange(-4, 5)
        gaps = trials[:, None] - bins
        # The Dirichlet kernel is the transform of a sinusoid that lies between the bins.
        kernels = np.exp(1j * np.pi * gaps * (1 - 1 / n_obs)) * np.sinc(gaps)
        kernels /= np.sinc(gaps / n_obs)
        kernels /= np.linalg.norm(kernels, axis=1, keepdims=True)
        amplitudes = fourier @ kernels.conj().T
        best = int(np.argmax(np.linalg.norm(amplitudes, axis=0)))
        position, step = float(trials[best]), step / 4
    shape = amplitudes[:, best]
    size = float(np.linalg.norm(shape))
    residual_power = np.abs(shape.conj() @ fourier / size - size * kernels[best]) ** 2
    distances = np.abs(bins - position)
    in_skirt = distances <= _SKIRT_BINS
    # The fitted amplitude, phase and frequency use up one and a half complex values.
    skirt = residual_power[in_skirt].sum() / (in_skirt.sum() - 1.5)
    floor = residual_power[~in_skirt].mean()
    beside_skirt = residual_power[~in_skirt & (distances <= 3 * _SKIRT_BINS)].mean()
    leaves_no_skirt = skirt < max(_MAX_SKIRT * floor, 1e-5 * size**2)
    stands_out = size**2 > (threshold + 2 * len(fourier)) * max(skirt, beside_skirt, floor)
    return position if leaves_no_skirt and stands_out else None
