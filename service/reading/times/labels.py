"""The times of a table's rows, from one column or from several that each hold a part."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.errors import InputError
from core.types import Array, IntArray
from service.reading.cells import NUMBER, TIME, kind
from service.reading.context import Reading, counted, shown
from service.reading.tables.numbers import read_numbers
from service.reading.tables.table import Codes, Column, Table, combine_codes
from service.reading.times.axis import DAY, FREQUENCIES, Times, from_months, to_months
from service.reading.times.dates import NotATime, Periods, read_dates, read_formatted
from service.reading.times.numerals import from_day_numbers, from_numbers
from service.reading.times.spellings import SECOND
from service.reading.words import time_name

CLOCK_PARTS = {"hour": 3600 * SECOND, "minute": 60 * SECOND, "second": SECOND}


@dataclass(frozen=True)
class Timing:
    """`times` has an entry for each row in `keep`, or for every row."""

    times: Times
    columns: list[Column]
    keep: NDArray[np.bool_] | None = None

    @cached_property
    def distinct(self) -> Times:
        return self.times.distinct()


def numbers_in(column: Column, reading: Reading) -> Array:
    comma = any("," in block for block in column.blocks)
    decimal = reading.prepare.decimal or ("," if comma else ".")
    if comma and all(re.fullmatch(r"\d{1,3}(,\d{3})+", cell) for cell in column.sample):
        decimal = reading.prepare.decimal or "."
    if all(re.fullmatch(r"\d{1,3}(\.\d{3}){2,}", cell) for cell in column.sample):
        decimal = reading.prepare.decimal or ","
    return read_numbers(column, decimal, reading, quiet=True)


def column_timing(table: Table, column: Column, reading: Reading) -> Timing:
    pattern = reading.prepare.time_format
    if pattern == "excel" or (pattern is None and _is_numeric(column)):
        numbers = numbers_in(column, reading)
        if np.isnan(numbers).mean() >= 0.4:
            numbers = numbers[np.maximum.accumulate(np.arange(len(numbers)) * ~np.isnan(numbers))]
        sound = np.abs(numbers) < (3e6 if pattern else 1e300)
        if sound.all():
            if pattern:
                return Timing(from_day_numbers(numbers), [column])
            distinct, ranks = np.unique(numbers, return_inverse=True)
            return Timing(from_numbers(distinct, time_name(column.name), reading)[ranks], [column])
        codes, labels = column.coded
        row = int(sound.argmin())
        if pattern or kind(labels[codes[row]]) != TIME:
            raise _not_a_time(table, [column], labels[codes[row]], row, reading)
    return _label_timing(table, [column], *column.filled_down(), reading)


def _is_numeric(column: Column) -> bool:
    """Not so for 1991.1 to 1991.12, where January and October are one number, nor for 01.1991."""
    endings = {cell[4:] for cell in column.sample if re.fullmatch(r"\d{4}\.\d\d?", cell)}
    if endings & {".2", ".9"} and endings & {".11", ".12"}:
        return False
    month_first = all(re.fullmatch(r"[01]?\d\.(19|20)\d\d", cell) for cell in column.sample)
    return column.role == NUMBER and not (month_first and len(column.sample) > 2)


def parts_timing(table: Table, parts: dict[str, Column], reading: Reading) -> Timing:
    """`parts` has a "date" or a "year", and any of the finer calendar parts or a "clock"."""
    calendar = [
        part for part in ("year", "half", "quarter", "month", "week", "day") if part in parts
    ]
    if "date" in parts:
        timing = column_timing(table, parts["date"], reading)
    else:
        by_day_of_year = calendar == ["year", "day"]
        used = calendar[:1] if by_day_of_year else calendar
        codes, labels = _joined([parts[part] for part in used], used)
        timing = _label_timing(table, [parts[part] for part in used], codes, labels, reading)
    if timing.times.span == "number" or timing.keep is not None:
        return timing
    ticks, span = timing.times.ticks, timing.times.span
    if calendar == ["year", "month"]:
        ticks = _from_fiscal_years(ticks, reading)
    lengths = {"day": DAY} if calendar == ["year", "day"] else {}
    for part, length in (lengths | CLOCK_PARTS).items():
        if part in parts:
            numbers = numbers_in(parts[part], reading) - (part == "day")
            if not (sound := np.abs(numbers) < 1e5).all():
                codes, labels = parts[part].coded
                row = int(sound.argmin())
                raise _not_a_time(table, [parts[part]], labels[codes[row]], row, reading)
            ticks = ticks + np.rint(numbers * length).astype(np.int64)
            span = "day" if part == "day" else "instant"
    if (
        "clock" in parts
        and (counted_clock := clock_in_numbers(parts["clock"], reading)) is not None
    ):
        ticks, span = ticks + counted_clock, "instant"
    elif "clock" in parts:
        codes, labels = parts["clock"].coded
        periods = _periods(table, [parts["clock"]], codes, labels, None, reading)
        ticks, span = ticks + periods.ticks[codes], "instant"
    return Timing(Times(ticks, span), list(parts.values()))


def clock_in_numbers(column: Column, reading: Reading) -> IntArray | None:
    """Times of day as 930 or 93000, or as the day's numbered hours, halves or quarters of one."""
    if column.role != NUMBER or not all(map(str.isdecimal, column.sample)):
        return None
    numbers = numbers_in(column, reading)
    if not ((numbers >= 0) & (numbers <= 240_000)).all():
        return None
    counts = numbers.astype(np.int64)
    low, size = counts.min(), len(np.unique(counts))
    if low <= 1 and size == np.ptp(counts) + 1 and size in (24, 48, 96, 144, 288):
        return (counts - int(low)) * (DAY // size)
    packed = counts if counts.max() > 2400 else counts * 100
    hours, minutes, seconds = packed // 10_000, packed // 100 % 100, packed % 100
    if not hours.any() or (minutes > 59).any() or (seconds > 59).any():
        return None
    return ((hours * 60 + minutes) * 60 + seconds) * SECOND


def _from_fiscal_years(ticks: IntArray, reading: Reading) -> IntArray:
    """Where the months run on but the year changes in April, say, January is the next year's."""
    months = to_months(ticks)
    for ordered in (months, months[::-1]):
        moves = np.diff(ordered)
        starts = np.unique(ordered[1:][moves == 13] % 12)
        if len(starts) == 1 and (moves == -11).any() and (moves % 12 == 1).all():
            reading.warn(
                "periods_guessed",
                f"The year changes in month {starts[0] + 1}, so it was read as a fiscal year and "
                "dated by its start.",
            )
            return from_months(months + 12 * (months % 12 < starts[0]))
    return ticks


def _joined(columns: Sequence[Column], parts: Sequence[str]) -> tuple[Codes, list[str]]:
    """Labels like "1991 Q1" for the rows' combinations of parts."""
    coded = [column.filled_down() for column in columns]
    codes, firsts = combine_codes([codes for codes, _ in coded])
    markers = {"half": "H", "quarter": "Q", "week": "W"} | (
        {} if "day" in parts else {"month": "M"}
    )
    pieces = []
    for part, (own, labels) in zip(parts, coded, strict=True):
        labels = [re.sub(r"(?<=\d)[.,]0*$", "", label) for label in labels]
        if part == "year":
            labels = [_full_year(label) for label in labels]
        labels = [markers.get(part, "") + text if text.isdecimal() else text for text in labels]
        pieces.append([labels[code] for code in own[firsts].tolist()])
    return codes, [" ".join(row) for row in zip(*pieces, strict=True)]


def _full_year(label: str) -> str:
    if len(label) <= 2 and label.isdecimal():
        return str(int(label) + (2000 if int(label) < 50 else 1900))
    # A fiscal year such as 1991/92 is dated by its start.
    return re.sub(r"(?<=^\d{4})[-/]\d{2,4}$", "", label)


def _label_timing(
    table: Table, columns: list[Column], codes: Codes, labels: list[str], reading: Reading
) -> Timing:
    pattern = reading.prepare.time_format if len(columns) == 1 else None
    periods = _periods(table, columns, codes, labels, pattern, reading)
    if periods.clock_only and periods.ticks.max() <= DAY and "day" not in labels[0]:
        # The clock starts again at midnight.
        return Timing(Times(np.unwrap(periods.ticks[codes], period=DAY), "clock"), columns)
    if not np.ptp(periods.spans):
        return Timing(periods.times()[codes], columns)
    chosen = _one_frequency(periods, labels, reading)
    keep = chosen[codes]
    reading.drop(counted(np.sum(~keep), "time"), "periods other than prepare.frequency")
    return Timing(periods.times(chosen)[(np.cumsum(chosen) - 1)[codes[keep]]], columns, keep)


def _periods(
    table: Table,
    columns: list[Column],
    codes: Codes,
    labels: list[str],
    pattern: str | None,
    reading: Reading,
) -> Periods:
    try:
        return read_formatted(labels, pattern) if pattern else read_dates(labels, reading)
    except NotATime as failure:
        row = int(np.argmax(codes == failure.index))
        raise _not_a_time(table, columns, labels[failure.index], row, reading) from None


def _one_frequency(periods: Periods, labels: list[str], reading: Reading) -> NDArray[np.bool_]:
    spans, firsts = np.unique(periods.spans, return_index=True)
    names = [list(FREQUENCIES.values())[span] for span in spans]
    if reading.prepare.frequency in names:
        chosen: NDArray[np.bool_] = periods.spans == spans[names.index(reading.prepare.frequency)]
        return chosen
    kinds = ", ".join(
        f"{name} ({shown(labels[at])})" for name, at in zip(names, firsts, strict=True)
    )
    message = f"The times mix periods: {kinds}. Choose one with prepare.frequency."
    raise reading.error("mixed_frequencies", message, "frequency")


def _not_a_time(
    table: Table, columns: list[Column], label: str, row: int, reading: Reading
) -> InputError:
    line, column = int(table.lines[row]), columns[-1]
    place = f"row {line} of column {column.title}" if column.position else f"header column {line}"
    return reading.error(
        "invalid_time",
        f"The time in {place} is {shown(label) if label else 'empty'}, which cannot be read. "
        "Mend it, or set prepare.time_format or prepare.skip_footer; or set prepare.time_column "
        "to another column, or to false to take the rows as they stand.",
        column=column.name or None,
        row=line if column.position else None,
    )
