"""What a user can ask of the banded model."""

from typing import Annotated, Literal

from pydantic import Field

from core.automatic import Auto
from core.banded.options import Arrangement, Estimator, Method
from worker.schema import Distinct, Options, Spec

_MOST_BANDWIDTH = 100


class BandedOptions(Options):
    methods: Annotated[list[Method], Field(min_length=1, max_length=20), Distinct] = [
        "pooled_score",
        "ratio",
    ]
    """Ways to choose the bandwidth; the first gives the estimate. `ratio` is the published rule."""
    max_bandwidth: int | None = Field(default=None, ge=1, le=_MOST_BANDWIDTH)
    """The largest bandwidth to consider, K. It needs 4K + 2 locations and 4K + 12 observations.
    Left out: 10, or less for small data."""
    bandwidth: int | None = Field(default=None, ge=0, le=_MOST_BANDWIDTH)
    """Fit this bandwidth instead of the chosen one."""
    estimator: Estimator = "penalised_likelihood"
    """Of A and B. The default assumes errors that are uncorrelated across locations;
    `limited_information` does not. The other two are the published ones."""
    equations: int = Field(default=1, ge=1, le=20)
    """How many Yule–Walker equations (r) `yule_walker` and `ratio` use."""
    ratio_constant: float = Field(default=3.0, ge=0, le=1e6)
    """C in the ratio rule's w = C/n, for series scaled to unit variance."""
    kept_equations: int | None = Field(default=None, ge=1, le=10**7)
    """How many equations (d) `reduced_equations` keeps for each row. Left out: min(p, n^0.495)."""
    reweight: bool = True
    """For trending series, let `penalised_likelihood` give less weight to old observations and
    to times of very large shocks."""
    holdout: int = Field(default=0, ge=0, le=100_000)
    """Forecast this many last observations one step ahead, each from its own past alone."""
    seasons: Annotated[int, Field(ge=1, le=10_000)] | Auto | None = None
    """The period of a fixed seasonal pattern to remove; 1 for none; `auto` to test the periods of
    the calendar. Left out: `auto`, or 1 if `bandwidth` or `max_bandwidth` is set."""
    arrangement: Arrangement = "as_given"
    """`from_data` seeks an order of the columns with a narrow band, for up to 500 locations."""


class BandedDesign(Spec):
    n_obs: int = Field(default=500, ge=1, le=10**7)
    """Observations in each sample (n)."""
    n_series: int = Field(default=100, ge=1, le=5_000)
    """Locations (p)."""
    bandwidth: int = Field(default=3, ge=0, le=_MOST_BANDWIDTH)
    """The true bandwidth."""
    case: Literal[1, 2] = 1
    """The paper's two ways to draw A and B: 1 has zeros inside the band, 2 is uniform."""
    wide_rows: int | None = Field(default=None, ge=1, le=5_000)
    """If set, only this many rows have `bandwidth`, and the others `narrow_bandwidth`."""
    narrow_bandwidth: int = Field(default=1, ge=0, le=_MOST_BANDWIDTH)
    """The bandwidth of the other rows when `wide_rows` is set."""
    error_correlation: float = Field(default=0.0, ge=-0.99, le=0.99)
    """The errors at locations i and j have this correlation to the power |i − j|."""
    shuffled: bool = False
    """Put the columns in a random order, to study the option `arrangement`."""
