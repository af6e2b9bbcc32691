"""What an estimate of the banded model returns."""

from typing import Literal

from pydantic import model_validator

from core.banded.diagnostics.holdout import BandedForecast
from core.banded.options import Estimator, Method
from core.banded.result import BandedRatioRow, BandedScoreRow, Fit
from worker.models.banded.specs import BandedOptions
from worker.schema import EstimateResult, Matrix, MethodResult, Record, Vector

_ORDER_NOTE = (
    "The order of the columns is part of this model: distance means the number of places apart "
    "in column_order, and another order gives another bandwidth. Set it with prepare.columns."
)


class BandedMethod(MethodResult):
    estimate: int
    table: list[BandedScoreRow] | list[BandedRatioRow]
    """One row for each bandwidth from 1 to `max_bandwidth`."""


class BandedFit(Record):
    """yₜ = intercept + Ayₜ + Byₜ₋₁ + εₜ, from all observations and in the data's units."""

    bandwidth: int
    estimator: Estimator
    column_order: list[str]
    """The locations in the order that the band refers to."""
    column_places: list[int] | None = None
    """With `arrangement` `from_data`: where each of them is in `data.names`, from 0."""
    order_note: str
    a: Matrix
    """By diagonals: entry [i][bandwidth + j − i] is element (i, j), and 0 off the edges."""
    b: Matrix
    """Stored like `a`."""
    a_se: Matrix | None = None
    """Standard errors that count the penalty's bias, stored like `a`. Intervals hold their level
    on average over the entries. Null for the published estimators and very large systems."""
    b_se: Matrix | None = None
    intercept: Vector
    error_sd: Vector
    row_bandwidths: list[int]
    """Each row's own bandwidth by the first method. A row with a weak signal reads too narrow."""
    spectral_radius: float
    """Of (I − A)⁻¹B; below 1 the fitted process is stationary."""
    half_life: float | None
    """For trending series, the age at which an observation counts half in the fit."""
    next_forecast: Vector
    """Of the observation after the last."""
    forecast: BandedForecast | None
    """Present with `holdout`."""

    @model_validator(mode="before")
    @classmethod
    def _with_note(cls, fit: object) -> object:
        return vars(fit) | {"order_note": _ORDER_NOTE} if isinstance(fit, Fit) else fit


class BandedResult(EstimateResult):
    model: Literal["banded"] = "banded"
    estimate: int
    method: Method | Literal["fixed"]
    methods: dict[Method, BandedMethod]
    fit: BandedFit
    options: BandedOptions
