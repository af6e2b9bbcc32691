"""A result of mecm in words and tables."""

from collections.abc import Iterator

import numpy as np

from service.answer import counted, show_estimate
from service.report.page import Block
from service.report.tables import cut_note, matrix_table, records_table, sentences
from worker.models.mecm import MecmResult

_FORECAST_STEPS = 4


def headline(result: MecmResult) -> str:
    ranks = result.estimate
    rows, columns = len(result.fit.row_names), len(result.fit.column_names)
    if 0 in ranks:
        meaning = "no long-run relation was found"
    elif ranks == (rows, columns):
        meaning = "both are full, so the series look stationary as they are"
    else:
        meaning = (
            f"{counted(ranks[0], 'long-run relation')} among the {counted(rows, 'row')} and "
            f"{ranks[1]} among the {counted(columns, 'column')}"
        )
    return f"The cointegration ranks are {show_estimate(ranks)}: {meaning}."


def fit_tables(result: MecmResult) -> Iterator[Block]:
    fit = result.fit
    if min(fit.ranks):
        note = "A column for each relation."
        rows, columns = (fit.row_names, fit.row_pivots), (fit.column_names, fit.column_pivots)
        yield matrix_table("Cointegrating vectors of the rows, U₃", fit.u3, *rows, note=note)
        yield matrix_table("Cointegrating vectors of the columns, U₄", fit.u4, *columns, note=note)
        yield matrix_table("Adjustment of the rows, U₁", fit.u1, *rows, note=note)
        yield matrix_table("Adjustment of the columns, U₂", fit.u2, *columns, note=note)
    if fit.forecast:
        steps = len(fit.forecast)
        forecast, errors = (np.reshape(f, (steps, -1)).T for f in (fit.forecast, fit.forecast_se))
        yield matrix_table(
            "Forecasts",
            forecast[:, :_FORECAST_STEPS].tolist(),
            result.data.names,
            [f"step {step + 1}" for step in range(min(steps, _FORECAST_STEPS))],
            errors=errors[:, :_FORECAST_STEPS].tolist(),
            note=sentences(
                "Standard errors, in brackets, leave out the uncertainty of the parameters.",
                cut_note(_FORECAST_STEPS, steps, "steps"),
            ),
        )
    if lags := fit.lag_selection:
        note = "Bounds on the best criterion over all ranks. The marked row was fitted."
        yield records_table("Lags", lags, chosen=fit.lags, note=note)
    if check := fit.kronecker_check:
        note = "A small p-value speaks against the matrix structure."
        yield records_table("Against the unrestricted model", [check], note=note)
