"""Series against time: the data, and series that a model derives from them."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from core.result import Adjustment
from core.types import Array
from service.presenting.report.canvas import (
    BLUE,
    ORANGE,
    Canvas,
    in_plain_units,
    panel_size,
    plain_ticks,
)
from service.presenting.report.page import Panel, Plot, Size
from service.presenting.report.tables import sentences
from service.presenting.text import shorten
from worker.dataset import Dataset

_MOST_PANELS = 12
_SAMPLED_PANELS = 6
_MOST_POINTS = 2_000
_BINS = 400
_MAP_ROWS, _MAP_COLUMNS = 200, 420
_YEAR = re.compile(r"[12]\d{3}(\D|$)")
_TIME_TICKS: dict[Size, int] = {"third": 3, "half": 4, "full": 7}


@dataclass(frozen=True)
class Timeline:
    """Observations are drawn at 1, 2, …, under their labels if they have any."""

    n_obs: int
    times: Sequence[str] | None
    # The kind of adjustment at each index that has one.
    marks: Mapping[int, str] = field(default_factory=dict)
    # Observations that came before the first that is drawn.
    first: int = 0

    def label(self, axes: Axes, size: Size) -> None:
        for index, kind in self.marks.items():
            style = "--" if kind == "break" else ":"
            axes.axvline(index + 1, color=ORANGE, linestyle=style, linewidth=1, zorder=1)
        axes.set_xlim(0.5, self.n_obs + 0.5)
        most = _TIME_TICKS[size]
        if not self.times:
            numbers = MaxNLocator(most + 2, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
            ticks_at = np.subtract(
                numbers.tick_values(self.first, self.first + self.n_obs), self.first
            )
            axes.set_xticks(ticks_at[(ticks_at >= 1) & (ticks_at <= self.n_obs)])
            plain_ticks(axes.xaxis, self.first)
            return
        ticks = _round_years(self.times, most + 3) or _evenly_spaced(self.times, most)
        axes.set_xticks([index + 1 for index in ticks], list(ticks.values()))


def _round_years(times: Sequence[str], most: int) -> dict[int, str]:
    if not (_YEAR.match(times[0]) and _YEAR.match(times[-1])):
        return {}
    first, last = int(times[0][:4]), int(times[-1][:4])
    if last - first < 3:
        return {}
    years = MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]).tick_values(first, last)
    # The first year is left out, since the sample may start in the middle of it.
    labels = [f"{year:.0f}" for year in years if first < year <= last]
    starts = {bisect_left(times, year, key=lambda time: time[:4]): year for year in labels}
    return {index: year for index, year in starts.items() if times[index].startswith(year)}


def _evenly_spaced(times: Sequence[str], most: int) -> dict[int, str]:
    count = most - 1 if len(times[0]) > 12 else most
    indices = (len(times) * (2 * part + 1) // (2 * count) for part in range(count))
    return {index: shorten(times[index], 19) for index in indices}


def _spread(count: int, most: int) -> list[int]:
    """Up to `most` evenly spaced positions, with the first and the last."""
    return [round(position) for position in np.linspace(0, count - 1, min(count, most))]


def drawn_columns(available: int, total: int) -> list[int]:
    return _spread(available, _MOST_PANELS if total <= _MOST_PANELS else _SAMPLED_PANELS)


def name_ticks(names: Sequence[str], most: int, width: int) -> tuple[list[int], list[str]]:
    positions = list(range(0, len(names), ceil(len(names) / most)))
    return positions, [shorten(names[position], width) for position in positions]


def data_plots(data: Dataset, adjustments: Sequence[Adjustment]) -> Iterator[Plot]:
    values = data.values.reshape(len(data.values), -1)
    marks = {data.sample.index_of(a.time, "time"): a.kind for a in adjustments if a.time}
    names, timeline = data.summary.names, Timeline(len(values), data.times, marks)
    caption = sentences(
        "As the model saw them, after any transform; look for trends, breaks and outliers.",
        "Dotted lines mark the outliers that were allowed for."
        if "outlier" in marks.values()
        else "",
        "Dashed lines mark the breaks that were allowed for." if "break" in marks.values() else "",
    )
    yield series_plot("The series", caption, values, names, timeline)
    if len(names) > _MOST_PANELS:
        yield _overview(values, names, timeline)


def series_plot(
    title: str, caption: str, values: Array, names: Sequence[str], timeline: Timeline, step: int = 1
) -> Plot:
    """`values` is time × series: the first of `names`, at every `step`-th observation."""
    shown = drawn_columns(values.shape[1], len(names))
    size = panel_size(len(shown))
    return Plot(
        title,
        sentences(
            caption,
            f"{len(shown)} of {len(names):,} are drawn." if len(shown) < len(names) else "",
            f"One observation in {step:,} is drawn." if step > 1 else "",
            "The band spans the lowest and highest values." if len(values) > _MOST_POINTS else "",
        ),
        [_line(values[:, column], names[column], timeline, step, size) for column in shown],
    )


def _line(series: Array, name: str, timeline: Timeline, step: int, size: Size) -> Panel:
    values, unit = in_plain_units(np.ascontiguousarray(series))
    canvas = Canvas(size, y=unit, height=150)
    if len(values) <= _MOST_POINTS:
        width = 1.1 if len(values) <= 500 else 0.6
        canvas.axes.plot(1 + step * np.arange(len(values)), values, color=BLUE, linewidth=width)
    else:
        # Thinning would hide a spike.
        starts = np.arange(_BINS) * len(values) // _BINS
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        middles = 1 + step * (starts + len(values) / (2 * _BINS))
        canvas.axes.fill_between(middles, low, high, color=BLUE, linewidth=0.6)
    timeline.label(canvas.axes, size)
    span = f"from {series.min():.4g} to {series.max():.4g}"
    return canvas.panel(
        shorten(name, 60), f"Line plot of {shorten(name)} over time, ranging {span}."
    )


def _overview(values: Array, names: Sequence[str], timeline: Timeline) -> Plot:
    columns = _spread(len(names), _MAP_ROWS)
    sample = values[np.ix_(_spread(len(values), _MAP_COLUMNS), columns)]
    sample = sample / np.maximum(np.abs(sample).max(axis=0), np.finfo(float).tiny)
    sample -= sample.mean(axis=0)
    sample /= np.maximum(sample.std(axis=0), np.finfo(float).eps)
    canvas = Canvas("full", height=300, left=110)
    extent = (0.5, len(values) + 0.5, len(names) - 0.5, -0.5)
    bar = canvas.heat_map(sample.T, cmap="RdBu_r", vmin=-3, vmax=3, extent=extent)
    bar.set_label_text("standard deviations")
    canvas.axes.set_yticks(*name_ticks(names, 20, 14))
    timeline.label(canvas.axes, "full")
    thinned = f"Thinned to {len(columns)} series at {len(sample)} times."
    return Plot(
        "All series at a glance",
        sentences(
            "Each row is a series, red above its mean and blue below; upright stripes are common "
            "movements.",
            thinned if sample.shape != values.shape else "",
        ),
        [canvas.panel("", f"Heat map of the {len(names):,} standardised series over time.")],
    )
