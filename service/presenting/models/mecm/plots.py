"""Each method's evidence over the pairs of ranks, and the cointegrated series."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.patches import Rectangle

from core.types import Array
from service.presenting.answer import show_estimate
from service.presenting.report.canvas import ORANGE, Canvas, plain_ticks, whole_ticks
from service.presenting.report.page import Block, Panel, Plot
from service.presenting.report.relations import relation_plots
from service.presenting.text import SMALLEST_P_VALUE
from worker.dataset import Dataset
from worker.models.mecm import MecmResult
from worker.models.mecm.result import MecmSelection

_MOST_LABELLED = (10, 8)


def plots(result: MecmResult, data: Dataset | None) -> Iterator[Block]:
    panels = [_heat_map(method, found) for method, found in result.methods.items()]
    remarks = (
        " Blank pairs were skipped as hopeless." if result.options.pairs == "promising" else ""
    )
    if any(warning.code == "placebo_lowered_rank" for warning in result.warnings):
        remarks += " Here the placebo test has lowered the first method's choice."
    if any(panels):
        yield Plot(
            "The evidence for each pair of ranks",
            "Darker pairs are better supported, and the frame marks the method's choice; a test "
            f"takes the smallest pair that it does not reject.{remarks}",
            [panel for panel in panels if panel],
        )
    # The plot shows the relations of the dynamics that were chosen.
    model = result.fit.free or result.fit
    shown = result.fit.model_copy(update={"cointegrated_series": model.cointegrated_series})
    yield from relation_plots(
        result.model_copy(update={"fit": shown}), data, model.cointegrated_names
    )


def _grid(found: MecmSelection, values: list[float | None]) -> Array:
    """Pairs that are no candidates are NaN, and stay blank."""
    ranks = np.array([row.ranks for row in found.table])
    grid = np.full(ranks.max(axis=0) + 1, np.nan)
    grid[ranks[:, 0], ranks[:, 1]] = values
    return grid


def _heat_map(method: str, found: MecmSelection) -> Panel | None:
    first = found.table[0]
    canvas = Canvas("half", x="column rank r2", y="row rank r1", height=250, left=44)
    if first.criterion is not None:
        meaning = "criterion above its minimum"
        _draw_criterion(canvas, _grid(found, [row.criterion for row in found.table]))
    elif first.p_value is not None:
        meaning = "p-value"
        _draw_p_values(canvas, _grid(found, [row.p_value for row in found.table]))
    else:
        return None
    row, column = found.estimate
    frame = Rectangle((column - 0.5, row - 0.5), 1, 1, fill=False, color=ORANGE, linewidth=2.5)
    canvas.axes.add_patch(frame).set(clip_on=False, zorder=4)
    whole_ticks(canvas.axes.xaxis, 11)
    whole_ticks(canvas.axes.yaxis, 11)
    estimate = show_estimate(found.estimate)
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
