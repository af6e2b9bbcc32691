"""A table as CSV, with every digit of its numbers."""

import csv
import io

from service.presenting.tables import Cell, ResultTable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: ResultTable) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_written, row) for row in (table.headers, *table.rows))
    return text.getvalue()


def _written(value: Cell) -> Cell:
    if isinstance(value, bool):
        return "true" if value else "false"
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
