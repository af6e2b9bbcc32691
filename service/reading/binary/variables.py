"""What an adapter gives: a file's arrays, tables and numbers, measured before they are loaded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Field:
    """A column of numbers, text, dates or durations."""

    name: str
    values: NDArray[Any]
    # The labels that the name was made from, where there are several.
    parts: tuple[str, ...] = ()
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Variable:
    """`load` gives an array of this `shape` or, for a table, its columns."""

    # With a slash after each struct or group that holds it. An attribute lies inside its owner.
    name: str
    shape: tuple[int, ...]
    kind: Literal["numbers", "times", "text", "table", "other"]
    load: Callable[[], Any]
    # Where the file states one. It matters for times and rates.
    unit: str = ""
    # The time of a channel's first sample in seconds, from any origin that the file keeps to.
    start: float | None = None
    # The observations in one cycle, as an R `ts` states them.
    period: int | None = None

    @property
    def parent(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def leaf(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def is_vector(self) -> bool:
        return self.kind != "table" and self.size == self.length

    def lies_in(self, group: str) -> bool:
        return not group or f"{self.name}/".startswith(f"{group}/")


def declared(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], Any]
) -> Variable:
    """An array that is not loaded yet. One of records is a table."""
    if dtype.names:
        width = sum(prod(dtype[field].shape) for field in dtype.names)
        return Variable(name, (prod(shape), width), "table", lambda: list(_fields(load().ravel())))
    if dtype.kind in "biuf":
        return Variable(name, shape, "numbers", load)
    if dtype.kind in "Mm":
        return Variable(name, shape, "times", load)
    return Variable(name, shape, "text" if dtype.kind in "SU" else "other", load)


def loaded(name: str, values: object) -> Variable:
    array = np.asarray(values)
    return declared(name, array.shape, array.dtype, lambda: array)


def table(name: str, fields: list[Field]) -> Variable:
    rows = len(fields[0].values) if fields else 0
    return Variable(name, (rows, len(fields)), "table", lambda: fields)


def _fields(records: NDArray[Any]) -> Iterator[Field]:
    for name in records.dtype.names or ():
        columns = records[name].reshape(len(records), -1).T
        for at, values in enumerate(columns, 1):
            yield Field(name if len(columns) == 1 else f"{name}_{at}", values)


def are_times(labels: NDArray[Any]) -> bool:
    """Whether whole row labels are years or dates, and not the rows' places in a larger frame.

    Such places never repeat, and after a filter they advance unevenly.
    """
    distinct = np.unique(labels)
    if not (len(distinct) and distinct[0] >= max(len(distinct), 1000)):
        return False
    # Beyond the years lie dates such as 199901, and Unix times.
    if distinct[-1] >= 3000:
        return bool(distinct[0] >= 100_000)
    steps = np.diff(labels.astype(np.int64))
    return len(distinct) < max(len(labels), 2) or bool(np.mean(steps == np.median(steps)) >= 0.9)


def matrix_fields(
    values: NDArray[Any], names: list[str] | None, column_names: list[str] | None = None
) -> list[Field]:
    """The series of an array whose first axis is time. `names` are those of its second axis."""
    if values.ndim < 3:
        columns = values.reshape(len(values), -1).T
        return list(map(Field, names or [""] * len(columns), columns))
    rows = names or [f"r{at + 1}" for at in range(values.shape[1])]
    column_names = column_names or [f"c{at + 1}" for at in range(values.shape[2])]
    return [
        Field(f"{row}_{column}", values[:, i, j], (row, column))
        for i, row in enumerate(rows)
        for j, column in enumerate(column_names)
    ]
