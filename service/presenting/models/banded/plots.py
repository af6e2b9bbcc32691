"""The evidence for each bandwidth, the bands of A and B, the drivers, and the holdout forecasts."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.banded.result import BandedForecast, BandedRatioRow, BandedScoreRow
from core.banded.selection.bayes_factor import THRESHOLD
from core.types import Array
from service.presenting.report.canvas import (
    BLUE,
    GREY,
    ORANGE,
    Canvas,
    compress_if_wide,
    in_plain_units,
    plain_ticks,
    whole_ticks,
)
from service.presenting.report.page import Block, Key, Panel, Plot
from service.presenting.report.series import Timeline, name_ticks
from service.presenting.report.tables import sentences
from service.presenting.text import number
from worker.dataset import Dataset
from worker.models.banded import BandedResult
from worker.models.banded.result import BandedFit, BandedMethod

# With more locations, the band would be a thin line in an empty square.
_MOST_AS_SQUARE = 45
_MOST_STRIPES = 250
_MOST_LABELLED_BARS = 16
_MOST_FURTHER_LAGS, _MOST_DRIVERS = 2, 4


def plots(result: BandedResult, data: Dataset | None) -> Iterator[Block]:
    n_series = result.data.n_series
    for method, found in result.methods.items():
        yield (_ratios if method == "ratio" else _scores)(method, found, n_series)
    yield _bands(result.fit, data)
    if result.fit.loadings:
        yield _loadings(result.fit)
    if forecast := result.fit.forecast:
        yield _holdout(forecast, data)


def _by_bandwidth(found: BandedMethod, y: str) -> tuple[Canvas, Array]:
    canvas, estimate = Canvas("half", x="bandwidth", y=y, left=64), found.estimate
    bandwidths = np.array([row.bandwidth for row in found.table], dtype=float)
    canvas.axes.axvspan(estimate - 0.45, estimate + 0.45, color=GREY, alpha=0.25, linewidth=0)
    canvas.axes.set_xlim(-0.6, max(estimate, bandwidths[-1]) + 0.6)
    whole_ticks(canvas.axes.xaxis, 12)
    return canvas, bandwidths


def _own_bandwidths(method: str, found: BandedMethod, n_series: int) -> Panel:
    canvas, bandwidths = _by_bandwidth(found, "rows")
    rows = [row.rows for row in found.table]
    counts = [n_series - sum(rows), *rows]
    bars = canvas.axes.bar([0, *bandwidths], counts, width=0.6, color=BLUE)
    if len(counts) <= _MOST_LABELLED_BARS:
        # One row in a thousand can decide, and its bar is too low to see.
        canvas.axes.bar_label(bars, [f"{count:.0f}" if count else "" for count in counts])
    whole_ticks(canvas.axes.yaxis, 5)
    return canvas.panel(
        "Rows by their own bandwidth",
        f"Bar chart of how many rows have each bandwidth as their own under {method}.",
    )


def _scores(method: str, found: BandedMethod, n_series: int) -> Plot:
    canvas, bandwidths = _by_bandwidth(found, "log Bayes factor")
    evidence = [row.log_bayes_factor for row in found.table if isinstance(row, BandedScoreRow)]
    canvas.axes.axhline(THRESHOLD, color=ORANGE, linestyle="--")
    canvas.axes.plot(bandwidths, evidence, "-o", color=BLUE)
    compress_if_wide(canvas.axes, evidence, 10)
    alt = f"The log Bayes factor at each bandwidth; {method} chooses {found.estimate}."
    return Plot(
        f"The evidence for each bandwidth ({method}: {found.estimate})",
        "A point above the dashed line is evidence that some rows reach that far; the method's "
        "choice is shaded.",
        [
            canvas.panel("Pooled over the rows", alt),
            _own_bandwidths(method, found, n_series),
        ],
    )


def _ratios(method: str, found: BandedMethod, n_series: int) -> Plot:
    canvas, bandwidths = _by_bandwidth(found, "RSS(k − 1) / RSS(k)")
    rows = [row for row in found.table if isinstance(row, BandedRatioRow)]
    largest = [row.max_ratio for row in rows]
    canvas.axes.plot(bandwidths, largest, "-s", color=ORANGE)
    canvas.axes.plot(bandwidths, [row.median_ratio for row in rows], "-o", color=BLUE)
    canvas.axes.axhline(1, color=GREY, linewidth=0.8)
    if max(largest) > 30:
        canvas.axes.set_yscale("log")
        plain_ticks(canvas.axes.yaxis)
    alt = f"The median and largest RSS ratio by bandwidth; {method} chooses {found.estimate}."
    return Plot(
        f"RSS ratios ({method}: {found.estimate})",
        "A ratio near 1 means that widening the band to k adds nothing; each row takes its peak, "
        "and the widest row decides (shaded).",
        [canvas.panel("Ratios over the rows", alt), _own_bandwidths(method, found, n_series)],
        [Key("median", BLUE, "●"), Key("largest", ORANGE, "■")],
    )


def _standardised(band: Array, data: Dataset | None, places: Sequence[int] | None) -> Array:
    """The band for series of unit variance, with NaN beyond the first and the last location."""
    size, reach = len(band), band.shape[1] // 2
    neighbours = np.arange(size)[:, None] + np.arange(-reach, reach + 1)
    inside = (neighbours >= 0) & (neighbours < size)
    if data is not None:
        # Squaring the data themselves could overflow.
        peaks = np.maximum(data.values.max(axis=0), -data.values.min(axis=0))
        sd = peaks * (data.values / peaks).std(axis=0)
        sd = sd if places is None else sd[list(places)]
        band = band * sd[neighbours.clip(0, size - 1)] / sd[:, None]
    return np.where(inside, band, np.nan)


def _bands(fit: BandedFit, data: Dataset | None) -> Plot:
    names = fit.column_order
    as_square = len(names) <= _MOST_AS_SQUARE
    matrices = {"A: the same period": fit.a, "B: the period before": fit.b}
    # Of many further lags, those with the largest entries are drawn.
    further = {
        lag: _standardised(np.array(matrix), data, fit.column_places)
        for lag, matrix in enumerate(fit.further_lags or (), 2)
    }
    drawn = sorted(further, key=lambda lag: -np.nansum(further[lag] ** 2))[:_MOST_FURTHER_LAGS]
    matrices |= {f"B: {lag} periods before": fit.further_lags[lag - 2] for lag in sorted(drawn)}
    panels = []
    for title, matrix in matrices.items():
        band = _standardised(np.array(matrix, dtype=float), data, fit.column_places)
        canvas = (_as_square if as_square else _by_diagonals)(band, names)
        alt = f"Heat map of {title[0]}, whose band has width {fit.bandwidth}."
        panels.append(canvas.panel(title, alt))
    reading = "the series in a column" if as_square else "a neighbour at each distance"
    return Plot(
        "The bands of A and B",
        sentences(
            f"The effect of {reading} on the series in a row: red is positive and blue negative"
            f"{', with all series scaled to unit variance' if data else ''}.",
            "A stripe shows the largest of a few rows." if len(names) > _MOST_STRIPES else "",
            f"Of the {len(further)} further lags, the strongest are shown."
            if len(further) > len(drawn)
            else "",
        ),
        panels,
    )


def _loadings(fit: BandedFit) -> Plot:
    loadings, unit = in_plain_units(np.transpose(fit.loadings)[:_MOST_DRIVERS])
    panels = []
    for index, line in enumerate(loadings):
        canvas = Canvas("half", y=unit, left=64)
        canvas.axes.axhline(0, color=GREY, linewidth=0.8)
        canvas.axes.plot(line, color=BLUE, marker="o" if len(line) <= _MOST_AS_SQUARE else "")
        _name_columns(canvas, fit.column_order)
        title = f"Driver {index + 1}: {fit.driver_shares[index]:.1%} of the variance"
        panels.append(canvas.panel(title, f"The loading of each series on driver {index + 1}."))
    return Plot(
        "The common drivers",
        sentences(
            "How far each series moves, in its own units, with one standard deviation of a driver.",
            f"The first {len(panels)} are shown." if len(panels) < len(fit.driver_shares) else "",
        ),
        panels,
    )


def _name_columns(canvas: Canvas, names: Sequence[str]) -> None:
    fitting = 48 // (min(max(map(len, names)), 10) + 1)
    canvas.axes.set_xticks(*name_ticks(names, fitting, 10))


def _band_canvas(values: Array, names: Sequence[str], x: str = "", left: float = -0.5) -> Canvas:
    canvas = Canvas("half", x=x, height=330, left=84)
    limit = np.nanmax(np.abs(values)) or 1.0
    extent = (left, left + values.shape[1], len(names) - 0.5, -0.5)
    plain_ticks(canvas.heat_map(values, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=extent))
    canvas.axes.set_yticks(*name_ticks(names, 20, 10))
    return canvas


def _as_square(band: Array, names: Sequence[str]) -> Canvas:
    square = np.full((len(names), len(names)), np.nan)
    rows, offsets = np.nonzero(np.isfinite(band))
    square[rows, rows + offsets - band.shape[1] // 2] = band[rows, offsets]
    canvas = _band_canvas(square, names)
    _name_columns(canvas, names)
    return canvas


def _by_diagonals(band: Array, names: Sequence[str]) -> Canvas:
    if len(band) > _MOST_STRIPES:
        # Left to the browser, the thinning could drop the few rows that are wide.
        starts = np.arange(_MOST_STRIPES) * len(band) // _MOST_STRIPES
        low, high = np.fmin.reduceat(band, starts), np.fmax.reduceat(band, starts)
        band = np.where(-low > high, low, high)
    canvas = _band_canvas(band, names, "places to the left (−) or right", -band.shape[1] / 2)
    whole_ticks(canvas.axes.xaxis)
    return canvas


def _holdout(forecast: BandedForecast, data: Dataset | None) -> Plot:
    steps = forecast.steps
    errors, unit = in_plain_units(np.transpose([(s.random_walk_mse, s.mse) for s in steps]))
    canvas = Canvas("half", y=unit, left=64)
    for line, colour, marker in zip(errors, (ORANGE, BLUE), "so", strict=True):
        shape = marker if len(steps) <= 50 else ""
        canvas.axes.plot(range(1, len(steps) + 1), line, color=colour, marker=shape)
    canvas.axes.set_ylim(bottom=0)
    numbers = [step.observation for step in steps]
    times = [data.times[n - 1] if data and data.times else f"t = {n}" for n in numbers]
    Timeline(len(steps), times).label(canvas.axes, "half")
    alt = "The mean squared error of the model and of a random walk at each held-out observation."
    return Plot(
        "One-step forecasts",
        "Each held-out observation is forecast from its own past alone; lower is better.",
        [canvas.panel("Mean squared error", alt)],
        [
            Key(f"this model, {number(forecast.mse)} on average", BLUE, "●"),
            Key(f"random walk, {number(forecast.random_walk_mse)}", ORANGE, "■"),
        ],
    )
