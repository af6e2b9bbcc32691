"""Results as tables for a terminal. Users' text is shown as text, never as markup or escapes."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from service import answer, models
from service.answer import show_estimate, show_value
from service.excerpts import excerpt
from service.intake import Preview, PreviewRow
from service.report import page
from service.text import p_value, printable
from worker.schema import DataSummary, EstimateResult
from worker.study import StudyResult

_NAMES_SHOWN = 12
_PREVIEW_COLUMNS = 6
_EVIDENCE_ROWS = 16


def _say(text: str = "", style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def _table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(printable(header)), no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    _say()
    # As wide as it needs: a squeezed table would cut digits off.
    Console(width=10_000).print(table)


def _block(block: page.Paragraph | page.Table) -> None:
    if isinstance(block, page.Paragraph):
        _say(block.text, "dim" if block.muted else "")
        return
    _table(block.headers, block.rows)
    if block.note:
        _say(block.note, "dim")


def show_json(values: object) -> None:
    print(json.dumps(values))


def _warnings(result: EstimateResult | StudyResult | Preview) -> None:
    if result.warnings:
        _say()
    for warning in result.warnings:
        _say(f"Warning ({warning.code}): {warning.message}", "yellow")


def _names(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def _data(data: DataSummary) -> None:
    _say(f"Read {answer.what_was_read(data)}")
    if data.row_names and data.column_names:
        _say(f"Rows: {_names(data.row_names)}. Columns: {_names(data.column_names)}.")
    else:
        _say(f"Series: {_names(data.names)}.")
    for dropped in data.dropped:
        _say(f"Left out: {dropped.what} ({dropped.reason.rstrip('.')}).")


def _settings(title: str, settings: Mapping[str, object]) -> None:
    shown = [f"{name}={show_value(value)}" for name, value in settings.items() if value is not None]
    if shown:
        _say(f"{title}: {', '.join(shown)}.", "dim")


def _evidence(result: EstimateResult) -> None:
    """The headline method's table, around its choice."""
    rows = [] if result.method == "fixed" else result.methods[result.method].table
    if not rows:
        return
    shown = excerpt(rows, result.estimate, _EVIDENCE_ROWS)
    _table(
        [result.method, *shown.headers],
        (["chosen" if at in shown.marked else "", *row] for at, row in enumerate(shown.rows)),
    )
    if len(rows) > _EVIDENCE_ROWS:
        _say(f"{_EVIDENCE_ROWS} of {len(rows):,} rows; --json has them all.", "dim")


def show_estimate_result(result: EstimateResult) -> None:
    _say(models.headline(result), "bold")
    _say(answer.agreement(result))
    for block in models.findings(result):
        _block(block)
    if result.confidence:
        _say(answer.trust(result.confidence))
        _say(result.confidence.note, "dim")
    _warnings(result)
    methods = result.methods.items()
    _table(["method", "estimate"], ((name, show_estimate(m.estimate)) for name, m in methods))
    _evidence(result)
    if result.sensitivity:
        _table(
            ["with setting", "estimate"],
            (
                (f"{row.setting} = {row.value}", show_estimate(row.estimate))
                for row in result.sensitivity
            ),
        )
    if result.residual_checks:
        _table(
            ["residual check", "p-value"],
            ((row.name, p_value(row.p_value)) for row in result.residual_checks),
        )
    _say()
    _data(result.data)
    _settings(
        "Options", {k: v for k, v in answer.fields_of(result.options).items() if k != "methods"}
    )
    _say("--report and --json add the fitted model and every method's table.", "dim")


def _figure(value: float | Sequence[float]) -> str:
    return ", ".join(f"{part:.2f}" for part in (value if isinstance(value, Sequence) else [value]))


def show_study(result: StudyResult) -> None:
    _say(answer.study_headline(result), "bold")
    _warnings(result)
    varied = answer.varied_parameters(result)
    rows, measures = [], []
    for cell in result.cells:
        lead = [show_value(cell.parameters[name]) for name in varied]
        measures += [
            [*lead, name, f"{found.mean:.4g} ± {found.mean_se or 0:.2g}"]
            for name, found in cell.measures.items()
        ]
        lead += [show_estimate(cell.truth), str(cell.failed)]
        for method, found in cell.methods.items():
            right = f"{found.hit_rate:6.1%} ± {found.hit_rate_se:.1%}"
            rows.append([*lead, method, right, _figure(found.mean), _figure(found.rmse)])
            lead = [""] * len(lead)
    _table([*varied, "truth", "failed", "method", "right", "mean", "rmse"], rows)
    if measures:
        _table([*varied, "measure", "mean"], measures)
    _say()
    _say("± is one Monte Carlo standard error; --csv and --json give every figure's.", "dim")


def show_preview(found: object) -> None:
    preview = Preview.model_validate(found)
    data = preview.data
    _data(data)
    _settings("Read with", data.prepare)
    _warnings(preview)
    names = data.names[:_PREVIEW_COLUMNS]

    def lines(rows: list[PreviewRow]) -> list[list[str]]:
        return [
            [row.time or "", *(f"{value:.8g}" for value in row.values[: len(names)])]
            for row in rows
        ]

    first, last = lines(preview.first_rows), lines(preview.last_rows)
    gap = [["…"]] if len(first) + len(last) < data.n_obs else []
    _table(["time", *names], [*first, *gap, *last])


def show_jobs(listed: Mapping[str, Any]) -> None:
    _table(
        ["id", "kind", "model", "status", "done", "created (UTC)"],
        (
            [
                *(job[name] for name in ("id", "kind", "model", "status")),
                f"{100 * job['progress']['done'] // job['progress']['total']}%",
                job["created_at"][:19].replace("T", " "),
            ]
            for job in listed["jobs"]
        ),
    )
