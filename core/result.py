"""What `estimate` returns, for every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Generic, Literal, TypeVar

from core.arguments import SharedOptions
from core.diagnostics.residuals import ResidualCheck
from core.diagnostics.sensitivity import Variation
from core.sample import Time
from core.types import Array, Estimate, Notice

EstimateT = TypeVar("EstimateT", bound=Estimate)
RowT = TypeVar("RowT", covariant=True)
FitT = TypeVar("FitT")
OptionsT = TypeVar("OptionsT", bound=SharedOptions)


@dataclass(frozen=True)
class Selection(Generic[EstimateT, RowT]):
    """One method's choice, and its evidence for each value."""

    estimate: EstimateT
    table: Sequence[RowT]
    # Remarks on a method that is neither the headline nor named in the options.
    notes: Sequence[Notice] = ()


@dataclass(frozen=True)
class ConfidenceRow:
    candidate: Estimate
    draws: int
    failed: int
    recovery_rate: float | None
    """How often the method returns the candidate when the candidate's fitted model is true."""
    p_value: float
    """How often a sample from that model speaks against it as strongly as the data do."""
    plausible: bool


@dataclass(frozen=True)
class Confidence:
    level: float
    recovery_rate: float | None
    """How often the method finds this estimate if the fitted model is true."""
    recovery_rate_se: float | None
    plausible: list[Estimate]
    candidates: list[ConfidenceRow]
    note: str


@dataclass(frozen=True)
class Adjustment:
    """Something that the estimate allows for."""

    kind: Literal["seasons", "outlier", "break", "trend", "exogenous"]
    time: Time | None = None
    series: str | None = None
    """The series that it moves most; for `exogenous`, the regressor."""
    size: float | None = None
    """In that series' units: a jump, a slope, or the standard deviation of a seasonal pattern."""
    period: int | None = None
    change: Literal["level", "trend"] | None = None
    """Of a break."""


@dataclass(frozen=True)
class Forecast:
    """Steps × series, or steps × rows × columns."""

    mean: Array
    lower: Array
    upper: Array
    level: float = 0.95
    assumptions: Sequence[str] = ()
    # Where not all columns are forecast.
    names: Sequence[str] | None = None

    @classmethod
    def normal(cls, mean: Array, errors: Array, assumptions: Sequence[str] = ()) -> "Forecast":
        half_width = NormalDist().inv_cdf((1 + cls.level) / 2) * errors
        return cls(mean, mean - half_width, mean + half_width, assumptions=assumptions)


Level = Literal["firm", "tentative", "inconclusive"]


@dataclass(frozen=True)
class Support:
    """How far the data bear the estimate out."""

    level: Level
    reasons: list[str]
    alternatives: list[Estimate]
    """Other answers that the data leave open."""


@dataclass(frozen=True, kw_only=True)
class Result(Generic[EstimateT, FitT, OptionsT]):
    """`options` are resolved: they repeat the result with nothing left to choose."""

    estimate: EstimateT
    method: str
    methods: Mapping[Any, Selection[EstimateT, Any]]
    fit: FitT
    warnings: Sequence[Notice]
    sensitivity: Sequence[Variation]
    residual_checks: Sequence[ResidualCheck]
    options: OptionsT
    adjustments: Sequence[Adjustment] = ()
    forecast: Forecast | None = None
    support: Support | None = None
    confidence: Confidence | None = None
