"""A study's hit rates and measures against what it varies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from service.presenting.answer import show_estimate, show_value
from service.presenting.report.canvas import BLUE, COLOURS, MARKERS, Canvas, panel_size
from service.presenting.report.grid import SAMPLE_SIZE, Grid, group, identity, is_number
from service.presenting.report.page import Key, Panel, Plot, Size
from service.presenting.text import shorten
from worker.study.result import CellResult, StudyResult

_MOST_FACETS = 36
_MOST_MEASURES = 12
_MOST_ESTIMATES = 12
_MOST_MARKED = 40
_NORMAL_95 = 1.96

# A value with the ends of its bar, or None if the cell has no such figure.
Point = tuple[float, float, float]
Reading = Callable[[CellResult], Point | None]


@dataclass(frozen=True)
class _Line:
    label: str
    cells: Sequence[CellResult]
    read: Reading


def _look(index: int) -> tuple[str, str]:
    markers = list(MARKERS)
    turn, place = divmod(index, len(COLOURS))
    return COLOURS[place], markers[(place + turn) % len(markers)]


def _legend(labels: Sequence[str]) -> list[Key]:
    looks = map(_look, range(len(labels)))
    return [Key(name, c, MARKERS[m]) for name, (c, m) in zip(labels, looks, strict=True)]


class _Axis:
    """Where a parameter's values lie: on a scale if they are numbers, or else side by side."""

    def __init__(self, grid: Grid, name: str) -> None:
        self.name = name
        self.title = "sample size" if name == SAMPLE_SIZE else name
        cells = [same[0] for same in group(grid.cells, [name])]
        values = [cell.parameters[name] for cell in cells]
        self.numeric = all(map(is_number, values))
        self._logarithmic = self.numeric and 0 < 8 * min(values) <= max(values)
        places = np.array(values if self.numeric else range(len(values)), dtype=float)
        if self._logarithmic:
            places = np.log(places)
        places = (places - places.min()) / (np.ptp(places) or 1)
        self._places = {identity(c, [name]): p for c, p in zip(cells, places, strict=True)}
        self._labels = sorted(zip(places.tolist(), map(show_value, values), strict=True))

    def place(self, cell: CellResult) -> float:
        """From 0 to 1."""
        return float(self._places[identity(cell, [self.name])])

    def canvas(self, size: Size) -> Canvas:
        scale = " (log scale)" if self._logarithmic else ""
        canvas = Canvas(size, x=self.title + scale, height=190 if size == "third" else 240)
        margin = 0.1 if self.numeric else 0.5 / max(len(self._labels) - 1, 1)
        canvas.axes.set_xlim(-margin, 1 + margin)
        # How many characters fit between 0 and 1.
        room = (38 if size == "third" else 64) / (1 + 2 * margin)
        longest = 12 if self.numeric else max(int(room / max(len(self._labels) - 1, 1)) - 1, 9)
        ticks: list[tuple[float, str]] = []
        for place, value in self._labels:
            text = shorten(value, longest)
            if (
                not ticks
                or (place - ticks[-1][0]) * room >= (len(text) + len(ticks[-1][1]) + 2) / 2
            ):
                ticks.append((place, text))
        canvas.axes.set_xticks([place for place, _ in ticks], [text for _, text in ticks])
        return canvas

    def draw(self, axes: Axes, lines: Sequence[_Line], *, pooled: bool = False) -> None:
        """With `pooled`, cells at one place give their mean, and the bar spans their quartiles."""
        for index, line in enumerate(lines):
            points = []
            for cells in group(line.cells, [self.name]):
                if found := [point for cell in cells if (point := line.read(cell))]:
                    values = [point[0] for point in found]
                    summary = _pool(values) if pooled else found[0]
                    points.append((self.place(cells[0]), *summary))
            if points:
                self._draw_line(axes, sorted(points), index, len(lines))

    def _draw_line(
        self, axes: Axes, points: Sequence[Sequence[float]], index: int, of: int
    ) -> None:
        places, values, low, high = np.array(points).T
        colour, marker = _look(index)
        if len(points) > _MOST_MARKED and self.numeric:
            axes.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(places, values, color=colour, linewidth=0.8)
            return
        # Side by side, so that equal figures do not hide each other.
        width = min(0.018 if self.numeric else 0.05, 0.5 / (of * len(self._labels)))
        places += width * (index - (of - 1) / 2)
        axes.vlines(places, low, high, color=colour, linewidth=0.9, alpha=0.7)
        axes.plot(places, values, color=colour, marker=marker, ls="-" if self.numeric else "")


