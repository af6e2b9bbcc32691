"""The options and the study design."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from core.mecm.selection.methods import Criterion, Method
from core.mecm.selection.procedure import Optimizer, Pairs, ShortRun
from core.simulation.shocks import Errors
from worker.models.adjusted import AdjustedOptions, Faults
from worker.schema import Distinct

_Lags = Annotated[int, Field(ge=0, le=100)]
_Ranks = Annotated[list[Annotated[int, Field(ge=0, le=1000)]], Field(min_length=2, max_length=2)]
_FIELDS_OF_1_0 = {
    *("seed", "confidence", "methods", "lags", "max_lags", "lag_criterion", "ranks", "min_rank"),
    *("alpha", "optimizer", "starts", "horizon"),
}


class MecmOptions(AdjustedOptions):
    methods: Annotated[list[Method], Distinct] = Field(
        default=["pooled_trace", "bic", "aic", "hq"], min_length=1
    )
    """How to choose the ranks. The first gives the headline; `pooled_trace` is recommended."""
    lags: _Lags | None = None
    """Lagged differences. Left out, they are chosen together with the ranks on a common sample."""
    max_lags: _Lags | None = None
    """The most lags to try. Left out, up to 4, as the sample allows."""
    lag_criterion: Criterion | None = None
    """Chooses the lags for all methods. Left out, the first method, or `bic` for `pooled_trace`."""
    ranks: _Ranks | None = None
    """Report the fit at these row and column ranks; [0, 0] is no cointegration."""
    min_rank: int = Field(default=0, ge=0, le=1000)
    """The smallest rank that a method may choose on either side. The paper starts at 1."""
    alpha: float = Field(default=0.01, ge=1e-6, le=0.5)
    """The level of the `pooled_trace` tests."""
    optimizer: Optimizer = "ml"
    """`ml` searches for the global maximum; `gradient_ascent` is the paper's Algorithm 1,
    which stops short of a maximum."""
    starts: Annotated[int, Field(ge=0, le=10_000)] | None = None
    """Extra starts of `ml` for each pair of ranks. Left out, 24 down to 2 as the shape grows."""
    pairs: Pairs | None = None
    """`promising` skips the pairs of ranks that no method could choose, and leaves them out of the
    tables. Left out: `all` up to about 32 × 32 series."""
    short_run: ShortRun = "kronecker"
    """`unrestricted` gives each lag a free matrix for all the cells (the paper's Remark 2)."""

    @model_validator(mode="before")
    @classmethod
    def _as_released(cls, given: object) -> object:
        """The whole `options` of a job or study of release 1.0.0 ask for no adjustments."""
        if isinstance(given, dict) and given.keys() == _FIELDS_OF_1_0:
            return given | {"seasons": 1, "outliers": [], "breaks": [], "exogenous": []}
        return given


class MecmDesign(Faults):
    n_obs: int = Field(default=250, ge=6, le=10**8)
    """Observations, after a burn-in of 100."""
    shape: Annotated[
        list[Annotated[int, Field(ge=1, le=1000)]], Field(min_length=2, max_length=2)
    ] = Field(default=[3, 4])
    """Rows and columns."""
    ranks: _Ranks = Field(default=[1, 1])
    """The true ranks; [0, 0] with no lags gives independent random walks."""
    lags: _Lags = 0
    """The true number of lagged differences."""
    scale: Annotated[float, Field(gt=0, le=10)] | None = None
    """Multiplies the four orthonormal U. Left out, the authors' value for their designs, else 1."""
    errors: Literal["matrix_normal", "unstructured", Errors] = "matrix_normal"
    """`unstructured` errors have a random covariance that is no Kronecker product. The others are
    as for johansen, independently in each cell."""
    drift: float = Field(default=0.0, ge=0, le=100)
    """The standard deviation of the entries of D, in standard deviations of the errors."""
