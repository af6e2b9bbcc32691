"""Estimates and studies as tables for a terminal."""

from collections.abc import Sequence

from service.cli.terminal import say, show_data, show_settings, show_table, show_warnings
from service.presenting import answer, models
from service.presenting.answer import show_estimate, show_value
from service.presenting.excerpts import excerpt, formatted
from service.presenting.forecasts import forecast_table
from service.presenting.report import page
from service.presenting.report.tables import sentences
from service.presenting.tables import ResultTable
from service.presenting.text import p_value
from worker.schema import EstimateResult
from worker.study import StudyResult

_EVIDENCE_ROWS = 16


def show_block(block: page.Paragraph | page.Table | ResultTable) -> None:
    if isinstance(block, ResultTable):
        block = formatted(block, _EVIDENCE_ROWS)
    if isinstance(block, page.Paragraph):
        say(block.text, "dim" if block.muted else "")
        return
    show_table(block.headers, block.rows)
    if block.note:
        say(block.note, "dim")


def _evidence(result: EstimateResult) -> None:
    """The headline method's table, around its choice."""
    rows = [] if result.method == "fixed" else result.methods[result.method].table
    if not rows:
        return
    shown = excerpt(rows, result.estimate, _EVIDENCE_ROWS)
    show_table(
        [result.method, *shown.headers],
        (["chosen" if at in shown.marked else "", *row] for at, row in enumerate(shown.rows)),
    )
    if len(rows) > _EVIDENCE_ROWS:
        say(f"{_EVIDENCE_ROWS} of {len(rows):,} rows; --json has them all.", "dim")


def show_estimate_result(result: EstimateResult, *, with_forecast: bool) -> None:
    say(models.headline(result), "bold")
    if result.support:
        say(answer.firmness(result.support))
    say(answer.agreement(result))
    for block in models.findings(result):
        show_block(block)
    if with_forecast and (forecast := result.forecast):
        show_block(forecast_table(forecast, forecast.names or result.data.names))
        say(sentences(answer.scale_of(forecast), *forecast.assumptions), "dim")
    if result.confidence:
        say(answer.trust(result.confidence))
        say(result.confidence.note, "dim")
    show_warnings(result.warnings)
    methods = result.methods.items()
    show_table(["method", "estimate"], ((name, show_estimate(m.estimate)) for name, m in methods))
    _evidence(result)
    if result.sensitivity:
        show_table(
            ["with setting", "estimate"],
            (
                (f"{row.setting} = {row.value}", show_estimate(row.estimate))
                for row in result.sensitivity
            ),
        )
    if result.residual_checks:
        show_table(
            ["residual check", "p-value"],
            ((row.name, p_value(row.p_value)) for row in result.residual_checks),
        )
    say()
    show_data(result.data)
    show_settings(
        "Options", {k: v for k, v in answer.fields_of(result.options).items() if k != "methods"}
    )
    say("--report and --json add the forecast, the fit and every method's table.", "dim")


def _figure(value: float | Sequence[float]) -> str:
    return ", ".join(f"{part:.2f}" for part in (value if isinstance(value, Sequence) else [value]))


def show_study(result: StudyResult) -> None:
    say(answer.study_headline(result), "bold")
    show_warnings(result.warnings)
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
    show_table([*varied, "truth", "failed", "method", "right", "mean", "rmse"], rows)
    levels = [
        [*(show_value(cell.parameters[name]) for name in varied), *answer.support_figures(cell)]
        for cell in result.cells
        if cell.support
    ]
    if levels:
        show_table([*varied, *answer.SUPPORT_HEADERS], levels)
    if measures:
        show_table([*varied, "measure", "mean"], measures)
    say()
    say("± is one Monte Carlo standard error; --csv and --json give every figure's.", "dim")
