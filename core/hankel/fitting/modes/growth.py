"""Oscillations that grow through the record: modes with negative damping.

The search band by band takes the record as stationary, so growth is tested first and apart. A peak
that gains power is demodulated into a short series of complex amplitudes, which is modelled as

    z_k = a_k + v_k,    a_{k+1} = λ a_k + w_k

with white noises v (measurement) and w (excitation) and an unknown first amplitude. The amplitude
of a lightly damped mode wanders like a random walk, and can rise a long way by chance. So the test
is that of the likelihood ratio for |λ| = 1 against |λ| > 1, with the excitation left free.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import fft

from core.hankel.fitting.modes.poles import mac
from core.hankel.fitting.modes.results import MAX_DAMPING, HankelMode
from core.types import Array, ComplexArray

# A peak is tested if its power late in the record is this many times that early in it, and this
# many times the median power of the bins around it.
_MIN_GAIN, _MIN_HEIGHT, _FLOOR_BINS = 2.0, 20.0, 32
_MAX_PEAKS_TESTED = 6
# The gain is counted beyond any rise of the whole spectrum, up to this factor in power.
_MAX_GUST = 100.0
# The amplitude is measured in this many blocks of time, each of at least one cycle.
_MIN_BLOCKS, _MAX_BLOCKS = 6, 40
# The signed root of the likelihood ratio is about standard normal for a steady sine, and lower for
# any damped mode. This is its one-sided 1% point.
_CRITICAL_VALUE = 2.33
# The logarithms of the growth over the whole stretch from which the maximisation may start.
_FIRST_RATES = (-4.0, -1.0, 0.5, 1.5, 3.0, 5.0)
# The ratios of the variances of v and w that are tried. Averaging a random walk over blocks acts
# like a ratio of −1/6 (Working's effect).
_NOISE_RATIOS = np.concatenate([[0.0], np.geomspace(0.03, 1e8, 40)]) - 1 / 6


@dataclass(frozen=True)
class Growth:
    """A growing oscillation: channel i holds the real part of shape[i] · exp(exponent · t)."""

    exponent: complex
    standard_error: float
    shape: ComplexArray

    def as_mode(self, scale: Array) -> HankelMode:
        errors = self.standard_error, self.standard_error
        return HankelMode.from_pole(self.exponent, errors, self.shape, scale, firm=True)

    def covers(self, frequency: float, n_obs: int) -> bool:
        """Whether `frequency`, in cycles per observation, lies on this oscillation's peak."""
        half_width = max(self.exponent.real, math.pi / n_obs)
        return abs(math.tau * frequency - self.exponent.imag) < 4 * half_width

    def is_same_as(self, mode: HankelMode, scale: Array, n_obs: int) -> bool:
        """Whether `mode` is only what the subtraction of this oscillation left behind."""
        shape = mode.complex_shape / scale
        on_its_peak = abs(mode.frequency - self.exponent.imag / math.tau) < 2 * mode.half_width
        same_shape = mac(shape[None], self.shape[None]).item() > 0.5
        return same_shape and (on_its_peak or self.covers(mode.frequency, n_obs))


def remove_growth(series: Array) -> list[Growth]:
    """Subtract the clearly growing oscillations from channels × time, in place, and return them."""
    found: list[Growth] = []
    n_obs = series.shape[1]
    for length in _lengths_to_search(series):
        # This is a view, so it sees each subtraction.
        latest = series[:, -length:]
        tested: list[float] = []
        peaks = _rising_peaks(latest)
        while peaks and len(tested) < _MAX_PEAKS_TESTED:
            frequency, weights = peaks.pop(0)
            if any(abs(frequency - other) * length < 2 for other in tested) or any(
                growth.covers(frequency, length) for growth in found
            ):
                continue
            tested.append(frequency)
            if estimate := _test_growth(weights[:, None] * latest, frequency):
                exponent, standard_error = estimate
                wave = np.exp(exponent * np.arange(1 - n_obs, 1))
                waves = np.stack([wave.real, -wave.imag])
                coefficients = np.linalg.lstsq(waves @ waves.T, waves @ series.T)[0].T
                series -= coefficients @ waves
                found.append(Growth(exponent, standard_error, coefficients @ [1, 1j]))
                # Its skirt may have hidden a weaker one.
                peaks = _rising_peaks(latest)
    return found


