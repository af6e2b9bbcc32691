"""Each method's evidence over the pairs of ranks, the cointegrated series, and U₁ to U₄."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.patches import Rectangle

from core.types import Array
from service.answer import Result, show_estimate
from service.report.canvas import ORANGE, Canvas, plain_ticks, whole_ticks
from service.report.models.relations import relation_plots
from service.report.page import Block, Panel, Plot
from service.report.tables import cut_note, matrix_table, records_table, sentences
from service.text import SMALLEST_P_VALUE
from worker.dataset import Dataset

_MOST_LABELLED = (10, 8)
_FORECAST_STEPS = 4


def plots(result: Result, data: Dataset | None) -> Iterator[Block]:
    panels = [_heat_map(method, found) for method, found in result["methods"].items()]
    if any(panels):
        yield Plot(
            "The evidence for each pair of ranks",
            "Darker pairs are better supported, and the frame marks the method's choice; a test "
            "takes the smallest pair that it does not reject.",
            [panel for panel in panels if panel],
        )
    yield from relation_plots(result, data, result["fit"]["cointegrated_names"])


def _grid(table: list[Result], field: str) -> Array:
    """Pairs that are no candidates are NaN, and stay blank."""
    ranks = np.array([row["ranks"] for row in table])
    grid = np.full(ranks.max(axis=0) + 1, np.nan)
    grid[ranks[:, 0], ranks[:, 1]] = [row[field] for row in table]
    return grid


def _heat_map(method: str, found: Result) -> Panel | None:
    first = (found.get("table") or [{}])[0]
    canvas = Canvas("half", x="column rank r2", y="row rank r1", height=250, left=44)
    if first.get("criterion") is not None:
        meaning = "criterion above its minimum"
        _draw_criterion(canvas, _grid(found["table"], "criterion"))
    elif first.get("p_value") is not None:
        meaning = "p-value"
        _draw_p_values(canvas, _grid(found["table"], "p_value"))
    else:
        return None
    row, column = found["estimate"]
    frame = Rectangle((column - 0.5, row - 0.5), 1, 1, fill=False, color=ORANGE, linewidth=2.5)
    canvas.axes.add_patch(frame).set(clip_on=False, zorder=4)
    whole_ticks(canvas.axes.xaxis, 11)
    whole_ticks(canvas.axes.yaxis, 11)
    estimate = show_estimate(found["estimate"])
    return canvas.panel(
        f"{method}: {estimate} · {meaning}",
        f"Heat map of the {meaning} of {method} by row and column rank; it chooses {estimate}.",
    )


def _draw_criterion(canvas: Canvas, grid: Array) -> None:
    excess = grid - np.nanmin(grid)
    norm = SymLogNorm(10, vmin=0, vmax=max(np.nanmax(excess), 10))
    plain_ticks(canvas.heat_map(excess, cmap="Blues_r", norm=norm, origin="lower"))
    if _has_room(grid):
        canvas.write_in_cells(excess, lambda value: f"{value:.{1 if value < 100 else 0}f}")


def _draw_p_values(canvas: Canvas, grid: Array) -> None:
    shades, norm = np.maximum(grid, SMALLEST_P_VALUE), LogNorm(SMALLEST_P_VALUE, 1)
    plain_ticks(canvas.heat_map(shades, cmap="Blues", norm=norm, origin="lower"))
    if _has_room(grid):
        canvas.write_in_cells(grid, lambda value: "<0.001" if value < 1e-3 else f"{value:.3f}")


def _has_room(grid: Array) -> bool:
    return all(np.less_equal(grid.shape, _MOST_LABELLED))


def fit_tables(result: Result) -> Iterator[Block]:
    fit = result["fit"]
    if min(fit["ranks"]):
        note = "A column for each relation."
        for title, field, side in (
            ("Cointegrating vectors of the rows, U₃", "u3", "row"),
            ("Cointegrating vectors of the columns, U₄", "u4", "column"),
            ("Adjustment of the rows, U₁", "u1", "row"),
            ("Adjustment of the columns, U₂", "u2", "column"),
        ):
            names, pivots = fit[f"{side}_names"], fit[f"{side}_pivots"]
            yield matrix_table(title, fit[field], names, pivots, note=note)
    if fit.get("forecast"):
        steps = len(fit["forecast"])
        forecast, errors = (np.reshape(fit[f], (steps, -1)).T for f in ("forecast", "forecast_se"))
        yield matrix_table(
            "Forecasts",
            forecast[:, :_FORECAST_STEPS].tolist(),
            result["data"]["names"],
            [f"step {step + 1}" for step in range(min(steps, _FORECAST_STEPS))],
            errors=errors[:, :_FORECAST_STEPS].tolist(),
            note=sentences(
                "Standard errors, in brackets, leave out the uncertainty of the parameters.",
                cut_note(_FORECAST_STEPS, steps, "steps"),
            ),
        )
    if lags := fit.get("lag_selection"):
        note = "Bounds on the best criterion over all ranks. The marked row was fitted."
        yield records_table("Lags", lags, chosen=fit["lags"], note=note)
    if check := fit.get("kronecker_check"):
        note = "A small p-value speaks against the matrix structure."
        yield records_table("Against the unrestricted model", [check], note=note)
