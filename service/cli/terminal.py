"""Lines, tables, previews and lists of jobs for a terminal, without loading any model.

Users' text is shown as text, never as markup or escapes.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from service.intake.request import Preview, PreviewRow
from service.presenting.answer import show_value, what_was_read
from service.presenting.naming import JobNames
from service.presenting.text import WARNING_TITLES, printable
from worker.schema import DataSummary, ResultWarning

_NAMES_SHOWN = 12
_PREVIEW_COLUMNS = 6
_STYLES = {"info": "dim", "caution": "yellow", "serious": "red"}


def say(text: str = "", style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(printable(header)), no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    say()
    if title:
        say(title, "bold")
    # As wide as it needs: a squeezed table would cut digits off.
    Console(width=10_000).print(table)


def show_json(values: object) -> None:
    print(json.dumps(values))


def show_warnings(warnings: Sequence[ResultWarning]) -> None:
    if warnings:
        say()
    for warning in warnings:
        title = WARNING_TITLES[warning.severity]
        say(f"{title} ({warning.code}): {warning.message}", _STYLES[warning.severity])


def _names(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def show_columns(data: DataSummary) -> None:
    if data.row_names and data.column_names:
        say(f"Rows: {_names(data.row_names)}. Columns: {_names(data.column_names)}.")
    else:
        say(f"Series: {_names(data.names)}.")
    if data.beside:
        say(f"Beside the matrix: {_names(data.beside)}.")
    for dropped in data.dropped:
        say(f"Left out: {dropped.what} ({dropped.reason.rstrip('.')}).")


def show_settings(title: str, settings: Mapping[str, object]) -> None:
    shown = [f"{name}={show_value(value)}" for name, value in settings.items() if value is not None]
    if shown:
        say(f"{title}: {', '.join(shown)}.", "dim")


def show_preview(found: object) -> None:
    preview = Preview.model_validate(found)
    data = preview.data
    say(f"Read {what_was_read(data)}")
    show_columns(data)
    show_settings("Read with", data.prepare)
    show_warnings(preview.warnings)
    names = data.names[:_PREVIEW_COLUMNS]

    def lines(rows: list[PreviewRow]) -> list[list[str]]:
        return [
            [row.time or "", *(f"{value:.8g}" for value in row.values[: len(names)])]
            for row in rows
        ]

    first, last = lines(preview.first_rows), lines(preview.last_rows)
    gap = [["…"]] if len(first) + len(last) < data.n_obs else []
    show_table(["time", *names], [*first, *gap, *last])


def show_jobs(listed: Mapping[str, Any]) -> None:
    show_table(
        ["id", "kind", "model", "status", "done", "created (UTC)", "label and file"],
        (
            [
                *(job[name] for name in ("id", "kind", "model", "status")),
                f"{100 * job['progress']['done'] // job['progress']['total']}%",
                job["created_at"][:19].replace("T", " "),
                JobNames(job.get("label"), job.get("file_name")).caption(),
            ]
            for job in listed["jobs"]
        ),
    )
