"""Input that holds several experiments, told apart by the column that the option `runs` names.

Each run is read and prepared by itself, so its time may start again. They are then laid end to end.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from core.checks import quote_names
from core.errors import InputError
from core.types import IntArray
from service.reading.context import Reading, shown
from service.reading.finishing import finish
from service.reading.frame import Frame
from worker.dataset import Dataset
from worker.schema import RunSummary

_FIELD = "options.runs"
_MAX_RUNS = 2_000
# Rates that come from rounded times may differ by this share.
_RATE_TOLERANCE = 0.01


def run_column(names: Sequence[str], reading: Reading) -> int:
    """The position of the column that labels the runs."""
    if reading.runs in names and len(names) > 1:
        return names.index(reading.runs)
    message = (
        f"runs names {shown(str(reading.runs))}, but the columns are {quote_names(names, 20)}."
    )
    if len(names) < 2:
        message = f"runs needs a column of labels beside the series; there is only {names[0]!r}."
    raise InputError("unknown_column", message, field=_FIELD, column=reading.runs)


def rows_by_run(
    labels: Sequence[str | None], lines: Sequence[int], reading: Reading
) -> dict[str, IntArray]:
    """Each run's rows, with the runs in order of appearance. `lines` number the rows for errors."""
    rows: dict[str, list[int]] = {}
    column = shown(str(reading.runs))
    for row, label in enumerate(labels):
        if not label:
            message = f"Column {column} has no label in row {lines[row]}."
            raise reading.error("missing_value", message, column=reading.runs, row=int(lines[row]))
        rows.setdefault(label, []).append(row)
        if len(rows) > _MAX_RUNS:
            message = f"Column {column} has more than {_MAX_RUNS:,} values, too many for runs."
            raise InputError("invalid_field", message, field=_FIELD, column=reading.runs)
    return {label: np.array(own) for label, own in rows.items()}


@contextmanager
def in_run(label: str) -> Iterator[None]:
    """Name the run in any refusal."""
    try:
        yield
    except InputError as error:
        error.message = f"In run {shown(label)}: {error.message}"
        raise


def finish_runs(frame: Frame, reading: Reading) -> Dataset:
    """Apply `prepare` to each of `frame.runs`, and join them. Their times are not kept."""
    # The column of labels is no series, whether or not it is listed.
    lists = {
        setting: [name for name in getattr(reading.prepare, setting) or () if name != reading.runs]
        for setting in ("columns", "exclude")
    }
    prepare = reading.prepare.model_copy(update={k: names or None for k, names in lists.items()})
    parts: dict[str, Dataset] = {}
    for label, run in frame.runs.items():
        account = replace(reading.scratch(), prepare=prepare)
        with in_run(label):
            parts[label] = finish(
                replace(run, sample_rate=frame.sample_rate), account, matrix=False
            )
            _require_alike(next(iter(parts.values())), parts[label], reading)
        for notice in account.notices:
            reading.warn(notice.code, f"In run {shown(label)}: {notice.message}")
        for item in account.dropped:
            if item not in reading.dropped:
                reading.drop(item.what, item.reason)
    values, last = np.concatenate([part.values for part in parts.values()]), parts[label]
    reading.require_values(values.size)
    summary = {
        "n_obs": len(values),
        "runs": [RunSummary(label=name, n_obs=len(part.values)) for name, part in parts.items()],
        "start": None,
        "end": None,
        "dropped": reading.dropped,
        "prepare": reading.detected
        | reading.prepare.model_dump(mode="json", exclude_defaults=True),
    }
    return replace(
        last,
        values=values,
        summary=last.summary.model_copy(update=summary),
        times=None,
        notices=tuple(reading.notices),
    )


def _require_alike(first: Dataset, other: Dataset, reading: Reading) -> None:
    """Runs of one system must have the same series, sampled at the same pace."""
    if other.summary.names != first.summary.names:
        own, wanted = (quote_names(each.summary.names) for each in (other, first))
        message = f"The series are {own}, but those of the first run are {wanted}."
        raise reading.error("wrong_names", message, "columns")
    steps = [_step(each) for each in (other, first)]
    if steps[0] and steps[1] and abs(steps[0] / steps[1] - 1) > _RATE_TOLERANCE:
        message = f"Time steps by {steps[0]:g}, but in the first run by {steps[1]:g}."
    elif not steps[0] and other.times and len(other.times) > 2 and _pace(other) != _pace(first):
        message = f"The data are {_pace(other)}, but those of the first run are {_pace(first)}."
    else:
        return
    raise InputError("uneven_times", f"{message} All runs need one spacing.", field=_FIELD)


def _pace(run: Dataset) -> str:
    return run.summary.frequency or "irregular"


def _step(run: Dataset) -> float | None:
    """The time between observations, where the times are numbers or give a rate."""
    if run.summary.sample_rate:
        return 1 / run.summary.sample_rate
    try:
        span = float(run.summary.end or "") - float(run.summary.start or "")
    except ValueError:
        return None
    return span / max(len(run.values) - 1, 1)
