"""Add to the terms that the options give those that the data show, and account for them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.adjustments.effects import Effects
from core.adjustments.jumps import find_jumps
from core.adjustments.options import AdjustedOptions, as_options
from core.adjustments.seasonal_pattern import has_pattern
from core.adjustments.terms import FEWEST_CYCLES, Break, Terms
from core.automatic import is_automatic
from core.result import Adjustment
from core.sample import Sample
from core.types import Array

_SEARCHED = ("seasons", "outliers", "breaks")


@dataclass(frozen=True)
class Adjusted:
    """`sample` has no regressors among its series. `seen` holds `terms` and all else found."""

    sample: Sample
    terms: Terms
    seen: Terms

    @property
    def flat(self) -> Array:
        return self.sample.values.reshape(len(self.sample.values), -1)

    @cached_property
    def effects(self) -> Effects:
        return Effects.of(self.flat, self.terms)

    @cached_property
    def cleaned(self) -> Array:
        """Time × series without all that was seen, to judge each series' drift and integration."""
        return _cleaned(self.flat, self.seen)

    def outlook(self, lags: int, horizon: int) -> tuple[Array, Array]:
        """The series to forecast from, in which no jump echoes, and what to add to the forecast."""
        values = self.sample.values
        if not self.terms:
            return values, np.zeros((horizon, *values.shape[1:]))
        late = self.effects.of_late_breaks(lags, len(values) + horizon)
        past, future = np.split(late.reshape(-1, *values.shape[1:]), [len(values)])
        return self.effects.without_jumps(self.flat).reshape(values.shape) - past, future

    @property
    def options(self) -> dict[str, Any]:
        return as_options(self.terms)

    def measures(self, options: AdjustedOptions) -> dict[str, float]:
        """For a study: whether each kind that is searched for was found."""
        found = self.options | {"seasons": self.terms.seasons > 1}
        searched = (name for name in _SEARCHED if is_automatic(options, name))
        return {f"found_{name}": float(bool(found[name])) for name in searched}

    def adjustments(self) -> list[Adjustment]:
        return list(_adjustments(self.effects, self.sample.names)) if self.terms else []


def adjust(
    sample: Sample,
    given: Terms,
    options: AdjustedOptions,
    period: int,
    usable: Callable[[Terms], bool],
) -> Adjusted:
    """`period` is the calendar's. Findings that the model cannot carry, by `usable`, stay out."""
    series = sample.values.reshape(len(sample.values), -1)
    seen = _search(series, given, period)
    adopted = {name: getattr(seen, name) for name in _SEARCHED if is_automatic(options, name)}
    if len(seen.exogenous) < len(given.exogenous):
        # Seasons would be collinear with the user's own seasonal columns.
        adopted.pop("seasons", None)
    terms = replace(given, **adopted)
    is_new = any(getattr(given, name) != found for name, found in adopted.items())
    return Adjusted(sample, terms if is_new and usable(terms) else given, seen)


def _search(series: Array, given: Terms, period: int) -> Terms:
    """A gross outlier can hide the seasons, and seasons a smaller one: hence the second round."""
    unsettled = given.seasons == 1 < period <= len(series) / FEWEST_CYCLES
    seen = given
    for second in (False, True):
        if unsettled and has_pattern(_cleaned(series, seen), period):
            given, unsettled = given.with_seasons(period), False
        elif second:
            break
        outliers, shifts = find_jumps(series, given)
        breaks = [*given.breaks, *(Break(index, "level") for index in shifts)]
        seen = replace(
            given,
            outliers=tuple(sorted([*given.outliers, *outliers])),
            breaks=tuple(sorted(breaks)),
        )
        if not (outliers or shifts):
            break
    return seen


def _cleaned(series: Array, terms: Terms) -> Array:
    return Effects.of(series, terms).removed_from(series) if terms else series


def _adjustments(effects: Effects, names: Sequence[str]) -> Iterator[Adjustment]:
    terms = effects.terms

    def largest(sizes: Array) -> tuple[str, float]:
        column = int(np.abs(sizes / effects.noise).argmax())
        return names[column], float(sizes[column])

    if terms.seasons > 1:
        yield Adjustment("seasons", None, *largest(effects.pattern.std(axis=0)), terms.seasons)
    for index, sizes in zip(terms.outliers, effects.outliers, strict=True):
        yield Adjustment("outlier", terms.label(index), *largest(sizes))
    for one, jump, slope in zip(terms.breaks, effects.jumps, effects.slopes, strict=True):
        sizes = slope if one.kind == "trend" else jump
        yield Adjustment("break", terms.label(one.index), *largest(sizes), change=one.kind)
    for name in terms.exogenous:
        yield Adjustment("exogenous", series=name)
