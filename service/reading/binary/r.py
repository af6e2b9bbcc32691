"""R's .rds and .rda: data frames, matrices, and `ts`, `zoo` and `xts` series.

The parsed objects are only looked at. Functions, environments and the like are passed over.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from rdata.conversion import convert_char
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_data

from service.reading.binary.pandas_frames import plain
from service.reading.binary.variables import (
    Field,
    Variable,
    are_times,
    loaded,
    matrix_fields,
    table,
)
from service.reading.context import Reading

_NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)
_PERIOD_MARKS = {2: "H", 4: "Q", 12: "M"}
_SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    expanded = 0

    def sequence(name: bytes, state: RObject) -> Any:
        # 1:1e9 is stored in a few bytes.
        nonlocal expanded
        expanded += int(state.value[0])
        reading.require_values(expanded // 2)
        return DEFAULT_ALTREP_MAP[name](state)

    checked = {name: partial(sequence, name) for name in (b"compact_intseq", b"compact_realseq")}
    is_workspace = content.startswith(b"RD")
    parsed = parse_data(
        content,
        altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **checked},
        extension=".rda" if is_workspace else ".rds",
    )
    root = _Object(parsed.object, parsed.extra.encoding or "utf-8", reading)
    for name, value in (root.tagged() if is_workspace else {"": root}).items():
        # R saves its random generator with the workspace.
        if name != ".Random.seed":
            yield from _inside(name, value)


@dataclass(frozen=True)
class _Object:
    node: RObject
    encoding: str
    reading: Reading

    def tagged(self) -> dict[str, "_Object"]:
        """The entries of a pairlist."""
        found, node = {}, self.node
        while node.info.type is RObjectType.LIST and node.tag:
            symbol = node.tag.referenced_object or node.tag
            found[str(self._string(symbol.value))] = replace(self, node=node.value[0])
            node = node.value[1]
        return found

    @cached_property
    def attributes(self) -> dict[str, "_Object"]:
        listed = self.node.attributes
        return replace(self, node=listed).tagged() if listed else {}

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].values().tolist() if name in self.attributes else []

    def items(self) -> list["_Object"]:
        return [replace(self, node=node) for node in self.node.value]

    def values(self) -> NDArray[Any]:
        """Numbers with NaN, or strings with None, without regard to their class."""
        if self.node.info.type is RObjectType.STR:
            return np.array([self._string(node) for node in self.node.value], object)
        if self.node.info.type in _NUMBERS:
            return np.asarray(np.ma.filled(self.node.value.astype(np.float64), np.nan))
        return np.zeros(0)

    def _string(self, node: RObject) -> str | None:
        text = convert_char(node, default_encoding=self.encoding)
        return text.decode("latin-1") if isinstance(text, bytes) else text


def _inside(name: str, value: _Object) -> Iterator[Variable]:
    classes, kind = value.attribute("class"), value.node.info.type
    if "data.frame" in classes:
        yield table(name, _frame(value))
    elif kind is RObjectType.VEC:
        for at, item in enumerate(value.items()):
            label = value.attribute("names")[at : at + 1] or [""]
            yield from _inside(f"{name}/{label[0] or at + 1}".lstrip("/"), item)
    elif kind in _NUMBERS and _has_time_last(value):
        rows, columns, times = _dimension_names(value)
        fields = matrix_fields(np.moveaxis(_column(value), -1, 0), rows, columns)
        yield table(name, [Field("", np.array(times, object)), *fields] if times else fields)
    elif kind in _NUMBERS and _is_labelled(value):
        series = table(name, _times(value) + _series(name.rpartition("/")[2], value))
        yield replace(series, period=_period(value))
    elif kind in (*_NUMBERS, RObjectType.STR):
        values = _column(value)
        yield loaded(name, values.astype(str) if values.dtype == object else values)


def _are_dated(labels: list[str] | None) -> bool:
    return bool(labels and re.search(r"\b[12]\d{3}", str(labels[0])))


def _is_labelled(array: _Object) -> bool:
    marks = {"tsp", "index", "dimnames"} & set(array.attributes)
    return bool(marks) or _are_dated(array.attribute("names"))


def _has_time_last(array: _Object) -> bool:
    """Named rows × columns × time, with more times than either."""
    sides, sizes = _dimension_names(array), array.attribute("dim")
    if len(sides) != 3 or not sides[0] or _are_dated(sides[0]):
        return False
    return sizes[2] > max(sizes[:2]) and (not sides[2] or _are_dated(sides[2]))


def _frame(frame: _Object) -> list[Field]:
    rows = frame.attributes["row.names"].values()
    fields = [Field("", rows)] if rows.dtype == object or are_times(rows) else []
    for name, column in zip(frame.attribute("names"), frame.items(), strict=True):
        if column.node.info.type in (*_NUMBERS, RObjectType.STR):
            fields += _series(name, column)
        elif "POSIXlt" in column.attribute("class"):
            fields.append(Field(name, _clock_times(column)))
        else:
            fields.append(Field(name, np.full(len(column.node.value), "a list")))
    return fields


def _series(name: str, array: _Object) -> list[Field]:
    values = _column(array)
    names = _dimension_names(array)[1:3]
    # `scale` leaves a column as a matrix of one column.
    if values.ndim == 1 or (name and values.shape[1:] == (1,) and not any(names)):
        return [Field(name, values.ravel())]
    if values.ndim > 3:
        return []
    return matrix_fields(values, *names or [None])


def _dimension_names(array: _Object) -> list[list[str] | None]:
    sides = array.attributes["dimnames"].items() if "dimnames" in array.attributes else []
    return [side.values().tolist() or None for side in sides]


def _period(series: _Object) -> int | None:
    """The `frequency` of a `ts` or a regular `zoo`, such as 12, or 52.18 for weeks."""
    stated = series.attribute("tsp")[2:] or series.attribute("frequency")
    return round(stated[0]) if stated and 1.5 < stated[0] < 1e6 else None


def _times(series: _Object) -> list[Field]:
    if index := series.attributes.get("index"):
        if "xts" in series.attribute("class"):
            return [Field("date", _moments(index.values(), index, series))]
        return [Field("period", _column(index))]
    if span := series.attribute("tsp"):
        start, _, frequency = span
        count = len(_column(series))
        return [Field("period", _periods(start + np.arange(count) / frequency, frequency))]
    rows = next(iter(_dimension_names(series)), None) or series.attribute("names")
    return [Field("", np.array(rows, object))] if rows else []


def _column(vector: _Object) -> NDArray[Any]:
    """The values as their class means them."""
    values, classes = vector.values(), vector.attribute("class")
    if "factor" in classes:
        levels = np.array([None, *vector.attribute("levels")], object)
        return np.asarray(levels[np.nan_to_num(values).astype(int)])
    if "Date" in classes:
        return values.astype("M8[D]")
    if "POSIXct" in classes:
        return _moments(values, vector)
    if "difftime" in classes:
        return np.array(np.rint(values * _SECONDS_IN[vector.attribute("units")[0]] * 1e6), "m8[us]")
    if "yearmon" in classes or "yearqtr" in classes:
        return _periods(values, 12 if "yearmon" in classes else 4)
    if "integer64" in classes:
        # The bits of a double, with the least integer for NA.
        whole = values.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    return values.reshape([int(size) for size in vector.attribute("dim")] or -1, order="F")


def _moments(seconds: NDArray[Any], *holders: _Object) -> NDArray[Any]:
    """`holders` may state the time zone. R leaves it empty for that of the writer's computer."""
    moments = pd.Series((seconds * 1e6).round().astype("M8[us]")).dt.tz_localize("UTC")
    stated = [
        zone
        for one in holders
        for name in ("tzone", ".indexTZ")
        for zone in one.attribute(name)[:1]
    ]
    if zone := next(filter(available_timezones().__contains__, stated), None):
        return plain(moments.dt.tz_convert(zone))
    if (days := _local_days(moments)) is None:
        return plain(moments)
    holders[0].reading.warn(
        "time_zone_guessed",
        "The file states no time zone, and all its times fall at one hour of the day. They were "
        f"read as the days from {days.min():%Y-%m-%d} on.",
    )
    return plain(days)


