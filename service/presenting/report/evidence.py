"""A method's table over ranks 0, 1, … as a panel, chosen by the fields that the table has."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from service.presenting.excerpts import window
from service.presenting.report.canvas import (
    BLUE,
    GREY,
    ORANGE,
    Canvas,
    compress_if_wide,
    panel_size,
    plain_ticks,
    whole_ticks,
)
from service.presenting.report.page import Key, Panel, Plot
from service.presenting.report.tables import sentences
from service.presenting.text import SMALLEST_P_VALUE
from worker.models.hankel import HankelResult
from worker.models.johansen import JohansenResult

_MOST_RANKS = 21
# Below this share of the first, a singular value is rounding error and would stretch the scale.
SMALLEST_RATIO = 1e-8

Drawing = Callable[[Axes, Sequence[Any], float], list[float]]


def _against_critical_values(axes: Axes, rows: Sequence[Any], _: float) -> list[float]:
    statistics, bounds = [row.statistic for row in rows], [row.critical_value for row in rows]
    ranks = [row.rank for row in rows]
    axes.plot(ranks, bounds, "--_", color=ORANGE, markersize=9)
    compress_if_wide(axes, statistics, 10.0 ** np.floor(np.log10(max(*bounds, 1))))
    axes.update_datalim([(ranks[0], 0)])
    axes.set_ylabel("statistic")
    return statistics


def _p_values(axes: Axes, rows: Sequence[Any], alpha: float) -> list[float]:
    axes.axhline(alpha, color=ORANGE, linestyle="--")
    floor = min(SMALLEST_P_VALUE, 10.0 ** np.floor(np.log10(alpha) - 1))
    axes.set(yscale="log", ylim=(floor / 2, 2), ylabel=f"p-value, cut at {floor:g}")
    plain_ticks(axes.yaxis)
    return [max(row.p_value, floor) for row in rows]


def _criterion(axes: Axes, rows: Sequence[Any], _: float) -> list[float]:
    best = min(row.criterion for row in rows)
    excess = [row.criterion - best for row in rows]
    compress_if_wide(axes, excess, 10)
    axes.set_ylabel("criterion above its minimum")
    return excess


def _ratio(axes: Axes, rows: Sequence[Any], _: float) -> list[float]:
    axes.axhline(rows[0].threshold, color=ORANGE, linestyle="--")
    axes.set(yscale="log", ylabel="next singular value / first")
    plain_ticks(axes.yaxis)
    return [max(row.ratio, SMALLEST_RATIO) for row in rows]


# The first field that every row has decides the drawing.
_DRAWINGS: dict[str, Drawing] = {
    "critical_value": _against_critical_values,
    "p_value": _p_values,
    "criterion": _criterion,
    "threshold": _ratio,
}


def _panel(result: HankelResult | JohansenResult, method: Any, noun: str) -> Panel | None:
    methods = result.methods
    table, estimate = methods[method].table, methods[method].estimate
    # A bootstrap's table ends early, but is drawn over the same ranks as the others.
    highest = max((row.rank for m in methods.values() for row in m.table), default=0)
    span = window(max(highest, estimate) + 1, estimate, _MOST_RANKS)
    rows = [row for row in table if row.rank in span]
    fields = [
        name for name in _DRAWINGS if all(getattr(row, name, None) is not None for row in rows)
    ]
    if not (rows and fields):
        return None
    canvas = Canvas(panel_size(len(methods)), x=noun, height=200, left=60)
    ranks = [row.rank for row in rows]
    heights = _DRAWINGS[fields[0]](canvas.axes, rows, result.options.alpha or 1)
    canvas.axes.plot(ranks, heights, "-o", color=BLUE)
    canvas.axes.axvspan(estimate - 0.3, estimate + 0.3, color=GREY, alpha=0.25, linewidth=0)
    canvas.axes.set_xlim(span[0] - 0.5, span[-1] + 0.5)
    whole_ticks(canvas.axes.xaxis)
    return canvas.panel(
        f"{method}: {estimate}",
        f"The {canvas.axes.get_ylabel()} of {method} at each {noun}; it chooses {estimate}.",
    )


def evidence_plots(
    result: HankelResult | JohansenResult, noun: str, lowest: int = 0
) -> Iterator[Plot]:
    panels = [_panel(result, method, noun) for method in result.methods]
    if any(panels):
        yield Plot(
            f"The evidence for each {noun}",
            sentences(
                f"A test takes the first {noun} that it does not reject (a statistic below the "
                "dashed line, a p-value above it); a criterion takes its lowest point.",
                f"None may choose less than min_rank = {lowest}." if lowest else "",
            ),
            [panel for panel in panels if panel],
            [
                Key("the data", BLUE, "●"),
                Key("critical value, level or threshold", ORANGE, "– –"),
                Key("the method's choice", GREY, "▮"),
            ],
        )
