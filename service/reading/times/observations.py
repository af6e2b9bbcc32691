"""A finished Dataset's times: which observation a time means, and which times come next."""

from dataclasses import replace

import numpy as np

from core.errors import InputError
from core.types import IntArray
from service.reading.context import Reading, shown
from service.reading.prepare import Prepare
from service.reading.times.axis import (
    DAY,
    FREQUENCIES,
    MONTHS_IN,
    Times,
    from_months,
    spacing,
    to_months,
)
from service.reading.times.bounds import period
from service.reading.times.dates import read_dates
from worker.dataset import Dataset

_MONTHS_BY_FREQUENCY = {FREQUENCIES[span]: months for span, months in MONTHS_IN.items()}
# The share of the times that a calendar must explain for it to be continued.
_REGULAR = 0.8


def observation_at(time: str | float, data: Dataset, field: str) -> int:
    """The index, from 0, of the one observation at `time`. A refusal points at `field`.

    `time` is spelled as `prepare.start` takes it. An integer that is no observation's time is an
    observation's number, from 1.
    """
    times, text = _axis(data), str(time)
    covered = period(text, times.span, _account(data))
    found = _within(times, *covered, data.summary.frequency) if covered else np.zeros(0, np.int64)
    if len(found) == 1:
        return int(found[0])
    if isinstance(time, int) and 1 <= time <= len(times):
        return time - 1
    first, last = times[[0, -1]].labels()
    if len(found):
        problem = f"covers {len(found):,} observations; name one, such as {times.label(found[0])!r}"
    elif covered is None and not isinstance(time, int):
        problem = f"is not a time like {first!r}"
    elif covered and times.ticks[0] < covered[0] < times.ticks[-1]:
        following = times.label(int(np.searchsorted(times.ticks, covered[0])))
        problem = f"has no observation; the next is {following!r}"
    else:
        problem = f"lies outside the sample, which runs from {first} to {last}"
    raise InputError("invalid_time", f"In {field}, {shown(text)} {problem}.", field=field)


def _within(times: Times, start: float, end: float, frequency: str | None) -> IntArray:
    found = np.flatnonzero((times.ticks >= start) & (times.ticks <= end))
    if found.size or times.span == "number" or frequency not in _MONTHS_BY_FREQUENCY:
        return found
    # A month or a day stands for the quarter, say, that it falls in.
    months = _MONTHS_BY_FREQUENCY[frequency]
    return np.flatnonzero(to_months(times.ticks) // months == to_months(np.array(start)) // months)


def future_times(data: Dataset, steps: int) -> list[str] | None:
    """The labels of the next `steps` observations, if the times follow a calendar or a clock.

    Daily data without weekends goes on in working days; future holidays are not known.
    """
    if data.times is None or len(data.times) < 2:
        return None
    times, ahead = _axis(data), np.arange(1, steps + 1)
    grid = spacing(times)
    # Intraday data that skips the nights may stop at any step.
    interrupted = times.span in ("instant", "clock") and grid.size < DAY and grid.breaks.size
    if grid.regularity < _REGULAR or interrupted:
        return None
    if grid.in_months:
        ticks = _next_months(times.ticks, ahead * int(grid.size))
    elif times.span != "number" and grid.size >= DAY:
        ticks = grid.advance(np.repeat(times.ticks[-1], steps), ahead)
    else:
        # The mean step, since saved times are rounded.
        moves = ahead * np.diff(times.ticks)[grid.steps == 1].mean()
        ticks = times.ticks[-1] + (moves if times.span == "number" else np.rint(moves).astype(int))
    if ticks is None:
        return None
    # Labelled together with the last, so that they show as many decimals of a second.
    return replace(times, ticks=np.append(times.ticks[-2:], ticks)).labels()[2:]


def _next_months(ticks: IntArray, ahead: IntArray) -> IntArray | None:
    """On the same day of the month, its last day, or its first or last working day."""
    known = to_months(ticks)
    months = np.append(known, known[-1] + ahead)
    first, last = from_months(months) // DAY, from_months(months + 1) // DAY - 1
    days = ticks // DAY
    usual = int(np.median(days - first[: len(days)]))
    rules = [
        np.minimum(first + usual, last),
        last,
        np.busday_offset(first.astype("M8[D]"), 0, "forward").astype(np.int64),
        np.busday_offset(last.astype("M8[D]"), 0, "backward").astype(np.int64),
    ]
    fits = [np.mean(rule[: len(days)] == days) for rule in rules]
    following: IntArray = rules[int(np.argmax(fits))][len(days) :] * DAY + ticks[-1] % DAY
    return following if max(fits) >= _REGULAR else None


def _account(data: Dataset) -> Reading:
    """With the settings that say how the file spelled its dates."""
    settings = {name: data.summary.prepare.get(name) for name in ("day_first", "time_format")}
    return Reading(Prepare.model_validate(settings), max_values=0)


def _axis(data: Dataset) -> Times:
    labels = data.times
    if labels is None:
        return Times(np.arange(1.0, len(data.values) + 1), "number")
    # Times in cycles with a fraction, as R's `ts` has them, are plain numbers with a frequency.
    in_cycles = any("." in label for label in labels[:2])
    if (data.summary.frequency is None or in_cycles) and ":" not in labels[0]:
        return Times(np.array(labels, np.float64), "number")
    if data.summary.frequency and ":" not in labels[0] and not {"Q", "H"} & set(labels[0]):
        span = ("year", "month", "day")[labels[0].count("-")]
        return Times(np.array(labels, "M8[us]").astype(np.int64), span)
    times = read_dates(labels, Reading(Prepare(), max_values=0)).times()
    if times.span == "clock":
        # The clock starts again at midnight.
        midnights = np.cumsum(np.diff(times.ticks, prepend=times.ticks[0] - 1) <= 0)
        return replace(times, ticks=times.ticks + midnights * DAY)
    return times
