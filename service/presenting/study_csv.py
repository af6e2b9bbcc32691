"""Results as tidy tables: a study's has a row for each cell and method, and a scan's its own."""

import csv
import io
import json
from collections.abc import Iterator, Mapping
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def result_csv(result: Mapping[str, Any]) -> str:
    return scan_csv(result) if "over" in result else study_csv(result)


def scan_csv(result: Mapping[str, Any]) -> str:
    over = result["over"]
    estimates = (row["estimate"] for row in result["rows"] if row["estimate"] is not None)
    names = [
        *(f"name_{place + 1}" for place in range(over["combinations"] or 0)),
        *(["group"] if over["groups"] else []),
        *([] if over["combinations"] else ["start", "end", "names"]),
        *_columns("estimate", next(estimates, None)),
        *("support", "p_value", "q_value", "warnings", "error_code", "error_message"),
    ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    for row in result["rows"]:
        cells = row | _columns("name", row["names"]) | _columns("estimate", row["estimate"])
        cells |= {f"error_{name}": value for name, value in (row["error"] or {}).items()}
        cells["names"], cells["warnings"] = "; ".join(row["names"]), " ".join(row["warnings"])
        cells["support"] = row["support"] and row["support"]["level"]
        writer.writerow(_as_text(cells.get(name)) for name in names)
    return text.getvalue()


def study_csv(result: Mapping[str, Any]) -> str:
    rows = [row for index, cell in enumerate(result["cells"]) for row in _rows(index, cell)]
    names = list(dict.fromkeys(name for row in rows for name in row))
    names.sort(key=lambda name: name.startswith("share_"))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, names))
    for row in rows:
        # An estimate that a method never gave has a share of 0; other gaps stay empty.
        never = 0.0 if row["method"] else None
        writer.writerow(
            _as_text(row.get(name, never if name.startswith("share_") else None)) for name in names
        )
    return text.getvalue()


def _rows(index: int, cell: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    shared = {
        "cell": index,
        **cell["parameters"],
        **_columns("truth", cell["truth"]),
        "replications": cell["replications"],
        "failed": cell["failed"],
    }
    measures = {
        f"{name}_{figure}": values[figure]
        for name, values in cell["measures"].items()
        for figure in ("mean", "mean_se", "sd")
    }
    for level, figures in cell.get("support", {}).items():
        measures |= {f"{level}_{name}": value for name, value in figures.items()}
    if not cell["methods"]:
        yield {**shared, "method": None}
    for method, figures in cell["methods"].items():
        row = {**shared, "method": method}
        for name, value in figures.items():
            if name == "hit_rate_interval":
                row["hit_rate_lower"], row["hit_rate_upper"] = value
            elif not name.startswith("distribution") and value is not None:
                row |= _columns(name, value)
        for estimate, share in figures["distribution"].items():
            column = f"share_{estimate.replace(',', '_')}"
            row[column], row[f"{column}_se"] = share, figures["distribution_se"][estimate]
        yield row | measures


def _columns(name: str, value: Any) -> dict[str, Any]:
    """A pair becomes `name_1` and `name_2`."""
    if isinstance(value, list | tuple):
        return {f"{name}_{position}": part for position, part in enumerate(value, 1)}
    return {name: value}


def _as_text(value: Any) -> Any:
    if isinstance(value, bool | list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
