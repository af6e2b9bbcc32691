"""Missing values: marked, trimmed, refused or filled."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from core.checks import quote_names
from core.errors import InputError
from core.types import Array
from service.reading.cells import parse_number
from service.reading.context import Reading, counted, shown
from service.reading.frame import Frame

# Codes that agencies and loggers write for "no value".
_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
_REMEDIES = (
    "'interpolate', 'previous', 'drop_rows' or 'drop_columns', or choose with prepare.columns"
)
_MATRIX_REMEDIES = (
    "'interpolate', 'previous' or 'drop_rows', or choose with prepare.row_names, "
    "prepare.column_names"
)


def mark_missing(frame: Frame, reading: Reading) -> None:
    """Turn numbers that stand for a missing value into NaN, in place."""
    values = frame.values
    if (marks := reading.prepare.missing_marks) is not None:
        for mark in marks:
            if number := parse_number(mark, ".") or parse_number(mark, ","):
                values[values == number[0]] = np.nan
        return
    lowest = np.fmin.reduce(values, axis=0)
    for at in np.flatnonzero(np.isin(lowest, _CODES)) if reading.source == "file" else ():
        coded = values[:, at] == lowest[at]
        rest = values[~coded & ~np.isnan(values[:, at]), at]
        if rest.size and rest.min() > lowest[at] / (1.5 if lowest[at] < -99.95 else 3):
            values[coded, at] = np.nan
            reading.warn(
                "missing_code",
                f"{lowest[at]:g} in series {shown(frame.names[at])} lies far below the other "
                "values and was read as missing. To keep it, set prepare.missing_marks to [].",
            )


def common_sample(frame: Frame, reading: Reading) -> Frame:
    """Without empty series, and without the rows at either end in which a value is missing."""
    absent, how = np.isnan(frame.values), reading.prepare.missing
    if not absent.any():
        return frame
    if how == "refuse":
        raise _hole(frame, absent, reading)
    empty = np.all(absent, axis=0)
    useless = empty
    if how == "drop_columns":
        useless = empty | np.any(absent[~absent.all(axis=1)], axis=0)
    if useless.any():
        frame = _without_series(frame, useless, reading)
        absent = absent[:, ~useless]
    starts, ends = absent.argmin(axis=0), len(absent) - absent[::-1].argmin(axis=0)
    start, end = int(starts.max()), int(ends.min())
    late, early = frame.names[int(starts.argmax())], frame.names[int(ends.argmin())]
    if start >= end:
        remedy = "prepare.columns or prepare.exclude, or set prepare.start and "
        remedy += "prepare.missing to 'drop_columns'"
        if reading.matrix:
            remedy = "prepare.row_names and prepare.column_names"
        raise reading.error(
            "no_common_sample",
            f"The series share no times: {shown(early)} ends at {frame.place(end - 1)} and "
            f"{shown(late)} starts at {frame.place(start)}. Choose series with {remedy}.",
            "columns",
            column=late,
        )
    causes = []
    if start:
        reading.drop(
            f"{counted(start, 'time')} before {frame.place(start)}", f"{shown(late)} is missing"
        )
        causes.append(f"{shown(late)} starts late")
    if end < len(absent):
        what = f"{counted(len(absent) - end, 'time')} after {frame.place(end - 1)}"
        reading.drop(what, f"{shown(early)} is missing")
        causes.append("ends early" if start and early == late else f"{shown(early)} ends early")
    if causes:
        reading.warn(
            "sample_trimmed",
            f"The series were trimmed to their common sample, {frame.place(start)} to "
            f"{frame.place(end - 1)} ({end - start} of {len(absent)} times): "
            f"{' and '.join(causes)}.",
        )
    if how in ("interpolate", "previous"):
        # A hole at the common sample's edge needs the values beyond it.
        holes = absent & (np.arange(len(absent)) >= start)[:, None]
        holes[end:] = False
        frame = _filled_holes(frame, holes, reading)
    return frame.rows(slice(start, end))


def _without_series(frame: Frame, useless: NDArray[np.bool_], reading: Reading) -> Frame:
    names = [frame.series[at].name for at in np.flatnonzero(useless)]
    if reading.prepare.missing != "drop_columns":
        asked = [name for name in names if name in reading.asked]
        if asked or useless.all() or reading.source != "file":
            name = (asked or names)[0]
            message = f"Series {shown(name)} has no values. Leave it out with prepare.exclude."
            raise reading.error("missing_value", message, column=name)
        reason = "no values"
    elif useless.all():
        message = (
            "Every series has missing values. Choose a span with prepare.start and prepare.end."
        )
        raise reading.error("missing_value", message, "missing", column=names[0])
    else:
        reason = "missing values"
    reading.drop(f"series {quote_names(names, 50)}", reason)
    reading.warn("series_dropped", f"Series with {reason} were left out: {quote_names(names)}.")
    return frame.columns(np.flatnonzero(~useless).tolist())


def _filled_holes(frame: Frame, holes: NDArray[np.bool_], reading: Reading) -> Frame:
    if not holes.any():
        return frame
    how = reading.prepare.missing
    names = [frame.series[at].name for at in np.flatnonzero(holes.any(axis=0))]
    reading.warn(
        "missing_filled",
        f"Filled in {counted(holes.sum(), 'missing value')} ({how}), in {quote_names(names)}. "
        "Filled values are smoother than real ones, which can bias the result.",
    )
    places = None if frame.times is None or frame.times.span != "number" else frame.times.ticks
    return replace(frame, values=fill(frame.values, holes, how, places))


def fill(values: Array, holes: NDArray[np.bool_], how: str, places: Array | None = None) -> Array:
    """`holes` filled in place, from the known values before them or on both sides."""
    places = np.arange(len(values), dtype=np.float64) if places is None else places
    for at in np.flatnonzero(holes.any(axis=0)):
        column, rows = values[:, at], np.flatnonzero(holes[:, at])
        known = np.flatnonzero(~np.isnan(column))
        if how == "interpolate":
            column[rows] = np.interp(places[rows], places[known], column[known])
        else:
            column[rows] = column[known[np.maximum(np.searchsorted(known, rows) - 1, 0)]]
    return values


def without_holes(frame: Frame, reading: Reading) -> Frame:
    absent = np.isnan(frame.values)
    if not absent.any():
        return frame
    keep = ~np.any(absent, axis=1)
    if reading.prepare.missing not in ("drop_rows", "drop_columns") or not keep.any():
        raise _hole(frame, absent, reading)
    what = f"{counted(np.sum(~keep), 'time')}, from {frame.place(int(keep.argmin()))}"
    reading.drop(what, "missing values")
    reading.warn(
        "rows_dropped",
        f"Left out {what}, for missing values. The rows around them were taken as "
        "consecutive, which can bias the result.",
    )
    return frame.rows(keep)


def _hole(frame: Frame, absent: NDArray[np.bool_], reading: Reading) -> InputError:
    row, at = divmod(int(absent.argmax()), absent.shape[1])
    count, name = int(absent.sum()), frame.series[at].name
    names = [frame.series[other].name for other in np.flatnonzero(absent.any(axis=0))]
    more = f" In all, {count} values are missing, in {quote_names(names)}." if count > 1 else ""
    return reading.error(
        "missing_value",
        f"Series {shown(name)} has no value at {frame.place(row)}.{more} Set prepare.missing to "
        f"{_MATRIX_REMEDIES if reading.matrix else _REMEDIES}, prepare.start and prepare.end.",
        column=name,
        row=frame.line(row),
    )
