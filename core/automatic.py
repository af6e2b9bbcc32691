"""The rule for options that can be found from the data, and what the calendar tells that search.

A user who sets an option that defines the model, such as `lags` or `seasons`, has *written a
specification*. Nothing is added to one unasked: what the search finds then becomes a warning that
gives the options to send.
"""

import json
import re
from typing import Any, Literal

from core.sample import Sample
from core.types import Notice

Auto = Literal["auto"]
# Seasonal periods, in observations and in increasing order. Empty for no seasons.
Periods = tuple[int, ...]

# Setting any of these writes a specification.
_SPECIFYING = (
    *("lags", "deterministic", "seasons", "blocks", "ranks"),
    *("bandwidth", "max_bandwidth", "factors"),
)
LONGEST_PERIOD = 10_000
_CALENDARS: dict[str, Periods] = {
    "semiannual": (2,),
    "every 4 months": (3,),
    "quarterly": (4,),
    "every 2 months": (6,),
    "monthly": (12,),
    "weekly": (52,),
    "business daily": (5, 261),
    "daily": (7, 365),
    "hourly": (24, 168, 8_760),
}
_MINUTES_PER_DAY = 1_440
_STEP_NAMES = {
    "annual": "years",
    "semiannual": "half-years",
    "quarterly": "quarters",
    "monthly": "months",
    "weekly": "weeks",
    "daily": "days",
    "business daily": "working days",
    "hourly": "hours",
}


def is_automatic(options: Any, name: str) -> bool:
    """Whether the option `name` is to be found from the data. None stands for "left out"."""
    value = getattr(options, name)
    if value is not None:
        return isinstance(value, str) and value == "auto"
    return all(getattr(options, other, None) in (None, "auto") for other in _SPECIFYING)


def calendar_periods(frequency: str | None) -> Periods:
    """The cycles that data of this spacing can follow: the day, the week and the year."""
    if clock := re.fullmatch(r"every (\d+) (minute|hour)s", frequency or ""):
        minutes = int(clock[1]) * (60 if clock[2] == "hour" else 1)
        day, remainder = divmod(_MINUTES_PER_DAY, minutes)
        periods = () if remainder else (day, 7 * day, 365 * day)
        return tuple(period for period in periods if 1 < period <= LONGEST_PERIOD)
    if cycle := re.fullmatch(r"(\d+)-a-cycle", frequency or ""):
        return (int(cycle[1]),) if int(cycle[1]) <= LONGEST_PERIOD else ()
    return _CALENDARS.get(frequency or "", ())


def frequency_of(period: int) -> str:
    """The name of a spacing with this many observations in its one cycle, such as "monthly"."""
    named = (name for name, periods in _CALENDARS.items() if periods == (period,))
    return next(named, f"{period}-a-cycle")


def calendar_of(period: int) -> str | None:
    """The spacing whose shortest cycle has this period."""
    return next((name for name, periods in _CALENDARS.items() if periods[0] == period), None)


def calendar_period(sample: Sample) -> int:
    """The shortest cycle of the sample's calendar, in observations; 1 where it has none."""
    return min(calendar_periods(sample.frequency), default=1)


def step_name(frequency: str | None) -> str:
    """What the observations are called at this spacing, in the plural: "months", say."""
    return _STEP_NAMES.get(frequency or "", "observations")


def suggestion(code: str, finding: str, **options: object) -> Notice:
    """A warning of something that was found but not allowed for, with the options that would."""
    given = json.dumps(options, ensure_ascii=False)
    return Notice(code, f"{finding} To allow for it, add the options {given}.")
