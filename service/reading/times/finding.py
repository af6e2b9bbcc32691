"""Which columns hold the time or an index, and so are not series."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from core.errors import InputError
from service.reading.cells import EMPTY, NUMBER, TEXT, TIME, parse_number
from service.reading.context import Reading
from service.reading.tables.table import Column, Table
from service.reading.times.axis import Times, regularity, spacing
from service.reading.times.labels import (
    CLOCK_PARTS,
    Timing,
    column_timing,
    numbers_in,
    parts_timing,
)
from service.reading.times.spellings import spell
from service.reading.words import CALENDAR_PARTS, MONTHS, ROMAN, fold, time_name

_LARGEST = {
    "quarter": 4,
    "month": 12,
    "week": 53,
    "day": 366,
    "hour": 24,
    "minute": 59,
    "second": 60,
}


def find_timing(table: Table, reading: Reading) -> Timing | None:
    given = reading.prepare.time_column
    if given is False:
        return None
    if given is not None:
        references = given if isinstance(given, list) else [given]
        return _given([table.find(r, "time_column", reading) for r in references], table, reading)
    best: tuple[tuple[int, int], Timing, Reading] | None = None
    for rank, timing, account in _candidates(table, reading):
        if best is None or (rank, timing.distinct) > best[0]:
            best = (rank, timing.distinct), timing, account
    if best is None:
        return None
    _, timing, account = best
    reading.adopt(account)
    references = [column.reference for column in timing.columns]
    reading.detect(time_column=references if len(references) > 1 else references[0])
    return timing


def _given(columns: list[Column], table: Table, reading: Reading) -> Timing:
    if len(columns) == 1:
        return column_timing(table, columns[0], reading)
    first = columns[0]
    year = time_name(first.name) == "year" or all(len(cell) <= 4 for cell in first.sample)
    parts = {"year" if year else "date": first}
    unnamed = iter(("month", "day", *CLOCK_PARTS) if year else CLOCK_PARTS)
    for column in columns[1:]:
        part = "clock" if _is_clock(column) else _part(column, reading, unnamed=len(columns) == 2)
        parts[part or next((p for p in unnamed if p not in parts), "second")] = column
    return parts_timing(table, parts, reading)


def _candidates(table: Table, reading: Reading) -> Iterator[tuple[int, Timing, Reading]]:
    """Ranked: 3 for dates and named times, 2 for steps and unnamed years, 1 for counters."""
    asked = set(reading.prepare.columns or ()) | set(reading.prepare.keys or ())
    asked |= set(reading.prepare.value_columns or ())
    columns = [
        c for c in table.columns if c.role == TIME or (c.role != EMPTY and c.name not in asked)
    ]
    numeric = [column for column in columns if column.role == NUMBER]
    failures, found = [], False
    for column in columns:
        name, account = time_name(column.name), reading.scratch()
        pattern_fits = reading.prepare.time_format and (name or column is columns[0])
        sure = (
            column.role == TIME
            or name in ("date", "year")
            or (name == "time" and column.role == TEXT)
        )
        try:
            if sure or pattern_fits:
                timing = _with_finer_parts(column, columns, table, account)
                if timing.distinct > 1 or name or len(table.lines) == 1:
                    found = found or timing.distinct > 1
                    yield 3, timing, account
            elif column.role == NUMBER and (len(numeric) > 1 or name):
                guess = _guess(column, name, column is numeric[0], columns, table, account)
                if guess:
                    found = found or guess[0] > 1
                    yield *guess, account
        except InputError as failure:
            # "Year" or "date" may name a series, but then only beside a true time.
            if sure or pattern_fits or name:
                failures.append((column, failure))
    for column, failure in failures:
        if not found or (column.role == TIME and column is columns[0]):
            raise failure


def _with_finer_parts(
    first: Column, columns: list[Column], table: Table, reading: Reading
) -> Timing:
    """The column's times, refined by other columns for as long as times repeat."""
    short_years = time_name(first.name) == "year" and all(len(cell) <= 2 for cell in first.sample)
    timing = column_timing(table, first, reading)
    span = "year" if short_years else timing.times.span
    if span not in ("year", "day") or timing.distinct == len(timing.times):
        return timing
    parts = {"year" if span == "year" else "date": first}
    finer: dict[str, Column] = {}
    for column in columns[:50]:
        unnamed = column.position == first.position + 1 and time_name(column.name) is not None
        part = "clock" if _is_clock(column) else _part(column, reading, unnamed=unnamed)
        if part and column is not first:
            finer.setdefault(part, column)
    if span == "year" and not table.has_header and "month" in finer:
        after = [column for column in columns if column.position == first.position + 2]
        if after and after[0].role == NUMBER and _cycles(after[0], 31, reading):
            finer["day"] = after[0]
    options = [("month", "day"), ("month",), ("quarter",), ("week",), ("day",)]
    if span == "year":
        chosen = next((option for option in options if set(option) <= set(finer)), ())
        parts |= {part: finer[part] for part in chosen}
    if span == "day" or "day" in parts:
        within = ["clock"] if "clock" in finer else [p for p in CLOCK_PARTS if "hour" in finer]
        parts |= {part: finer[part] for part in within if part in finer}
    return parts_timing(table, parts, reading) if len(parts) > 1 else timing


def _is_clock(column: Column) -> bool:
    spelling = spell(column.sample[0]) if column.role == TIME else None
    return spelling is not None and spelling.date.form == "none"


