"""The page of an estimate: the answer, how far to trust it, and the evidence."""

from collections.abc import Iterable, Iterator

from service.presenting import answer, estimate_tables, models, size_study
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
)
from service.presenting.report.series import data_plots
from service.presenting.report.tables import cut_note, scalar_facts
from service.presenting.text import json_lines, shorten
from worker.dataset import Dataset
from worker.schema import EstimateResult

_MOST_NAMES = 2_000
_LONGEST_NAME = 300


def estimate_page(result: EstimateResult, data: Dataset | None) -> Page:
    findings = list(models.findings(result))
    series = data_plots(data, result.adjustments) if data else ()
    sections: dict[str, Iterable[Block | None]] = {
        "Findings": findings,
        "Confidence": _confidence(result),
        "Plots": [*series, *models.plots(result, data)],
        "Forecast": forecast_blocks(result, data),
        "Methods": [estimate_tables.evidence_table(result, name) for name in result.methods],
        "Fitted model": [scalar_facts(result.fit), *models.fit_tables(result)],
        "Sensitivity": _sensitivity(result),
        "Residual checks": [estimate_tables.residual_checks_table(result)],
        "More data": _size_study(result),
        "What was read": _data(result),
        "Reproduce": _settings(result),
        "For your paper": methods_section(result),
    }
    firmness = [answer.firmness(result.support)] if result.support else []
    return Page(
        subject=f"{result.model} · {answer.what_was_analysed(result).rstrip('.')}",
        headline=models.headline(result),
        summary=[*firmness, answer.agreement(result)],
        badges=[_badge(result, method) for method in result.methods],
        # A note that the findings already give in full is not repeated above them.
        warnings=[one for one in result.warnings if Paragraph(one.message) not in findings],
        sections=[Section(title, [*filter(None, blocks)]) for title, blocks in sections.items()],
        version=result.version,
    )


def _size_study(result: EstimateResult) -> Iterator[Block]:
    if study := result.size_study:
        yield Paragraph(f"{size_study.question(study)} A study of the fitted system tells.")
        yield Code("send to /v1/simulations, with this job's id", [size_study.request(study)])
        yield Code("or run, on the result saved with --json", [size_study.command(study)])


def _badge(result: EstimateResult, method: str) -> Badge:
    estimate = result.methods[method].estimate
    if method == result.method:
        return Badge(method, show_estimate(estimate), "leading")
    agrees = estimate == result.estimate
    return Badge(method, show_estimate(estimate), "plain" if agrees else "differing")


def _confidence(result: EstimateResult) -> Iterator[Block]:
    if result.confidence is None:
        return
    yield Paragraph(answer.trust(result.confidence))
    yield from filter(None, [estimate_tables.confidence_table(result)])
    yield Paragraph(result.confidence.note)


def _sensitivity(result: EstimateResult) -> Iterator[Block]:
    if table := estimate_tables.sensitivity_table(result):
        yield Paragraph(
            f"With one setting changed at a time, {len(table.rows) - len(table.marked_rows)} of "
            f"{answer.counted(len(table.rows), 'run')} gave {show_estimate(result.estimate)}."
        )
        yield table


def _data(result: EstimateResult) -> Iterator[Block]:
    data = result.data
    yield Paragraph(answer.what_was_analysed(result))
    lists = {"Rows": data.row_names, "Columns": data.column_names, "Series, in order": data.names}
    for title, names in lists.items():
        if names:
            yield Names(title, [shorten(name, _LONGEST_NAME) for name in names[:_MOST_NAMES]])
            if note := cut_note(_MOST_NAMES, len(names), "names"):
                yield Paragraph(note, muted=True)
    yield from filter(None, [estimate_tables.dropped_table(result)])


def _settings(result: EstimateResult) -> Iterator[Block]:
    yield Paragraph(
        f"Send the same data to /v1/estimates/{result.model} with these settings to get the "
        "same numbers."
    )
    yield Code("options", json_lines(answer.fields_of(result.options)))
    if prepare := result.data.prepare:
        yield Code("prepare", json_lines(prepare))
