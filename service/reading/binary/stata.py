"""Stata's .dta, with its dates, periods and value labels."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from service.reading.binary.pandas_frames import frame_fields
from service.reading.binary.variables import Variable, table
from service.reading.context import Reading
from service.reading.words import time_name

# The days before which a leap second was inserted.
_AFTER_LEAP_SECONDS = np.array(
    [
        *(
            f"{year}-01-01"
            for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
        ),
        *(
            f"{year}-07-01"
            for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
        ),
    ],
    dtype="M8[ms]",
)
_ORIGIN = np.datetime64("1960-01-01", "ms")


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    with pd.io.stata.StataReader(io.BytesIO(content)) as file:
        stored = file.read(convert_dates=False, convert_categoricals=False)
        # pandas has no public way to each variable's format and set of labels.
        formats = dict(zip(stored, file._fmtlist, strict=True))
        label_sets = dict(zip(stored, map(file.value_labels().get, file._lbllist), strict=True))
    reading.require_values(stored.size // 10)
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("datetime"):
        # pandas gives a period as its first day; the stored count from 1960 tells its length.
        months = (frame[name].dt.year - 1960) * 12 + frame[name].dt.month - 1
        counts = {"M": months, "Q": months / 3, "Y": months / 12 + 1960}
        for period, count in counts.items():
            if (count == stored[name])[count.notna()].all():
                frame[name] = frame[name].dt.to_period(period)
                break
    for name, format in formats.items():
        if format.lstrip("%-").startswith("tC"):
            frame[name] = _without_leap_seconds(stored[name].to_numpy(np.float64))
    labelled = {name: labels for name, labels in label_sets.items() if labels}
    for name in _labels_that_name(frame, labelled, reading):
        labels = labelled[name]
        # A label that two values share could not tell them apart.
        if len(set(labels.values())) == len(labels):
            frame[name] = frame[name].map(labels).fillna(frame[name].map("{:g}".format, "ignore"))
    yield table("", frame_fields(frame))


def _without_leap_seconds(milliseconds: Any) -> Any:
    """`%tC` counts the milliseconds from 1960 with the leap seconds, unlike other clocks."""
    leaps = np.sort(_AFTER_LEAP_SECONDS - _ORIGIN).astype(np.float64)
    passed = np.searchsorted(leaps + 1000 * np.arange(1, len(leaps) + 1), milliseconds, "right")
    return _ORIGIN + (milliseconds - 1000 * passed).astype("m8[ms]")


def _labels_that_name(
    frame: pd.DataFrame, labelled: Mapping[str, Any], reading: Reading
) -> set[str]:
    """The variables whose labels name or describe a panel's series, and so are kept."""
    prepare = reading.prepare
    asked = {*(prepare.keys or ()), *prepare.filters, reading.runs} & labelled.keys()
    complete = [name for name in labelled if frame[name].isin(labelled[name]).all()]
    times = [
        name
        for name in frame
        if frame[name].dtype.kind == "M"
        or isinstance(frame[name].dtype, pd.PeriodDtype)
        or time_name(name) not in (None, "counter")
    ]
    if not times:
        # Without times, series lie end to end: each label then has one stretch of rows.
        stacked = {
            name for name in complete if frame[name].diff().ne(0).sum() == frame[name].nunique()
        }
        return {
            *map(str, asked),
            *(name for name in stacked if frame[name].value_counts().nunique() == 1),
        }

    def distinct(names: list[str]) -> int:
        return len(frame.drop_duplicates([*times, *names]))

    # The keys are what tells the rows of one time apart, the most telling first.
    candidates = [
        name
        for name in frame
        if name not in times and (name in labelled or frame[name].dtype.kind != "f")
    ]
    keys: list[str] = []
    for name in sorted(
        candidates,
        key=lambda name: (frame[name].nunique() > len(frame) / distinct([]), -distinct([name])),
    ):
        if distinct([*keys, name]) > distinct(keys):
            keys.append(name)
    steady = [name for name in complete if keys and frame.groupby(keys)[name].nunique().max() == 1]
    return {*map(str, asked), *(labelled.keys() & keys), *steady}
