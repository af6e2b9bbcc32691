"""Tables as one Excel workbook, with a sheet for each."""

import io
from collections.abc import Sequence
from typing import Any

from xlsxwriter import Workbook

from service.presenting.naming import JobNames
from service.presenting.tables import Cell, ResultTable
from service.presenting.text import visible

# Excel's rows, less the header. A longer table goes on in a further sheet.
_ROWS_IN_SHEET = 1_048_575
_NARROWEST, _WIDEST = 12, 60


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a double can need 17."""

    def __format__(self, specification: str) -> str:
        return repr(float(self))


def to_workbook(tables: Sequence[ResultTable], names: JobNames) -> bytes:
    content = io.BytesIO()
    with Workbook(content, {"constant_memory": True}) as book:
        book.set_properties({"title": names.caption(), "comments": "Computed by rankspan"})
        bold = book.add_format({"bold": True})
        for table in tables:
            for part, start in enumerate(range(0, max(len(table.rows), 1), _ROWS_IN_SHEET), 1):
                sheet = book.add_worksheet(f"{table.name[:27]}_{part}" if start else table.name)
                _fill(sheet, table.headers, table.rows[start : start + _ROWS_IN_SHEET], bold)
    return content.getvalue()


def _fill(sheet: Any, headers: Sequence[str], rows: Sequence[Sequence[Cell]], bold: Any) -> None:
    sheet.freeze_panes(1, 0)
    for column, header in enumerate(headers):
        texts = [header, *(cell for row in rows[:100] if isinstance(cell := row[column], str))]
        sheet.set_column(column, column, min(max(_NARROWEST, *map(len, texts)) + 1, _WIDEST))
        sheet.write_string(0, column, visible(header), bold)
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row):
            # Each type has its own call, since `write` takes some text for a formula or a link.
            if isinstance(cell, str):
                sheet.write_string(line, column, visible(cell))
            elif isinstance(cell, bool):
                sheet.write_boolean(line, column, cell)
            elif cell is not None:
                sheet.write_number(line, column, _Exact(cell))
