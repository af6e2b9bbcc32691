"""What `estimate` returns, for every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from core.declarations import PythonOnly
from core.diagnostics.residuals import ResidualCheck
from core.diagnostics.sensitivity import Variation
from core.options import SharedOptions
from core.sample import Time
from core.types import Array, Estimate, Matrices, Matrix, Notice

EstimateT = TypeVar("EstimateT", bound=Estimate)
RowT = TypeVar("RowT", covariant=True)
FitT = TypeVar("FitT", bound="ReportedFit")
OptionsT = TypeVar("OptionsT", bound=SharedOptions)


@dataclass(frozen=True)
class Selection(Generic[EstimateT, RowT]):
    """One method's choice, and its evidence for each value."""

    estimate: EstimateT
    table: Sequence[RowT]
    # Warnings about this method alone, if it neither gives the result's estimate nor was asked for.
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
    """Point forecasts with their intervals."""

    mean: Matrix | Matrices
    """Steps × series, or steps × rows × columns, as are `lower` and `upper`."""
    lower: Matrix | Matrices
    upper: Matrix | Matrices
    level: float = 0.95
    assumptions: Sequence[str] = ()
    """What the forecast takes for granted, in sentences."""
    names: Sequence[str] | None = None
    """The series that are forecast: those that are no regressors or inputs."""
    sum_errors: Annotated[Array | None, PythonOnly] = None
    """The standard errors of the sum of the first 1, 2, … steps, shaped like `mean`. Where the
    series are differences, the intervals of their levels follow from these."""

    @classmethod
    def normal(cls, mean: Array, errors: Array, assumptions: Sequence[str] = ()) -> "Forecast":
        """Intervals for normal errors with the standard deviations `errors`."""
        half_width = NormalDist().inv_cdf((1 + cls.level) / 2) * errors
        with np.errstate(over="ignore", invalid="ignore"):
            return cls(mean, mean - half_width, mean + half_width, assumptions=assumptions)


Level = Literal["firm", "tentative", "inconclusive"]


@dataclass(frozen=True)
class Support:
    """How far the data bear the estimate out."""

    level: Level
    reasons: list[str]
    alternatives: list[Estimate]
    """Other answers that the data leave open."""


class ReportedFit:
    """The base of each model's `fit`, for `Result.summary`."""

    # What the model's estimate is an estimate of, such as "cointegration rank".
    quantity: ClassVar[str] = "estimate"

    def summary_lines(self) -> Sequence[str]:
        """What of the fit a reader wants first, such as the relations or the modes."""
        return ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Generic[EstimateT, FitT, OptionsT]):
    """An estimate, the evidence for it, and the model fitted at it. Print its `summary()`."""

    estimate: EstimateT
    """The order, the rank, the pair of ranks or the bandwidth."""
    method: str
    """The method that gave `estimate`; "fixed" where the options set it."""
    methods: Mapping[Any, Selection[EstimateT, Any]]
    """Each method's estimate and evidence, by its name."""
    fit: FitT
    warnings: Sequence[Notice]
    sensitivity: Sequence[Variation]
    """The estimate under neighbouring settings."""
    residual_checks: Sequence[ResidualCheck]
    options: OptionsT
    """The options as they were resolved: they repeat the result with nothing left to choose."""
    adjustments: Sequence[Adjustment] = ()
    forecast: Forecast | None = None
    support: Support | None = None
    open_question: Estimate | None = None
    """If a longer sample would help, the true value to assume in a study of how long it must be:
    the estimate if its last state or relation may be chance, or the next if one may be missed."""
    confidence: Confidence | None = None

    def __repr__(self) -> str:
        return f"<Result: {self._answer()}; warnings: {len(self.warnings)}. See summary().>"

    def summary(self) -> str:
        """The answer, how firm it is, the gist of the fit and the warnings, as text to print."""
        answer = self._answer()
        lines = [f"{answer[0].upper()}{answer[1:]}."]
        lines += self.support.reasons if self.support else []
        if self.confidence:
            plausible = ", ".join(map(str, self.confidence.plausible))
            lines.append(f"Plausible at the {self.confidence.level:.0%} level: {plausible}.")
        if self.adjustments:
            lines.append(f"Allowed for: {', '.join(map(_in_words, self.adjustments))}.")
        lines += self.fit.summary_lines()
        others = [
            f"{name} {found.estimate}"
            for name, found in self.methods.items()
            if name != self.method
        ]
        if others:
            lines.append(f"Other methods: {', '.join(others)}.")
        lines += [f"{one.code} ({one.severity}): {one.message}" for one in self.warnings]
        return "\n".join(lines)

    def _answer(self) -> str:
        source = "as given" if self.method == "fixed" else f"by {self.method}"
        level = f", {self.support.level}" if self.support else ""
        return f"{self.fit.quantity} {self.estimate} {source}{level}"


def _in_words(adjustment: Adjustment) -> str:
    if adjustment.time is not None:
        return f"{adjustment.kind} at {adjustment.time}"
    if adjustment.period:
        return f"seasons of period {adjustment.period}"
    return f"regressor {adjustment.series}" if adjustment.kind == "exogenous" else adjustment.kind
