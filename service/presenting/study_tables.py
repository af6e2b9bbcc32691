"""The tables of a study and of a scan. The columns of `cells` and `rows` are released as CSV."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from service.presenting.tables import Cell, ResultTable, spread, styled_columns


def rows_table(result: Mapping[str, Any]) -> ResultTable:
    """A scan's estimates."""
    over = result["over"]
    estimates = (row["estimate"] for row in result["rows"] if row["estimate"] is not None)
    names = [
        *(f"name_{place + 1}" for place in range(over["combinations"] or 0)),
        *(["group"] if over["groups"] else []),
        *([] if over["combinations"] else ["start", "end", "names"]),
        *dict(spread("estimate", next(estimates, None))),
        *("support", "p_value", "q_value", "warnings", "error_code", "error_message"),
    ]
    rows = []
    for row in result["rows"]:
        cells = row | dict(spread("name", row["names"]) + spread("estimate", row["estimate"]))
        cells |= spread("error", row["error"])
        cells["names"], cells["warnings"] = "; ".join(row["names"]), " ".join(row["warnings"])
        cells["support"] = row["support"] and row["support"]["level"]
        rows.append([cells.get(name) for name in names])
    return ResultTable("rows", "The estimates of the scan", styled_columns(names), rows)


def study_tables(result: Mapping[str, Any]) -> Iterator[ResultTable]:
    yield cells_table(result)


def cells_table(result: Mapping[str, Any]) -> ResultTable:
    """A row for each cell and method."""
    records = [row for index, cell in enumerate(result["cells"]) for row in _rows(index, cell)]
    names = list(dict.fromkeys(name for row in records for name in row))
    names.sort(key=lambda name: name.startswith("share_"))

    def value(row: Mapping[str, Any], name: str) -> Cell:
        # An estimate that a method never gave has a share of 0; other gaps stay empty.
        found = row.get(name, 0.0 if row["method"] and name.startswith("share_") else None)
        return json.dumps(found) if isinstance(found, list | dict) else found

    rows = [[value(row, name) for name in names] for row in records]
    note = "Standard errors are those of the Monte Carlo."
    return ResultTable("cells", "Each method in each cell", styled_columns(names), rows, note)


def _rows(index: int, cell: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    shared = {
        "cell": index,
        **cell["parameters"],
        **dict(spread("truth", cell["truth"])),
        "replications": cell["replications"],
        "failed": cell["failed"],
    }
    measures = {
        f"{name}_{figure}": values[figure]
        for name, values in cell["measures"].items()
        for figure in ("mean", "mean_se", "sd")
    }
    for level, figures in cell.get("support", {}).items():
        measures |= spread(level, figures)
    if not cell["methods"]:
        yield {**shared, "method": None}
    for method, figures in cell["methods"].items():
        row = {**shared, "method": method}
        for name, value in figures.items():
            if name == "hit_rate_interval":
                row["hit_rate_lower"], row["hit_rate_upper"] = value
            elif not name.startswith("distribution") and value is not None:
                row |= spread(name, value)
        for estimate, share in figures["distribution"].items():
            column = f"share_{estimate.replace(',', '_')}"
            row[column], row[f"{column}_se"] = share, figures["distribution_se"][estimate]
        yield row | measures
