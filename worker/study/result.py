"""The result of a study."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, get_args

from core import __version__
from core.result import Level
from core.simulation.solving import Solution
from core.simulation.summary import (
    MeasureFigures,
    MethodFigures,
    PairedDifference,
    summarise_difference,
    summarise_measure,
    summarise_method,
)
from core.simulation.tally import KeptRow, Tally
from core.types import Estimate
from worker.schema import Record, ResultWarning
from worker.study.request import Cell

# Before a level, it names the estimates of that level in a tally.
SUPPORT = "support:"
# Before a method, it names that method's hits less those of the first.
VERSUS = "versus:"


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
    differences: dict[str, PairedDifference] = {}
    """Of each method but the first."""


class KeptReplications(Record):
    """Columns of equal length, with a row for each cell, replication and method."""

    cell: list[int]
    replication: list[int]
    method: list[str | None]
    """Null in the one row of a replication that failed."""
    estimate: list[int | tuple[int, int] | None]
    statistic: list[float | None]
    """Of the method's test that the true value suffices; null if the method has no such test."""
    p_value: list[float | None]
    statistic_below: list[float | None]
    """Of its test of the value below the truth, which is the test whose power counts."""
    p_value_below: list[float | None]
    failure: list[str | None]

    @classmethod
    def of(cls, tallies: Sequence[Tally]) -> "KeptReplications":
        rows = [
            (cell, *row)
            for cell, tally in enumerate(tallies)
            for row in sorted(tally.kept, key=lambda row: row.replication)
        ]
        names = enumerate(("cell", *KeptRow._fields))
        return cls(**{name: [row[place] for row in rows] for place, name in names})


class StudySource(Record):
    """The data of the estimate that the study is `like`."""

    n_obs: int
    frequency: str | None = None
    sample_rate: float | None = None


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
    solution: Solution | None = None
    """With `solve`, once the search has ended, unless no size will do."""
    source: StudySource | None = None
    kept_replications: KeptReplications | None = None
    """With `keep_replications`."""
    version: str = __version__


def summarise_cell(cell: Cell, truth: Estimate, tally: Tally) -> CellResult:
    levels = {level: tally.estimates.get(SUPPORT + level, Counter()) for level in get_args(Level)}
    judged = sum(counts.total() for counts in levels.values())
    methods = {
        name: counts
        for name, counts in tally.estimates.items()
        if not name.startswith((SUPPORT, VERSUS))
    }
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
        methods={name: summarise_method(counts, truth) for name, counts in methods.items()},
        differences={
            name: summarise_difference(pairs, against=next(iter(methods)))
            for name, counts in methods.items()
            # A stored study may have begun without counting pairs.
            if (pairs := tally.estimates.get(VERSUS + name)) and pairs.total() == counts.total()
        },
        measures={
            name: summarise_measure(moments) for name, moments in sorted(tally.measures.items())
        },
    )


def study_warnings(cells: list[CellResult], wanted: int) -> list[ResultWarning]:
    """`wanted` is the number of replications in all the cells together."""
    warnings = []
    done, failed = sum(c.replications for c in cells), sum(c.failed for c in cells)
    if done < wanted:
        message = f"These figures cover {done} of {wanted} replications."
        warnings.append(ResultWarning(code="incomplete", message=message))
    if failed:
        message = (
            f"{failed} of {done} replications failed and are left out of the figures, which may "
            "bias them. Each cell's `failures` says why."
        )
        warnings.append(ResultWarning(code="failed_replications", message=message))
    return warnings
