"""The result of a scan."""

from typing import Any

from core import __version__
from core.result import Support
from core.sample import Time
from core.types import Estimate
from worker.scan.request import Over
from worker.schema import DataSummary, Record, ResultWarning

# The false discovery rate at which the warnings and the report speak of a finding.
DISCOVERY_RATE = 0.05


class RowError(Record):
    code: str
    message: str


class ScanRow(Record):
    names: list[str]
    """The series, without the columns that the options name as regressors or inputs."""
    group: str | None = None
    start: Time | None = None
    """Of a window or a group: the first time or, without dates, its number from 1."""
    end: Time | None = None
    estimate: Estimate | None = None
    """As if sent alone: it does not allow for the other rows. `q_value` does."""
    support: Support | None = None
    p_value: float | None = None
    """Of no structure (johansen: rank 0), by the first method, if that is a test. Where the placebo
    test is required, a small one is raised to twice that test's p-value, if that is larger."""
    q_value: float | None = None
    """Benjamini–Hochberg, over the rows of the scan."""
    warnings: list[str] = []
    """Codes. The same estimate sent alone gives their messages."""
    error: RowError | None = None
    """Why this estimate was refused."""


class ScanResult(Record):
    model: str
    over: Over
    complete: bool
    total: int
    """The rows that were planned. A stopped scan holds fewer."""
    rows: list[ScanRow]
    options: dict[str, Any]
    """With these, an estimate of one row's data gives that row."""
    warnings: list[ResultWarning]
    data: DataSummary
    version: str = __version__
