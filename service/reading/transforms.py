"""Logs and differences."""

from dataclasses import replace

import numpy as np

from service.reading.context import Reading, shown
from service.reading.frame import Frame
from service.reading.naming import lookup, require_known

_ZERO_AS_MISSING = (
    ' If 0 stands for no value, set prepare.missing_marks to ["0"] and prepare.missing to '
    "'interpolate'."
)


def transforms_by_name(frame: Frame, reading: Reading) -> dict[str, str]:
    """Each series' transform. One given for its own name overrules one for a key value."""
    asked = reading.prepare.transform
    if isinstance(asked, str):
        spared = frame.dummies() if "log" in asked else []
        return dict.fromkeys(frame.names, asked) | {frame.series[at].name: "none" for at in spared}
    known = lookup(frame.series)
    require_known(list(asked), known, frame, "transform", reading)
    own = {one.name: asked.get(one.name) or asked.get(one.short_name or "") for one in frame.series}
    kinds: dict[str, str] = {}
    for word, kind in asked.items():
        for name in (frame.series[at].name for at in known[word]):
            if not own[name] and kinds.setdefault(name, kind) != kind:
                message = f"prepare.transform asks for two transforms of {shown(name)}."
                raise reading.error("conflicting_transforms", message, "transform", column=name)
    return {name: own[name] or kinds.get(name, "none") for name in frame.names}


def transform(frame: Frame, kinds: dict[str, str], reading: Reading) -> Frame:
    """Differences cost every series its first observation."""
    logged = np.array(["log" in kinds[name] for name in frame.names])
    differenced = np.array(["diff" in kinds[name] for name in frame.names])
    values = frame.values
    if logged.any():
        if (wrong := (values <= 0) & logged).any():
            row, at = divmod(int(wrong.argmax()), len(logged))
            raise reading.error(
                "not_positive",
                f"Series {shown(frame.names[at])} is {values[row, at]:g} at {frame.place(row)}, "
                "which has no logarithm. Choose a span without it (prepare.start, prepare.end), "
                "leave the series out (prepare.exclude), or name the series to log in "
                "prepare.transform." + (_ZERO_AS_MISSING if values[row, at] == 0 else ""),
                "transform",
                column=frame.names[at],
                row=frame.line(row),
            )
        np.log(values, out=values, where=logged)
    if differenced.any():
        if len(values) < 2:
            raise reading.error("too_short", "Differences need two observations.", "transform")
        reading.drop(frame.place(0), "lost to differencing")
        frame = frame.rows(slice(1, None))
        frame = replace(
            frame,
            values=np.subtract(values[1:], values[:-1], out=values[1:].copy(), where=differenced),
        )
    return frame
