"""The result of a study."""

from collections import Counter
from typing import Any, get_args

from core import __version__
from core.result import Level
from core.simulation.summary import (
    MeasureFigures,
    MethodFigures,
    summarise_measure,
    summarise_method,
)
from core.simulation.tally import Tally
from core.types import Estimate
from worker.schema import Record, ResultWarning
from worker.study.request import Cell

# Before a level, it names the estimates of that level in a tally.
SUPPORT = "support:"


class FailureReport(Record):
    code: str
    message: str
    count: int
    examples: list[int]
    """The first replications that failed this way."""


class SupportFigures(Record):
    count: int
    share: float
    hit_rate: float | None


class CellResult(Record):
    parameters: dict[str, Any]
    truth: int | tuple[int, int]
    replications: int
    """Run so far, failed ones included."""
    failed: int
    failures: list[FailureReport]
    methods: dict[str, MethodFigures]
    """Over the replications that did not fail."""
    measures: dict[str, MeasureFigures]
    support: dict[Level, SupportFigures] = {}
    """By level, over the replications that got a whole estimate."""


class StudyResult(Record):
    model: str
    complete: bool
    seed: int
    replications: int
    """Asked for, in each cell."""
    cells: list[CellResult]
    warnings: list[ResultWarning]
    spec: dict[str, Any]
    """The study with its preset and seed resolved: submit it again for the same numbers."""
    version: str = __version__


def summarise_cell(cell: Cell, truth: Estimate, tally: Tally) -> CellResult:
    levels = {level: tally.estimates.get(SUPPORT + level, Counter()) for level in get_args(Level)}
    judged = sum(counts.total() for counts in levels.values())
    return CellResult(
        support={
            level: SupportFigures(
                count=counts.total(),
                share=counts.total() / judged,
                hit_rate=counts[truth] / counts.total() if counts else None,
            )
            for level, counts in levels.items()
            if judged
        },
        parameters=cell.parameters,
        truth=truth,
        replications=tally.replications,
        failed=sum(failures.count for failures in tally.failures.values()),
        failures=[
            FailureReport(code=code, message=f.message, count=f.count, examples=list(f.examples))
            for code, f in sorted(tally.failures.items())
        ],
        methods={
            name: summarise_method(counts, truth)
            for name, counts in tally.estimates.items()
            if not name.startswith(SUPPORT)
        },
        measures={
            name: summarise_measure(moments) for name, moments in sorted(tally.measures.items())
        },
    )


def study_warnings(cells: list[CellResult], wanted: int) -> list[ResultWarning]:
    warnings = []
    done, failed = sum(c.replications for c in cells), sum(c.failed for c in cells)
    if done < wanted * len(cells):
        message = f"These figures cover {done} of {wanted * len(cells)} replications."
        warnings.append(ResultWarning(code="incomplete", message=message))
    if failed:
        message = (
            f"{failed} of {done} replications failed and are left out of the figures, which may "
            "bias them. Each cell's `failures` says why."
        )
        warnings.append(ResultWarning(code="failed_replications", message=message))
    return warnings
