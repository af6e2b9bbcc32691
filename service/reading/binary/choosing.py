"""Which of a file's variables are the series, their times, their names and their sample rate."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.errors import InputError
from service.reading.binary.tabulating import texts
from service.reading.binary.variables import Field, Variable, matrix_fields
from service.reading.context import Reading, shown
from service.reading.stated_rates import is_interval, rate_from, states_rate
from service.reading.words import time_name

# Beside longer arrays, shorter ones are settings or coefficients.
_SHORTEST = 10
# An axis this many times as long as the others is time, wherever it stands.
_LOPSIDED = 10
_MOST_LISTED = 20
_NAMES = re.compile(
    r"((col|column|channel|ch|series|var|variable)_?)?(names|labels)|columns|channels"
)


@dataclass(frozen=True)
class Contents:
    variables: list[Variable]
    reading: Reading

    def chosen(self, *, matrix: bool) -> list[Variable]:
        """One table or array, or several of one length."""
        if (wanted := self.reading.prepare.variable) is not None:
            names = wanted if isinstance(wanted, list) else [wanted]
            chosen = [variable for name in dict.fromkeys(names) for variable in self._named(name)]
        else:
            chosen = self._plausible(self.variables, matrix=matrix)
            if len(chosen) > 1 and not _are_channels(chosen):
                raise self._error(
                    "several_variables",
                    f"The file holds several arrays: {_listed(chosen)}. Name one, or a list of "
                    "them, in prepare.variable.",
                )
        if not chosen:
            raise self.reading.error(
                "not_numeric",
                f"The file holds no array or table of real numbers, but {_listed(self.variables)}. "
                "Objects, such as MATLAB's tables and pickled arrays, are not read.",
            )
        if len(self.variables) > 1 and chosen[0].name:
            names = [variable.name for variable in chosen]
            self.reading.detect(variable=names if len(names) > 1 else names[0])
        for other in self._usable(self.variables):
            if other not in chosen and other.length >= _SHORTEST and other not in self._clocks:
                self.reading.drop(f"variable {shown(other.name)}", "another was read")
        return chosen

    def _named(self, name: str) -> list[Variable]:
        """A variable, or those in a struct or group."""
        name = name.strip("/")
        exact = [v for v in self._usable(self.variables) if v.name == name]
        found = exact[:1] or self._plausible([v for v in self.variables if v.lies_in(name)])
        if not found:
            message = f"prepare.variable names {shown(name)}, but the arrays of numbers are "
            raise self._error(
                "unknown_variable", f"{message}{_listed(self._usable(self.variables))}."
            )
        return found

    @staticmethod
    def _usable(variables: list[Variable]) -> list[Variable]:
        return [v for v in variables if v.kind in ("numbers", "table") and v.size > 1]

    def _plausible(
        self, variables: list[Variable], *, matrix: bool | None = None
    ) -> list[Variable]:
        found = self._usable(variables)
        found = [v for v in found if v.length >= _SHORTEST] or found
        found = [v for v in found if v not in self._clocks] or found
        fitting = {v for v in found if (_axes(v) == 3) == matrix}
        return [v for v in found if v in fitting or v.kind == "table"] if fitting else found

    @cached_property
    def _clocks(self) -> list[Variable]:
        """Vectors of dates, and rising ones with a name like `t`."""

        def is_clock(variable: Variable) -> bool:
            named = time_name(variable.leaf) in ("year", "date", "time", "step")
            if variable.kind != "numbers":
                return variable.kind == "times" or (variable.kind == "text" and named)
            return named and bool((np.diff(self._load(variable).ravel().astype(float)) >= 0).all())

        return [v for v in self.variables if v.is_vector and v.size > 1 and is_clock(v)]

    def _load(self, variable: Variable) -> Any:
        # A long table has labels beside its values; the exact count comes later.
        self.reading.require_values(variable.size // (10 if variable.kind == "table" else 2))
        return variable.load()

    def fields(self, chosen: list[Variable], *, matrix: bool) -> list[Field]:
        """The chosen variables side by side, after their times if the file has them."""
        self.reading.require_values(sum(v.size for v in chosen if v.kind != "table") // 2)
        clocks = [c for c in self._clocks if chosen[0].lies_in(c.parent) and c not in chosen]
        lengths = {v.length for v in (*clocks, *chosen) if v.is_vector}
        fields: list[Field] = []
        for variable in chosen:
            if variable.kind == "table":
                self.reading.require_columns(variable.shape[1])
                own = self._load(variable)
            else:
                own = self._series(variable, lengths, alone=len(chosen) == 1, matrix=matrix)
            if fields and len(own[0].values) != len(fields[0].values):
                message = f"The arrays differ in length: {_listed(chosen)}."
                raise self._error("ragged_rows", message)
            fields += own
        clocks = [clock for clock in clocks if clock.length == len(fields[0].values)]
        if not clocks or chosen[0].kind == "table":
            return fields
        nearest = max(clocks, key=lambda clock: len(clock.parent))
        return [Field(nearest.leaf, self._load(nearest).ravel(), unit=nearest.unit), *fields]

    def _series(
        self, variable: Variable, lengths: set[int], *, alone: bool, matrix: bool
    ) -> list[Field]:
        if variable.is_vector:
            return [Field(variable.leaf, self._load(variable).ravel())]
        if _axes(variable) > (3 if matrix else 2):
            wanted = "time × rows × columns" if matrix else "time × series"
            message = f"This model needs series as {wanted}, not {_listed([variable])}."
            raise self.reading.error("wrong_shape", message)
        values = self._time_first(self._load(variable).squeeze(), lengths)
        self.reading.require_columns(values[0].size)
        if values.ndim == 3:
            sides = (re.compile(f"{side}_?names") for side in ("row", "col(umn)?"))
            rows, columns = map(self._names, [variable] * 2, sides, values.shape[1:])
            return matrix_fields(values, rows, columns)
        numbered = None if alone else [f"{variable.leaf}{n + 1}" for n in range(values.shape[1])]
        return matrix_fields(values, self._names(variable, _NAMES, values.shape[1]) or numbered)

    def _time_first(self, values: NDArray[Any], lengths: set[int]) -> NDArray[Any]:
        """`lengths` are those of the vectors that go with the array."""
        layout, (*others, last) = self.reading.prepare.layout, values.shape
        turned = layout == "transposed"
        if layout is None and len(values) not in lengths:
            turned = last in lengths or last >= _LOPSIDED * max(others)
            if last not in lengths and last > max(others):
                axis, other = ("last", "wide") if turned else ("first", "transposed")
                self.reading.warn(
                    "layout_guessed",
                    f"The {axis} axis of the {_size(values.shape)} array was taken for time. To "
                    f"overrule this, set prepare.layout to {other!r}.",
                )
        if turned:
            self.reading.detect(layout="transposed")
        return np.moveaxis(values, -1, 0) if turned else values

    def _near(self, variable: Variable, is_named: Callable[[str], object]) -> list[Variable]:
        """Those with such a name that describe this variable and no other, the nearest first."""

        def describes(other: Variable) -> bool:
            arrays = (v for v in self._usable(self.variables) if v.length >= _SHORTEST)
            return variable.lies_in(other.parent) or not any(
                v.lies_in(other.parent) for v in arrays
            )

        named = [v for v in self.variables if is_named(v.leaf.lower().replace(" ", "_"))]
        found = [other for other in named if describes(other)]
        return sorted(found, key=lambda v: -len(v.parent) if variable.lies_in(v.parent) else 1)

    def _names(self, variable: Variable, pattern: re.Pattern[str], count: int) -> list[str] | None:
        lists = (
            v
            for v in self._near(variable, pattern.fullmatch)
            if v.kind == "text" and v.size == count
        )
        return next((texts(other.load().ravel()) for other in lists), None)

    def sample_rate(self, chosen: list[Variable]) -> float | None:
        rates = {rate for variable in chosen[:_MOST_LISTED] if (rate := self._rate(variable))}
        if len(rates) > 1:
            listed = " and ".join(f"{rate:g}" for rate in sorted(rates))
            message = f"The arrays have {listed} samples a second. Choose with prepare.variable."
            raise self._error("several_variables", message)
        return rates.pop() if rates else None

    def _rate(self, variable: Variable) -> float | None:
        stated = [
            v for v in self._near(variable, states_rate) if v.kind == "numbers" and v.size == 1
        ]
        # A rate has all its digits, where an interval may be rounded.
        stated.sort(key=lambda other: is_interval(other.leaf))
        rates = (rate_from(other.leaf, float(other.load().item()), other.unit) for other in stated)
        return next(filter(None, rates), None)

    def check_starts(self, chosen: list[Variable], rate: float | None) -> None:
        """Refuse channels that start a sample or more apart, unless the user listed them."""
        timed = sorted((v.start, v.name) for v in chosen if v.start is not None)
        if not (rate and timed) or (apart := timed[-1][0] - timed[0][0]) * rate < 1:
            return
        finding = f"Channel {shown(timed[-1][1])} starts {apart:,.6g} s after {shown(timed[0][1])}"
        if not isinstance(self.reading.prepare.variable, list):
            message = (
                f"{finding}, so their samples are not simultaneous. In prepare.variable, name one "
                f"of {_listed(chosen)}; or list several, to join them all the same."
            )
            raise self._error("several_variables", message)
        self.reading.warn("starts_differ", f"{finding}. They were joined as if simultaneous.")

    def _error(self, code: str, message: str) -> InputError:
        return self.reading.error(code, message, "variable")


def _axes(variable: Variable) -> int:
    return sum(size > 1 for size in variable.shape)


def _are_channels(variables: list[Variable]) -> bool:
    """Vectors of one length in one place are the columns of a table."""
    places = {(variable.parent, variable.length) for variable in variables}
    return len(places) == 1 and all(variable.is_vector for variable in variables)


def _size(shape: Sequence[int]) -> str:
    return " × ".join(f"{size:,}" for size in shape) or "1"


def _listed(variables: list[Variable]) -> str:
    # The names are whole, since the user must be able to send one back.
    items = [f"{v.name[:2000] or 'array'!r} ({_size(v.shape)})" for v in variables[:_MOST_LISTED]]
    more = f" and {len(variables) - _MOST_LISTED} more" if len(variables) > _MOST_LISTED else ""
    return (", ".join(items) or "nothing") + more