def _part(column: Column, reading: Reading, *, unnamed: bool = False) -> str | None:
    """The calendar part that a column holds, told by its name and its values together."""
    name = time_name(column.name)
    words = [fold(cell).rstrip(".") for cell in column.sample]
    if not words:
        return None
    if all(word in MONTHS or re.fullmatch(r"m[01]\d", word) for word in words) and len(words) > 3:
        return "month"
    if all(re.fullmatch(r"(q|t|qtr|quarter) ?[1-4]|[1-4]\.? ?(q|t|quartal)", w) for w in words):
        return "quarter"
    if name in ("quarter", "month") and all(word in ROMAN or word in MONTHS for word in words):
        return name
    if column.role != NUMBER or not (name in _LARGEST or unnamed):
        return None
    if name in _LARGEST:
        numbers = numbers_in(column, reading)
        numbers = numbers[~np.isnan(numbers)]
        whole = name == "second" or (numbers == np.rint(numbers)).all()
        return name if whole and ((numbers >= 0) & (numbers <= _LARGEST[name])).all() else None
    return next((p for p in ("quarter", "month") if _cycles(column, _LARGEST[p], reading)), None)


def _cycles(column: Column, largest: int, reading: Reading) -> bool:
    numbers = numbers_in(column, reading)
    return set(np.unique(numbers)[: largest + 1].tolist()) == set(range(1, largest + 1))


def _guess(
    column: Column,
    name: str | None,
    is_first: bool,
    columns: list[Column],
    table: Table,
    reading: Reading,
) -> tuple[int, Timing] | None:
    """A numeric column is a time only if it advances like one; its name sets how strictly."""
    if not column.name and not (table.has_header and column.position == 1):
        name = None
    if name is None and not _starts_steadily(column):
        return None
    timing = _with_finer_parts(column, columns, table, reading)
    times = timing.times
    if timing.distinct < (2 if name else 3 if times.span != "number" else 4):
        return None
    moves = np.diff(times.ticks)
    one_way = bool((moves >= 0).all() or (moves <= 0).all())
    repeats, even = timing.distinct < len(times), regularity(times) >= 0.8
    advances = one_way and np.mean(moves != 0) > 0.9
    if name == "time" and (one_way or (even and (not repeats or _is_panel(times)))):
        return 3, timing
    if name == "counter":
        indexes = not column.name or not repeats or advances
        whole = times.span != "number" or (times.ticks == np.rint(times.ticks)).all()
        counts = (even and indexes and (whole or one_way)) or (
            whole and one_way and not column.name
        )
        return (1 if times.span == "number" else 2, timing) if counts else None
    if name:
        return (2, timing) if even and (advances or not repeats or _is_panel(times)) else None
    if not even or not (advances or (repeats and times.span != "number" and _is_panel(times))):
        return None
    if times.span == "number" and not _is_ramp(times, is_first):
        return None
    if times.span != "number" and not is_first and times.span != "year":
        return None
    if column.name or times.span == "number":
        reading.warn(
            "time_column_guessed",
            f"Column {column.title} advances in equal steps, so it was taken for the time and not "
            "for a series. If it is one, set prepare.time_column to false.",
        )
    return 1 if times.span == "number" else 2, timing


def _starts_steadily(column: Column) -> bool:
    """A cheap first look, which most series fail."""
    parsed = [parse_number(cell, ".") or parse_number(cell, ",") for cell in column.sample[:5]]
    numbers = [number[0] for number in parsed if number]
    moves = [after - before for before, after in pairwise(numbers)]
    return len(numbers) == len(parsed) and (
        all(number >= 1500 and number == int(number) for number in numbers[:2] if number < 1e300)
        or all(move > 0 for move in moves)
        or all(move < 0 for move in moves)
    )


def _is_panel(times: Times) -> bool:
    """Whether each time recurs about equally often, and in order, as in a long table."""
    _, ranks, counts = np.unique(times.ticks, return_inverse=True, return_counts=True)
    moves = np.diff(ranks)
    in_order = max(np.mean((moves == 0) | (moves == way)) for way in (1, -1)) >= 0.8
    return bool(not np.ptp(counts) or (in_order and np.median(counts) >= 0.6 * counts.max()))


def _is_ramp(times: Times, is_first: bool) -> bool:
    """A count in ones; or, in the first column, any straight line up to rounding and gaps."""
    ticks = np.unique(times.ticks)
    moves = np.diff(ticks)
    if np.mean(moves == 1) >= (0.8 if is_first else 1):
        return True
    if not is_first or len(ticks) < 8:
        return False
    places = np.concatenate([[0], np.cumsum(spacing(Times(ticks, "number")).steps)])
    step = (ticks[-1] - ticks[0]) / max(places[-1], 1)
    wobble = np.abs(ticks - ticks[0] - step * places).max() / step
    return bool(wobble < (0.35 if len(ticks) >= 50 else 0.02))


def is_bookkeeping(column: Column, reading: Reading) -> bool:
    """Whether a numeric column beside the time is a calendar part, a count or the time again."""
    name = time_name(column.name) if column.name else None
    if column.name in (reading.prepare.columns or ()) or reading.prepare.time_column is False:
        return False
    if name in CALENDAR_PARTS[1:] and len(column.name) > 3 and _part(column, reading):
        return True
    if name is None and not _starts_steadily(column):
        return False
    numbers = numbers_in(column, reading)
    if len(numbers) < 4 or not (np.abs(numbers) < 1e300).all():
        return False
    moves = np.diff(numbers)
    if name is None or name == "counter":
        return bool((moves == 1).all() or (moves == -1).all())
    one_way = bool((moves >= 0).all() or (moves <= 0).all())
    if name in ("year", "date"):
        return one_way or bool(numbers.min() >= 1000)
    return one_way and regularity(Times(numbers, "number")) >= 0.8
