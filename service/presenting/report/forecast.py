"""Any model's forecast, as a fan chart and a table."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from core.types import Array
from service.presenting.answer import scale_of
from service.presenting.estimate_tables import forecast_table
from service.presenting.report.canvas import BLUE, INK, Canvas, in_plain_units, panel_size
from service.presenting.report.page import Block, Panel, Plot, Size
from service.presenting.report.series import Timeline, drawn_columns
from service.presenting.report.tables import sentences
from service.presenting.text import number, shorten
from worker.dataset import Dataset
from worker.schema import EstimateResult

_INNER_LEVELS = (0.5, 0.8)
_LEAST_HISTORY = 24


def forecast_blocks(result: EstimateResult, data: Dataset | None) -> Iterator[Block]:
    if (forecast := result.forecast) is None:
        return
    names, steps = forecast.names or result.data.names, len(forecast.mean)
    paths = np.reshape([forecast.lower, forecast.mean, forecast.upper], (3, steps, -1))
    history = max(4 * steps, _LEAST_HISTORY) if data else 0
    known = data.values.reshape(len(data.values), -1)[-history:] if data else None
    times = None
    if data and data.times and forecast.times:
        times = [*data.times[-history:], *forecast.times]
    shown = drawn_columns(len(names), len(names))
    first = result.data.n_obs - (0 if known is None else len(known))
    panels = []
    for column in shown:
        past = np.zeros(0) if known is None else known[:, result.data.names.index(names[column])]
        timeline = Timeline(len(past) + steps, times, first=first)
        fan = past, paths[..., column], forecast.level, timeline, panel_size(len(shown))
        panels.append(_fan(names[column], *fan))
    yield Plot(
        "",
        sentences(
            f"If the fit is right, the bands hold 50%, 80% and {forecast.level:.0%} of outcomes.",
            scale_of(forecast),
            *forecast.assumptions,
            f"{len(shown)} of {len(names):,} are drawn." if len(shown) < len(names) else "",
        ),
        panels,
    )
    yield from filter(None, [forecast_table(result)])


def _fan(
    name: str, past: Array, paths: Array, level: float, timeline: Timeline, size: Size
) -> Panel:
    # The fan opens from the last observation.
    joined = np.hstack([np.tile(past, (3, 1)), paths])
    (lower, mean, upper), unit = in_plain_units(joined)
    steps, ahead = np.arange(1, len(mean) + 1), slice(max(len(past) - 1, 0), None)
    canvas = Canvas(size, y=unit, height=170)
    for inner in (*_INNER_LEVELS, level):
        share = ndtri((1 + inner) / 2) / ndtri((1 + level) / 2)
        low, high = mean + share * (lower - mean), mean + share * (upper - mean)
        canvas.axes.fill_between(
            steps[ahead], low[ahead], high[ahead], color=BLUE, alpha=0.16, lw=0
        )
    canvas.axes.plot(steps[: len(past)], mean[: len(past)], color=INK)
    canvas.axes.plot(steps[ahead], mean[ahead], color=BLUE)
    timeline.label(canvas.axes, size)
    low_end, end, high_end = map(number, paths[:, -1])
    alt = f"Fan chart of {shorten(name)}, ending at {end} ({low_end} to {high_end})."
    return canvas.panel(shorten(name, 60), alt)
