"""A result, or one of its tables, as a file for another program."""

import json
from collections.abc import Mapping
from typing import Any, Literal

from core.errors import RankspanError
from service.presenting.naming import JobNames

Format = Literal["json", "csv", "latex", "xlsx", "mat"]

# Each format's media type and its files' extension.
FILE_TYPES: dict[Format, tuple[str, str]] = {
    "json": ("application/json", "json"),
    "csv": ("text/csv", "csv"),
    "latex": ("text/x-tex", "tex"),
    "xlsx": ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx"),
    "mat": ("application/x-matlab-data", "mat"),
}


def export(
    result: Mapping[str, Any], format: Format, names: JobNames, table: str | None = None
) -> bytes:
    """The file's content. Without a `table`, CSV holds the main one and the others hold all."""
    # Here, so that the command starts without loading the models or the libraries for files.
    from service.presenting.exports import delimited, latex, matlab, workbook
    from service.presenting.result_tables import main_table, tables_of

    if format == "mat":
        return matlab.state_space_file(result, names)
    if format == "json" and table is None:
        return json.dumps(result).encode()
    tables = tables_of(result, names)
    if table is not None and table not in tables:
        message = f"The result has no table {table[:80]!r}. It has {', '.join(tables)}."
        raise RankspanError("table_not_found", message)
    chosen = main_table(tables) if table is None else tables[table]
    if format == "xlsx":
        return workbook.to_workbook(list(tables.values()) if table is None else [chosen], names)
    if format == "latex":
        # The summary holds settings as JSON, which belong in no paper.
        printed = [one for one in tables.values() if one.name not in ("summary", "warnings")]
        return latex.to_latex(printed if table is None else [chosen], names).encode()
    if format == "csv":
        return delimited.to_csv(chosen).encode()
    described = {"name": chosen.name, "title": chosen.title, "note": chosen.note}
    return json.dumps(described | {"columns": chosen.headers, "rows": chosen.rows}).encode()