def _pool(values: Sequence[float]) -> Point:
    low, high = np.quantile(values, [0.25, 0.75])
    return float(np.mean(values)), low, high


def _hit_rate(method: str) -> Reading:
    def read(cell: CellResult) -> Point | None:
        found = cell.methods.get(method)
        return (found.hit_rate, *found.hit_rate_interval) if found else None

    return read


def _measure(name: str) -> Reading:
    def read(cell: CellResult) -> Point | None:
        if (found := cell.measures.get(name)) is None:
            return None
        mean, reach = found.mean, _NORMAL_95 * (found.mean_se or 0)
        return mean, mean - reach, mean + reach

    return read


def _hit_rate_panel(
    grid: Grid,
    axis: _Axis,
    title: str,
    cells: Sequence[CellResult],
    size: Size,
    pooled: bool = False,
) -> Panel:
    canvas = axis.canvas(size)
    axis.draw(canvas.axes, [_Line(m, cells, _hit_rate(m)) for m in grid.methods], pooled=pooled)
    canvas.axes.set(ylim=(-0.04, 1.04), yticks=[0, 0.25, 0.5, 0.75, 1])
    canvas.axes.yaxis.set_major_formatter(PercentFormatter(1))
    where = f" where {title}" if title else ""
    return canvas.panel(title, f"Each method's hit rate against {axis.title}{where}.")


def hit_rate_plots(grid: Grid) -> Iterator[Plot]:
    if not grid.with_figures:
        return
    if not grid.varied:
        yield from _one_cell(grid.with_figures[0])
        return
    facets, legend = grid.facets(), _legend(grid.methods)
    if len(facets) <= _MOST_FACETS:
        axis = _Axis(grid, grid.axis())
        yield Plot(
            f"Hit rate against {axis.title}",
            "The share of samples in which each method found the truth; bars are 95% intervals.",
            [_hit_rate_panel(grid, axis, *facet, panel_size(len(facets))) for facet in facets],
            legend,
        )
        return
    size, cells = panel_size(len(grid.varied)), grid.with_figures
    yield Plot(
        "Hit rate against each parameter",
        "Each point is the mean over all cells with that value, and its bar spans the middle half "
        "of those cells; the table has each cell's error.",
        [_hit_rate_panel(grid, _Axis(grid, name), "", cells, size, True) for name in grid.varied],
        legend,
    )


def search_plots(grid: Grid, result: StudyResult) -> Iterator[Plot]:
    """The first method's hit rate at each size that was tried, with the answer."""
    cells = grid.with_figures
    if not cells:
        return
    method, wanted = grid.methods[0], result.spec["solve"]["hit_rate"]
    canvas = Canvas("full", x="sample size (log scale)", height=280)
    axes, sizes = canvas.axes, [cell.parameters[SAMPLE_SIZE] for cell in cells]
    rates = [cell.methods[method] for cell in cells]
    lower, upper = zip(*(found.hit_rate_interval for found in rates), strict=True)
    axes.vlines(sizes, lower, upper, color=BLUE, linewidth=0.9, alpha=0.7)
    axes.plot(sizes, [found.hit_rate for found in rates], "o", color=BLUE)
    axes.axhline(wanted, color=COLOURS[1], linewidth=1, linestyle="--")
    legend = [Key(method, BLUE, MARKERS["o"]), Key("the rate asked for", COLOURS[1], "╌")]
    if solution := result.solution:
        axes.axvspan(solution.lower, solution.upper, color=COLOURS[2], alpha=0.15, linewidth=0)
        axes.axvline(solution.n_obs, color=COLOURS[2], linewidth=1)
        legend.append(Key("the answer and its interval", COLOURS[2], "▮"))
    axes.set(xscale="log", ylim=(-0.04, 1.04), yticks=[0, 0.25, 0.5, 0.75, 1])
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    yield Plot(
        "Hit rate against sample size",
        "The search spends most of its replications near the answer; bars are 95% intervals.",
        [canvas.panel("", f"The hit rate of {method} against the sample size.")],
        legend,
    )


