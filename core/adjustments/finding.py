"""Search the data for terms, and add them to those that the options give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.adjustments.effects import Effects, without_terms
from core.adjustments.interpolation import Interpolated, find_interpolated
from core.adjustments.jumps import find_jumps
from core.adjustments.options import AdjustedOptions, as_options
from core.adjustments.seasons import find_periods
from core.adjustments.terms import FEWEST_CYCLES, Break, Terms
from core.adjustments.trend_breaks import with_trend_breaks
from core.automatic import Periods, calendar_of, calendar_periods, is_automatic
from core.result import Adjustment
from core.sample import Sample
from core.types import Array

# Each option that can be found from the data, with the fields of `Terms` that it sets.
_SEARCHED = {"seasons": ("seasons", "cycles"), "outliers": ("outliers",), "breaks": ("breaks",)}


@dataclass(frozen=True)
class Adjusted:
    """A sample with the terms that its estimate allows for, and with all else that was found."""

    sample: Sample
    """The series, without the columns that became regressors."""
    terms: Terms
    """What the model allows for."""
    seen: Terms
    """`terms`, with any further seasons, outliers and level shifts that the data show."""
    unmodelled_trend_breaks: tuple[Break, ...] = ()
    interpolated: Sequence[Interpolated] = ()

    @property
    def flat(self) -> Array:
        """Time × series, with the cells of a matrix running row by row."""
        return self.sample.values.reshape(len(self.sample.values), -1)

    @cached_property
    def effects(self) -> Effects:
        return Effects.of(self.flat, self.terms)

    @cached_property
    def cleaned(self) -> Array:
        """Time × series without all that was seen, to judge each series' drift and integration."""
        return without_terms(self.flat, self.seen)

    def forecast_inputs(self, lags: int, horizon: int) -> tuple[Array, Array]:
        """The series to forecast from, and what to add to the forecast of the levels.

        Jumps are taken out of the series, so that the lags do not echo them into the forecast.
        """
        values = self.sample.values
        if not self.terms:
            return values, np.zeros((horizon, *values.shape[1:]))
        late = self.effects.of_late_breaks(lags, len(values) + horizon)
        past, future = np.split(late.reshape(-1, *values.shape[1:]), [len(values)])
        return self.effects.without_jumps(self.flat).reshape(values.shape) - past, future

    @property
    def options(self) -> dict[str, Any]:
        """The resolved options that state `terms`."""
        return as_options(self.terms)

    def measures(self, options: AdjustedOptions) -> dict[str, float]:
        """For a study: whether each kind that is searched for was found."""
        found = self.options | {"seasons": self.terms.periods}
        searched = (name for name in _SEARCHED if is_automatic(options, name))
        return {f"found_{name}": float(bool(found[name])) for name in searched}

    def adjustments(self) -> list[Adjustment]:
        """The result's record of each term."""
        return list(_adjustments(self.effects, self.sample.names)) if self.terms else []


def adjust(
    sample: Sample,
    given: Terms,
    options: AdjustedOptions,
    period: int,
    usable: Callable[[Terms], bool],
    *,
    find_trend_breaks: bool = True,
) -> Adjusted:
    """Search the sample, and allow for the findings of each kind whose option is automatic.

    `period` is the shortest cycle of the calendar. `usable` says whether the model can carry some
    terms on this sample; if it cannot, the findings stay out. The search for trend breaks takes
    most of the time, and a first screening can leave it out.
    """
    series = sample.values.reshape(len(sample.values), -1)
    # The knots of a series that was filled in would pass for seasons, outliers and breaks.
    interpolated = find_interpolated(series)
    if interpolated:
        series = np.delete(series, [one.column for one in interpolated], axis=1)
    if not series.size:
        return Adjusted(sample, given, given, (), interpolated)
    calendar = calendar_periods(sample.frequency or calendar_of(period)) or (period,)
    seen = _with_seasons_and_jumps(series, given, calendar)
    broken = with_trend_breaks(series, seen) if find_trend_breaks else seen

    fields = [name for kind in _SEARCHED if is_automatic(options, kind) for name in _SEARCHED[kind]]
    if len(seen.exogenous) < len(given.exogenous):
        # Seasonal dummies would be collinear with the user's own seasonal columns.
        fields = [name for name in fields if name != "seasons"]
    terms = given
    # Where the sample cannot carry the trend breaks, it may still carry the rest.
    for found in dict.fromkeys([broken, seen]):
        new = {name: getattr(found, name) for name in fields}
        is_new = any(value != getattr(given, name) for name, value in new.items())
        if is_new and usable(candidate := replace(given, **new)):
            terms = candidate
            break
    if terms.breaks == broken.breaks:
        seen = broken
    unmodelled = tuple(one for one in broken.breaks if one not in seen.breaks)
    return Adjusted(sample, terms, seen, unmodelled, interpolated)


def _with_seasons_and_jumps(series: Array, given: Terms, calendar: Periods) -> Terms:
    """Add the seasons, outliers and level shifts that the series show.

    Seasons can hide a small outlier, so they are sought first. A gross outlier can hide the
    seasons, so they are sought again without the jumps.
    """

    def with_seasons(terms: Terms, removed: Terms) -> Terms:
        # Written dummies settle the shortest cycle, and leave only the longer ones to be tested.
        untested = calendar[1:] if terms.seasons > 1 else calendar
        candidates = tuple(
            period
            for period in untested
            if 1 < period <= len(series) / FEWEST_CYCLES and period not in terms.cycles
        )
        if candidates and (found := find_periods(without_terms(series, removed), candidates)):
            seasonal = terms.with_periods(found)
            return seasonal.without_seasonal_columns() if terms.seasons == 1 else seasonal
        return terms

    seasonal = with_seasons(given, given)
    seen = _with_jumps(series, seasonal)
    if seen is not seasonal and (more := with_seasons(seasonal, seen)) is not seasonal:
        return _with_jumps(series, more)
    return seen


def _with_jumps(series: Array, terms: Terms) -> Terms:
    outliers, shifts = find_jumps(series, terms)
    if not (outliers or shifts):
        return terms
    breaks = [*terms.breaks, *(Break(index, "level") for index in shifts)]
    return replace(
        terms, outliers=tuple(sorted([*terms.outliers, *outliers])), breaks=tuple(sorted(breaks))
    )


def _adjustments(effects: Effects, names: Sequence[str]) -> Iterator[Adjustment]:
    terms = effects.terms

    def largest(sizes: Array) -> tuple[str, float]:
        """The series that moves most relative to its ordinary changes, and how far it moves."""
        column = int(np.abs(sizes / effects.noise).argmax())
        return names[column], float(sizes[column])

    for period, pattern in effects.patterns.items():
        yield Adjustment("seasons", None, *largest(pattern.std(axis=0)), period)
    for index, sizes in zip(terms.outliers, effects.outliers, strict=True):
        yield Adjustment("outlier", terms.label(index), *largest(sizes))
    for one, jump, slope in zip(terms.breaks, effects.jumps, effects.slopes, strict=True):
        sizes = slope if one.kind == "trend" else jump
        yield Adjustment("break", terms.label(one.index), *largest(sizes), change=one.kind)
    for name in terms.exogenous:
        yield Adjustment("exogenous", series=name)
