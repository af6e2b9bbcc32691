"""Tables with a column for each series."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from core.checks import quote_names
from core.types import Array
from service.reading.cells import EMPTY, NUMBER, TEXT, TIME
from service.reading.context import Reading, shown
from service.reading.frame import Frame, Series
from service.reading.tables.numbers import decimal_marks, fault, read_numbers
from service.reading.tables.table import Column, Table
from service.reading.times.axis import Times, from_months, to_months
from service.reading.times.counts import is_bookkeeping
from service.reading.times.labels import Timing
from service.reading.words import MONTHS, fold, is_remark, time_name

_QUARTERS = {f"{word}{number}": number for word in ("q", "qtr") for number in range(1, 5)}


def read_columns(table: Table, columns: Sequence[Column], reading: Reading) -> Array:
    """Rows × columns."""
    reading.require_values(len(table.lines) * len(columns))
    values = np.empty((len(table.lines), len(columns)))
    for at, mark in enumerate(decimal_marks(table, columns, reading)):
        values[:, at] = read_numbers(columns[at], mark, reading)
    return values


def wide_frame(table: Table, timing: Timing | None, reading: Reading, *, matrix: bool) -> Frame:
    columns = _series_columns(table, timing, reading)
    values = read_columns(table, columns, reading)
    faulty = np.isinf(values)
    names = [column.name or f"y{at + 1}" for at, column in enumerate(columns)]
    series = [
        Series(
            name,
            column.parts,
            partial(fault, table, column, int(faulty[:, at].argmax()), reading) if bad else None,
        )
        for at, (name, column, bad) in enumerate(
            zip(distinct_names(names, reading), columns, np.any(faulty, axis=0), strict=True)
        )
    ]
    frame = Frame(values, series, timing.times if timing else None, table.lines)
    if timing is None:
        return _without_totals(frame, reading)
    return frame if matrix or reading.prepare.layout else _unrolled(frame, reading)


def distinct_names(names: list[str], reading: Reading) -> list[str]:
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        new = name
        while seen[name] > 1 and (new := f"{name} ({seen[name]})") in taken:
            seen[name] += 1
        if new != name:
            message = f"Several series are called {shown(name)}; the next is {shown(new)} here."
            reading.warn("duplicate_names", message)
        taken.add(new)
        result.append(new)
    return result


def _series_columns(table: Table, timing: Timing | None, reading: Reading) -> list[Column]:
    prepare = reading.prepare
    asked = set(prepare.columns or ())
    values = {table.find(name, "value_columns", reading) for name in prepare.value_columns or ()}
    columns, texts = [], []
    for column in table.columns:
        if timing and column in timing.columns:
            continue
        if values and column not in values:
            reading.drop(f"column {column.title}", "not in prepare.value_columns")
        elif column.name in asked or values:
            columns.append(column)
        elif column.role == EMPTY:
            columns += [column] if column.name and not is_remark(column.name) else []
        elif column.role == NUMBER:
            row_names = table.short_header and column.position == 1
            if not row_names and not (timing and is_bookkeeping(column, reading)):
                columns.append(column)
                continue
            reading.drop(f"column {column.title}", "a count, a code or a part of the time")
            if not time_name(column.name) and len(column.sample) > 1:
                reading.warn(
                    "time_column_guessed",
                    f"Column {column.title} advances like a time, and was left out. If it is a "
                    "series, name it in prepare.columns.",
                )
        else:
            if timing and column.role == TIME and columns:
                _check_second_time(table, column, timing, reading)
            reading.drop(f"column {column.title}", "text" if column.role == TEXT else "times")
            varies = column.role == TEXT and len(column.coded[1]) > 1
            if (varies or not timing) and column.name not in (prepare.exclude or ()):
                texts.append(column.name or str(column.position))
    if not columns:
        message = "The table has no column of numbers besides its time. See prepare.time_column."
        raise reading.error("not_numeric", message, column=next(iter(texts), None))
    if texts and not asked:
        order = "" if timing else " No time was found, so the first row is taken for the oldest."
        reading.warn("text_dropped", f"Columns of text were left out: {quote_names(texts)}.{order}")
    return columns


def _check_second_time(table: Table, column: Column, timing: Timing, reading: Reading) -> None:
    """Tables side by side, each with its own dates, cannot be read by row."""
    first = timing.columns[0]
    if reading.prepare.time_column or len(timing.columns) > 1:
        return
    following = table.columns[column.position : column.position + 20]
    series_follow = any(other.role == NUMBER for other in following)
    alike = time_name(column.name) == time_name(first.name) or column.name.startswith(first.name)
    pairs = zip(first.cells(), column.cells(), strict=True)
    if series_follow and alike and any(b.strip() and a.strip() != b.strip() for a, b in pairs):
        raise reading.error(
            "several_time_columns",
            f"Columns {first.position} and {column.position} hold different times, as if two "
            "tables stood side by side. Choose with prepare.time_column and prepare.columns.",
            "time_column",
        )


def _without_totals(frame: Frame, reading: Reading) -> Frame:
    """A last row that is the sum of the others needs no label to give it away."""
    values = frame.values
    if len(values) < 10 or not np.isfinite(values[-1]).all():
        return frame
    sums, sizes = values[:-1].sum(axis=0), np.abs(values[-1])
    if not (np.abs(sums - values[-1]) <= 1e-6 * sizes).all() or not sizes.all():
        return frame
    if values.shape[1] == 1 and sizes[0] < 3 * np.abs(values[:-1]).max():
        return frame
    reading.drop(frame.place(len(values) - 1), "the columns' totals")
    reading.warn("rows_skipped", "The last row is the sum of the others, and was left out.")
    return frame.rows(slice(-1))


def _unrolled(frame: Frame, reading: Reading) -> Frame:
    """Years down the side and months or quarters across the top make one series."""
    if frame.times is None or frame.times.span != "year" or reading.prepare.columns:
        return frame
    words = [fold(name).rstrip(".") for name in frame.names]
    for span, count, periods in (
        ("month", 12, [MONTHS.get(word) for word in words]),
        ("quarter", 4, [_QUARTERS.get(word) for word in words]),
    ):
        places = [at for at, period in enumerate(periods) if period]
        if [periods[at] for at in places] != list(range(1, count + 1)):
            continue
        for at in sorted(set(range(len(words))) - set(places)):
            reading.drop(f"column {shown(frame.names[at])}", f"not a {span}")
        reading.warn(
            "calendar_table",
            f"The columns are the {span}s of each row's year, and were read as one series. For a "
            "series from each column, set prepare.layout to 'wide'.",
        )
        del reading.detected["layout"]
        months = to_months(frame.times.ticks)[:, None] + np.arange(count) * (12 // count)
        faults = (frame.series[at].fault for at in places)
        series = Series("y1", fault=next(filter(None, faults), None))
        values = frame.values[:, places].reshape(-1, 1)
        return Frame(values, [series], Times(from_months(months.ravel()), span))
    return frame
