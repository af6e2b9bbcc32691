"""What the residuals of a transient fit hold: the noise near a pole, and the best further pole.

Real noise is coloured, and a fit errs most where the response is largest. So a pole is measured
against the residuals at its own frequency and during its own life, not against their variance.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.special import chdtrc

from core.hankel.fitting.decay.exponentials import ExponentialFit
from core.types import Array

# The noise at a frequency is the mean of this many periodogram ordinates.
NOISE_BINS = 32
# The test of whiteness takes this many lags, at most this many samples of a run, and this level.
_TESTED_LAGS, _MAX_TESTED, _WHITE_LEVEL = 20, 20_000, 1e-3


def noise_level(
    residuals: Sequence[Array], angle: float, duration: float, n_fitted: float
) -> float:
    """The spectral density of whitened residuals near `angle`, which is 1 for white noise.

    It is the largest over the first `duration` samples and over longer and longer stretches: a
    short one sees a misfit of the early response, and a long one resolves a narrow colour.
    `n_fitted` counts the parameters that were fitted for each channel of a run.
    """
    levels, length = [], max(map(len, residuals))
    while True:
        powers = []
        for run in residuals:
            part = run[:length]
            n_fft = fft.next_fast_len(len(part), real=True)
            centre = round(angle / math.tau * n_fft)
            first = max(min(centre - NOISE_BINS // 2, n_fft // 2 + 1 - NOISE_BINS), 0)
            near = fft.rfft(part, n_fft, axis=0)[first : first + NOISE_BINS]
            powers.append(np.mean(np.abs(near) ** 2) / max(len(part) - n_fitted, len(part) / 3))
        levels.append(float(np.mean(powers)))
        shortest = max(int(duration), 2 * NOISE_BINS)
        if length <= shortest:
            return max(*levels, 1e-12)
        length = max(length // 4, shortest)


def local_noise(fit: ExponentialFit, angle: float, duration: float) -> float:
    """The `noise_level` of a fit's own residuals."""
    whitened = [run @ fit.whitening for run in fit.residuals]
    return noise_level(whitened, angle, duration, fit.n_fitted)


def lifetime(exponent: complex) -> float:
    """The time in which a pole gives 95% of its energy. One that grows lasts the whole run."""
    return 1.5 / max(-exponent.real, 1e-12)


def is_white(fit: ExponentialFit) -> bool:
    """Whether the residuals pass a portmanteau test that allows for a changing variance.

    Each autocovariance is divided by its own standard error (Lobato, Nankervis and Savin 2001).
    """
    whitened = [run[:_MAX_TESTED] @ fit.whitening for run in fit.residuals]
    n_lags = max(min(_TESTED_LAGS, min(map(len, whitened)) // 4), 1)
    statistic = 0.0
    for lag in range(1, n_lags + 1):
        products = np.vstack([run[lag:] * run[:-lag] for run in whitened])
        statistic += float(
            np.sum(products.sum(axis=0) ** 2 / (np.sum(products**2, axis=0) + 1e-300))
        )
    return bool(chdtrc(n_lags * len(fit.products), statistic) > _WHITE_LEVEL)


def has_misfit(fit: ExponentialFit) -> bool:
    """Whether the fit leaves a part of the response: residuals that fade, and are not white."""
    return is_larger_early(fit) and not is_white(fit)


def is_larger_early(fit: ExponentialFit) -> bool:
    """Whether the residuals hold clearly more than the noise of the runs' later halves."""
    whitened = [run @ fit.whitening for run in fit.residuals]
    total = sum(float(np.vdot(run, run)) for run in whitened)
    late = np.vstack([run[len(run) // 2 :] for run in whitened])
    excess = total - fit.n_obs * float(np.vdot(late, late)) / len(late)
    # For white noise the excess has a standard deviation of √(2 · total).
    return excess > max(6 * math.sqrt(2 * total), total / 3)


def locate(series: Sequence[Array]) -> tuple[float, float]:
    """The angular frequency at which runs are strongest, and the time that holds 95% of them."""
    longest = max(map(len, series))
    energy = np.zeros(longest)
    for run in series:
        energy[: len(run)] += np.vecdot(run, run)
    duration = int(np.searchsorted(np.cumsum(energy), 0.95 * energy.sum())) + 1
    n_fft = fft.next_fast_len(min(2 * duration, longest), real=True)
    return math.tau * int(np.argmax(_power(series, n_fft))) / n_fft, duration


def strongest_exponent(residuals: Sequence[Array]) -> complex:
    """The exponent of the damped sine or exponential that stands highest above the noise.

    Each decay rate on a grid gives a matched filter, which one Fourier transform applies at all
    frequencies. The colour of the noise comes from the later half of the runs.
    """
    longest = max(map(len, residuals))
    frequencies, colour = _late_spectrum(residuals)
    best, highest = 0j, -1.0
    for time_constant in np.geomspace(longest, 1, math.ceil(math.log(longest, 3)) + 1).tolist():
        window = np.exp(-np.arange(min(longest, math.ceil(4 * time_constant))) / time_constant)
        n_fft = fft.next_fast_len(max(2 * len(window), 16), real=True)
        windowed = [run[: len(window)] * window[: len(run), None] for run in residuals]
        # A short window passes noise from a wide band.
        passed = _smoothed(colour, len(colour) / (math.pi * time_constant))
        noise = np.interp(fft.rfftfreq(n_fft), frequencies, passed)
        heights = _power(windowed, n_fft) / noise / (window @ window)
        # A real pole has no conjugate to take half of its gain.
        heights[0] /= 2
        line = int(np.argmax(heights))
        if heights[line] > highest:
            angle = math.pi if 2 * line == n_fft else math.tau * line / n_fft
            best, highest = complex(-1 / time_constant, angle), float(heights[line])
    return best


def _power(runs: Sequence[Array], n_fft: int) -> Array:
    """The squared Fourier transform, summed over the channels and the runs."""
    transforms = (fft.rfft(run.T, n_fft) for run in runs)
    power: Array = np.sum([np.sum(np.abs(each) ** 2, axis=0) for each in transforms], axis=0)
    return power


def _late_spectrum(residuals: Sequence[Array]) -> tuple[Array, Array]:
    """Frequencies and powers, as medians of blocks so that a mode that lasts does not count."""
    halves = [run[len(run) // 2 :] for run in residuals]
    n_fft = fft.next_fast_len(max(map(len, halves)), real=True)
    power = _power([half * np.hanning(len(half) + 2)[1:-1, None] for half in halves], n_fft)
    width = min(NOISE_BINS, len(power))
    medians = np.median(power[: len(power) // width * width].reshape(-1, width), axis=1)
    return (np.arange(len(medians)) + 0.5) * width / n_fft, medians + 1e-3 * medians.mean() + 1e-300


def _smoothed(values: Array, radius: float) -> Array:
    """The moving average over `radius` entries on either side."""
    sums, index = np.cumulative_sum(values, include_initial=True), np.arange(len(values))
    low, high = np.maximum(index - int(radius), 0), np.minimum(index + int(radius) + 1, len(values))
    means: Array = (sums[high] - sums[low]) / (high - low)
    return means
