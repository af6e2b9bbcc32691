"""Series with their names and times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from core import frames
from core.checks import quote_names
from core.errors import InputError
from core.types import Array, Notice

Labels = Sequence[str] | None
# An observation's label, or its number from 1.
Time = str | int


@dataclass(frozen=True)
class Sample:
    """`values` is time × series, or time × rows × columns with `names` running row by row."""

    values: Array
    names: Sequence[str]
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()
    # One label for each observation, and a name for their spacing, such as "monthly".
    times: Sequence[str] | None = None
    frequency: str | None = None
    sample_rate: float | None = None
    # Columns that came with matrix series and have no place in the matrix.
    beside: Mapping[str, Array] = field(default_factory=dict)
    # The values of regressors and inputs after the last observation, by name, for the forecast.
    future: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # Other names by which a Python caller's options may select a column.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # What a Python caller should know of how a data frame was read.
    notices: Sequence[Notice] = ()
    # Where the rows are separate experiments end to end: the length of each, by its label.
    runs: Mapping[str, int] = field(default_factory=dict)

    def time_of(self, index: int) -> Time:
        return index + 1 if self.times is None else self.times[index]

    def index_of(self, time: Time, field: str) -> int:
        if isinstance(time, str) and time in (self.times or ()):
            return (self.times or ()).index(time)
        if not isinstance(time, str) and 1 <= time <= len(self.values):
            return int(time) - 1
        span = f"{self.time_of(0)} to {self.time_of(len(self.values) - 1)}"
        message = f"In {field}, {time!r} lies outside the sample, which runs from {span}."
        raise InputError("invalid_time", message, field=field)

    @classmethod
    def of(cls, series: ArrayLike, names: Labels = None) -> "Sample":
        """From time × series. A flat array is one series; a pandas frame keeps names and dates."""
        values = _numbers(series, (1, 2), "time × series")
        values = values.reshape(len(values), -1)
        sample = cls(values, _labels(names, values.shape[1], "y", "names"))
        if not frames.is_frame(series):
            return sample
        if names is None and (own := frames.column_names(series)):
            pairs = zip(sample.names, own, strict=True)
            aliases = {alias: name for alias, name in pairs if alias not in own}
            sample = replace(sample, names=own, aliases=aliases)
        return sample._dated(frames.dates_of(series))

    @classmethod
    def of_runs(cls, series: ArrayLike, names: Labels, column: str) -> "Sample":
        """From time × series in which `column`, of numbers or text, labels separate experiments.

        That column is taken out, and the rows of each run are brought together in their order.
        """
        try:
            cells = np.asarray(series)
        except ValueError:
            cells = _numbers(series, (2,), "time × series")
        whole = cls.of(np.zeros(cells.shape), names)
        own = frames.column_names(series) if names is None and frames.is_frame(series) else None
        names = own or whole.names
        aliases = {y: name for y, name in zip(whole.names, names, strict=True) if y not in names}
        if (column := aliases.get(column, column)) not in names or len(names) < 2:
            message = f"runs must name one of several columns, but they are {quote_names(names)}."
            raise InputError("unknown_column", f"{message} It is {column!r}.", field="runs")
        position = names.index(column)
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(cells[:, position].tolist()):
            if (label := run_label(cell)) is None:
                message = f"Column {column!r} has no label in row {row + 1}."
                raise InputError("missing_value", message, column=column, row=row + 1)
            rows.setdefault(label, []).append(row)
        values = _numbers(np.delete(cells, position, axis=1), (2,), "time × series")
        return cls(
            values[np.concatenate(list(rows.values()))],
            [name for at, name in enumerate(names) if at != position],
            aliases=aliases,
            runs={label: len(own_rows) for label, own_rows in rows.items()},
        )

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Sample":
        """A sample with no columns, to check the times that a study's options name."""
        return cls(np.empty((shape[0], 0)), ())

    @classmethod
    def of_matrices(
        cls,
        series: ArrayLike,
        rows: Labels = None,
        columns: Labels = None,
        beside: Mapping[str, ArrayLike] | None = None,
    ) -> "Sample":
        """From time × rows × columns, or from a pandas frame whose columns have two levels."""
        dates = frames.Dates()
        if frames.is_frame(series) and (table := frames.as_matrices(series)):
            dates = frames.dates_of(series)
            series, rows, columns = table[0], rows or table[1], columns or table[2]
        values = _numbers(series, (3,), "time × rows × columns")
        rows = _labels(rows, values.shape[1], "r", "row_names")
        columns = _labels(columns, values.shape[2], "c", "column_names")
        others = {name: _numbers(x, (1,), "flat, in beside") for name, x in (beside or {}).items()}
        if any(len(column) != len(values) for column in others.values()):
            message = f"Each column of beside needs {len(values)} values."
            raise InputError("invalid_shape", message, field="beside")
        names = [f"{row}_{column}" for row in rows for column in columns]
        return cls(values, names, rows, columns, beside=others)._dated(dates)

    def _dated(self, dates: frames.Dates) -> "Sample":
        dated = replace(self, times=dates.times, frequency=dates.frequency)
        if not dates.newest_first:
            return dated
        return replace(
            dated,
            values=np.ascontiguousarray(self.values[::-1]),
            beside={name: column[::-1] for name, column in self.beside.items()},
            notices=[Notice("rows_sorted", "The rows ran from the newest, and were reversed.")],
        )


def run_label(cell: object) -> str | None:
    """The text of a cell that labels a run, or None if it is missing. 1 and 1.0 are one label."""
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
    return None if cell is None or text in ("", "nan", "<NA>", "NaT") else text


def _numbers(series: ArrayLike, dimensions: tuple[int, ...], form: str) -> Array:
    try:
        values = np.asarray(series, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(
            "not_numeric", f"series must be numbers: {form}.", field="series"
        ) from None
    if values.ndim not in dimensions or not values.size:
        message = f"series must be {form}; its shape is {values.shape}."
        raise InputError("invalid_shape", message, field="series")
    return values


def _labels(given: Labels, count: int, letter: str, field: str) -> list[str]:
    if given is None:
        return [f"{letter}{index + 1}" for index in range(count)]
    if len(given) != count:
        raise InputError("wrong_names", f"{field} needs {count} entries.", field=field)
    return list(map(str, given))
