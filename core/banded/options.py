"""The options of an estimate, and the settings that they come to for data of a given size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from annotated_types import Ge, MinLen

from core.adjustments.seasons import Periods, written_periods
from core.automatic import Auto
from core.banded.sizes import PAPERS_DYNAMICS, Dynamics, default_max_bandwidth
from core.declarations import Count, Positive, ServiceLimit
from core.options import SharedOptions

Arrangement = Literal["as_given", "from_data"]
Intervals = Literal["calibrated", "conservative"]
Method = Literal["pooled_score", "ratio"]
Estimator = Literal[
    "penalised_likelihood", "limited_information", "yule_walker", "reduced_equations"
]
PUBLISHED_ESTIMATORS = ("yule_walker", "reduced_equations")

Bandwidth = Annotated[Count, ServiceLimit(le=100)]
Lags = Annotated[Positive, ServiceLimit(le=50)]
Factors = Annotated[Count, ServiceLimit(le=50)]
_Period = Annotated[Positive, ServiceLimit(le=10_000)]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The first of `methods` chooses the bandwidth of the fit, unless `bandwidth` fixes it."""

    max_bandwidth: int
    kept_equations: int
    methods: tuple[Method, ...] = ("pooled_score",)
    bandwidth: int | None = None
    dynamics: Dynamics = PAPERS_DYNAMICS
    estimator: Estimator = "penalised_likelihood"
    equations: int = 1
    ratio_constant: float = 3.0
    reweight: bool = True
    # The periods of the seasonal pattern to remove.
    periods: Periods = ()
    arrangement: Arrangement = "as_given"


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    methods: Annotated[Sequence[Method], MinLen(1), ServiceLimit(max_length=20)] = (
        "pooled_score",
        "ratio",
    )
    """Ways to choose the bandwidth; the first gives the estimate. `ratio` is the published rule."""
    max_bandwidth: Annotated[Positive, ServiceLimit(le=100)] | None = None
    """The largest bandwidth to consider, K. With one lag it needs 4K + 2 locations and 4K + 12
    observations. Left out, it is 10, or less for small data and beyond 28,000 locations."""
    bandwidth: Bandwidth | None = None
    """Fit this bandwidth. It becomes the `estimate`, with `method` "fixed", and the methods still
    report their own."""
    lags: Lags | Auto | None = None
    """The number of lags, each with a banded matrix of its own. Left out, it is "auto", or 1 if
    `bandwidth`, `max_bandwidth`, `factors` or `seasons` is set or a published method is used."""
    factors: Factors | Auto | None = None
    """The number of common drivers. The bandwidth is that of what remains beside them. Left out,
    it is "auto", or 0 if `bandwidth`, `max_bandwidth`, `lags` or `seasons` is set or a published
    method is used."""
    estimator: Estimator = "penalised_likelihood"
    """How A and B are estimated. The default assumes errors that are uncorrelated across locations,
    apart from the drivers; `limited_information` does not. The other two are the published ones."""
    equations: Annotated[Positive, ServiceLimit(le=20)] = 1
    """How many Yule–Walker equations (r) `yule_walker` and `ratio` use."""
    ratio_constant: Annotated[float, Ge(0), ServiceLimit(le=1e6)] = 3.0
    """C in the ratio rule's w = C/n, for series scaled to unit variance."""
    kept_equations: Annotated[Positive, ServiceLimit(le=10**7)] | None = None
    """How many equations (d) `reduced_equations` keeps for each row. Left out, it is
    min(p, n^0.495)."""
    reweight: bool = True
    """For trending series, let `penalised_likelihood` give less weight to old observations and
    to times of very large shocks."""
    holdout: Annotated[Count, ServiceLimit(le=100_000)] = 0
    """Forecast this many last observations one step ahead, each from its own past alone."""
    seasons: (
        _Period | Annotated[Sequence[_Period], MinLen(1), ServiceLimit(max_length=4)] | Auto | None
    ) = None
    """The period of a fixed seasonal pattern to remove, or a list of periods; 1 for none. "auto",
    the default unless `bandwidth`, `max_bandwidth`, `lags` or `factors` is set, tests the
    calendar's periods, such as 7 and 365 for daily data."""
    arrangement: Arrangement = "as_given"
    """`from_data` seeks an order of the columns with a narrow band, for up to 500 locations."""
    intervals: Intervals | None = None
    """How wide the forecast's intervals are for series that drift. `calibrated` aims at the stated
    level, and `conservative` also allows for a change of pace. Left out, it is `calibrated`, unless
    `bandwidth`, `max_bandwidth`, `lags`, `factors` or `seasons` is set."""

    @property
    def is_published(self) -> bool:
        """Whether the estimate or the fit comes from the paper, whose model is not extended."""
        by_ratio = self.methods[0] == "ratio" and self.bandwidth is None
        return by_ratio or self.estimator in PUBLISHED_ESTIMATORS

    @property
    def written_dynamics(self) -> Dynamics:
        """The lags and drivers that are stated, with the paper's for those that are not."""
        lags = 1 if self.lags is None or self.lags == "auto" else self.lags
        factors = 0 if self.factors is None or self.factors == "auto" else self.factors
        return Dynamics(int(lags), int(factors))

    def with_settings(self, settings: Settings) -> "Options":
        """The options that repeat an analysis under these settings, with nothing left to choose."""
        is_reduced = self.estimator == "reduced_equations"
        return replace(
            self,
            max_bandwidth=settings.max_bandwidth,
            lags=settings.dynamics.lags,
            factors=settings.dynamics.factors,
            kept_equations=settings.kept_equations if is_reduced else self.kept_equations,
        )

    def settings(self, shape: tuple[int, ...], dynamics: Dynamics | None = None) -> Settings:
        """For time × locations of this shape, with these `dynamics` or else the written ones."""
        (n_obs, n_series), dynamics = shape, dynamics or self.written_dynamics
        # Every holdout step must be able to use the same settings.
        shortest = n_obs - self.holdout
        usual = default_max_bandwidth(shortest - self.equations + 1, n_series, dynamics)
        # This is the paper's dᵢ.
        usual_kept = min(n_series, math.floor(math.pow(max(shortest, 1), 0.495)))
        return Settings(
            max_bandwidth=self.max_bandwidth or max(usual, self.bandwidth or 0),
            methods=tuple(self.methods),
            bandwidth=self.bandwidth,
            dynamics=dynamics,
            estimator=self.estimator,
            equations=self.equations,
            ratio_constant=self.ratio_constant,
            kept_equations=self.kept_equations or usual_kept,
            reweight=self.reweight,
            periods=written_periods(self.seasons),
            arrangement=self.arrangement,
        )
