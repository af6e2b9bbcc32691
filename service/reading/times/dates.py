"""A column's distinct labels as times. Their sequence settles what one label leaves open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from core.types import IntArray
from service.reading.context import Reading, shown
from service.reading.times.axis import (
    DAY,
    FREQUENCIES,
    MONTHS_IN,
    Times,
    from_months,
    regularity,
    spacing,
)
from service.reading.times.spellings import spell

_FORMS = (*FREQUENCIES, "part", "numbers", "none")
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_LAST_SHORT_YEAR = 49


class NotATime(Exception):
    """The label at `index` is no time, or no date that exists."""

    def __init__(self, index: int) -> None:
        self.index = index


@dataclass(frozen=True)
class Periods:
    """When each label starts, and its span as an index into FREQUENCIES."""

    ticks: IntArray
    spans: IntArray
    clock_only: bool = False

    def times(self, rows: NDArray[np.bool_] | slice = slice(None)) -> Times:
        """The chosen labels, which must have one span."""
        ticks, span = self.ticks[rows], _FORMS[self.spans[rows][0]]
        if span == "day" and (ticks % DAY).any():
            span = "instant"
        return Times(ticks, "clock" if self.clock_only else span)


def _days(ticks: IntArray) -> Periods:
    return Periods(ticks, np.full(len(ticks), _FORMS.index("day")))


def read_dates(labels: Sequence[str], reading: Reading) -> Periods:
    if all(map(_ISO.fullmatch, labels)):
        try:
            return _days(np.array(labels, "M8[us]").astype(np.int64))
        except ValueError:
            pass  # The general path names the label.
    fields = np.empty((len(labels), 6), np.int64)
    for index, label in enumerate(labels):
        if (spelling := spell(label)) is None:
            raise NotATime(index)
        (form, year, first, second), clock, offset = spelling
        fields[index] = _FORMS.index(form), year, first, second, clock, offset
    forms, years, firsts, seconds, clocks, offsets = fields.T
    undated = forms == _FORMS.index("none")
    if undated.all():
        return Periods(clocks, _days(clocks).spans, clock_only=True)
    if undated.any():
        raise NotATime(int(undated.argmax()))
    # Daily data stamped at local midnight keeps its dates when the clocks change.
    clocks = clocks - offsets if np.ptp(clocks) and np.ptp(offsets) else clocks
    _settle_parts(forms, years, firsts, labels, reading)
    if (forms == _FORMS.index("numbers")).any():
        return _settle_order(fields[:, :4], clocks, labels, reading)
    periods = _periods(forms, years, firsts, seconds, clocks)
    # 16-Jan, 17-Jan, ..., 01-Feb are days, though each could be a month of a year.
    yearly = np.ptp(firsts) and np.median(np.abs(np.diff(periods.ticks))) > 360 * DAY
    if (years < 100).all() and (yearly or _in_sequence(periods.ticks) < 0.5):
        raise reading.error(
            "ambiguous_dates",
            f"In times like {shown(labels[0])} the two digits may be a year or a day. "
            "Set prepare.time_format.",
            "time_format",
        )
    return periods


def read_formatted(labels: Sequence[str], pattern: str) -> Periods:
    ticks = np.empty(len(labels), np.int64)
    epoch, microsecond = datetime(1970, 1, 1), timedelta(microseconds=1)
    # A pattern without a year gets a leap year, so that every day exists.
    year, code = ("", "") if re.search("%[yYGcx]", pattern) else (" 2000", " %Y")
    for index, label in enumerate(labels):
        try:
            moment = datetime.strptime(label + year, pattern + code)
        except (ValueError, re.error):
            raise NotATime(index) from None
        offset = moment.utcoffset() or timedelta()
        ticks[index] = (moment.replace(tzinfo=None) - epoch - offset) // microsecond
    if re.search("%[djHIMScxXuwaA]", pattern):
        return _days(ticks)
    span = "month" if re.search("%[mbB]", pattern) else "year"
    return Periods(ticks, np.full(len(ticks), _FORMS.index(span)))


def _settle_parts(
    forms: IntArray, years: IntArray, parts: IntArray, labels: Sequence[str], reading: Reading
) -> None:
    """Whether 1974:01 is a half, a quarter, a month or a week, and 1990/91 a fiscal year."""
    rows = np.flatnonzero(forms == _FORMS.index("part"))
    if not rows.size:
        return
    largest, example = parts[rows].max(), labels[rows[0]]
    if (parts[rows] == (years[rows] + 1) % 100).all() and (len(rows) > 1 or largest > 12):
        span, parts[rows] = "year", 1
    elif (parts[rows] > 12).mean() > 0.3:
        span = "week"
    elif largest in (2, 4) and np.ptp(years[rows]) and len(set(parts[rows])) == largest:
        span = "half" if largest == 2 else "quarter"
        if re.fullmatch(r"\d{4}-?\d\d", example):
            reading.warn(
                "periods_guessed",
                f"Times like {shown(example)} count only to {largest} in each year, so they were "
                f"read as {FREQUENCIES[span]}. For months, set prepare.time_format.",
            )
    else:
        span = "month"
    forms[rows] = _FORMS.index(span)


def _settle_order(
    fields: IntArray, clocks: IntArray, labels: Sequence[str], reading: Reading
) -> Periods:
    """Try each order of day, month and year, and keep the one that makes a calendar."""
    open_rows = fields[:, 0] == _FORMS.index("numbers")
    example, day_first = labels[int(open_rows.argmax())], reading.prepare.day_first
    # Where the year, the month and the day stand in `fields`.
    orders = {"day": [1, 3, 2], "month": [1, 2, 3]}
    if day_first is not None:
        del orders["month" if day_first else "day"]
    elif (fields[open_rows, 1] < 100).all():
        orders["year"] = [2, 3, 1]
    readings, failures = {}, []
    for name, order in orders.items():
        arranged = np.where(open_rows[:, None], fields[:, order], fields[:, 1:])
        forms = np.where(open_rows, _FORMS.index("day"), fields[:, 0])
        try:
            readings[name] = _periods(forms, arranged[:, 0], arranged[:, 1], arranged[:, 2], clocks)
        except NotATime as failure:
            failures.append(failure.index)
    if not readings:
        raise NotATime(max(failures))
    scores = {
        name: regularity(periods.times()) + _in_sequence(periods.ticks)
        for name, periods in readings.items()
    }
    best = max(scores, key=lambda name: scores[name])
    rivals = [
        name
        for name in readings
        if _pattern(readings[name]) != _pattern(readings[best])
        and (scores[name] == scores[best] or scores[best] < 1.5)
    ]
    # Nobody who parts a date with dots puts the month first.
    if rivals and "day" in (best, *rivals) and re.match(r"\d+\.\d+\.", example):
        best, rivals = "day", []
    if rivals:
        raise reading.error(
            "ambiguous_dates",
            f"Dates like {shown(example)} can be read with the {best} or the {rivals[0]} first. "
            "Set prepare.day_first, or prepare.time_format.",
            "day_first",
        )
    if best != "year":
        reading.detect(day_first=best == "day")
    other = readings.get("month" if best == "day" else "day")
    if other and not np.array_equal(other.ticks, readings[best].ticks):
        reading.warn(
            "date_order_guessed",
            f"Dates like {shown(example)} were read with the {best} first. No other order spaces "
            "them more evenly. To overrule this, set prepare.day_first.",
        )
    return readings[best]


def _pattern(periods: Periods) -> tuple[str | None, bytes, bytes]:
    """Two readings with the same pattern differ only in their labels."""
    grid = spacing(periods.times().distinct())
    return grid.frequency, grid.steps.tobytes(), np.argsort(periods.ticks, kind="stable").tobytes()


def _in_sequence(ticks: IntArray) -> float:
    """The share of neighbours in the file that are also neighbours in time."""
    ranks = np.unique(ticks, return_inverse=True)[1]
    return float(np.mean(np.abs(np.diff(ranks)) <= 1)) if len(ticks) > 1 else 1.0


def _periods(
    forms: IntArray, years: IntArray, firsts: IntArray, seconds: IntArray, clocks: IntArray
) -> Periods:
    years = with_centuries(years)
    lengths = np.array([MONTHS_IN.get(form, 1) for form in _FORMS])[forms]
    weekly = forms == _FORMS.index("week")
    month_of_year = np.where(weekly, 0, (firsts - 1) * lengths)
    months = (years - 1970) * 12 + month_of_year
    ticks = from_months(months) + (seconds - 1) * DAY
    wrong = (firsts < 1) | (seconds < 1) | (month_of_year > 11) | (weekly & (firsts > 53))
    wrong |= ticks >= from_months(months + 1)
    if wrong.any():
        raise NotATime(int(wrong.argmax()))
    # ISO week 1 holds 4 January.
    fourth = ticks // DAY + 3
    mondays = (fourth - (fourth + 3) % 7 + 7 * (firsts - 1)) * DAY
    return Periods(np.where(weekly, mondays, ticks) + clocks, forms)


def with_centuries(years: IntArray) -> IntArray:
    """Two-digit years form the shortest run that they can, which ends by 2049."""
    short = years < 100
    if not short.any():
        return years
    if not short.all():
        middle = int(np.median(years[~short]))
        return np.where(short, middle + (years - middle + 50) % 100 - 50, years)
    present = np.unique(years)
    last = int(present[np.diff(present, append=present[0] + 100).argmax()])
    end = last + (2000 if last <= _LAST_SHORT_YEAR else 1900)
    return end - (last - years) % 100
