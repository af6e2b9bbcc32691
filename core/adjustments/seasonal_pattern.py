"""Find a fixed seasonal pattern in time × series, to subtract it and to carry it on."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from core.checks import standardise
from core.types import Array, IntArray

# Up to this period every season has its own mean. A longer one keeps the harmonics that stand out.
_LONGEST_FREE_PERIOD = 24
# The chance of finding a pattern in series that have none.
_LEVEL = 0.005
# Frequencies on each side of a harmonic that measure the noise there.
_NEIGHBOURS = 12


@dataclass(frozen=True)
class Pattern:
    """`effects` is seasons × series, with mean zero, from the season of the first observation."""

    effects: Array
    n_parameters: int

    def at(self, start: int, stop: int) -> Array:
        """For these observations, counted from 0. They may lie beyond the sample."""
        return self.effects[np.arange(start, stop) % len(self.effects)]


def observations_needed(period: int) -> int:
    """Two whole cycles of changes."""
    return 2 * period + 1


def has_pattern(series: Array, period: int) -> bool:
    return len(series) >= observations_needed(period) and len(_harmonics(series, period)) > 0


def fit_pattern(series: Array, period: int) -> Pattern:
    """Least squares beside a line, which keeps a trend from passing for a pattern."""
    if period <= _LONGEST_FREE_PERIOD:
        harmonics = np.arange(1, period // 2 + 1)
    else:
        harmonics = np.union1d(1, _harmonics(series, period))
    angles = 2 * np.pi / period * np.outer(np.arange(period), harmonics)
    waves = np.hstack([np.cos(angles), np.sin(angles[:, 2 * harmonics < period])])
    times = np.arange(len(series))
    regressors = np.column_stack([waves[times % period], np.vander(times / len(times), 2)])
    centred = series - series.mean(axis=0)
    coefficients = np.linalg.solve(regressors.T @ regressors, regressors.T @ centred)
    return Pattern(waves @ coefficients[:-2], waves.shape[1])


def _harmonics(series: Array, period: int) -> IntArray:
    """Those at which the periodogram stands above its neighbours, in one series or in their mean.

    Comparing with neighbours needs no model of the noise. The mean is judged as one series would
    be, which is right when all move together and cautious otherwise.
    """
    standard = standardise(series)
    now, before = standard[1:], standard[:-1]
    cycles = len(now) // period
    # Removing each first autocorrelation flattens the peak of a trend or a random walk.
    filtered = now - before * np.vecdot(now.T, before.T) / np.vecdot(before.T, before.T)
    power = np.abs(np.fft.rfft(filtered[-cycles * period :], axis=0)) ** 2
    power = np.column_stack([power, (power / (power[1:].mean(axis=0) + 1e-300)).mean(axis=1)])
    harmonics = np.arange(1, period // 2 + 1)
    noise = np.flatnonzero(np.arange(len(power)) % cycles)
    count = min(2 * _NEIGHBOURS, len(noise))
    first = np.clip(np.searchsorted(noise, harmonics * cycles) - count // 2, 0, len(noise) - count)
    around = power[noise[first[:, None] + np.arange(count)]].mean(axis=1)
    # Half the level goes to the mean. At half a cycle per observation there is no sine.
    levels = np.array([1 / series.shape[1], 1]) * _LEVEL / 2
    freedom = np.where(2 * harmonics < period, 2, 1)[:, None]
    critical = fdtri(freedom, 2 * count, 1 - levels / len(harmonics))
    stands_out = power[harmonics * cycles] > np.repeat(critical, [series.shape[1], 1], 1) * around
    found: IntArray = harmonics[stands_out.any(axis=1)]
    return found