def measure_plots(grid: Grid) -> Iterator[Plot]:
    if not (grid.varied and grid.measures):
        return
    axis, facets = _Axis(grid, grid.axis()), grid.facets()
    pooled = len(facets) > len(COLOURS)
    if pooled:
        facets = [("", grid.with_figures)]
    measures, panels = grid.measures[:_MOST_MEASURES], []
    for name in measures:
        canvas = axis.canvas(panel_size(len(measures)))
        lines = [_Line(title, cells, _measure(name)) for title, cells in facets]
        axis.draw(canvas.axes, lines, pooled=pooled)
        panels.append(canvas.panel(name, f"The mean of {name} against {axis.title}."))
    bars = "span the middle half of the cells" if pooled else "are 95% intervals"
    yield Plot(
        f"Measures against {axis.title}",
        f"The mean of each further figure that the model records; bars {bars}.",
        panels,
        _legend([title for title, _ in facets]) if len(facets) > 1 else (),
    )


def _one_cell(cell: CellResult) -> Iterator[Plot]:
    methods = cell.methods
    height = 70 + 26 * len(methods)
    rates = Canvas("half", x="hit rate", height=height, left=150)
    for row, found in enumerate(methods.values()):
        rates.axes.hlines(row, *found.hit_rate_interval, color=BLUE)
        rates.axes.plot(found.hit_rate, row, "o", color=BLUE)
    rates.axes.set(xlim=(-0.03, 1.03), ylim=(len(methods) - 0.5, -0.5))
    rates.axes.set_yticks(range(len(methods)), list(methods))
    rates.axes.xaxis.set_major_formatter(PercentFormatter(1))
    truth = show_estimate(cell.truth)
    yield Plot(
        "How often each method found the truth",
        "Bars are 95% intervals; the shares show on which side of the truth a method errs.",
        [
            rates.panel("Hit rate", "Each method's hit rate, with its 95% interval."),
            _distribution(cell, height).panel(
                f"Share of each estimate in %; the truth is {truth}",
                "Heat map of how often each method gave each estimate.",
            ),
        ],
    )


def _distribution(cell: CellResult, height: int) -> Canvas:
    found = [figures.distribution for figures in cell.methods.values()]
    keys = {key for shares in found for key in shares}
    commonest = sorted(keys, key=lambda key: (-sum(shares.get(key, 0) for shares in found), key))
    shown = sorted(commonest[:_MOST_ESTIMATES], key=lambda key: [*map(int, key.split(","))])
    table = np.array([[shares.get(key) or np.nan for key in shown] for shares in found])
    x = "estimate" if len(shown) == len(keys) else f"the {len(shown)} commonest estimates"
    canvas = Canvas("half", x=x, height=height, left=150)
    canvas.axes.imshow(table, cmap="Blues", vmin=0, vmax=1)
    canvas.axes.grid(False)
    canvas.write_in_cells(table, lambda share: "<1" if share < 0.01 else f"{100 * share:.0f}")
    canvas.axes.set_xticks(range(len(shown)), shown)
    canvas.axes.set_yticks(range(len(found)), list(cell.methods))
    return canvas
