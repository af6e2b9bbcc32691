"""Tables from the parts of a result, cut to a size that a browser shows at once."""

from collections.abc import Sequence

from service.presenting.answer import fields_of
from service.presenting.excerpts import excerpt
from service.presenting.report.page import Facts, Table
from service.presenting.text import label, number, shorten, show

Matrix = Sequence[Sequence[float]]

_MOST_ROWS = 120
_MOST_COLUMNS = 8
_LONGEST_FACT = 40
# Fields that describe the JSON rather than the model.
_TECHNICAL = ("cointegrated_step",)


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)


def cut_note(shown: int, count: int, things: str = "rows") -> str:
    if shown >= count:
        return ""
    return f"{shown:,} of {count:,} {things} are shown; the JSON result has them all."


def records_table(
    title: str, records: Sequence[object], *, chosen: object = None, note: str = ""
) -> Table:
    shown = excerpt(records, chosen, _MOST_ROWS)
    note = sentences(note, cut_note(len(shown.rows), len(records)))
    return Table(title, shown.headers, shown.rows, note, marked_rows=shown.marked)


def matrix_table(
    title: str,
    matrix: Matrix,
    row_names: Sequence[str],
    column_names: Sequence[str],
    *,
    errors: Matrix | None = None,
    note: str = "",
) -> Table:
    rows, columns = row_names[:_MOST_ROWS], column_names[:_MOST_COLUMNS]

    def entry(row: int, column: int) -> str:
        error = f" ({number(errors[row][column])})" if errors and errors[row][column] else ""
        return number(matrix[row][column]) + error

    return Table(
        title,
        ["", *(shorten(name, 24) for name in columns)],
        [
            [shorten(name), *(entry(row, column) for column in range(len(columns)))]
            for row, name in enumerate(rows)
        ],
        sentences(
            note,
            cut_note(len(rows), len(row_names)),
            cut_note(len(columns), len(column_names), "columns"),
        ),
    )


def scalar_facts(record: object) -> Facts:
    """The fields that hold a number or a word."""

    def is_short(value: object) -> bool:
        return isinstance(value, int | float | str) and len(str(value)) <= _LONGEST_FACT

    return Facts(
        {
            label(field): show(value, field)
            for field, value in fields_of(record).items()
            if (is_short(value) or field == "ranks") and field not in _TECHNICAL
        }
    )
