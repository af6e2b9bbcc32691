"""Test for a fixed seasonal pattern, fit it, and carry it beyond the sample.

A pattern of period s is a sum of sine and cosine waves with h = 1 … s/2 cycles in each period: its
harmonics. With all of them it equals a mean for each season. `series` is always time × series.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from core.checks import standardise
from core.result import Adjustment
from core.types import Array, IntArray

# Up to this period every season has its own mean. A longer one keeps its significant harmonics.
LONGEST_SHORT_PERIOD = 24
# The chance of finding a pattern of one period in series that have none.
_LEVEL = 0.005
# The number of periodogram ordinates around a harmonic that estimate the spectrum of the noise.
_NEIGHBOURS = 24
# Near frequency zero that spectrum can fall too steeply for so wide a window, and a slow swing
# would pass for a long cycle. There a harmonic must also exceed this many closest ordinates.
_CLOSEST, _CLOSEST_LEVEL = 4, 0.02


@dataclass(frozen=True)
class SeasonalPattern:
    """The sum of one fixed cycle for each period. With no periods it is zero."""

    cycles: Mapping[int, Array]
    """For each period, seasons × series with mean zero, from the first observation's season."""
    n_series: int
    n_parameters: int = 0
    """The number of coefficients that were fitted to each series."""

    @classmethod
    def fit(cls, series: Array, periods: Collection[int]) -> "SeasonalPattern":
        """Fit all periods together by least squares.

        A straight line is fitted beside them, so that a trend does not pass for a pattern.
        """
        pattern, waves = cls({}, series.shape[1]), dict[int, Array]()
        for period in sorted(periods):
            harmonics = np.arange(1, period // 2 + 1)
            if period > LONGEST_SHORT_PERIOD:
                rest = pattern.removed_from(series)
                harmonics = np.union1d(1, _significant_harmonics(rest, period))
            waves[period] = fourier_terms(period, own_harmonics(period, harmonics, waves))
            pattern = cls._least_squares(series, waves)
        return pattern

    @classmethod
    def _least_squares(cls, series: Array, waves: Mapping[int, Array]) -> "SeasonalPattern":
        times = np.arange(len(series))
        columns = [terms[times % period] for period, terms in waves.items()]
        regressors = np.column_stack([*columns, np.vander(times / len(times), 2)])
        centred = series - series.mean(axis=0)
        coefficients = np.linalg.solve(regressors.T @ regressors, regressors.T @ centred)
        ends = np.cumsum([terms.shape[1] for terms in waves.values()])
        parts = np.split(coefficients[:-2], ends[:-1])
        cycles = {period: waves[period] @ part for period, part in zip(waves, parts, strict=True)}
        return cls(cycles, series.shape[1], int(ends[-1]))

    @property
    def periods(self) -> tuple[int, ...]:
        return tuple(self.cycles)

    def at(self, start: int, stop: int) -> Array:
        """Time × series for the indices start … stop − 1, which may lie beyond the sample."""
        total = np.zeros((stop - start, self.n_series))
        for period, cycle in self.cycles.items():
            total += cycle[np.arange(start, stop) % period]
        return total

    def removed_from(self, series: Array) -> Array:
        return series - self.at(0, len(series)) if self.cycles else series

    def scaled(self, units: Array) -> "SeasonalPattern":
        """The same pattern with each series multiplied by its entry of `units`."""
        cycles = {period: cycle * units for period, cycle in self.cycles.items()}
        return SeasonalPattern(cycles, self.n_series, self.n_parameters)

    def adjustments(self, names: Sequence[str], scale: Array) -> list[Adjustment]:
        """One record for each period. It names the series that moves most relative to `scale`."""
        records = []
        for period, cycle in self.cycles.items():
            sizes = cycle.std(axis=0)
            most = int(np.argmax(sizes / scale))
            records.append(Adjustment("seasons", None, names[most], float(sizes[most]), period))
        return records

    def assumptions(self) -> list[str]:
        """What a forecast that carries the pattern on takes for granted."""
        return ["The seasonal pattern repeats."] if self.cycles else []


def observations_needed(period: int) -> int:
    """The test needs two whole cycles of changes."""
    return 2 * period + 1


def fourier_terms(period: int, harmonics: IntArray) -> Array:
    """Seasons × waves: the cosines, then the sines. Half a cycle per observation has no sine."""
    angles = 2 * np.pi / period * np.outer(np.arange(period), harmonics)
    return np.hstack([np.cos(angles), np.sin(angles[:, 2 * harmonics < period])])


def own_harmonics(period: int, harmonics: IntArray, others: Collection[int]) -> IntArray:
    """Leave out the harmonics whose frequency is also a harmonic of one of the other periods."""
    for other in others:
        harmonics = harmonics[harmonics * other % period != 0]
    return harmonics


def has_pattern(series: Array, period: int, beyond: Collection[int] = ()) -> bool:
    """Whether a harmonic of `period` is significant that none of the periods `beyond` has."""
    if len(series) < observations_needed(period):
        return False
    found = _significant_harmonics(series, period, guard_slow=period > LONGEST_SHORT_PERIOD)
    return len(own_harmonics(period, found, beyond)) > 0


def _significant_harmonics(series: Array, period: int, *, guard_slow: bool = False) -> IntArray:
    """The harmonics at which the periodogram stands above its neighbours, by an F test.

    Comparing with neighbours needs no model of the noise. Each series is tested, and so is their
    mean periodogram. The mean is judged as one series would be, which is right when all move
    together and cautious otherwise.
    """
    n_series, n_cycles = series.shape[1], (len(series) - 1) // period
    power = _prewhitened_periodogram(series, n_cycles * period)
    power = np.column_stack([power, (power / (power[1:].mean(axis=0) + 1e-300)).mean(axis=1)])
    harmonics = np.arange(1, period // 2 + 1)
    seasonal = harmonics * n_cycles
    others = np.flatnonzero(np.arange(len(power)) % n_cycles)
    degrees_of_freedom = np.where(2 * harmonics < period, 2, 1)[:, None]

    def exceeds_neighbours(count: int, levels: Array) -> Array:
        count = min(count, len(others))
        first = np.clip(np.searchsorted(others, seasonal) - count // 2, 0, len(others) - count)
        noise = power[others[first[:, None] + np.arange(count)]].mean(axis=1)
        critical_values = fdtri(degrees_of_freedom, 2 * count, 1 - levels)
        exceeds: Array = power[seasonal] > np.repeat(critical_values, [n_series, 1], 1) * noise
        return exceeds

    # Bonferroni's rule gives half of the level to the mean, and shares the rest among the series.
    levels = np.array([1 / n_series, 1]) * _LEVEL / 2 / len(harmonics)
    significant = exceeds_neighbours(_NEIGHBOURS, levels)
    if guard_slow:
        confirmed = exceeds_neighbours(_CLOSEST, np.array([1 / n_series, 1]) * _CLOSEST_LEVEL)
        significant = np.where(
            (seasonal <= _NEIGHBOURS)[:, None], significant * confirmed, significant
        )
    found: IntArray = harmonics[significant.any(axis=1)]
    return found


def _prewhitened_periodogram(series: Array, length: int) -> Array:
    """Frequencies × series, of the last `length` residuals of each series' own AR(1).

    That filter flattens the peak which a trend or a random walk has at frequency zero.
    """
    standard = standardise(series)
    now, before = standard[1:], standard[:-1]
    filtered = now - before * np.vecdot(now.T, before.T) / np.vecdot(before.T, before.T)
    power: Array = np.abs(np.fft.rfft(filtered[-length:], axis=0)) ** 2
    return power
