"""Which seasonal pattern to remove from a panel, and what to say about it."""

from collections.abc import Sequence

import numpy as np

from core.adjustments.seasonal_pattern import Pattern, fit_pattern, has_pattern
from core.automatic import calendar_period, is_automatic, suggestion
from core.banded.options import Options
from core.checks import standardise
from core.errors import InputError
from core.result import Adjustment
from core.sample import Sample
from core.types import Array, Notice

# Daily weather follows the year, not the week.
_YEARS = {"daily": 365, "business daily": 261}
# A pattern that leaves less of a column's standard deviation leaves rounding error.
_LEAST_LEFT = 1e-6


def require_more_than_seasons(series: Array, names: Sequence[str], period: int) -> None:
    if (left := _without(series, period).std(axis=0)).min() < _LEAST_LEFT:
        name = names[int(left.argmin())]
        message = f"Without its seasons, column {name!r} is constant. Leave it out."
        raise InputError("constant_series", message, column=name)


def resolve_period(sample: Sample, options: Options) -> tuple[int, list[Notice]]:
    """The period to remove, 1 for none, and a warning of a pattern that stays in."""
    series = sample.values[: len(sample.values) - options.holdout]
    periods = calendar_period(sample), _YEARS.get(sample.frequency or "", 1)
    found = _patterns(series, [one for one in periods if one > 1])
    period = options.seasons if isinstance(options.seasons, int) else 1
    if found and is_automatic(options, "seasons"):
        period = found[0]
    if not (others := [one for one in found if period % one]):
        return period, []
    finding = f"The series have a seasonal pattern of period {others[0]}, which was not removed."
    if others[0] % period:
        return period, [Notice("unmodelled_seasons", f"{finding} seasons takes one period.")]
    return period, [suggestion("unmodelled_seasons", finding, seasons=others[0])]


def adjustment(pattern: Pattern, scale: Array, names: Sequence[str]) -> Adjustment:
    """`scale` is the spread that is left in each series."""
    sizes = pattern.effects.std(axis=0)
    most, period = int(np.argmax(sizes / scale)), len(pattern.effects)
    return Adjustment("seasons", series=names[most], size=float(sizes[most]), period=period)


def _patterns(series: Array, periods: Sequence[int]) -> list[int]:
    """The strongest first. It leaks into other periods, so they are tested again without it."""
    rests = {one: _without(series, one) for one in periods if has_pattern(series, one)}
    usable = [one for one, rest in rests.items() if rest.std(axis=0).min() >= _LEAST_LEFT]
    if not usable:
        return []
    strongest, *others = sorted(usable, key=lambda one: rests[one].std())
    return [strongest, *_patterns(rests[strongest], others)]


def _without(series: Array, period: int) -> Array:
    standard = standardise(series)
    return standard - fit_pattern(standard, period).at(0, len(series))
