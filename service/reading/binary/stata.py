"""Stata's .dta, with its dates, periods and value labels."""

import io
from collections.abc import Iterator

import pandas as pd

from service.reading.binary.pandas_frames import frame_fields
from service.reading.binary.variables import Variable, table
from service.reading.context import Reading


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    stored = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
    reading.require_values(stored.size // 10)
    try:
        frame = pd.read_stata(io.BytesIO(content))
    except ValueError:  # Two values have one label.
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("datetime"):
        # pandas gives a period as its first day; the stored count from 1960 tells its length.
        months = (frame[name].dt.year - 1960) * 12 + frame[name].dt.month - 1
        counts = {"M": months, "Q": months / 3, "Y": months / 12 + 1960}
        for period, count in counts.items():
            if (count == stored[name])[count.notna()].all():
                frame[name] = frame[name].dt.to_period(period)
                break
    yield table("", frame_fields(frame))
