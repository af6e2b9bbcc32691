"""The parts of requests and results that every model shares."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from core import __version__

# JSON readers that hold numbers as doubles must get a seed back unchanged.
MAX_SEED = 2**53 - 1
Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]


def _without_repeats(items: list[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


# For `methods: Annotated[list[Literal[...]], Distinct]`.
Distinct = AfterValidator(_without_repeats)


class Spec(BaseModel):
    """Input from a user: unknown fields and values of the wrong JSON type are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Record(BaseModel):
    """Output for a user. It can be built from a `core` dataclass with the same field names."""

    model_config = ConfigDict(
        frozen=True, from_attributes=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class ConfidenceOptions(Spec):
    draws: int = Field(default=199, ge=19, le=100_000)
    """Bootstrap samples from each candidate model."""
    level: float = Field(default=0.95, ge=0.5, le=0.999)
    """Nominal coverage of the set of plausible estimates."""


class Options(Spec):
    """Every model's options. Each model adds `methods`, whose first gives the headline."""

    seed: Seed | None = None
    """Seeds every random step. Left out, one is drawn and reported."""
    confidence: bool | ConfidenceOptions = False
    """Bootstrap how often the estimate is recovered, and which others stay plausible."""


class ResultWarning(Record):
    code: str
    message: str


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
    estimate: int | tuple[int, int]


class ResidualCheckRow(Record):
    name: str
    hypothesis: str
    statistic: float
    p_value: float


class ConfidenceRow(Record):
    candidate: int | tuple[int, int]
    draws: int
    failed: int
    recovery_rate: float | None
    """How often the method returns the candidate when the candidate's fitted model is true."""
    p_value: float
    """How often a sample from that model speaks against it as strongly as the data do."""
    plausible: bool


class Confidence(Record):
    level: float
    recovery_rate: float | None
    """How often the method finds this estimate if the fitted model is true."""
    recovery_rate_se: float | None
    plausible: list[int | tuple[int, int]]
    candidates: list[ConfidenceRow]
    note: str


class EstimateResult(Record):
    """The frame of every result. Each model adds typed `methods`, `fit` and `options`."""

    model: str
    estimate: int | tuple[int, int]
    method: str
    warnings: list[ResultWarning]
    data: DataSummary
    sensitivity: list[SensitivityRow] = []
    residual_checks: list[ResidualCheckRow] = []
    confidence: Confidence | None = None
    version: str = __version__
