"""Rows in the order of time: the window, repeated times and gaps."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from service.reading.context import Reading, counted, shown
from service.reading.frame import Frame
from service.reading.repeats import merge_repeats
from service.reading.times.axis import DAY, Spacing, Times, spacing
from service.reading.times.bounds import period

# Longer runs of absent working days are unusual enough to mention.
_USUAL_HOLIDAY = 4


def in_order(frame: Frame, reading: Reading) -> Frame:
    """The rows of the window, oldest first, each time once."""
    numbered = frame.times is not None and frame.times.span == "number"
    if reading.prepare.newest_first and frame.times and numbered and _rises(frame.times):
        # Row numbers were given after the rows were put newest first.
        frame = replace(frame, times=None)
    if frame.times is None:
        if reading.prepare.newest_first:
            frame = frame.rows(slice(None, None, -1))
        return _in_window(frame, Times(np.arange(1.0, len(frame.values) + 1), "number"), reading)
    frame = _in_window(frame, frame.times, reading)
    assert frame.times is not None
    ticks = frame.times.ticks
    if _rises(frame.times):
        return frame
    if (ticks[1:] < ticks[:-1]).all():
        reading.detect(newest_first=True)
        return frame.rows(slice(None, None, -1))
    order = np.argsort(ticks, kind="stable")
    same = np.flatnonzero(ticks[order][1:] == ticks[order][:-1])
    if same.size and reading.prepare.repeats == "refuse":
        first, second = order[same[0]], order[same[0] + 1]
        rows = (
            f", in rows {frame.line(first)} and {frame.line(second)}" if frame.line(first) else ""
        )
        raise reading.error(
            "repeated_time",
            f"The time {frame.times.label(first)} occurs more than once{rows}. Set prepare.repeats "
            "to 'first', 'last' or 'mean'; or see prepare.keys and prepare.time_column."
            + _clock_change(frame.times, int(first)),
            "repeats",
            row=frame.line(second),
        )
    if (
        (ticks[1:] > ticks[:-1]).any()
        and (ticks[1:] < ticks[:-1]).any()
        and frame.lines is not None
    ):
        reading.warn("rows_sorted", "The rows were not in the order of time, and were sorted.")
    if not same.size:
        return frame.rows(order)
    kept, values = merge_repeats(ticks, frame.values, reading)
    return replace(frame.rows(kept), values=values)


def _rises(times: Times) -> bool:
    return bool((times.ticks[1:] > times.ticks[:-1]).all())


def _clock_change(times: Times, row: int) -> str:
    """Advice for a fault in the small hours of a Sunday, when clocks are changed."""
    if times.span != "instant":
        return ""
    day, clock = divmod(int(times.ticks[row]), DAY)
    if (day + 3) % 7 != 6 or clock > DAY / 6:
        return ""
    return (
        " If the clocks changed, set prepare.time_column to false to take the rows as they stand."
    )


def _doubted_time(times: Times, reading: Reading) -> str:
    column = reading.detected.get("time_column")
    if times.span != "number" or reading.prepare.time_column or not column:
        return ""
    return f" If column {column!r} is a series and no time, set prepare.time_column to false."


def _in_window(frame: Frame, times: Times, reading: Reading) -> Frame:
    start, end = reading.prepare.start, reading.prepare.end
    if start is None and end is None:
        return frame
    keep = np.ones(len(times), bool)
    if start is not None:
        keep &= times.ticks >= _period(str(start), times, "start", reading)[0]
    if end is not None:
        keep &= times.ticks <= _period(str(end), times, "end", reading)[1]
    if not keep.any():
        first, last = times[[int(times.ticks.argmin()), int(times.ticks.argmax())]].labels()
        message = (
            f"No row lies between prepare.start and prepare.end; the data span {first} to {last}."
        )
        raise reading.error("empty_window", message, "start" if start is not None else "end")
    if not keep.all():
        reading.drop(counted(np.sum(~keep), "time"), "outside prepare.start and prepare.end")
    return frame.rows(keep)


def _period(text: str, times: Times, setting: str, reading: Reading) -> tuple[float, float]:
    if ticks := period(text, times.span, reading):
        return ticks
    message = f"prepare.{setting} is {shown(text)}, but must be a time like {times.label(0)!r}."
    raise reading.error("invalid_time", message, setting)


def joined_by_day(frame: Frame, reading: Reading) -> Frame:
    """One row a day, for daily series that are stamped at different hours, as markets close."""
    if frame.times is None or frame.times.span != "instant" or len(frame.series) < 2:
        return frame
    present = ~np.isnan(frame.values)
    if present.all(axis=1).any():
        return frame
    days, day_of_row = np.unique(frame.times.ticks // DAY, return_inverse=True)
    rows, columns = np.nonzero(present)
    if (
        len(days) < 2
        or np.bincount(day_of_row[rows] * len(frame.series) + columns).max(initial=0) != 1
    ):
        return frame
    values = np.full((len(days), len(frame.series)), np.nan)
    values[day_of_row[rows], columns] = frame.values[rows, columns]
    reading.warn(
        "joined_by_day",
        "Each series has one value a day, but at hours that differ. They were joined by day, so a "
        "series that is stamped later can seem to lead the others.",
    )
    return replace(frame, values=values, times=Times(days * DAY, "day"), lines=None)


def without_closed_days(frame: Frame, reading: Reading) -> Frame:
    """Daily files often list weekends and holidays, with every value missing."""
    closed = np.all(np.isnan(frame.values), axis=1)
    if frame.times is None or frame.times.span == "number" or not closed.any() or closed.all():
        return frame
    grid = spacing(frame.times[~closed])
    if not grid.working_days or reading.prepare.missing == "refuse":
        return frame
    opened = np.flatnonzero(~closed)
    inside = np.flatnonzero(closed[opened[0] : opened[-1]]) + opened[0]
    # Longer closures stay, as missing values.
    inside = inside[~np.isin(np.searchsorted(opened, inside) - 1, grid.breaks)]
    if not inside.size:
        return frame
    first = frame.times.label(int(inside[0]))
    reading.drop(
        f"{counted(len(inside), 'day')} without values, from {first}", "weekends and holidays"
    )
    return frame.rows(np.delete(np.arange(len(closed)), inside))


def close_gaps(frame: Frame, reading: Reading) -> tuple[Frame, NDArray[np.bool_]]:
    """Refuse, ignore or insert the absent times. Also returns which rows were inserted."""
    none = np.zeros(len(frame.values), bool)
    if frame.times is None:
        return frame, none
    grid, how = spacing(frame.times), reading.prepare.gaps
    breaks = grid.breaks
    if not breaks.size:
        _warn_of_long_holidays(frame, grid, reading)
        return frame, none
    uneven = breaks[grid.steps[breaks] < 1]
    at = int(uneven[0] if uneven.size else breaks[0])
    where = f"from {frame.place(at)} to {frame.place(at + 1)}"
    more = f" and in {counted(len(breaks) - 1, 'other place')}" if len(breaks) > 1 else ""
    if how == "ignore":
        reading.warn(
            "gaps_ignored", f"Time jumps {where}{more}; the rows were taken as consecutive."
        )
        return frame, none
    if uneven.size or how == "refuse":
        choices = "'ignore'" if uneven.size else "'interpolate', 'previous' or 'ignore'"
        raise reading.error(
            "uneven_times" if uneven.size else "time_gap",
            f"Time {'steps unevenly' if uneven.size else 'has a gap'} {where}{more}"
            f"{'' if uneven.size else f': {_first_absent(frame.times, at, grid)} is absent'}. Set "
            f"prepare.gaps to {choices}, or choose a span with prepare.start and prepare.end."
            + _clock_change(frame.times, at)
            + _doubted_time(frame.times, reading),
            "gaps",
            row=frame.line(at + 1),
        )
    counts = np.ones(len(none), np.int64)
    counts[breaks] = grid.steps[breaks]
    reading.require_values(int(counts.sum(dtype=np.float64)) * len(frame.series))
    source = np.repeat(np.arange(len(counts)), counts)
    ahead = np.arange(len(source)) - (np.cumsum(counts) - counts)[source]
    times = replace(frame.times, ticks=grid.advance(frame.times.ticks[source], ahead))
    frame = replace(frame.rows(source), times=times)
    frame.values[ahead > 0] = np.nan
    reading.warn(
        "gaps_filled",
        f"Filled in {counted(np.sum(ahead > 0), 'absent time')} ({how}), {where}{more}. "
        "Filled values are smoother than real ones, which can bias the result.",
    )
    return frame, ahead > 0


def _first_absent(times: Times, at: int, grid: Spacing) -> str:
    return replace(times, ticks=grid.advance(times.ticks[at : at + 1], np.array([1]))).label(0)


def _warn_of_long_holidays(frame: Frame, grid: Spacing, reading: Reading) -> None:
    long = np.flatnonzero(grid.steps > _USUAL_HOLIDAY + 1)
    if long.size:
        at = int(long[0])
        reading.warn(
            "long_holiday",
            f"{grid.steps[at] - 1} working days are absent between {frame.place(at)} and "
            f"{frame.place(at + 1)}. They were taken for holidays.",
        )
    elif (absent := int(np.sum(grid.steps - 1))) > 5 + len(grid.steps) / 10:
        message = f"{absent} working days are absent, which is many. They were taken for holidays."
        reading.warn("long_holiday", message)
