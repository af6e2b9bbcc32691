"""A result of mecm in words and tables."""

from collections.abc import Iterator

from core.mecm.selection.placebo import placebo_alpha
from service.presenting.answer import counted, show_estimate
from service.presenting.relations import (
    MOST_RELATIONS,
    equation,
    half_life,
    placebo_table,
    unit_roots_table,
    who_adjusts,
)
from service.presenting.report.page import Paragraph
from service.presenting.tables import Cell, Column, Matrix, ResultTable, from_matrix, from_records
from service.presenting.text import shorten
from worker.models.mecm import MecmResult

_DYNAMICS = {
    "free": "Only the relations split into rows and columns; each series has its own adjustment, "
    "short run and variance.",
    "free_variances": "Each series has its own variance; the coefficients split into rows and "
    "columns.",
}
_PARTS = {
    "relations": "the relations",
    "adjustment": "the adjustment",
    "short_run": "the short run",
    "covariance": "the covariance",
}
_LONG_COLUMNS = [
    *(Column(name) for name in ("side", "relation", "series", "coefficient")),
    Column("coefficient_se", style="error"),
]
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
    model = fit.free or fit
    if fit.free:
        yield Paragraph(_DYNAMICS[result.options.dynamics], muted=True)
    adjustments = {"row": (fit.u1, fit.u1_se), "column": (fit.u2, fit.u2_se)}
    for side, names, pivots, vectors, errors in _sides(result):
        if 0 < len(pivots) == len(names):
            yield Paragraph(f"The {side} rank is full: each {side} has its own relation.")
            continue
        for at, pivot in enumerate(pivots[:MOST_RELATIONS]):
            written = equation(pivot, names, _column(vectors, at), _column(errors, at))
            yield Paragraph(f"{side.capitalize()} relation {at + 1}: {written}")
            speeds, speed_errors = (_column(matrix, at) for matrix in adjustments[side])
            if speed_errors and not fit.free:
                yield Paragraph(who_adjusts(names, speeds, speed_errors), muted=True)
    for at, name in enumerate(
        model.cointegrated_names[: min(MOST_RELATIONS, len(model.half_lives))]
    ):
        sentences = [
            f"Rows and columns together give a relation for {shorten(name)}.",
            half_life(model.half_lives[at], result.data.frequency),
        ]
        if fit.free and fit.free.alpha_se:
            speeds, speed_errors = _column(fit.free.alpha, at), _column(fit.free.alpha_se, at)
            sentences.append(who_adjusts(_cell_names(result), speeds, speed_errors))
        yield Paragraph(" ".join(sentences), muted=True)


def fit_tables(result: MecmResult) -> Iterator[ResultTable]:
    fit = result.fit
    if min(fit.ranks):
        yield _relations_table(result)
        yield _adjustment_table(result)
    if fit.lags:
        yield _short_run_table(result)
    if fit.exogenous_effects:
        effects = [[x for row in effect for x in row] for effect in fit.exogenous_effects.values()]
        yield from_matrix(
            "exogenous_effects",
            "The effect of each regressor on the changes",
            list(zip(*effects, strict=True)),
            _cell_names(result),
            list(fit.exogenous_effects),
        )
    yield from placebo_table(fit.placebo, placebo_alpha(result.options.alpha))
    yield from unit_roots_table(fit.unit_roots)
    if fit.lag_selection:
        note = "Bounds on the best criterion over all ranks. The marked row was fitted."
        yield from_records("lags", "Lags", fit.lag_selection, chosen=fit.lags, note=note)
    if check := fit.kronecker_check:
        tests = {"the paper's whole model": check.p_value}
        tests |= {name: getattr(check.parts, part, None) for part, name in _PARTS.items()}
        tests["no further relation among all the series"] = check.more_relations_p_value
        yield from_records(
            "kronecker_check",
            "Does the table split into rows and columns?",
            [{"hypothesis": name, "p_value": p} for name, p in tests.items() if p is not None],
            note="A small p-value speaks against the hypothesis, or against that part splitting.",
        )


def _sides(result: MecmResult) -> list[tuple[str, list[str], list[str], Matrix, Matrix | None]]:
    """List each side's names, pivots, vectors and standard errors, under the chosen dynamics."""
    fit = result.fit
    model = fit.free or fit
    return [
        ("row", fit.row_names, model.row_pivots, model.u3, model.u3_se),
        ("column", fit.column_names, model.column_pivots, model.u4, model.u4_se),
    ]


def _relations_table(result: MecmResult) -> ResultTable:
    rows = [row for side in _sides(result) for row in _long_rows(*side)]
    note = "A relation is named after the row or column whose coefficient is fixed at 1."
    return ResultTable("relations", "Cointegrating vectors, U₃ and U₄", _LONG_COLUMNS, rows, note)


def _adjustment_table(result: MecmResult) -> ResultTable:
    fit = result.fit
    if free := fit.free:
        names = _cell_names(result)
        rows = _long_rows("cell", names, free.cointegrated_names, free.alpha, free.alpha_se)
        return ResultTable("adjustment", "Adjustment, α", _LONG_COLUMNS, rows)
    rows = _long_rows("row", fit.row_names, fit.row_pivots, fit.u1, fit.u1_se)
    rows += _long_rows("column", fit.column_names, fit.column_pivots, fit.u2, fit.u2_se)
    return ResultTable("adjustment", "Adjustment, U₁ and U₂", _LONG_COLUMNS, rows)


def _short_run_table(result: MecmResult) -> ResultTable:
    fit = result.fit
    sides = [("row", fit.row_names, fit.phi1), ("column", fit.column_names, fit.phi2)]
    if whole := (fit.free.gamma if fit.free else fit.phi):
        sides = [("cell", _cell_names(result), whole)]
    rows: list[list[Cell]] = [
        [side, lag, equation_of, lagged, coefficient]
        for side, names, matrices in sides
        for lag, matrix in enumerate(matrices, 1)
        for equation_of, coefficients in zip(names, matrix, strict=True)
        for lagged, coefficient in zip(names, coefficients, strict=True)
    ]
    columns = [Column(name) for name in ("side", "lag", "series", "lagged_series", "coefficient")]
    return ResultTable("short_run", "The short run", columns, rows)


def _long_rows(
    side: str, names: list[str], relations: list[str], matrix: Matrix, errors: Matrix | None
) -> list[list[Cell]]:
    """Give a row for each entry of names × relations. A fixed entry has no standard error."""
    return [
        [side, relation, name, matrix[row][at], (errors[row][at] or None) if errors else None]
        for at, relation in enumerate(relations)
        for row, name in enumerate(names)
    ]


def _column(matrix: Matrix | None, at: int) -> list[float]:
    return [row[at] for row in matrix or ()]


def _cell_names(result: MecmResult) -> list[str]:
    return [f"{row}_{column}" for row in result.fit.row_names for column in result.fit.column_names]
