"""From series as they were found to the Dataset that `prepare` describes."""

from dataclasses import replace

import numpy as np

from core.automatic import frequency_of
from service.reading.context import Reading, shown
from service.reading.frame import Frame
from service.reading.future import split_future
from service.reading.missing import common_sample, fill, mark_missing, without_holes
from service.reading.selection import as_grid, select, with_matrix_parts
from service.reading.timeline import close_gaps, in_order, joined_by_day, without_closed_days
from service.reading.times.axis import spacing
from service.reading.times.rates import sample_rate
from service.reading.transforms import transform, transforms_by_name
from worker.dataset import Dataset
from worker.schema import DataSummary

# Beyond this, labels would take far more memory than the values.
_MOST_LABELS = 2_000_000


def finish(frame: Frame, reading: Reading, *, matrix: bool) -> Dataset:
    prepare, reading.matrix = reading.prepare, matrix
    if matrix:
        frame = with_matrix_parts(frame, reading)
    elif prepare.row_names or prepare.column_names:
        setting = "row_names" if prepare.row_names else "column_names"
        message = f"prepare.{setting} is only for matrix series; use prepare.columns."
        raise reading.error("not_applicable", message, setting)
    kinds = transforms_by_name(frame, reading)
    frame = select(frame, reading)
    for series in frame.series:
        if series.fault:
            raise series.fault()
    mark_missing(frame, reading)

    frame = without_closed_days(joined_by_day(in_order(frame, reading), reading), reading)
    frame, future = split_future(frame, kinds, reading)
    frame, inserted = close_gaps(common_sample(frame, reading), reading)
    frequency = None if frame.times is None else spacing(frame.times).frequency
    if frame.period and frame.times and frame.times.span == "number":
        frequency = frequency_of(frame.period)
    if prepare.frequency and prepare.frequency not in (frequency or "").split():
        found = frequency or "undated"
        message = f"prepare.frequency is {prepare.frequency!r}, but the data are {found}."
        raise reading.error("wrong_frequency", message, "frequency")
    rate = _sample_rate(frame, reading)
    if inserted.any():
        holes = np.broadcast_to(inserted[:, None], frame.values.shape)
        frame = replace(frame, values=fill(frame.values, holes, prepare.gaps))
    frame = without_holes(frame, reading)
    last_row = zip(frame.names, frame.values[-1].tolist(), strict=True)
    last_levels = {name: level for name, level in last_row if "diff" in kinds[name]}
    frame = transform(frame, kinds, reading)
    _check_values(frame, reading)

    rows = columns = None
    beside = frame.columns([at for at, one in enumerate(frame.series) if one.beside])
    if matrix:
        frame, rows, columns = as_grid(frame, reading)
    values = np.ascontiguousarray(frame.values)
    if rows and columns:
        values = values.reshape(len(values), len(rows), len(columns))
    times = frame.times
    start, end = (None, None) if times is None else times[[0, -1]].labels()
    summary = DataSummary(
        n_obs=len(values),
        n_series=len(frame.series),
        names=frame.names,
        row_names=rows,
        column_names=columns,
        beside=beside.names,
        start=start,
        end=end,
        frequency=frequency,
        sample_rate=rate,
        dropped=reading.dropped,
        prepare=reading.detected | prepare.model_dump(mode="json", exclude_defaults=True),
    )
    labels = tuple(times.labels()) if times and len(times) <= _MOST_LABELS else None
    regressors = np.ascontiguousarray(beside.values) if beside.series else None
    return Dataset(
        values,
        summary,
        labels,
        tuple(reading.notices),
        beside=regressors,
        future=future,
        transforms={name: kind for name, kind in kinds.items() if kind != "none"},
        last_levels=last_levels,
    )


def _sample_rate(frame: Frame, reading: Reading) -> float | None:
    stated, timed = frame.sample_rate, frame.times and sample_rate(frame.times)
    if frame.times and frame.times.span not in ("instant", "clock", "number"):
        return None  # Beside dates, a `dt` is in years or days.
    if stated and timed and abs(stated / timed - 1) > 0.01:
        reading.warn(
            "sample_rates_differ",
            f"The file states {stated:g} samples a second, which was used, but its times suggest "
            f"{timed:g}.",
        )
    return stated or timed or None


def _check_values(frame: Frame, reading: Reading) -> None:
    values = frame.values
    if not (finite := np.isfinite(values)).all():
        row, at = divmod(int(finite.argmin()), values.shape[1])
        message = f"Series {shown(frame.names[at])} overflows at {frame.place(row)}."
        raise reading.error("not_numeric", message, column=frame.names[at], row=frame.line(row))
    if len(values) < 8:
        return
    moves = np.diff(values[:, 0])
    one_way = len(moves) >= 20 and ((moves > 0).all() or (moves < 0).all())
    suspects = [0] if one_way and frame.times is None and reading.source == "file" else []
    start = np.diff(values[:8], axis=0)
    for at in np.flatnonzero((np.ptp(start, axis=0) <= 1e-9 * np.abs(start[0])) & (start[0] != 0)):
        if np.ptp(np.diff(values[:, at])) <= 1e-6 * abs(start[0, at]):
            suspects.append(int(at))
    if suspects := [at for at in suspects if frame.series[at].name not in reading.regressors]:
        reading.warn(
            "looks_like_time",
            f"Series {shown(frame.names[suspects[0]])} advances steadily, like a time or an index. "
            "If it is one, leave it out with prepare.exclude.",
        )
