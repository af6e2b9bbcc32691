"""The options and the study design."""

from typing import Annotated

from pydantic import Field

from core.johansen.fitting.specification import Deterministic
from core.johansen.options import Checks
from core.johansen.selection.methods import Method
from core.simulation.shocks import Errors
from worker.models.adjusted import AdjustedOptions, Faults
from worker.schema import Distinct, Spec


class JohansenRestrictions(Spec):
    """Lists of rows, one for each series."""

    beta: list[list[float]] | None = None
    """H in β = Hφ. It may add a last row for each restricted term; without, those stay free."""
    alpha: list[list[float]] | None = None
    """A in α = Aψ."""


class JohansenOptions(AdjustedOptions):
    methods: Annotated[list[Method], Distinct] | None = Field(
        default=None, min_length=1, max_length=32
    )
    """The first gives the headline estimate. Left out, they are `corrected_bootstrap`, `trace`,
    `max_eigenvalue`, `bic` and `hq`, after `union_bootstrap` unless `lags`, `deterministic` or
    `seasons` is set."""
    lags: int | None = Field(default=None, ge=0, le=500)
    """Lagged differences: one less than the order of the VAR in levels. Left out, it is chosen."""
    max_lags: int | None = Field(default=None, ge=0, le=100)
    """The most lags to compare; by default ∛T, at most 12. The sample size caps it."""
    deterministic: Deterministic | None = None
    """A restricted term enters only the cointegrating relations. Left out, it is
    `restricted_trend`, which gives valid tests whether or not the series drift."""
    alpha: float = Field(default=0.05, ge=0.001, le=0.5)
    """The level of each test."""
    draws: int | None = Field(default=None, ge=0, le=100_000)
    """Bootstrap samples for each rank; by default 999, and fewer for large data. With 0,
    a bootstrap takes the p-values of `corrected_trace`."""
    fit_rank: int | None = Field(default=None, ge=0, le=100_000)
    """The rank of `fit`; by default the estimate."""
    restrictions: JohansenRestrictions | None = None
    """To test at the rank of `fit`."""
    checks: Checks = "always"
    """With `if_related`, a rank of 0 has no sensitivity, residual checks or warnings about the
    series and the fit, and is never firm. Scans of combinations default to it."""


class JohansenDesign(Faults):
    """`rank` random orthonormal combinations of the series are stationary."""

    n_obs: int = Field(default=200, ge=5, le=10_000_000)
    """Observations in each sample."""
    n_series: int = Field(default=3, ge=1, le=2_000)
    """Series in each sample."""
    rank: int = Field(default=1, ge=0, le=2_000)
    """The true rank. With 0 and no lags, the series are independent random walks."""
    lags: int = Field(default=0, ge=0, le=50)
    """The true number of lagged differences."""
    adjustment: float = Field(default=0.5, gt=0, lt=2)
    """The share of each disequilibrium that is corrected in one step."""
    persistence: float = Field(default=0.5, gt=-1, lt=1)
    """The sum of the coefficients on a series' own lagged differences, which are equal."""
    drift: float = Field(default=0.0, ge=-100, le=100)
    """The mean step of each common trend; the errors have variance 1."""
    errors: Errors = "normal"
    """`student_t` has 5 degrees of freedom; `garch` is GARCH(1,1) with 0.3 and 0.65;
    `variance_break` triples the standard deviation in the last third."""
