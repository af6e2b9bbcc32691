"""The page of a scan: the estimate over time, or the rows ranked by their evidence."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from core.types import Array
from service.presenting import scan_answer
from service.presenting.answer import counted
from service.presenting.report.canvas import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    Canvas,
    plain_ticks,
    whole_ticks,
)
from service.presenting.report.page import Block, Code, Key, Page, Paragraph, Plot, Section, Table
from service.presenting.report.series import Timeline
from service.presenting.text import json_lines
from worker.scan import ScanResult
from worker.scan.result import DISCOVERY_RATE
from worker.schema import ResultWarning

_MOST_ROWS = 200
_MOST_POINTS = 2_000
# Lower p-values are drawn here, so that they do not flatten the rest.
_FLOOR = 1e-10


def scan_page(result: ScanResult) -> Page:
    sections: dict[str, Iterable[Block]] = {
        "Over time": _over_time(result),
        f"{scan_answer.noun(result).title()}s": [
            scan_answer.rows_table(result, _MOST_ROWS),
            *_against_chance(result),
        ],
        "Doubts": _doubts(result),
        "Reproduce": _settings(result),
    }
    return Page(
        subject=f"{result.model} · scan",
        headline=scan_answer.headline(result),
        summary=list(scan_answer.summary(result)),
        badges=[],
        warnings=[*result.warnings, *_in_the_rows(result)],
        sections=[Section(title, list(blocks)) for title, blocks in sections.items()],
        version=result.version,
    )


def _in_the_rows(result: ScanResult) -> Iterator[ResultWarning]:
    if counts := scan_answer.warnings_table(result).rows:
        warned, noun = sum(bool(row.warnings) for row in result.rows), scan_answer.noun(result)
        message = f"There are warnings for {counted(warned, noun)}; see Doubts. The commonest is"
        yield ResultWarning(code=counts[0][0], message=message)


def _over_time(result: ScanResult) -> Iterator[Block]:
    made = [row.estimate for row in result.rows if row.estimate is not None]
    if not (result.over.window and made):
        return
    what = scan_answer.estimated(result)
    thinning = -(-len(result.rows) // _MOST_POINTS)
    rows = result.rows[::thinning]
    timeline = Timeline(len(rows), [str(row.end) for row in rows] if result.data.start else None)
    at = np.arange(1, len(rows) + 1) if timeline.times else np.array([row.end for row in rows])

    def canvas(y: str) -> Canvas:
        drawn = Canvas("full", x="end of the window", y=y, left=70)
        if timeline.times:
            timeline.label(drawn.axes, "full")
        return drawn

    absent = np.full(np.size(made[0]), np.nan)
    estimates = np.array([absent if r.estimate is None else np.ravel(r.estimate) for r in rows])
    steps, marker = canvas(what), "o" if len(rows) <= 150 else ""
    for column, colour in zip(estimates.T, COLOURS, strict=False):
        steps.axes.step(at, column, where="mid", color=colour, marker=marker, markersize=3)
    steps.axes.set_ylim(-0.2, max(np.max(made), 1) + 0.2)
    whole_ticks(steps.axes.yaxis)
    parts = [
        Key(name, colour, "━") for name, colour in zip(["first", "second"], COLOURS, strict=False)
    ]
    yield Plot(
        f"The {what}",
        "Each window is drawn at its end; a gap is a window that was refused."
        + (f" One window in {thinning:,} is drawn." if thinning > 1 else ""),
        [steps.panel("", "Step plot of the estimate against the end of the window.")],
        parts if len(absent) > 1 else (),
    )
    if scan_answer.is_tested(result):
        evidence = canvas("p-value")
        p_values = np.array([row.p_value for row in rows], dtype=float)
        evidence.axes.plot(at, _on_log_scale(evidence, p_values), color=BLUE, marker=marker, ms=3)
        evidence.axes.axhline(level := result.options.get("alpha") or 0.05, color=ORANGE, ls="--")
        yield Plot(
            f"The evidence against {what} 0",
            f"Below the dashed line a window rejects 0 at the level {level:g}.",
            [evidence.panel("", "Line plot of the p-value against the end of the window.")],
        )
    yield scan_answer.spells_table(result, _MOST_ROWS)


def _on_log_scale(canvas: Canvas, p_values: Array) -> Array:
    canvas.axes.set_yscale("log")
    plain_ticks(canvas.axes.yaxis)
    return np.maximum(p_values, _FLOOR)


def _against_chance(result: ScanResult) -> Iterator[Block]:
    tested = [row for row in scan_answer.ranked(result) if row.p_value is not None]
    if result.over.window or len(tested) < 10:
        return
    places = np.unique(np.geomspace(1, len(tested), _MOST_POINTS // 4).round().astype(int))
    found = np.array([scan_answer.is_found(tested[place - 1]) for place in places])
    canvas = Canvas("full", x="place in the ranking", y="p-value", height=280, left=70)
    p_values = _on_log_scale(canvas, np.array([tested[place - 1].p_value for place in places]))
    canvas.axes.set_xscale("log")
    plain_ticks(canvas.axes.xaxis)
    canvas.axes.plot(places, places / len(tested), color=GREY, linestyle="--")
    canvas.axes.plot(places[~found], p_values[~found], "o", color=BLUE, markersize=3)
    canvas.axes.plot(places[found], p_values[found], "D", color=ORANGE)
    yield Plot(
        "The p-values against chance",
        "With nothing to find, they would follow the dashed line."
        + (f" Those below {_FLOOR:g} are drawn there." if p_values[0] <= _FLOOR else ""),
        [canvas.panel("", "The sorted p-values, beside those that chance would give.")],
        [Key(f"q-value below {DISCOVERY_RATE}", ORANGE, "◆"), Key("others", BLUE, "●")],
    )


def _doubts(result: ScanResult) -> Iterator[Block]:
    if (table := scan_answer.warnings_table(result)).rows:
        yield table
    refused = [row for row in result.rows if row.error]
    counts = Counter(row.error.code for row in refused if row.error)
    first = {row.error.code: (row, row.error) for row in reversed(refused) if row.error}
    if refused:
        yield Table(
            "Refusals",
            ["code", "the first", "why", "count"],
            [
                [code, scan_answer.title_of(row, result), error.message, f"{counts[code]:,}"]
                for code, (row, error) in first.items()
            ],
            text_columns=3,
        )


def _settings(result: ScanResult) -> Iterator[Block]:
    yield Paragraph(
        f"{scan_answer.scope(result)} Send the same data to /v1/scans/{result.model} with these "
        "settings to get the same numbers."
    )
    yield Code("over", json_lines(result.over.model_dump(exclude_none=True)))
    options = {name: value for name, value in result.options.items() if value is not None}
    yield Code("options", json_lines(options))
    if result.data.prepare:
        yield Code("prepare", json_lines(result.data.prepare))
