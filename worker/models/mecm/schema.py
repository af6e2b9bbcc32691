"""The options, the study design and the result of `mecm`."""

from typing import Annotated, Literal

from pydantic import Field

from worker.schema import Distinct, EstimateResult, Options, Record, Spec

MecmMethod = Literal["pooled_trace", "bic", "aic", "hq"]
_Lags = Annotated[int, Field(ge=0, le=100)]
_Ranks = Annotated[list[Annotated[int, Field(ge=0, le=1000)]], Field(min_length=2, max_length=2)]
_Matrix = list[list[float]]


class MecmOptions(Options):
    methods: Annotated[list[MecmMethod], Distinct] = Field(
        default=["pooled_trace", "bic", "aic", "hq"], min_length=1
    )
    """How to choose the ranks. The first gives the headline; `pooled_trace` is recommended."""
    lags: _Lags | None = None
    """Lagged differences. Left out, they are chosen together with the ranks on a common sample."""
    max_lags: _Lags | None = None
    """The most lags to try. Left out, up to 4, as the sample allows."""
    lag_criterion: Literal["bic", "aic", "hq"] | None = None
    """Chooses the lags for all methods. Left out, the first method, or `bic` for `pooled_trace`."""
    ranks: _Ranks | None = None
    """Report the fit at these row and column ranks; [0, 0] is no cointegration."""
    min_rank: int = Field(default=0, ge=0, le=1000)
    """The smallest rank that a method may choose on either side. The paper starts at 1."""
    alpha: float = Field(default=0.01, ge=1e-6, le=0.5)
    """The level of the `pooled_trace` tests."""
    optimizer: Literal["ml", "gradient_ascent"] = "ml"
    """`ml` searches for the global maximum; `gradient_ascent` is the paper's Algorithm 1."""
    starts: Annotated[int, Field(ge=0, le=10_000)] | None = None
    """Extra starts of `ml` for each pair of ranks. Left out, 24 down to 2 as the shape grows."""
    horizon: int = Field(default=8, ge=0, le=1000)
    """Steps to forecast."""


class MecmDesign(Spec):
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
    errors: Literal["matrix_normal", "unstructured"] = "matrix_normal"
    """`unstructured` errors have a random covariance that is no Kronecker product."""
    drift: float = Field(default=0.0, ge=0, le=100)
    """The standard deviation of the entries of D, in standard deviations of the errors."""


class MecmRow(Record):
    ranks: tuple[int, int]
    log_likelihood: float
    n_parameters: int
    """Free parameters in the U and the Φ."""
    criterion: float | None = None
    """For `bic`, `aic` and `hq`; the smallest wins."""
    statistic: float | None = None
    """For `pooled_trace`: the corrected likelihood ratio against full rank."""
    p_value: float | None = None


class MecmSelection(Record):
    estimate: tuple[int, int]
    table: list[MecmRow]


class MecmCandidate(Record):
    ranks: tuple[int, int]
    lags: int
    log_likelihood: float
    converged: bool
    rival_gap: float | None
    """How far below this maximum another one lies, if one was found within 2 units."""


class MecmLagRow(Record):
    """Bounds on the smallest `lag_criterion` over all ranks, on the common sample."""

    lags: int
    at_least: float
    at_most: float


class MecmKroneckerCheck(Record):
    """The likelihood ratio against the unrestricted VECM with the same number of relations."""

    free_vectors: bool
    """False in a short sample: the VECM then keeps the fitted cointegrating vectors."""
    unrestricted_log_likelihood: float
    statistic: float
    """The ratio, with Bartlett's correction."""
    degrees_of_freedom: int
    p_value: float
    more_relations_p_value: float | None
    """Johansen's maximum-eigenvalue test of that many relations; null at full rank."""


class MecmFit(Record):
    """ΔY_t = D + U₁U₃′ Y_{t−1} U₄U₂′ + Σⱼ Φ₁ⱼ ΔY_{t−j} Φ₂ⱼ′ + E_t, with E_t ~ N(0, Σ₂ ⊗ Σ₁)."""

    ranks: tuple[int, int]
    lags: int
    n_residuals: int
    log_likelihood: float
    converged: bool
    row_names: list[str]
    """The rows of `u1`, `u3`, `phi1`, `sigma1` and `d`."""
    column_names: list[str]
    """The rows of `u2`, `u4`, `phi2` and `sigma2`, and the columns of `d`."""
    u1: _Matrix
    """The rows' adjustment coefficients, with Frobenius norm 1."""
    u2: _Matrix
    """The columns' adjustment coefficients."""
    u3: _Matrix
    """The rows' cointegrating vectors; the identity matrix in the rows `row_pivots`."""
    u4: _Matrix
    """The columns' cointegrating vectors; the identity matrix in the rows `column_pivots`."""
    row_pivots: list[str]
    column_pivots: list[str]
    phi1: list[_Matrix]
    """One matrix for each lag, with Frobenius norm 1."""
    phi2: list[_Matrix]
    d: _Matrix
    sigma1: _Matrix
    """With Frobenius norm 1."""
    sigma2: _Matrix
    spectral_radius: float
    """Of the relations and the short-run terms; below 1, the fitted model is I(1)."""
    cointegrated_names: list[str]
    """Each relation by the row and the column on which it is normalised."""
    cointegrated_series: _Matrix
    """U₃′ Y_t U₄ row by row: time × relations, from the first observation."""
    cointegrated_step: int
    """Above 1, only one observation in this many is listed, to keep the result small."""
    forecast: list[_Matrix]
    """Steps × rows × columns."""
    forecast_se: list[_Matrix]
    """Their standard errors, leaving out the uncertainty of the parameters."""
    candidates: list[MecmCandidate]
    lag_selection: list[MecmLagRow]
    """Empty unless the lags were chosen."""
    kronecker_check: MecmKroneckerCheck | None
    """Null for a single row or column, for `gradient_ascent`, or if the sample is too short."""


class MecmResult(EstimateResult):
    model: Literal["mecm"] = "mecm"
    estimate: tuple[int, int]
    """The row rank and the column rank."""
    methods: dict[str, MecmSelection]
    """By method. Given `options.ranks`, the headline is an added entry named `fixed`."""
    fit: MecmFit
    options: MecmOptions
