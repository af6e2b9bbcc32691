"""The parts of requests and results that every model shares."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from core import __version__
from core.diagnostics.confidence import ConfidenceOptions as Wanted
from core.result import Adjustment, Confidence, Support
from core.sample import Time
from core.severity import Severity, severity_of
from core.types import Estimate

# JSON readers that hold numbers as doubles must get a seed back unchanged.
MAX_SEED = 2**53 - 1
Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]


def _without_repeats(items: list[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


# For `methods: Annotated[list[Literal[...]], Distinct]`.
Distinct = AfterValidator(_without_repeats)

_Listed = BeforeValidator(lambda value: value.tolist() if isinstance(value, np.ndarray) else value)
Vector = Annotated[list[float], _Listed]
Matrix = Annotated[list[list[float]], _Listed]
Matrices = Annotated[list[list[list[float]]], _Listed]


class Spec(BaseModel):
    """Input from a user: unknown fields and values of the wrong JSON type are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Record(BaseModel):
    """Output for a user. It can be built from a `core` dataclass with the same field names."""

    model_config = ConfigDict(
        frozen=True,
        from_attributes=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        # So that a dataclass from `core` is held to the same rules.
        revalidate_instances="always",
    )


class ConfidenceOptions(Spec):
    draws: int = Field(default=199, ge=19, le=100_000)
    """Bootstrap samples from each candidate model."""
    level: float = Field(default=0.95, ge=0.5, le=0.999)
    """Nominal coverage of the set of plausible estimates."""


class Options(Spec):
    """Every model's options. Each model adds `methods`, whose first gives the headline."""

    horizon: int = Field(default=8, ge=0, le=1000)
    """Steps to forecast; 0 for no forecast."""
    seed: Seed | None = None
    """Seeds every random step. Left out, it is 0, so that a request always gets the same answer."""
    confidence: bool | ConfidenceOptions = False
    """Bootstrap how often the estimate is recovered, and which others stay plausible."""

    @property
    def wanted_confidence(self) -> Wanted | None:
        return Wanted.requested(self.model_dump(include={"confidence"})["confidence"])

    def with_times(self, exact: Callable[[Time, str], Time]) -> Self:
        """With each time as the data label it. `exact` takes a time and the option that has it."""
        return self


class ResultWarning(Record):
    code: str
    message: str
    severity: Severity = Field(default_factory=lambda known: severity_of(known["code"]))
    """`serious` keeps the answer from being firm; `info` does not bear on it."""


class Dropped(Record):
    what: str
    reason: str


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
    start: str | None = None
    end: str | None = None
    frequency: str | None = None
    sample_rate: float | None = None
    """Samples a second, where the input tells."""
    dropped: list[Dropped] = []
    prepare: dict[str, Any] = {}
    """The `prepare` settings that were given or detected."""


class SensitivityRow(Record):
    setting: str
    value: int | str
    estimate: Estimate


class ResidualCheckRow(Record):
    name: str
    hypothesis: str
    statistic: float
    p_value: float


class ForecastResult(Record):
    mean: Matrix | Matrices
    """Steps × series, or steps × rows × columns, as are `lower` and `upper`."""
    lower: Matrix | Matrices
    upper: Matrix | Matrices
    level: float
    names: list[str] | None = None
    """The series that are forecast, where some columns are regressors or inputs."""
    times: list[str] | None = None
    transform: str | dict[str, str] = "none"
    """The numbers are on the scale that this `prepare.transform` gave the series."""
    assumptions: list[str] = []


class MethodResult(Record):
    estimate: Estimate
    table: Sequence[Any] = []
    notes: list[ResultWarning] = []
    """Remarks on a method that is neither the headline nor named in the request."""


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
    adjustments: list[Adjustment] = []
    forecast: ForecastResult | None = None
    sensitivity: list[SensitivityRow] = []
    residual_checks: list[ResidualCheckRow] = []
    confidence: Confidence | None = None
    version: str = __version__
