"""pandas' columns as fields, for the adapters whose libraries give them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from service.reading.binary.variables import Field, are_times

_PERIOD_LABELS = {"period[Y-DEC]": "CY%Y", "period[Q-DEC]": "%YQ%q", "period[M]": "%YM%m"}


def frame_fields(frame: pd.DataFrame) -> list[Field]:
    """The index comes first, unless it only numbers the rows."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    fields = [
        Field(str(level.name or ""), plain(pd.Series(level)))
        for level in levels
        if level.name or level.dtype.kind not in "iu" or are_times(level.to_numpy())
    ]
    for label, column in frame.items():
        parts = tuple(filter(None, map(str, label))) if isinstance(label, tuple) else (str(label),)
        fields.append(Field("_".join(parts), plain(column), parts if len(parts) > 1 else ()))
    return fields


def plain(column: "pd.Series[Any]") -> NDArray[Any]:
    """Numbers with NaN, times without a zone, or objects with None."""
    if isinstance(column.dtype, pd.PeriodDtype):
        # Fiscal years and quarters, weeks and the like go by their first day.
        pattern = _PERIOD_LABELS.get(column.dtype.name)
        column = column.dt.strftime(pattern) if pattern else column.dt.start_time
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        local, universal = column.dt.tz_localize(None), column.dt.tz_convert(None)
        # As in text: local times, unless a change of the clocks would break their spacing.
        unbroken = (local - universal).nunique() == 1 or local.dt.time.nunique() == 1
        column = local if unbroken else universal
    if column.dtype.kind in "biuf":
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "Mm":
        return np.asarray(column)
    return np.where(column.notna(), column.astype(object), np.array(None))
