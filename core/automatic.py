"""The rule for options that can be found from the data.

Nothing is added to a specification that the user wrote: there a finding becomes a warning that
gives the options to send.
"""

import json
from typing import Any, Literal

from core.sample import Sample
from core.types import Notice

Auto = Literal["auto"]

# Setting any of these writes a specification.
_SPECIFYING = (
    *("lags", "deterministic", "seasons", "blocks", "ranks"),
    *("bandwidth", "max_bandwidth", "factors"),
)
# The shortest cycle of the calendar, in observations.
_PERIODS = {
    "semiannual": 2,
    "quarterly": 4,
    "every 2 months": 6,
    "every 4 months": 3,
    "monthly": 12,
    "weekly": 52,
    "daily": 7,
    "business daily": 5,
    "hourly": 24,
}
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


def calendar_period(sample: Sample) -> int:
    """1 where the dates give none."""
    return _PERIODS.get(sample.frequency or "", 1)


def calendar_of(period: int) -> str | None:
    return next((name for name, its_period in _PERIODS.items() if its_period == period), None)


def step_name(frequency: str | None) -> str:
    """In the plural."""
    return _STEP_NAMES.get(frequency or "", "observations")


def suggestion(code: str, finding: str, **options: object) -> Notice:
    """For what would have been allowed for, had the user not written the specification."""
    given = json.dumps(options, ensure_ascii=False)
    return Notice(code, f"{finding} To allow for it, add the options {given}.")
