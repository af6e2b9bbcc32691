"""JSON arrays of numbers as series."""

from collections import Counter
from dataclasses import replace
from itertools import chain

import numpy as np

from core.checks import default_names
from core.errors import InputError
from core.sample import run_label
from core.types import Array
from service.reading.context import Reading, shown
from service.reading.frame import Frame, Series
from service.reading.runs import rows_by_run, run_column

_CELL_TYPES = {float, int, type(None)}


def array_frame(
    series: object,
    reading: Reading,
    *,
    matrix: bool,
    names: list[str] | None = None,
    row_names: list[str] | None = None,
    column_names: list[str] | None = None,
) -> Frame:
    """`series` is time × series, time × rows × columns, or one series."""
    series = series.tolist() if isinstance(series, np.ndarray) else series
    shape = _shape(series, reading)
    assert isinstance(series, list)
    flat_matrix = matrix and len(shape) == 2 and bool(names or (row_names and column_names))
    if (len(shape) == 3) != matrix and not flat_matrix:
        wanted = "time × rows × columns" if matrix else "time × series"
        message = f"This model needs series as {wanted}, but they have the shape {shape}."
        raise reading.error("wrong_shape", message)
    if not matrix and (row_names or column_names):
        field = "row_names" if row_names else "column_names"
        raise InputError("not_applicable", f"{field} is only for matrix series.", field=field)
    width = int(np.prod(shape[1:]))
    reading.require_values(shape[0] * width)
    reading.require_columns(width)

    parts: list[tuple[str, ...]] = [()] * width
    if len(shape) == 3 or (row_names and column_names):
        sizes = shape[1:] if len(shape) == 3 else [len(row_names or ()), len(column_names or ())]
        rows = _checked(row_names, sizes[0], "row_names") or [f"r{i + 1}" for i in range(sizes[0])]
        columns = _checked(column_names, sizes[1], "column_names")
        columns = columns or [f"c{i + 1}" for i in range(sizes[1])]
        if sizes[0] * sizes[1] != width:
            message = f"There are {width} series, not {sizes[0]} × {sizes[1]}."
            raise InputError("wrong_names", message, field="row_names")
        parts = [(row, column) for row in rows for column in columns]
        names = names or ["_".join(pair) for pair in parts]
    names = _checked(names, width, "names") or default_names(width)
    if reading.runs is not None and len(shape) < 3:
        return _runs_frame(series, shape, names, reading)
    values = _numbers(series, shape, names, reading)
    columns_ = [Series(name, own) for name, own in zip(names, parts, strict=True)]
    return Frame(values, columns_, lines=np.arange(1, len(values) + 1, dtype=np.int32))


def _runs_frame(
    series: list[object], shape: list[int], names: list[str], reading: Reading
) -> Frame:
    """One column of the rows holds the labels of runs, as numbers or as text."""
    at, rows, labels = run_column(names, reading), [], []
    for number, row in enumerate(series, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise _fault(row, number, shape, names, reading)
        labels.append(None if isinstance(row[at], list | dict) else run_label(row[at]))
        rows.append(row[:at] + row[at + 1 :])
    names, lines = names[:at] + names[at + 1 :], np.arange(1, len(rows) + 1, dtype=np.int32)
    values = _numbers(list(rows), [len(rows), len(names)], names, reading)
    whole = Frame(values, [Series(name) for name in names], lines=lines)
    groups = rows_by_run(labels, lines.tolist(), reading)
    runs = {label: whole.rows(own) for label, own in groups.items()}
    return replace(next(iter(runs.values())), runs=runs)


def _shape(series: object, reading: Reading) -> list[int]:
    """As the first entry at each level has it."""
    if not isinstance(series, list):
        raise reading.error("wrong_shape", "The series must be an array of rows of numbers.")
    shape: list[int] = []
    entry = series
    while isinstance(entry, list):
        if not entry:
            raise reading.error("empty_input", "The series hold no data.", row=1 if shape else None)
        if len(shape) == 3:
            raise reading.error("wrong_shape", "The series nest more than three arrays deep.")
        shape.append(len(entry))
        entry = entry[0]
    return shape


def _checked(names: list[str] | None, count: int, field: str) -> list[str] | None:
    if names is None:
        return None
    if len(names) != count:
        message = f"{field} has {len(names)} entries, but the series need {count}."
        raise InputError("wrong_names", message, field=field)
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(
            "duplicate_name", f"{field} has {shown(name)} twice.", field=field, column=name
        )
    return names


def _numbers(series: list[object], shape: list[int], names: list[str], reading: Reading) -> Array:
    width = len(names)
    values, step = np.empty((shape[0], width)), max(100_000 // width, 1)
    for start in range(0, shape[0], step):
        rows = series[start : start + step]
        block = _block(rows, shape)
        if block is None:
            row = next(at for at, row in enumerate(rows) if _block([row], shape) is None)
            raise _fault(rows[row], start + row + 1, shape, names, reading)
        values[start : start + step] = block.reshape(-1, width)
    return values


def _flat(rows: list[object], shape: list[int]) -> list[object] | None:
    """The cells, or None if the rows are ragged."""
    for size in shape[1:]:
        lists = [row for row in rows if isinstance(row, list) and len(row) == size]
        if len(lists) < len(rows):
            return None
        rows = list(chain.from_iterable(lists))
    return rows


def _block(rows: list[object], shape: list[int]) -> Array | None:
    cells = _flat(rows, shape)
    if cells is None or not set(map(type, cells)) <= _CELL_TYPES:
        return None
    try:
        block = np.array(cells, np.float64)
    except OverflowError:
        return None
    return None if np.isinf(block).any() else block


def _fault(
    row: object, number: int, shape: list[int], names: list[str], reading: Reading
) -> InputError:
    cells = _flat([row], shape)
    if cells is None:
        size = " × ".join(map(str, shape[1:]))
        message = f"Row {number} does not have {size} values, as the first row does."
        return reading.error("ragged_rows", message, row=number)
    at, cell = next((at, cell) for at, cell in enumerate(cells) if _block([cell], []) is None)
    kinds = {list: "an array", dict: "an object", bool: "true or false", int: "too large a number"}
    what = shown(cell) if isinstance(cell, str) else kinds.get(type(cell), "an infinite value")
    message = f"Column {shown(names[at])} holds {what} in row {number}; it must be a finite number."
    return reading.error("not_numeric", message, column=names[at], row=number)
