"""The two ways in."""

import csv

import numpy as np

from core.checks import default_names, require_finite
from core.errors import InputError, LimitError
from core.types import Array
from service.reading.prepare import Prepare
from worker.dataset import Dataset
from worker.schema import DataSummary


def read_file(
    content: bytes, prepare: Prepare, *, matrix: bool, max_values: int, max_bytes: int
) -> Dataset:
    rows = [r for r in csv.reader(content.decode("utf-8-sig", "replace").splitlines()) if r]
    if len(rows) < 2:
        raise InputError("empty_input", "The file holds no data.", field="file")
    names, body, times = rows[0], rows[1:], None
    if names[0].lower() in {"", "date", "period", "year", "time", "entry"}:
        names, times, body = names[1:], tuple(r[0] for r in body), [r[1:] for r in body]
    values = _array(body, max_values)
    if not matrix:
        return _finish(values, names, None, None, times, prepare)
    row_names = list(dict.fromkeys(name.partition("_")[0] for name in names))
    column_names = list(dict.fromkeys(name.partition("_")[2] for name in names))
    return _finish(values, names, row_names, column_names, times, prepare)


def read_series(
    series: object,
    prepare: Prepare,
    *,
    matrix: bool,
    max_values: int,
    names: list[str] | None = None,
    row_names: list[str] | None = None,
    column_names: list[str] | None = None,
) -> Dataset:
    values = _array(series, max_values)
    if matrix != (values.ndim == 3) or values.ndim not in (1, 2, 3) or not values.size:
        raise InputError("wrong_shape", "The series have the wrong shape.", field="series")
    if matrix:
        row_names = row_names or [f"r{i + 1}" for i in range(values.shape[1])]
        column_names = column_names or [f"c{i + 1}" for i in range(values.shape[2])]
        names = [f"{row}_{column}" for row in row_names for column in column_names]
    values = values.reshape(len(values), -1)
    names = names or default_names(values.shape[1])
    return _finish(values, names, row_names, column_names, None, prepare)


def _array(rows: object, max_values: int) -> Array:
    try:
        values = np.array(rows, dtype=np.float64)
    except (ValueError, TypeError, OverflowError):
        raise InputError("not_numeric", "Not a table of numbers.", field="series") from None
    if values.size > max_values:
        raise LimitError("too_many_values", f"More than {max_values} values.", field="series")
    return values


def _finish(
    values: Array,
    names: list[str],
    row_names: list[str] | None,
    column_names: list[str] | None,
    times: tuple[str, ...] | None,
    prepare: Prepare,
) -> Dataset:
    if prepare.columns:
        if not set(prepare.columns) <= set(names):
            raise InputError("unknown_column", "No such column.", field="prepare.columns")
        values, names = values[:, [names.index(n) for n in prepare.columns]], prepare.columns
    asked = prepare.transform
    kinds = [asked if isinstance(asked, str) else asked.get(name, "none") for name in names]
    with np.errstate(all="ignore"):
        values = np.where(["log" in kind for kind in kinds], np.log(values), values)
    if any("diff" in kind for kind in kinds):
        values = np.where(["diff" in kind for kind in kinds], np.diff(values, axis=0), values[1:])
        times = times and times[1:]
    require_finite(values, names)
    if row_names and column_names:
        values = values.reshape(len(values), len(row_names), len(column_names))
    summary = DataSummary(
        n_obs=len(values),
        n_series=len(names),
        names=names,
        row_names=row_names,
        column_names=column_names,
        start=times[0] if times else None,
        end=times[-1] if times else None,
    )
    return Dataset(np.ascontiguousarray(values), summary, times)
