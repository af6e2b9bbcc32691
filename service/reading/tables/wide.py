"""Tables with a column for each series."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from core.checks import quote_names
from core.errors import InputError
from core.types import Array
from service.reading.cells import EMPTY, NUMBER, TEXT, TIME
from service.reading.context import Reading, shown
from service.reading.frame import Frame, Series
from service.reading.tables.margins import without_totals
from service.reading.tables.numbers import decimal_marks, fault, read_numbers
from service.reading.tables.table import Column, Table
from service.reading.times.counts import holds_row_names, is_bookkeeping, is_unix_twin
from service.reading.times.labels import Timing
from service.reading.times.parts import calendar_part
from service.reading.words import CALENDAR_NAME, fold, is_remark, time_name


def read_columns(table: Table, columns: Sequence[Column], reading: Reading) -> Array:
    """Rows × columns."""
    reading.require_values(len(table.lines) * len(columns))
    values = np.empty((len(table.lines), len(columns)))
    for at, mark in enumerate(decimal_marks(table, columns, reading)):
        values[:, at] = read_numbers(columns[at], mark, reading)
    return values


def wide_frame(table: Table, timing: Timing | None, reading: Reading) -> Frame:
    columns = _series_columns(table, timing, reading)
    values = read_columns(table, columns, reading)
    faulty = np.isinf(values)
    names = [column.name or f"y{at + 1}" for at, column in enumerate(columns)]
    short_names = distinct_names(names, reading.scratch())
    names = [column.full_name or name for column, name in zip(columns, names, strict=True)]
    series = [
        Series(
            name,
            column.parts,
            partial(fault, table, column, int(faulty[:, at].argmax()), reading) if bad else None,
            short_names[at] if column.full_name else None,
        )
        for at, (name, column, bad) in enumerate(
            zip(distinct_names(names, reading), columns, np.any(faulty, axis=0), strict=True)
        )
    ]
    frame = Frame(values, series, timing.times if timing else None, table.lines)
    return frame if timing else without_totals(frame, reading)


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
    asked = reading.asked
    values = {table.find(name, "value_columns", reading) for name in prepare.value_columns or ()}
    columns, texts = [], []
    for column in table.columns:
        if timing and column in timing.columns:
            continue
        if values and column not in values and column.name not in reading.regressors:
            reading.drop(f"column {column.title}", "not in prepare.value_columns")
        elif column.name in asked or values:
            columns.append(column)
        elif column.role == EMPTY:
            columns += [column] if column.name and not is_remark(column.name) else []
        elif timing and is_unix_twin(column, timing, reading):
            reading.drop(f"column {column.title}", "the time again, as Unix time")
        elif column.role == NUMBER:
            row_names = table.short_header and column.position == 1
            row_names = row_names or bool(timing and holds_row_names(table, column))
            if not row_names and not (timing and is_bookkeeping(column, reading)):
                columns.append(column)
                continue
            if timing and columns and time_name(column.name) in ("year", "date", "time"):
                _check_second_time(table, column, timing, reading)
            reading.drop(f"column {column.title}", "a count, a code or a part of the time")
            named = time_name(column.name) or CALENDAR_NAME.fullmatch(fold(column.name))
            if not named and len(column.sample) > 1:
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
            varies = varies and not calendar_part(column, reading)
            if (varies or not timing) and column.name not in (prepare.exclude or ()):
                texts.append(column.name or str(column.position))
    if not columns:
        raise _no_series(table, timing, reading)
    if texts and not prepare.columns:
        order = "" if timing else " No time was found, so the first row is taken for the oldest."
        reading.warn("text_dropped", f"Columns of text were left out: {quote_names(texts)}.{order}")
    return columns


def _no_series(table: Table, timing: Timing | None, reading: Reading) -> InputError:
    problem = "The table has no column of numbers besides its time"
    for column in table.columns:
        if column.role == TEXT and not (timing and column in timing.columns):
            message = (
                f"{problem}: column {column.title} holds text like {shown(column.sample[0])}. Take "
                "any units out of the cells, or set prepare.delimiter."
            )
            return reading.error("not_numeric", message, column=column.name or str(column.position))
    return reading.error("not_numeric", f"{problem}. See prepare.time_column.")


def _check_second_time(table: Table, column: Column, timing: Timing, reading: Reading) -> None:
    """Tables side by side, each with its own dates, cannot be read by row."""
    first = timing.columns[0]
    if reading.prepare.time_column or len(timing.columns) > 1:
        return
    following = table.columns[column.position : column.position + 20]
    series_follow = any(other.role == NUMBER for other in following)
    alike = time_name(column.name) == time_name(first.name) or column.name.startswith(first.name)
    if column.role == NUMBER:
        # The same time may be there in another unit, under another name.
        alike = re.fullmatch(rf"{re.escape(first.name)}(\W*\d+)?", column.name) is not None
    pairs = zip(first.cells(), column.cells(), strict=True)
    if series_follow and alike and any(b.strip() and a.strip() != b.strip() for a, b in pairs):
        raise reading.error(
            "several_time_columns",
            f"Columns {first.position} and {column.position} hold different times, as if two "
            "tables stood side by side. Choose with prepare.time_column and prepare.columns.",
            "time_column",
        )
