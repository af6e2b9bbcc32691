"""A result's named tables. Each is built once, whole and with numbers as numbers.

The terminal, the report and the exports only cut and format them.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from service.presenting.answer import fields_of
from service.presenting.text import label

Cell = str | int | float | bool | None
Matrix = Sequence[Sequence[float]]
Style = Literal["number", "p_value", "percent", "error", "paired"]
# The fields that hold a pair of ranks in mecm.
_PAIRS = ("estimate", "ranks", "candidate", "truth")


@dataclass(frozen=True)
class Column:
    name: str
    """For programs: the header in CSV, JSON and the workbook."""
    heading: str | None = None
    """For people. Left out, it is the name with spaces."""
    style: Style = "number"
    """How a number is shown to people. An `error` is the standard error of the column before,
    and a `paired` one forms a pair of ranks with it."""

    @property
    def shown_as(self) -> str:
        return label(self.name) if self.heading is None else self.heading


@dataclass(frozen=True)
class ResultTable:
    name: str
    """Names the table in its address and its sheet: at most 31 characters, never users' text."""
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    marked_rows: Sequence[int] = ()
    """The rows to highlight, such as the chosen rank. An excerpt keeps the first in view."""
    focus: int = 0
    """The row that an excerpt keeps in view if none is marked."""

    @property
    def headers(self) -> list[str]:
        """The columns' names, made distinct, since users' names can repeat one of ours."""
        seen, headers = Counter[str](), []
        for column in self.columns:
            header = column.name
            while seen[header]:
                seen[column.name] += 1
                header = f"{column.name}_{seen[column.name]}"
            seen[header] += 1
            headers.append(header)
        return headers


def from_records(
    name: str, title: str, records: Sequence[object], *, chosen: object = None, note: str = ""
) -> ResultTable:
    """A row for each dataclass, schema or mapping, and a column for each field that is ever set.

    A pair becomes `x_1` and `x_2`. The row whose first field equals `chosen` is marked.
    """
    given = [fields_of(record) for record in records]
    rows = [dict(cell for item in row.items() for cell in spread(*item)) for row in given]
    names = list(dict.fromkeys(field for row in rows for field in row))
    names = [field for field in names if any(row.get(field) is not None for row in rows)]
    if "draws" in names and not any(row["draws"] for row in rows):
        names.remove("draws")
    firsts = [next(iter(row.values())) for row in given]
    return ResultTable(
        name,
        title,
        styled_columns(names),
        [[row.get(field) for field in names] for row in rows],
        note,
        [at for at, first in enumerate(firsts) if chosen is not None and first == chosen],
    )


def from_matrix(
    name: str,
    title: str,
    matrix: Matrix,
    row_names: Sequence[str],
    column_names: Sequence[str],
    *,
    errors: Sequence[Sequence[float | None]] | None = None,
    rows_are: str = "series",
    note: str = "",
) -> ResultTable:
    """The rows' names come first. A standard error of 0 marks a fixed value, and is left empty."""
    columns = [Column(rows_are, "")]
    for column in column_names:
        columns.append(Column(column, column))
        if errors:
            columns.append(Column(f"{column}_se", style="error"))
    rows: list[list[Cell]] = []
    for at, row_name in enumerate(row_names):
        if errors:
            pairs = zip(matrix[at], errors[at], strict=True)
            rows.append([row_name, *(x for value, error in pairs for x in (value, error or None))])
        else:
            rows.append([row_name, *matrix[at]])
    return ResultTable(name, title, columns, rows, note)


def spread(name: str, value: Any) -> list[tuple[str, Any]]:
    """A list becomes the cells `name_1`, `name_2` and so on, and a record `name_field`."""
    if isinstance(value, list | tuple):
        parts = {str(position): part for position, part in enumerate(value, 1)}
    elif value is None or isinstance(value, str | int | float):
        return [(name, value)]
    else:
        parts = dict(fields_of(value))
    return [cell for key, part in parts.items() for cell in spread(f"{name}_{key}", part)]


def styled_columns(names: Sequence[str]) -> list[Column]:
    """Columns whose style follows from their names: `x_se` after `x` is a standard error."""
    return [Column(name, style=_style_of(name, names[at - 1])) for at, name in enumerate(names)]


def _style_of(name: str, before: str) -> Style:
    if name == f"{before}_se":
        return "error"
    if name.endswith("_2") and before == f"{name[:-2]}_1" and name[:-2] in _PAIRS:
        return "paired"
    return "p_value" if name.endswith(("p_value", "q_value")) else "number"
