"""How far each term moves each series, by least squares on the changes alone.

That needs no rank and no lags, so it serves before a model is chosen.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.adjustments.terms import Terms, cycle_length
from core.types import Array

# An outlier lasts if its rise and its fall differ by twice this many standard deviations.
_LASTING = 2.5


@dataclass(frozen=True)
class Regular:
    """The fit of the changes on seasons, exogenous columns and trend breaks.

    Row t of `rest` is what is left of y_t − y_{t−1}; row 0 is zero.
    """

    rest: Array
    seasonal_means: Array
    slopes: Array

    @classmethod
    def of(cls, series: Array, terms: Terms, rows: NDArray[np.bool]) -> "Regular":
        index = np.arange(len(series))
        steps = [index >= one.index for one in terms.breaks if one.kind == "trend"]
        changes = np.diff(series, axis=0, prepend=series[:1])
        stacked = np.column_stack([*terms.exogenous.values(), *steps, changes])
        means = np.zeros((terms.seasons, stacked.shape[1]))
        for season, mean in enumerate(means):
            own = slice(season, None, terms.seasons)
            mean += rows[own] @ stacked[own] / max(rows[own].sum(), 1)
            stacked[own] -= mean
        count = stacked.shape[1] - series.shape[1]
        rest, slopes = stacked[:, count:], np.zeros((count, series.shape[1]))
        if count:
            units = np.abs(stacked[:, :count]).max(axis=0) + np.finfo(np.float64).tiny
            slopes = np.linalg.lstsq(stacked[rows, :count] / units, rest[rows])[0] / units[:, None]
            rest -= stacked[:, :count] @ slopes
        rest[0] = 0
        return cls(rest, means[:, count:] - means[:, :count] @ slopes, slopes)


@dataclass(frozen=True)
class Effects:
    """Each is terms × series, in the series' own units."""

    terms: Terms
    pattern: Array
    outliers: Array
    # For each outlier, whether the series are seen to come back from it.
    passing: NDArray[np.bool]
    jumps: Array
    # Of each break; zero for a level shift.
    slopes: Array
    # Of one unit of each exogenous column, on the changes.
    exogenous: Array
    # The standard deviation of each series' ordinary changes.
    noise: Array

    @classmethod
    def of(cls, series: Array, terms: Terms) -> "Effects":
        free = terms.free_rows(0)
        regular = Regular.of(series, terms, free)
        dates = np.array(terms.impulses(0), dtype=int)
        pulses = [1.0 * (dates == index) - (dates == index + 1) for index in terms.outliers]
        pulses += [1.0 * (dates == one.index) for one in terms.breaks]
        paths = np.reshape(pulses, (len(pulses), len(dates))).T
        sizes = np.linalg.lstsq(paths, regular.rest[dates])[0]
        pattern = np.cumsum(regular.seasonal_means - regular.seasonal_means.mean(axis=0), axis=0)
        slopes = np.zeros((len(terms.breaks), series.shape[1]))
        trending = [one.kind == "trend" for one in terms.breaks]
        exogenous, slopes[trending] = np.split(regular.slopes, [len(terms.exogenous)])
        noise = np.sqrt(free @ regular.rest**2 / max(free.sum(), 1)) + np.finfo(np.float64).tiny
        outliers, jumps = np.split(sizes, [len(terms.outliers)])
        unexplained = (np.abs(regular.rest[dates] - paths @ sizes) > _LASTING * noise).any(axis=1)
        at = np.array(terms.outliers, dtype=int)
        last_ordinary = np.delete(np.arange(len(series)), at).max(initial=0)
        passing = ~np.isin(at, dates[unexplained]) & (at < last_ordinary)
        outliers[~passing] = regular.rest[at[~passing]]
        centred = pattern - pattern.mean(axis=0)
        return cls(terms, centred, outliers, passing, jumps, slopes, exogenous, noise)

    def without_jumps(self, series: Array) -> Array:
        """As if the last regime's level had always held, and there had been no passing outlier."""
        smooth = series.copy()
        smooth[list(self.terms.outliers)] -= self.outliers * self.passing[:, None]
        for one, jump in zip(self.terms.breaks, self.jumps, strict=True):
            smooth[: one.index] += jump
        return smooth

    def of_late_breaks(self, lags: int, count: int) -> Array:
        """For `count` observations, what the breaks add that only impulses follow.

        A model with these lags never sees their regime, and would take them for errors to correct.
        """
        added, free = np.zeros((count, len(self.noise))), self.terms.free_rows(lags)
        for one, jump, slope in zip(self.terms.breaks, self.jumps, self.slopes, strict=True):
            if not free[one.index :].any():
                added += jump + np.outer(one.path(np.arange(count)), slope)
        return added

    def removed_from(self, series: Array) -> Array:
        """Without the seasons and the trend breaks too. Exogenous effects stay, unless seasonal."""
        index = np.arange(len(series))
        cleaned = self.without_jumps(series) - self.pattern[index % len(self.pattern)]
        for one, slope in zip(self.terms.breaks, self.slopes, strict=True):
            cleaned -= np.outer(one.path(index), slope)
        for column, effect in zip(self.terms.exogenous.values(), self.exogenous, strict=True):
            if period := cycle_length(column):
                cleaned -= np.outer(np.cumsum(column - column[:period].mean()), effect)
        return cleaned
