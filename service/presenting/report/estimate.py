"""The page of an estimate: the answer, how far to trust it, and the evidence."""

from collections.abc import Iterator
from dataclasses import replace

from service.presenting import answer, models
from service.presenting.answer import show_estimate
from service.presenting.report.forecast import forecast_blocks
from service.presenting.report.methods import methods_section
from service.presenting.report.page import (
    Badge,
    Block,
    Code,
    Names,
    Page,
    Paragraph,
    Section,
    Table,
)
from service.presenting.report.series import data_plots
from service.presenting.report.tables import cut_note, records_table, scalar_facts, sentences
from service.presenting.text import json_lines, label, number, p_value, percent, shorten, show
from worker.dataset import Dataset
from worker.schema import DataSummary, EstimateResult

_MOST_NAMES = 2_000
_MOST_DROPPED = 200
_LONGEST_NAME = 300


def estimate_page(result: EstimateResult, data: Dataset | None) -> Page:
    series = data_plots(data, result.adjustments) if data else ()
    sections = {
        "Findings": models.findings(result),
        "Confidence": _confidence(result),
        "Plots": [*series, *models.plots(result, data)],
        "Forecast": forecast_blocks(result, data),
        "Methods": _methods(result),
        "Fitted model": [scalar_facts(result.fit), *models.fit_tables(result)],
        "Sensitivity": _sensitivity(result),
        "Residual checks": _residual_checks(result),
        "What was read": _data(result.data),
        "Reproduce": _settings(result),
        "For your paper": methods_section(result),
    }
    firmness = [answer.firmness(result.support)] if result.support else []
    return Page(
        subject=f"{result.model} · {answer.what_was_read(result.data).rstrip('.')}",
        headline=models.headline(result),
        summary=[*firmness, answer.agreement(result)],
        badges=[_badge(result, method) for method in result.methods],
        warnings=result.warnings,
        sections=[Section(title, list(blocks)) for title, blocks in sections.items()],
        version=result.version,
    )


def _badge(result: EstimateResult, method: str) -> Badge:
    estimate = result.methods[method].estimate
    if method == result.method:
        return Badge(method, show_estimate(estimate), "leading")
    agrees = estimate == result.estimate
    return Badge(method, show_estimate(estimate), "plain" if agrees else "differing")


def _confidence(result: EstimateResult) -> Iterator[Block]:
    if result.confidence is None:
        return
    candidates = result.confidence.candidates
    yield Paragraph(answer.trust(result.confidence))
    yield Table(
        "",
        ["candidate", "verdict", "p-value", "recovered if true", "draws", "failed"],
        [
            [
                show_estimate(row.candidate),
                "plausible" if row.plausible else "ruled out",
                p_value(row.p_value),
                percent(row.recovery_rate),
                number(row.draws),
                number(row.failed),
            ]
            for row in candidates
        ],
        "The p-value says how often, were the candidate true, a sample would speak against it "
        "as strongly as the data do.",
        text_columns=2,
        marked_rows=[index for index, row in enumerate(candidates) if row.plausible],
    )
    yield Paragraph(result.confidence.note)


def _methods(result: EstimateResult) -> Iterator[Block]:
    for method, found in result.methods.items():
        if found.table:
            title = f"{method}: {show_estimate(found.estimate)}"
            table = records_table(title, found.table, chosen=found.estimate)
            outside = "" if table.marked_rows else "The choice lies outside this table's range."
            yield replace(
                table, note=sentences(outside, table.note, *(note.message for note in found.notes))
            )


def _sensitivity(result: EstimateResult) -> Iterator[Block]:
    rows = result.sensitivity
    if not rows:
        return
    changed = [index for index, row in enumerate(rows) if row.estimate != result.estimate]
    yield Paragraph(
        f"With one setting changed at a time, {len(rows) - len(changed)} of "
        f"{answer.counted(len(rows), 'run')} gave {show_estimate(result.estimate)}."
    )
    yield Table(
        "",
        ["setting", "value", "estimate"],
        [[row.setting, show(row.value), show_estimate(row.estimate)] for row in rows],
        "Marked rows differ from the answer." if changed else "",
        text_columns=2,
        marked_rows=changed,
    )


def _residual_checks(result: EstimateResult) -> Iterator[Block]:
    if rows := result.residual_checks:
        yield Table(
            "",
            ["check", "hypothesis", "statistic", "p-value"],
            [[label(r.name), r.hypothesis, number(r.statistic), p_value(r.p_value)] for r in rows],
            "A small p-value speaks against the hypothesis.",
            text_columns=2,
        )


def _data(data: DataSummary) -> Iterator[Block]:
    yield Paragraph(answer.what_was_read(data))
    lists = {"Rows": data.row_names, "Columns": data.column_names, "Series, in order": data.names}
    for title, names in lists.items():
        if names:
            yield Names(title, [shorten(name, _LONGEST_NAME) for name in names[:_MOST_NAMES]])
            if note := cut_note(_MOST_NAMES, len(names), "names"):
                yield Paragraph(note, muted=True)
    if dropped := data.dropped:
        yield Table(
            "Left out",
            ["what", "why"],
            [[shorten(r.what, _LONGEST_NAME), r.reason] for r in dropped[:_MOST_DROPPED]],
            cut_note(_MOST_DROPPED, len(dropped)),
            text_columns=2,
        )


def _settings(result: EstimateResult) -> Iterator[Block]:
    yield Paragraph(
        f"Send the same data to /v1/estimates/{result.model} with these settings to get the "
        "same numbers."
    )
    yield Code("options", json_lines(answer.fields_of(result.options)))
    if prepare := result.data.prepare:
        yield Code("prepare", json_lines(prepare))