def _local_days(moments: "pd.Series[Any]") -> "pd.Series[Any] | None":
    """The days that times of one local hour stand for; None unless they are such, and not midnight.

    East of Greenwich a local midnight falls on the day before in UTC, and west of it on the same.
    """
    universal = moments.dt.tz_convert(None)
    # Summer time moves the hour by one, perhaps across midnight.
    shifted = universal - (universal.min() - universal.min().floor("D"))
    off_hour = (shifted - shifted.dt.round("D")).abs()
    if (universal.dropna() == universal.dropna().dt.floor("D")).all() or not (
        off_hour.dropna() <= pd.Timedelta("1h")
    ).all():
        return None
    same_day = shifted.dt.round("D")
    if same_day.nunique() < universal.nunique():
        return None

    def plausibility(days: "pd.Series[Any]") -> tuple[bool, bool, bool, "pd.Timedelta"]:
        on = days.dropna().dt
        nearness = -(days - universal).abs().mean()
        return on.is_month_start.all(), on.is_month_end.all(), (on.day_of_week < 5).all(), nearness

    return max(same_day, same_day + pd.Timedelta("1D"), key=plausibility)


def _clock_times(parts: _Object) -> NDArray[Any]:
    """What `strptime` gives: a list of each time's parts."""
    names = "second", "minute", "hour", "day", "month", "year"
    frame = pd.DataFrame({n: part.values() for n, part in zip(names, parts.items(), strict=False)})
    return plain(pd.to_datetime(frame.assign(month=frame.month + 1, year=frame.year + 1900)))


def _periods(years: NDArray[Any], frequency: float) -> NDArray[Any]:
    """Labels like 1960Q2, where these are years with a fraction."""
    if frequency not in _PERIOD_MARKS or not ((years >= 1000) & (years < 3000)).all():
        return years
    year, part = np.divmod(np.floor(years * frequency + 1e-3).astype(int), int(frequency))
    return np.array(
        [f"{y}{_PERIOD_MARKS[int(frequency)]}{p + 1}" for y, p in zip(year, part, strict=True)]
    )
