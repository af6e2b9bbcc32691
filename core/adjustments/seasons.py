"""Which seasonal periods an estimate allows for. All four models follow this one policy.

The calendar offers the periods, such as the week and the year for daily data, and those that the
data show are allowed for. A specification that the user wrote is left as it is, and gets a warning
that gives the `seasons` to send. `series` is always time × series.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from core.adjustments.seasonal_pattern import (
    LONGEST_SHORT_PERIOD,
    SeasonalPattern,
    has_pattern,
    observations_needed,
)
from core.automatic import Periods as Periods
from core.automatic import calendar_periods, is_automatic, suggestion
from core.checks import require_observations, standardise
from core.errors import InputError
from core.types import Array, Notice

# A pattern that leaves less than this share of a series' standard deviation leaves only rounding.
_LEAST_LEFT = 1e-6


def written_periods(seasons: int | Sequence[int] | str | None) -> Periods:
    """The periods that a value of the option `seasons` states."""
    if seasons is None or isinstance(seasons, str):
        return ()
    listed = seasons if isinstance(seasons, Sequence) else [seasons]
    return tuple(sorted({int(period) for period in listed} - {1}))


def seasons_option(periods: Periods) -> int | list[int]:
    """The value of the option `seasons` that states these periods."""
    return list(periods) if len(periods) > 1 else max(periods, default=1)


def choose_periods(
    series: Array, frequency: str | None, options: Any
) -> tuple[Periods, list[Notice]]:
    """The periods to remove under `options.seasons`, and a warning of any pattern that stays in."""
    written = written_periods(options.seasons)
    found = find_periods(series, calendar_periods(frequency), written)
    if not found:
        return written, []
    wanted = joined(written, found)
    if _share_left(series, wanted).min() < _LEAST_LEFT:
        return written, []
    if is_automatic(options, "seasons"):
        return wanted, []
    finding = f"The estimate leaves out {pattern_in_words(found)}, which the series show."
    return written, [suggestion("unmodelled_seasons", finding, seasons=seasons_option(wanted))]


def find_periods(series: Array, candidates: Periods, covered: Periods = ()) -> Periods:
    """Those of the `candidates` that the series show, beyond the periods that are `covered`.

    A strong cycle leaks into the frequencies of others, so each period is tested with all the other
    periods removed. A frequency that two periods share, as the day and the week do in hourly data,
    counts for the shorter one.
    """
    testable = [
        period
        for period in candidates
        if len(series) >= observations_needed(period) and all(other % period for other in covered)
    ]
    if not covered and len(testable) < 2:
        return tuple(period for period in testable if has_pattern(series, period))
    if not testable:
        return ()
    standard = standardise(series)
    whole = SeasonalPattern.fit(standard, {*covered, *testable})
    rest, times, found = whole.removed_from(standard), np.arange(len(series)), []
    for period in testable:
        shorter = [other for other in whole.periods if other < period]
        if has_pattern(rest + whole.cycles[period][times % period], period, beyond=shorter):
            found.append(period)
    return tuple(found)


def joined(first: Periods, second: Periods) -> Periods:
    """Both together, less any period that a short one includes, as 12 includes 4."""
    both = sorted({*first, *second})
    short = [period for period in both if period <= LONGEST_SHORT_PERIOD]
    return tuple(one for one in both if all(other % one or other == one for other in short))


def pattern_in_words(periods: Periods) -> str:
    *earlier, last = map(str, periods)
    if earlier:
        return f"seasonal patterns of periods {', '.join(earlier)} and {last}"
    return f"a seasonal pattern of period {last}"


def require_cycles(n_obs: int, periods: Periods, holdout: int = 0) -> None:
    """Refuse written periods that the observations before any holdout cannot estimate."""
    if periods:
        purpose = f"for seasons {seasons_option(periods)}"
        if holdout:
            purpose += f" with holdout {holdout}"
        needed = observations_needed(max(periods)) + holdout
        require_observations(n_obs, needed, purpose, field="seasons")


def require_more_than_seasons(series: Array, names: Sequence[str], periods: Periods) -> None:
    """Refuse a series that consists of its seasonal pattern alone."""
    if periods and (left := _share_left(series, periods)).min() < _LEAST_LEFT:
        name = names[int(left.argmin())]
        message = f"Without its seasons, column {name!r} is constant. Leave it out."
        raise InputError("constant_series", message, column=name)


def _share_left(series: Array, periods: Collection[int]) -> Array:
    """The share of each series' standard deviation that remains without the pattern."""
    standard = standardise(series)
    share: Array = SeasonalPattern.fit(standard, periods).removed_from(standard).std(axis=0)
    return share
