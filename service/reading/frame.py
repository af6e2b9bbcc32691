"""Series side by side, before they are chosen, put in order and cleaned."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.errors import InputError
from core.types import Array
from service.reading.times.axis import Times


@dataclass(frozen=True)
class Series:
    name: str
    # The key values or header cells that the name was made from.
    parts: tuple[str, ...] = ()
    # Makes the refusal that is due if the series is used. One that is left out may be faulty.
    fault: Callable[[], InputError] | None = None
    # Where the name runs over several header rows: the cells that suffice to tell it apart.
    short_name: str | None = None
    # Its value in each column that describes it, such as a country's name and its code.
    keys: Mapping[str, str] = field(default_factory=dict)
    # A regressor, which has no place in a matrix.
    beside: bool = False


@dataclass(frozen=True)
class Frame:
    """`values` is time × series, with NaN for a missing value."""

    values: Array
    series: list[Series]
    times: Times | None = None
    # The input's number for each row, where a row there is a row here.
    lines: NDArray[np.int32] | None = None
    # Samples a second, where the file states it.
    sample_rate: float | None = None
    # The observations in one cycle, where the file states that and gives no calendar.
    period: int | None = None
    # Where the input holds several experiments: each by its label. The frame is then the first.
    runs: Mapping[str, "Frame"] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [series.name for series in self.series]

    def rows(self, which: NDArray[Any] | slice) -> "Frame":
        times = None if self.times is None else self.times[which]
        lines = None if self.lines is None else self.lines[which]
        return replace(self, values=self.values[which], times=times, lines=lines)

    def columns(self, which: Sequence[int]) -> "Frame":
        if list(which) == list(range(len(self.series))):
            return self
        series = [self.series[at] for at in which]
        return replace(self, values=self.values[:, list(which)], series=series)

    def dummies(self) -> list[int]:
        """The series that hold only 0s and 1s."""

        def could_be(values: Array) -> NDArray[np.bool_]:
            return np.asarray(((values == 0) | (values == 1) | np.isnan(values)).all(axis=0))

        # A few rows rule out nearly all.
        columns = (
            (int(at), self.values[:, at]) for at in np.flatnonzero(could_be(self.values[:8]))
        )
        return [at for at, values in columns if could_be(values) and not np.isnan(values).all()]

    def line(self, row: int) -> int | None:
        return None if self.lines is None else int(self.lines[row])

    def place(self, row: int) -> str:
        """A row for a message: its time, its number in the input, or both."""
        line = self.line(row)
        if self.times is None:
            return f"row {line or row + 1}"
        return self.times.label(row) + (f" (row {line})" if line else "")
