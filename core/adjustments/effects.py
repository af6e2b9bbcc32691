"""How far each term moves each series, by least squares on the changes alone.

That needs no rank and no lags, so it serves before a model is chosen. `series` is time × series.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.adjustments.terms import Terms, cycle_length
from core.types import Array

# An outlier lasts if its rise and its fall differ by twice this many standard deviations.
_LASTING = 2.5
_TINY = np.finfo(np.float64).tiny


@dataclass(frozen=True)
class ChangeRegression:
    """The regression of the changes on the seasons, exogenous columns, waves and trend breaks."""

    residuals: Array
    """Time × series. Row t is what is left of y_t − y_{t−1}, and row 0 is zero."""
    seasonal_means: Array
    """Seasons × series."""
    coefficients: Array
    """Regressors × series: the exogenous columns, then the waves, then the trend breaks."""

    @classmethod
    def of(cls, series: Array, terms: Terms, rows: NDArray[np.bool]) -> "ChangeRegression":
        """Fit on the marked `rows`. The residuals are those of all rows."""
        index = np.arange(len(series))
        steps = [index >= one.index for one in terms.breaks if one.kind == "trend"]
        regressors = [*terms.exogenous.values(), *terms.wave_columns(index), *steps]
        changes = np.diff(series, axis=0, prepend=series[:1])
        stacked, count = np.column_stack([*regressors, changes]), len(regressors)
        # Subtracting each season's mean does the work of the dummies (Frisch–Waugh).
        means = np.zeros((terms.seasons, stacked.shape[1]))
        for season, mean in enumerate(means):
            own = slice(season, None, terms.seasons)
            mean += rows[own] @ stacked[own] / max(rows[own].sum(), 1)
            stacked[own] -= mean
        residuals, coefficients = stacked[:, count:], np.zeros((count, series.shape[1]))
        if count:
            units = np.abs(stacked[:, :count]).max(axis=0) + _TINY
            solution = np.linalg.lstsq(stacked[rows, :count] / units, residuals[rows])[0]
            coefficients = solution / units[:, None]
            residuals -= stacked[:, :count] @ coefficients
        residuals[0] = 0
        return cls(residuals, means[:, count:] - means[:, :count] @ coefficients, coefficients)


@dataclass(frozen=True)
class Effects:
    """The size of each term in each series, in the series' own units."""

    terms: Terms
    patterns: dict[int, Array]
    """For each period, seasons × series: the seasonal pattern of the levels, with mean zero."""
    outliers: Array
    """Outliers × series."""
    is_temporary: NDArray[np.bool]
    """For each outlier, whether the series are seen to come back from it."""
    jumps: Array
    """Breaks × series: the change of level."""
    slopes: Array
    """Breaks × series: the change of slope, which is zero for a level shift."""
    exogenous: Array
    """Columns × series: what one unit of each exogenous column adds to the changes."""
    noise: Array
    """The standard deviation of each series' ordinary changes."""

    @classmethod
    def of(cls, series: Array, terms: Terms) -> "Effects":
        """Estimate the sizes from the regression of the changes."""
        free = terms.free_rows(0)
        fit = ChangeRegression.of(series, terms, free)
        noise = np.sqrt(free @ fit.residuals**2 / max(free.sum(), 1)) + _TINY

        counts = [len(terms.exogenous), *(waves.shape[1] for waves in terms.waves.values())]
        exogenous, *amplitudes, steps = np.split(fit.coefficients, np.cumsum(counts))
        slopes = np.zeros((len(terms.breaks), series.shape[1]))
        slopes[[one.kind == "trend" for one in terms.breaks]] = steps
        patterns = {terms.seasons: _cumulated(fit.seasonal_means)} if terms.seasons > 1 else {}
        for (period, waves), amplitude in zip(terms.waves.items(), amplitudes, strict=True):
            patterns[period] = _cumulated(waves @ amplitude)

        # In the changes an outlier is a rise and a fall, and a break is a single jump.
        dates = np.array(terms.impulses(0), dtype=int)
        pulses = [1.0 * (dates == index) - (dates == index + 1) for index in terms.outliers]
        pulses += [1.0 * (dates == one.index) for one in terms.breaks]
        paths = np.reshape(pulses, (len(pulses), len(dates))).T
        sizes = np.linalg.lstsq(paths, fit.residuals[dates])[0]
        outliers, jumps = np.split(sizes, [len(terms.outliers)])
        unexplained = (np.abs(fit.residuals[dates] - paths @ sizes) > _LASTING * noise).any(axis=1)
        at = np.array(terms.outliers, dtype=int)
        last_ordinary = np.delete(np.arange(len(series)), at).max(initial=0)
        is_temporary = ~np.isin(at, dates[unexplained]) & (at < last_ordinary)
        outliers[~is_temporary] = fit.residuals[at[~is_temporary]]
        return cls(terms, patterns, outliers, is_temporary, jumps, slopes, exogenous, noise)

    def without_jumps(self, series: Array) -> Array:
        """The series without temporary outliers, and at the last regime's level throughout."""
        smooth = series.copy()
        smooth[list(self.terms.outliers)] -= self.outliers * self.is_temporary[:, None]
        for one, jump in zip(self.terms.breaks, self.jumps, strict=True):
            smooth[: one.index] += jump
        return smooth

    def of_late_breaks(self, lags: int, count: int) -> Array:
        """What the breaks add to the first `count` observations, if only impulses follow them.

        A model with these lags never sees their regime, and would take them for errors to correct.
        """
        added, free = np.zeros((count, len(self.noise))), self.terms.free_rows(lags)
        for one, jump, slope in zip(self.terms.breaks, self.jumps, self.slopes, strict=True):
            if not free[one.index :].any():
                added += jump + np.outer(one.path(np.arange(count)), slope)
        return added

    def removed_from(self, series: Array) -> Array:
        """The series without jumps, seasons and trend breaks. Only seasonal regressors go too."""
        index, cleaned = np.arange(len(series)), self.without_jumps(series)
        for period, pattern in self.patterns.items():
            cleaned -= pattern[index % period]
        for one, slope in zip(self.terms.breaks, self.slopes, strict=True):
            cleaned -= np.outer(one.path(index), slope)
        for column, effect in zip(self.terms.exogenous.values(), self.exogenous, strict=True):
            if length := cycle_length(column):
                cleaned -= np.outer(np.cumsum(column - column[:length].mean()), effect)
        return cleaned


def without_terms(series: Array, terms: Terms) -> Array:
    """The series less the estimated effects of the terms."""
    return Effects.of(series, terms).removed_from(series) if terms else series


def _cumulated(changes: Array) -> Array:
    """Turn one cycle of changes, as seasons × series, into one of levels with mean zero."""
    levels = np.cumsum(changes - changes.mean(axis=0), axis=0)
    centred: Array = levels - levels.mean(axis=0)
    return centred
