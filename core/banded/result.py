"""The methods' tables and the fit, as they are reported."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from core import result
from core.banded.options import Estimator, Options
from core.types import IntVector, Matrices, Matrix, Vector


@dataclass(frozen=True)
class BandedScoreRow:
    bandwidth: int
    log_bayes_factor: float
    """The evidence that some rows reach this distance. Above 5 it counts."""
    rows: int
    """How many rows have this as their own bandwidth."""


@dataclass(frozen=True)
class BandedRatioRow:
    bandwidth: int
    rss: float
    """RSSᵢ(k) of the standardised series, averaged over the rows."""
    median_ratio: float
    """The median over the rows of (RSSᵢ(k − 1) + w) / (RSSᵢ(k) + w)."""
    max_ratio: float
    rows: int
    """How many rows have their largest ratio here."""


@dataclass(frozen=True)
class BandedForecastStep:
    observation: int
    """Counted from 1."""
    bandwidth: int
    """Chosen from the earlier observations."""
    mse: float
    random_walk_mse: float


@dataclass(frozen=True)
class BandedForecast:
    mse: float
    """The mean squared one-step error over the holdout and all locations, in the data's units."""
    random_walk_mse: float
    """The same for a forecast that repeats the last observation."""
    steps: list[BandedForecastStep]


@dataclass(frozen=True, kw_only=True)
class BandedFit(result.ReportedFit):
    """yₜ = intercept + Ayₜ + B₁yₜ₋₁ + B₂yₜ₋₂ + … + the drivers' term + εₜ, from all observations
    and in the data's units, for the series less their seasons."""

    quantity: ClassVar[str] = "bandwidth"

    bandwidth: int
    """The k of A and of each Bₗ."""
    estimator: Estimator
    """The one that was used."""
    column_order: Sequence[str]
    """The locations in the order that the band refers to, which is that of all of the fit."""
    column_places: IntVector | None = None
    """With `arrangement` `from_data`: where each of them is in the data, from 0."""
    a: Matrix
    """A by diagonals: entry `[i][bandwidth + j − i]` is element (i, j), and 0 off the edges."""
    b: Matrix
    """B₁, stored like `a`."""
    further_lags: Matrices | None = None
    """B₂, B₃ and so on, each stored like `b`. Null for one lag."""
    a_se: Matrix | None = None
    """Standard errors that count the penalty's bias, stored like `a`. Intervals hold their level
    on average over the entries. Null for the published estimators and very large systems."""
    b_se: Matrix | None = None
    """The same for `b`."""
    further_lags_se: Matrices | None = None
    """The same for `further_lags`."""
    loadings: Matrix | None = None
    """Locations × drivers: how far each series moves with one standard deviation of each driver.
    The drivers are the principal components of the standardised series. Null for no drivers."""
    driver_shares: Vector | None = None
    """The share of the standardised series' variance that moves with each driver."""
    next_driver_term: Vector | None = None
    """What the drivers add to each equation for the observation after the last."""
    intercept: Vector
    """One for each location."""
    error_sd: Vector
    """The standard deviation of each location's own error, without the drivers' shocks."""
    row_bandwidths: IntVector
    """Each row's own bandwidth by the first method. A row with a weak signal reads too narrow."""
    spectral_radius: float
    """That of (I − A)⁻¹B, or with lags or drivers of the companion matrix. Below 1 the fitted
    process is stationary."""
    half_life: float | None
    """For trending series, the age at which an observation counts half in the fit."""
    next_forecast: Vector
    """The forecast of the observation after the last."""
    forecast: BandedForecast | None
    """With `holdout`: `mse`, `random_walk_mse`, and both for each of the `steps`."""

    def summary_lines(self) -> Sequence[str]:
        lags = 1 if self.further_lags is None else 1 + len(self.further_lags)
        drivers = 0 if self.loadings is None else self.loadings.shape[1]
        return [
            f"Lags: {lags}. Common drivers: {drivers}.",
            f"Spectral radius: {self.spectral_radius:.3g}.",
        ]


Result = result.Result[int, BandedFit, Options]
