"""Steady tones, such as mains hum: lines that leave no peak behind when a sinusoid is taken out.

A mode, however lightly damped, is driven by noise, so its best sinusoid leaves a skirt.
"""

import math

import numpy as np
from scipy import fft

from core.hankel.fitting.modes.found import Tone
from core.types import Array, ComplexArray, IntArray

# In lines of the periodogram, on either side of a tone.
_NEAR, _FAR = 4, 32
_MOST_TRIED = 40
# The skirt of a mode falls as the square of the distance, by about 30 from near to far.
_SKIRT = 3.0
# As a damping ratio. Cycles in nature, such as that of sunspots, can be steady in size too.
_WIDEST_TONE = 0.003


def is_steady(state: ComplexArray, decay: float, damping: float) -> bool:
    """Whether a pole is a tone whose pitch wanders, from its state and its decay at each step.

    A mode swells and fades by half its size, given a few decay times. A tone keeps its size.
    """
    sizes, decay_times = np.abs(state), max(2.0, decay * len(state))
    swing = float(sizes.std() / sizes.mean())
    return damping < _WIDEST_TONE and swing < min(0.35, 0.07 * math.sqrt(decay_times))


def remove_tones(series: Array) -> list[Tone]:
    """Take them out of channels × time, in place."""
    m, n = series.shape
    if n < 4 * _FAR:
        return []
    lines: ComplexArray = fft.rfft(series)
    power = lines.real**2 + lines.imag**2
    blocks = power[:, : power.shape[1] // _FAR * _FAR].reshape(m, -1, _FAR)
    floors = np.partition(blocks, _FAR // 2, axis=2)[..., _FAR // 2] / math.log(2) + 1e-300
    heights = (blocks / floors[..., None]).max(axis=0).ravel()
    least = _least_height(m, n)
    tones: list[Tone] = []
    heights[:_NEAR] = 0
    for _ in range(_MOST_TRIED):
        line = int(np.argmax(heights))
        if heights[line] < least / 2:
            break
        heights[max(line - _NEAR, 0) : line + _NEAR + 1] = 0
        places = np.arange(max(line - _FAR, 1), min(line + _FAR + 1, lines.shape[1]))
        local = lines[:, places] / np.sqrt(floors[:, line // _FAR, None])
        place = _steady_line(local, places, line, n, least)
        if place is not None:
            angles = math.tau * place / n * np.arange(n)
            waves = np.stack([np.cos(angles), np.sin(angles)])
            sizes = np.linalg.lstsq(waves @ waves.T, waves @ series.T)[0].T
            series -= sizes @ waves
            lines -= sizes @ fft.rfft(waves)
            tones.append(Tone(place / n, np.hypot(*sizes.T)))
    return tones


def is_line(series: Array, frequency: float) -> bool:
    """Whether channels × time have a tone there, once its surroundings are whitened.

    On the flank of a mode, a tone is lost in each channel but shows by its other shape.
    """
    m, n = series.shape
    line = round(frequency * n)
    if n < 4 * _FAR or not _NEAR <= line <= n // 2:
        return False
    places = np.arange(max(line - _FAR, 1), min(line + _FAR, n // 2) + 1)
    lines: ComplexArray = fft.rfft(series)[:, places]
    around = lines[:, np.abs(places - line) > _NEAR]
    covariance = around @ around.conj().T
    factor = np.linalg.cholesky(covariance + 1e-9 * covariance.trace().real * np.eye(m))
    white = np.linalg.solve(factor, lines).astype(complex)
    return _steady_line(white, places, line, n, _least_height(m, n)) is not None


def _least_height(m: int, n: int) -> float:
    """Noise passes this once in some hundreds of records, for all that its floor is estimated."""
    return 1.3 * math.log(m * n) + 6


def _steady_line(
    lines: ComplexArray, places: IntArray, line: int, n: int, least: float
) -> float | None:
    """Where the sinusoid near `line` lies, if it is a tone."""
    place, step = float(line), 0.25
    for _ in range(8):
        trials = place + step * np.arange(-4, 5)
        gaps = trials[:, None] - places
        kernels = np.exp(1j * np.pi * gaps * (1 - 1 / n)) * np.sinc(gaps) / np.sinc(gaps / n)
        kernels /= np.linalg.norm(kernels, axis=1, keepdims=True)
        sizes = lines @ kernels.conj().T
        best = int(np.argmax(np.linalg.norm(sizes, axis=0)))
        place, step = float(trials[best]), step / 4
    size = sizes[:, best]
    height = float(np.linalg.norm(size))
    rest = np.abs(size.conj() @ lines / height - height * kernels[best]) ** 2
    distances = np.abs(places - place)
    close = distances <= _NEAR
    near, far = rest[close].sum() / (close.sum() - 1.5), rest[~close].mean()
    floor = max(near, rest[~close & (distances <= 3 * _NEAR)].mean(), far)
    steady = near < max(_SKIRT * far, 1e-5 * height**2)
    return place if steady and height**2 > (least + 2 * len(lines)) * floor else None
