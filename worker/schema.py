"""The parts of requests and results that every model shares."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import Field

from core import __version__
from core.codes import Severity, severity_of
from core.diagnostics.residuals import ResidualCheck
from core.diagnostics.sensitivity import Variation
from core.fitting import levels
from core.options import ConfidenceOptions, SharedOptions
from core.result import Adjustment, Confidence, Forecast, Support
from core.sample import Time
from core.types import Estimate
from worker.deriving import Record as Record
from worker.deriving import Spec as Spec
from worker.deriving import derived_from

# JSON readers that hold numbers as doubles must get a seed back unchanged.
MAX_SEED = 2**53 - 1
Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]


@derived_from(SharedOptions)
class Options(Spec):
    # A study's options must leave the seed out, so the schema tells that from a seed of 0.
    seed: Seed | None = None
    """Seeds every random step. Left out, it is 0, so that a request always gets the same answer."""

    @property
    def wanted_confidence(self) -> ConfidenceOptions | None:
        return ConfidenceOptions.requested(self.model_dump(include={"confidence"})["confidence"])

    def with_times(self, exact: Callable[[Time, str], Time]) -> Self:
        """These options with each time, such as a break's, spelt as the data spell it.

        `exact` takes a time and the name of the option that holds it, and returns that spelling.
        """
        return self


class ResultWarning(Record):
    code: str
    message: str
    severity: Severity = Field(default_factory=lambda known: severity_of(known["code"]))
    """`serious` keeps the answer from being firm; `info` does not bear on it."""


class Dropped(Record):
    what: str
    reason: str


class RunSummary(Record):
    label: str
    n_obs: int


class DataSummary(Record):
    """What was read, after `prepare`."""

    n_obs: int
    n_series: int
    names: list[str]
    """For matrix series, the cells row by row."""
    row_names: list[str] | None = None
    column_names: list[str] | None = None
    beside: list[str] = []
    """Columns that were read beside a matrix, to serve as regressors."""
    runs: list[RunSummary] = []
    """With the option `runs`, the experiments in the order in which they lie end to end."""
    start: str | None = None
    end: str | None = None
    frequency: str | None = None
    sample_rate: float | None = None
    """Samples a second, where the input tells."""
    dropped: list[Dropped] = []
    prepare: dict[str, Any] = {}
    """The `prepare` settings that were given or detected."""


@derived_from(Variation)
class SensitivityRow(Record):
    pass


@derived_from(ResidualCheck)
class ResidualCheckRow(Record):
    pass


@derived_from(levels.ForecastLevels)
class ForecastLevels(Record):
    pass


@derived_from(Forecast)
class ForecastResult(Record):
    # Always sent, although the dataclass has a default.
    level: float
    """The coverage of the intervals."""
    times: list[str] | None = None
    """A label for each step, where the data have dates."""
    transform: str | dict[str, str] = "none"
    """The numbers are on the scale that this `prepare.transform` gave the series."""
    levels: ForecastLevels | None = None
    """After a transform, the same forecast in the data's own units."""


class MethodResult(Record):
    estimate: Estimate
    table: Sequence[Any] = []
    notes: list[ResultWarning] = []
    """Remarks on a method that is neither the headline nor named in the request."""


class SizeStudy(Record):
    """With `"like": JOB_ID` added, the body for `POST /v1/simulations` that asks how much data
    would settle the answer."""

    design: dict[str, Estimate]
    solve: dict[str, float]


class EstimateResult(Record):
    """The frame of every result. Each model gives the types of `methods`, `fit` and `options`."""

    model: str
    estimate: Estimate
    method: str
    methods: Mapping[Any, MethodResult]
    fit: Any
    options: Any
    warnings: list[ResultWarning]
    data: DataSummary
    support: Support | None = None
    size_study: SizeStudy | None = None
    """Where the answer is not firm for want of data."""
    adjustments: list[Adjustment] = []
    forecast: ForecastResult | None = None
    sensitivity: list[SensitivityRow] = []
    residual_checks: list[ResidualCheckRow] = []
    confidence: Confidence | None = None
    version: str = __version__
