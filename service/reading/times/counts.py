"""Whether a column of numbers advances like a time or an index, and so is not a series."""

from itertools import pairwise

import numpy as np

from service.reading.cells import parse_number
from service.reading.context import Reading
from service.reading.tables.table import Column, Table
from service.reading.times.axis import DAY, Times, regularity, spacing
from service.reading.times.labels import Timing, numbers_in
from service.reading.times.numerals import from_numbers
from service.reading.times.parts import calendar_part
from service.reading.times.spellings import SECOND
from service.reading.words import CALENDAR_NAME, KEY_NAME, fold, time_name


def starts_steadily(column: Column) -> bool:
    """A cheap first look, which most series fail."""
    parsed = [parse_number(cell, ".") or parse_number(cell, ",") for cell in column.sample[:5]]
    numbers = [number[0] for number in parsed if number]
    ways = {after > before for before, after in pairwise(numbers)}
    years = all(1500 <= number < 2300 and number.is_integer() for number in numbers)
    return len(ways) == 1 or (years and bool(numbers))


def acts_as_time(times: Times, name: str | None, *, is_first: bool) -> bool:
    """The more that the column's name (a `time_name`) promises, the less its values must show."""
    ticks, calendar = times.ticks, times.span != "number"
    distinct = times.distinct()
    if len(distinct) < (2 if name else 3 if calendar else 4):
        return name in ("year", "date") and calendar
    moves = np.diff(ticks)
    one_way = bool((moves >= 0).all() or (moves <= 0).all())
    # A few repeated times are a fault to be named, not a sign of a series.
    advances = one_way and len(distinct) > 0.9 * len(ticks)
    panel = len(distinct) < len(ticks) and _is_panel(times)
    even = spacing(distinct).regularity
    if name in ("year", "date", "time"):
        shuffled = even >= 0.8 and (calendar or panel or is_ramp(distinct))
        return one_way or (shuffled and (name != "time" or panel or len(distinct) == len(ticks)))
    if calendar:
        # Digits rarely make valid dates by chance; a rising series can make years.
        dates = times.span == "day" and is_first and len(distinct) >= 8
        steady = even >= 0.8 or (is_first and np.mean(spacing(distinct).steps == 1) >= 0.6)
        if times.span == "year" and spacing(distinct).size > 12:
            steady = len(distinct) > 5 and np.mean(spacing(distinct).steps == 1) >= 0.9
        placed = is_first or name is not None or times.span == "year"
        return (dates and advances) or (bool(steady) and placed and (advances or panel))
    if name is None:
        in_ones = np.mean(np.diff(distinct.ticks) == 1) >= (0.8 if is_first else 1)
        return advances and bool(in_ones or (is_first and len(ticks) >= 8 and is_ramp(distinct)))
    permuted = len(distinct) == len(ticks) and bool((np.diff(distinct.ticks) == 1).all())
    if name == "counter":
        return permuted or (advances and is_ramp(distinct))
    return permuted or (advances and even >= 0.8) or (panel and is_ramp(distinct))


def is_ramp(distinct: Times) -> bool:
    """Whether increasing numbers lie on a straight line, up to rounding and a few gaps."""
    grid, ticks = spacing(distinct), distinct.ticks
    if grid.regularity < 0.8:
        return False
    places = np.concatenate([[0], np.cumsum(grid.steps)])
    step = (ticks[-1] - ticks[0]) / places[-1]
    wobble = np.abs(ticks - ticks[0] - step * places).max() / step
    return bool(wobble < (0.35 if len(ticks) >= 50 else 0.1 if len(ticks) >= 20 else 0.02))


def _is_panel(times: Times) -> bool:
    """Whether each time recurs about equally often, and in order, as in a long table."""
    _, ranks, counts = np.unique(times.ticks, return_inverse=True, return_counts=True)
    moves = np.diff(ranks)
    in_order = max(np.mean((moves == 0) | (moves == way)) for way in (1, -1)) >= 0.8
    return bool(not np.ptp(counts) or (in_order and np.median(counts) >= 0.6 * counts.max()))


def holds_row_names(table: Table, column: Column) -> bool:
    """Whether these are the row numbers of R or pandas, which survive sorting and filtering."""
    nameless = column.name in ("", "...1") or column.name.startswith("Unnamed: 0")
    if not (nameless and table.has_header and column.position == 1):
        return False
    labels = column.coded[1]
    return all(map(str.isdecimal, labels)) and len(labels) > 1


def is_unix_twin(column: Column, timing: Timing, reading: Reading) -> bool:
    """Whether the column gives the rows' dates again, in seconds or their fractions since 1970."""
    times = timing.times
    last = (parse_number(cell, mark) for cell in column.sample[-1:] for mark in ".,")
    large = any(number and abs(number[0]) >= 1e8 for number in last)
    if not large or times.span in ("number", "clock") or len(timing.distinct) < 4:
        return False
    numbers = numbers_in(column, reading)
    # It may mark the period's end, in another zone, and change its unit along the way.
    slack = DAY + np.median(np.diff(timing.distinct.ticks))
    misses = [np.abs(numbers * SECOND / unit - times.ticks) for unit in (1, 1e3, 1e6, 1e9)]
    return bool(np.mean(np.min(misses, axis=0) <= 1.1 * slack) > 0.95)


def is_bookkeeping(column: Column, reading: Reading) -> bool:
    """Whether a numeric column beside the time is a calendar part, a count or the time again."""
    name = time_name(column.name) if column.name else None
    if column.name in reading.asked:
        return False
    small = all(cell.isdecimal() and len(cell) <= 3 for cell in column.sample)
    if small and CALENDAR_NAME.fullmatch(fold(column.name)):
        return True
    # Short names such as "mm" and "hr" more often mean something else.
    spelled_out = name != "second" and (len(column.name) > 3 or name == "day")
    if name and spelled_out and len(column.name) > 2 and calendar_part(column, reading):
        return True
    is_code = len(column.sample) == 1 and (name or KEY_NAME.search(fold(column.name)))
    if is_code and len(column.coded[1]) == 1:
        return True
    if name is None and not starts_steadily(column):
        return False
    numbers = numbers_in(column, reading)
    if len(numbers) < 4 or not (np.abs(numbers) < 1e300).all():
        return False
    distinct = Times(numbers, "number").distinct().ticks
    if name in ("year", "date", "time"):
        times = from_numbers(distinct, name, reading.scratch())
        if times.span != "number":
            return len(distinct) == 1 or regularity(times) >= 0.8
    moves = np.diff(numbers)
    if name is None and distinct[0] >= 1500 and distinct[-1] < 2300 and len(distinct) > 8:
        # Years with a fraction.
        months = from_numbers(distinct, name, reading.scratch())
        if months.span in ("month", "quarter") and regularity(months) == 1:
            return True
    # A logger's counter skips lost records and starts again, but never does anything else.
    if name == "counter" and fold(column.name) in ("record", "scan"):
        return bool((numbers == np.rint(numbers)).all() and np.mean(np.isin(moves, (0, 1))) >= 0.9)
    if name in (None, "counter"):
        return bool((moves == 1).all() or (moves == -1).all())
    return bool((moves > 0).all() or (moves < 0).all()) and is_ramp(Times(distinct, "number"))
