"""The tables that an estimate of any model has. Each is None where there is nothing to show."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from service.presenting import answer
from service.presenting.answer import show_estimate
from service.presenting.tables import Cell, Column, ResultTable, from_records
from worker.schema import EstimateResult


def methods_table(result: EstimateResult) -> ResultTable:
    rows = [{"method": name, "estimate": found.estimate} for name, found in result.methods.items()]
    return from_records("methods", "The estimate of each method", rows, chosen=result.method)


def evidence_table(result: EstimateResult, method: str) -> ResultTable | None:
    """One method's statistics for each candidate, with its choice marked."""
    found = result.methods[method]
    if not found.table:
        return None
    title = f"{method}: {show_estimate(found.estimate)}"
    table = from_records(f"method_{method}", title, found.table, chosen=found.estimate)
    outside = [] if table.marked_rows else ["The choice lies outside this table's range."]
    note = " ".join([*outside, *(note.message for note in found.notes)])
    # A test that rejects every rank chooses the one after its last row.
    return replace(
        table, note=note, focus=len(table.rows) if found.estimate == len(table.rows) else 0
    )


def confidence_table(result: EstimateResult) -> ResultTable | None:
    if result.confidence is None:
        return None
    candidates = result.confidence.candidates
    note = (
        "The p-value says how often, were the candidate true, a sample would speak against it as "
        "strongly as the data do. The recovery rate says how often the method would then find it."
    )
    rows = [
        {"candidate": row.candidate, "verdict": "plausible" if row.plausible else "ruled out"}
        | {name: getattr(row, name) for name in ("p_value", "recovery_rate", "draws", "failed")}
        for row in candidates
    ]
    table = from_records("confidence", "Candidates", rows, note=note)
    return replace(table, marked_rows=[at for at, row in enumerate(candidates) if row.plausible])


def sensitivity_table(result: EstimateResult) -> ResultTable | None:
    if not (rows := result.sensitivity):
        return None
    changed = [at for at, row in enumerate(rows) if row.estimate != result.estimate]
    note = "Marked rows differ from the answer." if changed else ""
    table = from_records("sensitivity", "With one setting changed", rows, note=note)
    return replace(table, marked_rows=changed)


def residual_checks_table(result: EstimateResult) -> ResultTable | None:
    if not result.residual_checks:
        return None
    note = "A small p-value speaks against the hypothesis."
    return from_records(
        "residual_checks", "Tests of the residuals", result.residual_checks, note=note
    )


def forecast_table(result: EstimateResult) -> ResultTable | None:
    """A row for each step and series. Undated steps go on counting the observations."""
    if (forecast := result.forecast) is None:
        return None
    steps, names = len(forecast.mean), forecast.names or result.data.names
    times = forecast.times or range(result.data.n_obs + 1, result.data.n_obs + steps + 1)
    paths = {"mean": forecast.mean, "lower": forecast.lower, "upper": forecast.upper}
    note = [f"The intervals cover {forecast.level:.0%}.", answer.scale_of(forecast)]
    if levels := forecast.levels:
        paths |= {
            "level_median": levels.median,
            "level_lower": levels.lower,
            "level_upper": levels.upper,
        }
        note.append("The levels are in the data's own units.")
    figures = np.reshape(list(paths.values()), (len(paths), -1)).T.tolist()
    places: Iterator[tuple[Cell, Cell]] = ((time, name) for time in times for name in names)
    return ResultTable(
        "forecast",
        "Forecast",
        [Column(name) for name in ("time", "series", *paths)],
        [[*place, *row] for place, row in zip(places, figures, strict=True)],
        " ".join(filter(None, [*note, *forecast.assumptions])),
    )


def dropped_table(result: EstimateResult) -> ResultTable | None:
    dropped = result.data.dropped
    return from_records("left_out", "Left out", dropped) if dropped else None
