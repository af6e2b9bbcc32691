"""Columns that each hold a part of the time: year, month, day, clock."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.errors import InputError
from service.reading.cells import NUMBER, TIME
from service.reading.context import Reading
from service.reading.tables.table import SEPARATOR, Column, Table
from service.reading.times.axis import regularity
from service.reading.times.labels import (
    CLOCK_PARTS,
    Timing,
    clock_in_numbers,
    column_timing,
    numbers_in,
    parts_timing,
)
from service.reading.times.spellings import spell
from service.reading.words import MONTHS, ROMAN, fold, time_name

_LARGEST = {"half": 2, "quarter": 4, "month": 12, "week": 53, "day": 366}
_LARGEST |= {"hour": 24, "minute": 59, "second": 60}
_YEAR = re.compile(r"\s*[12]\d{3}")
_BARE_PERIOD = re.compile(r"q[1-4]|i{1,3}|iv")
_WITHIN_A_YEAR = (("month", "day"), ("month",), ("quarter",), ("week",), ("day",), ("half",))


def with_years_carried(table: Table) -> Table:
    """Printed tables give the year only where it changes: 1991 Q1, Q2, Q3, Q4, 1992 Q1."""
    first = table.columns[0]
    sample = [fold(cell).rstrip(".") for cell in first.sample]
    bare = [cell for cell in sample if _BARE_PERIOD.fullmatch(cell) or cell in MONTHS]
    if len(bare) < 3 or not _YEAR.match(sample[0]):
        return table
    year, blocks = "", []
    for block in first.blocks:
        cells = []
        for cell in block.split(SEPARATOR):
            match = _YEAR.match(cell)
            year = match[0] if match else year
            cells.append(cell if match or not cell.strip() else f"{year} {cell}")
        blocks.append(SEPARATOR.join(cells))
    dated = replace(table, columns=[replace(first, blocks=blocks), *table.columns[1:]])
    # The year may also stand on a row of its own.
    rows = zip(*(column.cells() for column in table.columns), strict=True)
    keep = np.array([not _YEAR.fullmatch("".join(cells).rstrip()) for cells in rows])
    return dated if keep.all() or not keep.any() else dated.where(keep)


def given_timing(columns: Sequence[Column], table: Table, reading: Reading) -> Timing:
    """The columns of `prepare.time_column`, coarsest first."""
    first = columns[0]
    if len(columns) == 1:
        return column_timing(table, first, reading)
    year = time_name(first.name) == "year" or all(len(cell) <= 4 for cell in first.sample)
    parts = {"year" if year else "date": first}
    in_order = ("month", "day", *CLOCK_PARTS) if year else tuple(CLOCK_PARTS)
    for column in columns[1:]:
        part = calendar_part(column, reading, by_values=year and len(columns) == 2, of_day=not year)
        parts[part or next((p for p in in_order if p not in parts), "second")] = column
    return parts_timing(table, parts, reading)


def refined_timing(first: Column, table: Table, reading: Reading) -> Timing:
    """The column's times, made finer by other columns if they repeat."""
    timing = column_timing(table, first, reading)
    short_years = time_name(first.name) == "year" and all(len(cell) <= 2 for cell in first.sample)
    span = "year" if short_years else timing.times.span
    if span not in ("year", "day") or len(timing.distinct) == len(timing.times):
        return timing
    if span == "year" and (nameless := _nameless_parts(first, table, reading)):
        return nameless
    finer: dict[str, Column] = {}
    for column in table.columns[:50]:
        vague = len(column.name) <= 1 or time_name(column.name) == "time"
        after = column.position - first.position
        of_day = span == "day" or "day" in finer
        part = calendar_part(column, reading, by_values=vague and after == 1, of_day=of_day)
        if column.name.lower() == "mm" and "hour" in finer:
            part = "minute"
        if part and column is not first and column.name not in (reading.prepare.keys or ()):
            finer.setdefault(part, column)
    wanted: list[str] = []
    if span == "year":
        wanted += next((parts for parts in _WITHIN_A_YEAR if set(parts) <= set(finer)), ())
    if span == "day" or "day" in wanted:
        wanted += ["clock"] if "clock" in finer else CLOCK_PARTS if "hour" in finer else []
    parts = {part: finer[part] for part in wanted if part in finer}
    if not parts:
        return timing
    return parts_timing(table, {"year" if span == "year" else "date": first} | parts, reading)


def _nameless_parts(year: Column, table: Table, reading: Reading) -> Timing | None:
    """The columns after a year's, if they have no real names but make a regular calendar."""
    parts = {"year": year}
    following = [column for column in table.columns[:50] if column.position > year.position]
    for part, column in zip(("month", "day", *CLOCK_PARTS), following, strict=False):
        if len(column.name) > 1 or not all(len(c) < 3 and c.isdecimal() for c in column.sample):
            break
        parts[part] = column
        try:
            timing = parts_timing(table, parts, reading)
        except InputError:
            break
        if len(timing.distinct) == len(timing.times):
            return timing if regularity(timing.times) >= 0.9 else None
    return None


def calendar_part(
    column: Column, reading: Reading, *, by_values: bool = False, of_day: bool = False
) -> str | None:
    """Told by name and values together; `by_values` lets 1 to 4 or 1 to 12 speak alone, and
    `of_day` lets plain numbers be a clock."""
    name, words = time_name(column.name), [fold(cell).rstrip(".") for cell in column.sample]
    if not words:
        return None
    spelling = spell(words[0]) if column.role == TIME else None
    if spelling and spelling.date.form == "none":
        return "clock"
    if len(words) > 3 and all(word in MONTHS or re.fullmatch(r"m[01]\d", word) for word in words):
        return "month"
    if all(re.fullmatch(r"(q|qtr|quarter) ?0?[1-4]|[1-4]\.? ?(q|quartal)", word) for word in words):
        return "quarter"
    if name in ("half", "time") and all(re.fullmatch(r"[hs]0?[12]", word) for word in words):
        return "half"
    if name in ("quarter", "month") and column.role != NUMBER:
        known = all(w in ROMAN or w in MONTHS or re.fullmatch(r"t[1-4]", w) for w in words)
        return name if known else None
    if of_day and name == "time" and clock_in_numbers(column, reading) is not None:
        return "clock"
    if column.role == NUMBER and name in _LARGEST:
        numbers = numbers_in(column, reading)
        numbers = numbers[~np.isnan(numbers)]
        whole = name == "second" or (numbers == np.rint(numbers)).all()
        return name if whole and ((numbers >= 0) & (numbers <= _LARGEST[name])).all() else None
    if by_values:
        return next(
            (p for p in ("quarter", "month") if _cycles(column, _LARGEST[p], reading)), None
        )
    return None


def _cycles(column: Column, largest: int, reading: Reading) -> bool:
    distinct = np.unique(numbers_in(column, reading))
    return np.array_equal(distinct, np.arange(1, largest + 1))
