"""Typed columns as the table that text files give, so that one reader finds times and keys."""

from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from service.reading.binary.variables import Field
from service.reading.context import Reading
from service.reading.tables.table import BLOCK_CELLS, SEPARATOR, Column, Table


def tabulate(fields: list[Field], reading: Reading) -> Table:
    count = len(fields[0].values)
    if not count:
        raise reading.error("empty_input", "The table has no rows.")
    if any(len(field.values) != count for field in fields):
        raise reading.error("ragged_rows", "The table's columns differ in length.")
    reading.require_table(count, sum(field.values.dtype.kind in "iuf" for field in fields))
    columns = [
        Column(
            _text(field.name).strip(),
            position,
            [_block(field.values[at : at + BLOCK_CELLS]) for at in range(0, count, BLOCK_CELLS)],
            field.parts,
            notes="s" if field.values.dtype.kind == "m" else field.unit,
        )
        for position, field in enumerate(fields, 1)
    ]
    named = any(column.name for column in columns)
    return Table(columns, np.arange(1, count + 1, dtype=np.int32), has_header=named, typed=True)


def _block(values: NDArray[Any]) -> str:
    if values.dtype.kind == "M":
        unit: Any = np.datetime_data(values.dtype)[0]
        labels = np.datetime_as_string(values, unit if unit in ("Y", "M", "D") else "us")
        return SEPARATOR.join(labels.tolist())
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    if values.dtype.kind not in "biuf":
        return SEPARATOR.join(texts(values))
    numbers = np.ascontiguousarray(values, np.float64)
    if np.isinf(numbers).any():
        # orjson would write these as missing.
        return SEPARATOR.join(map(repr, numbers.tolist()))
    listed = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    # Whole numbers may be years, or keys that name a series.
    return f"{listed[1:-1]},".replace(".0,", ",").replace("null", "")[:-1].replace(",", SEPARATOR)


def texts(values: NDArray[Any]) -> list[str]:
    return list(map(_text, values.tolist()))


def _text(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else str(value).replace(SEPARATOR, " ")
