"""What an estimate of the banded model returns."""

from typing import Literal

from core.banded.settings import Estimator, Method
from worker.models.banded.specs import BandedOptions
from worker.schema import EstimateResult, Record


class BandedScoreRow(Record):
    bandwidth: int
    log_bayes_factor: float
    """The evidence that some rows reach this distance. Above 5 it counts."""
    rows: int
    """How many rows have this as their own bandwidth."""


class BandedRatioRow(Record):
    bandwidth: int
    rss: float
    """RSSᵢ(k) of the standardised series, averaged over the rows."""
    median_ratio: float
    """Over the rows, of (RSSᵢ(k − 1) + w) / (RSSᵢ(k) + w)."""
    max_ratio: float
    rows: int
    """How many rows have their largest ratio here."""


class BandedMethod(Record):
    estimate: int
    table: list[BandedScoreRow] | list[BandedRatioRow]
    """One row for each bandwidth from 1 to `max_bandwidth`."""


class BandedForecastStep(Record):
    observation: int
    """Counted from 1."""
    bandwidth: int
    """Chosen from the earlier observations."""
    mse: float
    random_walk_mse: float


class BandedForecast(Record):
    mse: float
    """The mean squared one-step error over the holdout and all locations, in the data's units."""
    random_walk_mse: float
    """The same for a forecast that repeats the last observation."""
    steps: list[BandedForecastStep]


class BandedFit(Record):
    """yₜ = intercept + Ayₜ + Byₜ₋₁ + εₜ, from all observations and in the data's units."""

    bandwidth: int
    estimator: Estimator
    column_order: list[str]
    """The locations in the order that the band refers to."""
    order_note: str
    a: list[list[float]]
    """By diagonals: entry [i][bandwidth + j − i] is element (i, j), and 0 off the edges."""
    b: list[list[float]]
    """Stored like `a`."""
    intercept: list[float]
    error_sd: list[float]
    row_bandwidths: list[int]
    """Each row's own bandwidth by the first method. A row with a weak signal reads too narrow."""
    spectral_radius: float
    """Of (I − A)⁻¹B; below 1 the fitted process is stationary."""
    half_life: float | None
    """For trending series, the age at which an observation counts half in the fit."""
    next_forecast: list[float]
    """Of the observation after the last."""
    forecast: BandedForecast | None
    """Present with `holdout`."""


class BandedResult(EstimateResult):
    model: Literal["banded"] = "banded"
    estimate: int
    method: Method | Literal["fixed"]
    methods: dict[Method, BandedMethod]
    fit: BandedFit
    options: BandedOptions
