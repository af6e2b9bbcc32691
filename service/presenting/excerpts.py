"""The part of a result's table that the report and the command line show."""

from collections.abc import Sequence

from service.presenting.report.page import Table
from service.presenting.tables import Cell, Column, ResultTable
from service.presenting.text import p_value, percent, shorten, show

_LEAD = 8
# Such a column is shown within the one before it.
_JOINED = ("error", "paired")
_LONGEST_TEXT = 120


def window(count: int, focus: int, most: int) -> range:
    """Up to `most` of `count` positions, with `focus` near the start if some must go."""
    start = max(min(focus - _LEAD, count - most), 0)
    return range(start, min(start + most, count))


def formatted(table: ResultTable, most_rows: int, most_columns: int = 12) -> Table:
    """As text for people, cut to size, with each standard error in brackets after its estimate."""
    rows = window(len(table.rows), min(table.marked_rows, default=table.focus), most_rows)
    values = [at for at, column in enumerate(table.columns) if column.style not in _JOINED]
    places = values[:most_columns]
    cells = [[_shown(table, table.rows[row], at) for at in places] for row in rows]
    numeric = (
        place
        for place, at in enumerate(places)
        if place and any(isinstance(table.rows[row][at], int | float) for row in rows)
    )
    cut = [
        f"{len(shown):,} of {count:,} {things}"
        for shown, count, things in (
            (rows, len(table.rows), "rows"),
            (places, len(values), "columns"),
        )
        if len(shown) < count
    ]
    whole = f"{' and '.join(cut)} are shown; the table {table.name} has them all." if cut else ""
    return Table(
        table.title,
        [shorten(_heading(table, at), 32) for at in places],
        cells,
        f"{table.note} {whole}".strip(),
        text_columns=next(numeric, len(places)),
        marked_rows=[row - rows.start for row in table.marked_rows if row in rows],
    )


def show_cell(value: Cell, column: Column) -> str:
    if isinstance(value, str):
        return shorten(value, _LONGEST_TEXT)
    if value is None or isinstance(value, bool):
        return show(value)
    if column.style == "percent":
        return percent(value)
    return p_value(value) if column.style == "p_value" else show(value, column.name)


def error_of(table: ResultTable, row: Sequence[Cell], at: int) -> str:
    """The standard error of the cell `at` in brackets; empty if it has none."""
    has_error = at + 1 < len(row) and table.columns[at + 1].style == "error"
    if not has_error or row[at + 1] is None:
        return ""
    return f"({show_cell(row[at + 1], table.columns[at])})"


def _shown(table: ResultTable, row: Sequence[Cell], at: int) -> str:
    if _is_pair(table, at) and row[at] is not None:
        return f"({row[at]}, {row[at + 1]})"
    return f"{show_cell(row[at], table.columns[at])} {error_of(table, row, at)}".rstrip()


def _heading(table: ResultTable, at: int) -> str:
    heading = table.columns[at].shown_as
    return heading.removesuffix(" 1") if _is_pair(table, at) else heading


def _is_pair(table: ResultTable, at: int) -> bool:
    return at + 1 < len(table.columns) and table.columns[at + 1].style == "paired"
