"""A result of mecm in words and tables."""

from collections.abc import Iterator

from service.presenting.answer import counted, show_estimate
from service.presenting.relations import (
    MOST_RELATIONS,
    equation,
    half_life,
    unit_roots_table,
    who_adjusts,
)
from service.presenting.report.page import Block, Paragraph
from service.presenting.report.tables import matrix_table, records_table
from service.presenting.text import shorten
from worker.models.mecm import MecmResult

SUBJECT = "the cointegration ranks"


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


def findings(result: MecmResult) -> Iterator[Paragraph]:
    fit = result.fit
    sides = {
        "Row": (fit.row_names, fit.row_pivots, fit.u3, fit.u3_se, fit.u1, fit.u1_se),
        "Column": (fit.column_names, fit.column_pivots, fit.u4, fit.u4_se, fit.u2, fit.u2_se),
    }
    for side, (names, pivots, *matrices) in sides.items():
        if 0 < len(pivots) == len(names):
            yield Paragraph(
                f"The {side.lower()} rank is full: each {side.lower()} has its own relation."
            )
            continue
        for at, pivot in enumerate(pivots[:MOST_RELATIONS]):
            vector, errors, speeds, speed_errors = ([row[at] for row in m or ()] for m in matrices)
            yield Paragraph(f"{side} relation {at + 1}: {equation(pivot, names, vector, errors)}")
            if speed_errors:
                yield Paragraph(who_adjusts(names, speeds, speed_errors), muted=True)
    for name, steps in zip(fit.cointegrated_names, fit.half_lives[:MOST_RELATIONS], strict=False):
        life = half_life(steps, result.data.frequency)
        yield Paragraph(
            f"Rows and columns together give a relation for {shorten(name)}. {life}", muted=True
        )


def fit_tables(result: MecmResult) -> Iterator[Block]:
    fit = result.fit
    if min(fit.ranks):
        note = "A column for each relation; standard errors are in brackets."
        rows, columns = (fit.row_names, fit.row_pivots), (fit.column_names, fit.column_pivots)
        yield matrix_table(
            "Cointegrating vectors of the rows, U₃", fit.u3, *rows, errors=fit.u3_se, note=note
        )
        yield matrix_table(
            "Cointegrating vectors of the columns, U₄",
            fit.u4,
            *columns,
            errors=fit.u4_se,
            note=note,
        )
        yield matrix_table("Adjustment of the rows, U₁", fit.u1, *rows, errors=fit.u1_se, note=note)
        yield matrix_table(
            "Adjustment of the columns, U₂", fit.u2, *columns, errors=fit.u2_se, note=note
        )
    for name, effect in fit.exogenous_effects.items():
        title = f"The effect of {shorten(name)} on the changes"
        yield matrix_table(title, effect, fit.row_names, fit.column_names)
    yield from unit_roots_table(fit.unit_roots)
    if lags := fit.lag_selection:
        note = "Bounds on the best criterion over all ranks. The marked row was fitted."
        yield records_table("Lags", lags, chosen=fit.lags, note=note)
    if check := fit.kronecker_check:
        note = "A small p-value speaks against the matrix structure."
        yield records_table("Against the unrestricted model", [check], note=note)
