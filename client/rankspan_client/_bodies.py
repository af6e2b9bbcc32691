"""A caller's data as a request's body. NumPy, pandas and Polars are known by their methods."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, Protocol

from rankspan_client._errors import InputError


class _Array(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...


Data = str | os.PathLike[str] | bytes | IO[bytes] | _Array | Sequence[Any] | Mapping[str, Any]
_Columns = list[tuple[Any, list[Any]]]


def json_body(fields: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in fields.items() if value is not None}
    return {"content": _dumps(given), "headers": {"Content-Type": "application/json"}}


def data_body(data: Data, names: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays go as JSON. The rest goes as a file, in which the service finds times and keys."""
    file = _file(data)
    if file is None:
        # A masked array would lose its mask.
        series = data.__array__() if hasattr(data, "__array__") and not _is_masked(data) else data
        return json_body({"series": _cell(series), **names, **fields})
    for name, value in names.items():
        if value is not None:
            error = InputError("not_applicable", f"{name} is for arrays; use prepare to choose.")
            error.field = name
            raise error
    given = {name: value for name, value in fields.items() if value is not None}
    # The label is plain text, and the other fields are JSON.
    form = {name: value if name == "label" else _dumps(value) for name, value in given.items()}
    file_name = Path(data).name if isinstance(data, str | os.PathLike) else "data"
    return {"data": form, "files": {"file": (file_name, file)}, "headers": {}}


def _is_masked(data: Any) -> bool:
    return hasattr(data, "filled")


def _file(data: Any) -> bytes | None:
    """Read once, so that a repeated request is the same request."""
    if isinstance(data, str | os.PathLike):
        return Path(data).expanduser().read_bytes()
    if isinstance(data, bytes):
        return data
    if columns := _columns(data):
        if len({len(cells) for _, cells in columns}) > 1:
            raise InputError("ragged_rows", "The columns differ in length.")
        names = ["_".join(map(str, n)) if isinstance(n, tuple) else str(n) for n, _ in columns]
        rows = list(zip(*(map(_cell, cells) for _, cells in columns), strict=True))
        return _dumps({"columns": names, "data": rows}).encode()
    if hasattr(data, "read"):
        content = data.read()
        return content.encode() if isinstance(content, str) else bytes(content)
    return None


def _columns(data: Any) -> _Columns:
    if isinstance(data, Mapping):
        indexes = [cells.index for cells in data.values() if hasattr(cells, "iloc")]
        if not all(index.equals(indexes[0]) for index in indexes):
            message = "The series have different indexes. Align them in one data frame."
            raise InputError("ragged_rows", message)
        columns = [
            (n, cells.tolist() if _is_masked(cells) else list(cells)) for n, cells in data.items()
        ]
        return (_index(indexes[0]) if indexes else []) + columns
    if names := getattr(getattr(data, "dtype", None), "names", None):
        return _columns({name: data[name] for name in names})
    if hasattr(data, "iloc"):
        frame = data.to_frame(data.name or "y1") if data.ndim == 1 else data
        return _index(frame.index) + [(name, column.tolist()) for name, column in frame.items()]
    if hasattr(data, "get_columns"):
        return [(column.name, column.to_list()) for column in data.get_columns()]
    return []


def _index(index: Any) -> _Columns:
    """pandas' index, unless it only numbers the rows. Unnamed years are told by their size."""
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    return [
        (level.name or ("time_s" if level.dtype.kind == "m" else ""), level.tolist())
        for level in levels
        if level.name or level.dtype.kind not in "iu" or level.min() >= max(len(level), 1000)
    ]


def _cell(value: Any) -> Any:
    """As JSON holds it. An infinite value goes as text, which the service refuses by its place."""
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, list | tuple):
        return list(map(_cell, value))
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int):
        return int(value)
    if isinstance(value, timedelta):
        return value.total_seconds()
    if hasattr(value, "to_list"):
        return _cell(value.to_list())
    # NumPy would turn its finest dates into integers.
    if hasattr(value, "tolist") and getattr(getattr(value, "dtype", None), "kind", "") != "M":
        return _cell(value.tolist())
    return None if str(value) in ("NaT", "<NA>") else str(value)


def _dumps(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=_cell)
