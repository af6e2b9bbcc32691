"""The files that a command writes, each in the format that its extension names."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from core.errors import InputError, RankspanError
from service.cli.arguments import require_writable
from service.cli.run import Run
from service.presenting.exports import FILE_TYPES, Format, export
from service.presenting.text import remark

Reports = Annotated[
    list[Path] | None,
    typer.Option(
        "--report",
        metavar="FILE",
        help="Also write this file: .html is a page with plots, .xlsx a workbook, .tex LaTeX "
        "tables, .csv one table, .json the result and .mat hankel's model. Repeat it for several.",
    ),
]
Csv = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the figures to this file as CSV.")
]
TableName = Annotated[
    str | None,
    typer.Option("--table", metavar="NAME", help="The table for .csv and .tex, such as forecast."),
]

_FORMATS = {f".{extension}": format for format, (_, extension) in FILE_TYPES.items()}
# Written as a page, a file with one of these extensions would only puzzle its reader.
_UNWRITTEN = (".pdf", ".doc", ".docx", ".xls", ".ods", ".png", ".svg", ".parquet", ".tsv")


@dataclass(frozen=True)
class Files:
    """Each path with its format; None is the page."""

    wanted: Sequence[tuple[Path, Format | None]]
    table: str | None

    @classmethod
    def checked(
        cls, reports: Sequence[Path] | None, csv: Path | None = None, table: str | None = None
    ) -> "Files":
        """Before the work, so that a typing error cannot cost a long run."""
        wanted = [(path, _FORMATS.get(path.suffix.lower())) for path in reports or ()]
        if csv:
            wanted.append((csv, "csv"))
        for path in reports or ():
            if path.suffix.lower() in _UNWRITTEN:
                known = ", ".join([".html", *_FORMATS])
                message = f"Cannot write {path}: the formats are {known}."
                raise InputError("unwritable_file", message)
        if table and not any(format in ("csv", "latex") for _, format in wanted):
            raise InputError("invalid_field", "--table needs a file that ends in .csv or .tex.")
        require_writable(*(path for path, _ in wanted))
        return cls(wanted, table)

    def write(self, run: Run) -> None:
        """One file that cannot be made does not cost the others."""
        failures = []
        for path, format in self.wanted:
            try:
                path.write_bytes(self._content(run, format))
                remark(f"Wrote {path}.")
            except OSError as error:
                message = f"Cannot write {path}: {error.strerror}."
                failures.append(RankspanError("unwritable_file", message))
            except RankspanError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def _content(self, run: Run, format: Format | None) -> bytes:
        if format is None:
            return run.draw_report().encode()
        table = self.table if format in ("csv", "latex") else None
        return export(run.result, format, run.names, table)
