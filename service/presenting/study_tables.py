"""The tables of a study and of a scan. The columns of `cells` and `rows` are released as CSV."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from service.presenting.tables import ResultTable, spread, styled_columns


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
    if solution := result.get("solution"):
        title, note = "The sample size that reaches the hit rate", "With its 95% interval."
        yield ResultTable(
            "solution", title, styled_columns([*solution]), [[*solution.values()]], note
        )
    differences = [
        {"cell": index, "method": method, **paired}
        for index, cell in enumerate(result["cells"])
        for method, paired in cell.get("differences", {}).items()
    ]
    if differences:
        title = "Each method's hit rate less that of the first, on the same samples"
        rows = [[*row.values()] for row in differences]
        yield ResultTable("differences", title, styled_columns([*differences[0]]), rows)
    if result.get("kept_replications"):
        yield _replications_table(result)


def _replications_table(result: Mapping[str, Any]) -> ResultTable:
    """Beside each row stand its cell's truth and the parameters that differ between cells."""
    cells, kept = result["cells"], result["kept_replications"]
    first = cells[0]["parameters"]
    varied = [name for name in first if any(c["parameters"][name] != first[name] for c in cells)]
    # A matrix would be repeated in every row; the table `cells` has it.
    varied = [n for n in varied if all(len(str(c["parameters"][n])) <= 60 for c in cells)]
    described = [
        {name: _plain(cell["parameters"][name]) for name in varied}
        | dict(spread("truth", cell["truth"]))
        for cell in cells
    ]
    estimates = [name for name, _ in spread("estimate", cells[0]["truth"])]
    tests = ["statistic", "p_value", "statistic_below", "p_value_below", "failure"]
    names = ["cell", *described[0], "replication", "method", *estimates, *tests]
    rows = [
        [cell, *described[cell].values(), replication, method]
        + (estimate if isinstance(estimate, list) else [estimate] * len(estimates))
        + rest
        for cell, replication, method, estimate, *rest in zip(
            *(kept[name] for name in ("cell", "replication", "method", "estimate", *tests)),
            strict=True,
        )
    ]
    note = "The tests are those of the truth and, under `_below`, of the value below it."
    title = "Each method in each replication"
    return ResultTable("replications", title, styled_columns(names), rows, note)


def _plain(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def cells_table(result: Mapping[str, Any]) -> ResultTable:
    """A row for each cell and method."""
    records = [row for index, cell in enumerate(result["cells"]) for row in _rows(index, cell)]
    names = list(dict.fromkeys(name for row in records for name in row))
    names.sort(key=lambda name: name.startswith("share_"))

    def value(row: Mapping[str, Any], name: str) -> Any:
        # An estimate that a method never gave has a share of 0; other gaps stay empty.
        found = row.get(name, 0.0 if row["method"] and name.startswith("share_") else None)
        return _plain(found)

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
