"""All the tables of a result, by name: what the routes list and the exports hold."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from service.presenting import answer, estimate_tables, models, study_tables
from service.presenting.answer import typed_result
from service.presenting.naming import JobNames
from service.presenting.tables import Cell, Column, ResultTable, from_records
from worker.schema import EstimateResult

# What a user who asks for one table and names none most probably wants.
_MAIN_TABLES = ("restricted_relations", "relations", "modes", "effects", "cells", "rows", "methods")


def tables_of(result: Mapping[str, Any], names: JobNames) -> dict[str, ResultTable]:
    """`result` is the JSON of an estimate, a study or a scan."""
    facts: dict[str, Cell] = {"label": names.label, "file_name": names.file_name}
    facts["model"] = result["model"]
    tables: list[ResultTable | None]
    if "over" in result:
        tables = [study_tables.rows_table(result)]
    elif "cells" in result:
        tables = list(study_tables.study_tables(result))
    else:
        estimate = typed_result(result)
        assert isinstance(estimate, EstimateResult)
        facts["answer"] = models.headline(estimate)
        facts["support"] = answer.firmness(estimate.support) if estimate.support else None
        facts["data"] = answer.what_was_analysed(estimate)
        tables = list(_of_estimate(estimate))
    for settings in ("options", "over", "spec"):
        if settings in result:
            facts[settings] = json.dumps(result[settings], ensure_ascii=False)
    facts["version"] = result["version"]
    rows = [[item, value] for item, value in facts.items() if value is not None]
    summary = ResultTable("summary", "Summary", [Column("item"), Column("value")], rows)
    warnings = from_records("warnings", "Warnings", result["warnings"])
    return {table.name: table for table in (summary, warnings, *tables) if table and table.columns}


def main_table(tables: Mapping[str, ResultTable]) -> ResultTable:
    return next(tables[name] for name in _MAIN_TABLES if name in tables)


def _of_estimate(result: EstimateResult) -> Iterator[ResultTable | None]:
    blocks = (*models.findings(result), *models.fit_tables(result))
    yield from (block for block in blocks if isinstance(block, ResultTable))
    yield estimate_tables.forecast_table(result)
    yield estimate_tables.methods_table(result)
    yield from (estimate_tables.evidence_table(result, method) for method in result.methods)
    yield estimate_tables.confidence_table(result)
    yield estimate_tables.sensitivity_table(result)
    yield estimate_tables.residual_checks_table(result)
    yield estimate_tables.dropped_table(result)
