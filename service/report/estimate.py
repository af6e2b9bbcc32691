"""The page of an estimate: the answer, how far to trust it, and the evidence."""

from collections.abc import Iterator
from dataclasses import replace

from service import answer
from service.answer import Result, show_estimate
from service.report.models import VIEWS, ModelView
from service.report.page import Badge, Block, Code, Names, Page, Paragraph, Section, Table
from service.report.series import data_plots
from service.report.tables import cut_note, records_table, scalar_facts, sentences
from service.text import json_lines, label, number, p_value, percent, shorten, show
from worker.dataset import Dataset

_MOST_NAMES = 2_000
_MOST_DROPPED = 200
_LONGEST_NAME = 300


def estimate_page(result: Result, data: Dataset | None) -> Page:
    view = VIEWS.get(result["model"], ModelView())
    sections = {
        "Confidence": _confidence(result),
        "Plots": [*(data_plots(data) if data else ()), *view.plots(result, data)],
        "Methods": _methods(result),
        "Fitted model": [scalar_facts(result["fit"]), *view.fit(result)],
        "Sensitivity": _sensitivity(result),
        "Residual checks": _residual_checks(result),
        "What was read": _data(result["data"]),
        "Reproduce": _settings(result),
    }
    return Page(
        subject=f"{result['model']} · {answer.what_was_read(result['data']).rstrip('.')}",
        headline=answer.headline(result),
        summary=[answer.agreement(result)],
        badges=[_badge(result, method) for method in result["methods"]],
        warnings=result.get("warnings", []),
        sections=[Section(title, list(blocks)) for title, blocks in sections.items()],
        version=result.get("version", ""),
    )


def _badge(result: Result, method: str) -> Badge:
    estimate = result["methods"][method]["estimate"]
    if method == result["method"]:
        return Badge(method, show_estimate(estimate), "leading")
    agrees = estimate == result["estimate"]
    return Badge(method, show_estimate(estimate), "plain" if agrees else "differing")


def _confidence(result: Result) -> Iterator[Block]:
    trust = answer.trust(result)
    if trust is None:
        return
    candidates = result["confidence"]["candidates"]
    yield Paragraph(trust)
    yield Table(
        "",
        ["candidate", "verdict", "p-value", "recovered if true", "draws", "failed"],
        [
            [
                show_estimate(row["candidate"]),
                "plausible" if row["plausible"] else "ruled out",
                p_value(row["p_value"]),
                percent(row["recovery_rate"]),
                number(row["draws"]),
                number(row["failed"]),
            ]
            for row in candidates
        ],
        "The p-value says how often, were the candidate true, a sample would speak against it "
        "as strongly as the data do.",
        text_columns=2,
        marked_rows=[index for index, row in enumerate(candidates) if row["plausible"]],
    )
    yield Paragraph(result["confidence"]["note"])


def _methods(result: Result) -> Iterator[Block]:
    for method, found in result["methods"].items():
        if found.get("table"):
            title = f"{method}: {show_estimate(found['estimate'])}"
            table = records_table(title, found["table"], chosen=found["estimate"])
            outside = "" if table.marked_rows else "The choice lies outside this table's range."
            yield replace(table, note=sentences(outside, table.note))


def _sensitivity(result: Result) -> Iterator[Block]:
    rows = result.get("sensitivity")
    if not rows:
        return
    changed = [index for index, row in enumerate(rows) if row["estimate"] != result["estimate"]]
    yield Paragraph(
        f"With one setting changed at a time, {len(rows) - len(changed)} of "
        f"{answer.counted(len(rows), 'run')} gave {show_estimate(result['estimate'])}."
    )
    yield Table(
        "",
        ["setting", "value", "estimate"],
        [[row["setting"], show(row["value"]), show_estimate(row["estimate"])] for row in rows],
        "Marked rows differ from the answer." if changed else "",
        text_columns=2,
        marked_rows=changed,
    )


def _residual_checks(result: Result) -> Iterator[Block]:
    if rows := result.get("residual_checks"):
        yield Table(
            "",
            ["check", "hypothesis", "statistic", "p-value"],
            [
                [label(r["name"]), r["hypothesis"], number(r["statistic"]), p_value(r["p_value"])]
                for r in rows
            ],
            "A small p-value speaks against the hypothesis.",
            text_columns=2,
        )


def _data(data: Result) -> Iterator[Block]:
    yield Paragraph(answer.what_was_read(data))
    titles = {"row_names": "Rows", "column_names": "Columns", "names": "Series, in order"}
    for field, title in titles.items():
        if names := data.get(field):
            yield Names(title, [shorten(name, _LONGEST_NAME) for name in names[:_MOST_NAMES]])
            if note := cut_note(_MOST_NAMES, len(names), "names"):
                yield Paragraph(note, muted=True)
    if dropped := data.get("dropped"):
        yield Table(
            "Left out",
            ["what", "why"],
            [[shorten(r["what"], _LONGEST_NAME), r["reason"]] for r in dropped[:_MOST_DROPPED]],
            cut_note(_MOST_DROPPED, len(dropped)),
            text_columns=2,
        )


def _settings(result: Result) -> Iterator[Block]:
    yield Paragraph(
        f"Send the same data to /v1/estimates/{result['model']} with these settings to get the "
        "same numbers."
    )
    yield Code("options", json_lines(result["options"]))
    if prepare := result["data"].get("prepare"):
        yield Code("prepare", json_lines(prepare))