def _lengths_to_search(series: Array) -> list[int]:
    """The whole record and, where its end is much the loudest part, ever shorter ends of it.

    Growth that begins late makes too broad a peak to stand out in the whole record's spectrum.
    """
    n_obs = series.shape[1]
    power = np.diff(series, axis=1) ** 2
    lengths, length = [n_obs], n_obs // 4
    while length >= 4 * _FLOOR_BINS:
        late, before = power[:, -length // 4 :].mean(axis=1), power[:, :-length].mean(axis=1)
        if np.any(late > _MIN_GAIN**2 * before):
            lengths.append(length)
        length //= 4
    return lengths


def _rising_peaks(series: Array) -> list[tuple[float, Array]]:
    """The frequencies of the peaks that gain power, the highest first, each with weights that
    bring the noise around it to one level in all channels."""
    n_channels, n_obs = series.shape
    rising = np.sin(np.linspace(0, math.pi / 2, n_obs)) ** 2
    # Differences keep slow wandering from leaking over the whole spectrum.
    changes = np.diff(series, axis=1, prepend=series[:, :1])
    late, early = (np.abs(fft.rfft(changes * taper)) ** 2 for taper in (rising, 1 - rising))
    n_bins = late.shape[1]
    width = min(2 * _FLOOR_BINS, n_bins)
    blocks = late[:, : n_bins // width * width].reshape(n_channels, -1, width)
    floors = np.median(blocks, axis=2) + 1e-300
    floors = floors[:, np.minimum(np.arange(n_bins) // width, floors.shape[1] - 1)]
    heights, early_heights = (late / floors).mean(axis=0), (early / floors).mean(axis=0)
    gain = _MIN_GAIN * _rise_in_excitation(changes)
    peaks = []
    for line in np.flatnonzero(heights > _MIN_HEIGHT).tolist():
        around = slice(max(line - 2, 0), line + 3)
        if (
            _MIN_BLOCKS <= line < 0.48 * n_obs
            and heights[line] == heights[around].max()
            and heights[around].sum() > gain * early_heights[around].sum()
        ):
            peaks.append(line)
    peaks.sort(key=lambda line: -heights[line])
    return [(line / n_obs, floors[:, line] ** -0.5) for line in peaks]


def _rise_in_excitation(series: Array) -> float:
    """By how much the whole spectrum rises from the first half to the second, as under a gust."""
    half = series.shape[1] // 2
    early, late = (
        np.abs(fft.rfft(part * np.hanning(half))) ** 2
        for part in (series[:, :half], series[:, -half:])
    )
    # The cap spares an oscillation so large that its own rounding or leakage fills the spectrum.
    return float(np.clip(np.median(late / (early + 1e-300)), 1, _MAX_GUST))


def _test_growth(series: Array, frequency: float) -> tuple[complex, float] | None:
    """ln λ for each observation and its standard error, if the growth near `frequency` is clear."""
    amplitudes, block = _demodulate(series, frequency)
    # Growth may begin late, so keep 12 times the stretch that holds the last half of the energy. Of
    # a steady growth that is the last factor of 60.
    energy = np.cumsum(np.abs(amplitudes[::-1]) ** 2)
    stretch = 12 * block * float(np.interp(energy[-1] / 2, [0, *energy], range(len(energy) + 1)))
    stretch = max(stretch, (_MIN_BLOCKS + 2) * max(1 / frequency + 1, 4))
    if stretch < series.shape[1]:
        amplitudes, block = _demodulate(series[:, -int(stretch) :], frequency)
    if len(amplitudes) < _MIN_BLOCKS:
        return None
    count = len(amplitudes)
    turn = count * float(np.angle(np.vdot(amplitudes[:-1], amplitudes[1:])))

    def deviance(rate: float, turn: float) -> float:
        """`rate` and `turn` are the parts of ln λ, times the number of blocks."""
        return _deviance(amplitudes, complex(np.clip(rate, -count, count), turn) / count)

    first = np.array([min(_FIRST_RATES, key=lambda rate: deviance(rate, turn)), turn])
    if first[0] < 0:
        return None

    def objective(parts: Array) -> float:
        return deviance(parts[0], parts[1])

    options: Any = {"initial_simplex": first + 0.3 * np.eye(3, 2), "xatol": 1e-3, "fatol": 0.01}
    best = scipy.optimize.minimize(objective, first, method="Nelder-Mead", options=options)
    rate, turn = best.x.tolist()
    # A fit that has left the peak by more than a few bins follows something else.
    if rate < math.log(_MIN_GAIN) / 2 or abs(turn) > 3 * math.tau + rate:
        return None
    steady = scipy.optimize.minimize_scalar(
        lambda other: deviance(0, other), bounds=(turn - 1, turn + 1), options={"xatol": 0.01}
    )
    if steady.fun - best.fun < _CRITICAL_VALUE**2:
        return None
    # The deviance rises by 4 at two standard errors below the estimate.
    lower = scipy.optimize.brentq(
        lambda other: deviance(other, turn) - best.fun - 4, 0, rate, xtol=1e-6
    )
    exponent = complex(rate, turn) / (count * block) + 1j * math.tau * frequency
    if exponent.real > MAX_DAMPING * abs(exponent):
        return None
    # The amplitude changes within a block, which limits the accuracy to about 1%.
    return exponent, math.hypot((rate - lower) / 2, 0.01 * rate) / (count * block)


def _demodulate(series: Array, frequency: float) -> tuple[ComplexArray, int]:
    """The complex amplitude at `frequency` in each block of time, and the length of a block.

    Each block is regressed on a cosine, a sine and a constant. The channels are then combined
    along the principal shape.
    """
    n_channels, n_obs = series.shape
    block = max(math.ceil(1 / frequency), 4, math.ceil(n_obs / _MAX_BLOCKS))
    count = n_obs // block
    angles = math.tau * frequency * np.arange(block)
    regressors = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(block)])
    blocks = series[:, n_obs - count * block :].reshape(n_channels, count, block)
    parts = blocks @ np.linalg.pinv(regressors).T
    carrier = np.exp(1j * math.tau * frequency * block * np.arange(count))
    amplitudes = (parts[..., 0] + 1j * parts[..., 1]) / carrier
    principal: ComplexArray = np.linalg.svd(amplitudes, full_matrices=False).Vh[0]
    return principal, block


def _deviance(amplitudes: ComplexArray, exponent: complex) -> float:
    """−2 ln L at λ = exp(`exponent`), with the first amplitude and both variances profiled out.

    The differences z_{k+1} − λ z_k do not depend on the first amplitude. They are a moving average
    with a tridiagonal Toeplitz covariance, which the sine transform diagonalises.
    """
    count, modulus = len(amplitudes) - 1, math.exp(exponent.real)
    aligned = amplitudes * np.exp(-1j * exponent.imag * np.arange(count + 1))
    power = np.abs(fft.dst(aligned[1:] - modulus * aligned[:-1], type=1, norm="ortho")) ** 2
    cosines = np.cos(math.pi * np.arange(1, count + 1) / (count + 1))
    variances = modulus + np.outer(_NOISE_RATIOS, 1 + modulus**2 - 2 * modulus * cosines)
    variances = variances[variances.min(axis=1) > 0]
    scales = np.mean(power / variances, axis=1) + 1e-300
    return float(2 * np.min(count * np.log(scales) + np.log(variances).sum(axis=1)))
