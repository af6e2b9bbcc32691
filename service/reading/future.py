"""Last rows that hold only regressors or inputs: their values for the steps of a forecast."""

import numpy as np

from service.reading.context import Reading, counted
from service.reading.frame import Frame
from service.reading.times.axis import spacing


def split_future(
    frame: Frame, kinds: dict[str, str], reading: Reading
) -> tuple[Frame, dict[str, list[float]]]:
    """The frame without those rows, and each regressor's future values after its transform."""
    if not len(frame.values) or not np.isnan(frame.values[-1]).any():
        return frame, {}
    is_regressor = np.array([one.beside or one.name in reading.regressors for one in frame.series])
    is_regressor[frame.dummies()] = True
    present = ~np.isnan(frame.values)
    observed = np.flatnonzero(present[:, ~is_regressor].any(axis=1))
    # After a ragged end the sample stops earlier, and the future would not follow on from it.
    if not observed.size or not present[observed[-1]].all():
        return frame, {}
    end = int(observed[-1]) + 1
    in_step = np.ones(len(present) - end, dtype=bool)
    if frame.times is not None:
        in_step = spacing(frame.times).steps[end - 1 :] == 1
    future = {}
    for at in np.flatnonzero(is_regressor).tolist():
        name, values = frame.series[at].name, frame.values[end - 1 :, at]
        with np.errstate(all="ignore"):
            values = np.log(values) if "log" in kinds[name] else values
            values = np.diff(values) if "diff" in kinds[name] else values[1:]
        usable = np.logical_and.accumulate(np.isfinite(values) & in_step)
        if usable.any():
            future[name] = values[usable].tolist()
    if not future:
        return frame, {}
    what = f"{counted(len(present) - end, 'time')} after {frame.place(end - 1)}"
    reading.drop(what, "they hold only future values of regressors or inputs")
    return frame.rows(slice(end)), future
