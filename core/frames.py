"""The names and the dates of a pandas frame or series, read without importing pandas."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FREQUENCY_OF_MONTHS = {
    1: "monthly",
    2: "every 2 months",
    3: "quarterly",
    4: "every 4 months",
    6: "semiannual",
    12: "annual",
}
_DAY = np.timedelta64(1, "D")
_HOUR = np.timedelta64(1, "h")
# Holidays take a few percent of the working days; a sparser index has no calendar.
_LEAST_SHARE_OF_WORKING_DAYS = 0.9


@dataclass(frozen=True)
class Dates:
    """What an index says of the observations, oldest first, in the terms of `Sample`."""

    times: Sequence[str] | None = None
    frequency: str | None = None
    newest_first: bool = False


def is_frame(series: object) -> bool:
    return hasattr(series, "iloc") and hasattr(series, "index")


def column_names(frame: Any) -> list[str] | None:
    """None where the labels only number the columns, or do not tell them apart."""
    labels = [frame.name] if frame.ndim == 1 else list(frame.columns)
    if labels in ([None], list(range(len(labels)))):
        return None
    names = ["_".join(map(str, one)) if isinstance(one, tuple) else str(one) for one in labels]
    return names if len(set(names)) == len(names) else None


def as_matrices(frame: Any) -> tuple[NDArray[Any], list[str], list[str]] | None:
    """Time × rows × columns with both lists of names, if the columns' two levels fill a table."""
    if frame.ndim != 2 or frame.columns.nlevels != 2:
        return None
    places = {label: place for place, label in enumerate(frame.columns)}
    rows, columns = (list(dict.fromkeys(level)) for level in zip(*places, strict=True))
    if not len(rows) * len(columns) == len(places) == frame.shape[1]:
        return None
    table = [[places[row, column] for column in columns] for row in rows]
    return np.asarray(frame)[:, table], list(map(str, rows)), list(map(str, columns))


def dates_of(frame: Any) -> Dates:
    """Nothing, unless the index holds dates or periods that run in one direction.

    No sample rate is taken, since that would change the unit of hankel's `band` for a frame.
    """
    index = frame.index
    holds_periods = hasattr(index, "start_time")
    stamps = index.start_time if holds_periods else index
    # Steps are measured on the true clock, and calendars on the local one, which can jump.
    zoned = getattr(stamps, "tz", None) is not None
    local = np.asarray(stamps.tz_localize(None) if zoned else stamps)
    if local.dtype.kind != "M" or len(local) < 2 or np.isnat(local).any():
        return Dates()
    hours = np.diff(np.asarray(stamps.tz_convert(None)) if zoned else local) / _HOUR
    if newest_first := bool((hours < 0).all()):
        index, local, hours = index[::-1], local[::-1], -hours[::-1]
    if not (hours > 0).all():
        return Dates()
    frequency = "hourly" if (hours == 1).all() else _calendar(local)
    if holds_periods:
        return Dates([str(period) for period in index], frequency, newest_first)
    days = local.astype("datetime64[D]")
    whole_days = (days == local).all()
    times = days.astype(str).tolist() if whole_days else [time.isoformat() for time in index]
    return Dates(times, frequency, newest_first)


def _calendar(dates: NDArray[np.datetime64]) -> str | None:
    """The frequency of increasing dates that lie a day or more apart."""
    days = dates.astype("datetime64[D]")
    gaps = np.diff(days) / _DAY
    months = np.unique(np.diff(dates.astype("datetime64[M]").astype(np.int64)))
    if len(months) == 1 and gaps.min() >= 25:
        return _FREQUENCY_OF_MONTHS.get(int(months[0]))
    if (gaps == 7).all():
        return "weekly"
    if (gaps == 1).all():
        return "daily"
    if gaps.min() >= 1 and np.is_busday(days).all():
        dense = len(days) >= _LEAST_SHARE_OF_WORKING_DAYS * np.busday_count(days[0], days[-1])
        return "business daily" if dense else None
    return None
