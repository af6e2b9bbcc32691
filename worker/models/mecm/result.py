"""The result of an estimate."""

from typing import Literal

from pydantic import model_validator

from core.diagnostics.unit_roots import UnitRoot
from core.mecm.diagnostics.kronecker_check import MecmKroneckerCheck
from core.mecm.result import Fit
from core.mecm.selection.candidates import MecmCandidate
from core.mecm.selection.lags import MecmLagRow
from core.mecm.selection.methods import MecmRow
from worker.models.mecm.specs import MecmOptions
from worker.schema import EstimateResult, Matrices, Matrix, MethodResult, Record

_MOST_LISTED_VALUES = 1_000_000


class MecmSelection(MethodResult):
    estimate: tuple[int, int]
    table: list[MecmRow]


class MecmFit(Record):
    """ΔY_t = D + U₁U₃′ Y_{t−1} U₄U₂′ + Σⱼ Φ₁ⱼ ΔY_{t−j} Φ₂ⱼ′ + E_t, with E_t ~ N(0, Σ₂ ⊗ Σ₁)."""

    ranks: tuple[int, int]
    lags: int
    n_residuals: int
    log_likelihood: float
    """Where the search ended: a maximum only with `ml` and `converged`."""
    converged: bool
    row_names: list[str]
    """The rows of `u1`, `u3`, `phi1`, `sigma1` and `d`."""
    column_names: list[str]
    """The rows of `u2`, `u4`, `phi2` and `sigma2`, and the columns of `d`."""
    u1: Matrix
    """The rows' adjustment coefficients, with Frobenius norm 1."""
    u2: Matrix
    """The columns' adjustment coefficients."""
    u3: Matrix
    """The rows' cointegrating vectors; the identity matrix in the rows `row_pivots`."""
    u4: Matrix
    """The columns' cointegrating vectors; the identity matrix in the rows `column_pivots`."""
    u1_se: Matrix | None = None
    """Like the other three, null at ranks (0, 0), for `gradient_ascent` and for large fits."""
    u2_se: Matrix | None = None
    u3_se: Matrix | None = None
    u4_se: Matrix | None = None
    row_pivots: list[str]
    column_pivots: list[str]
    phi1: Matrices
    """One matrix for each lag, with Frobenius norm 1."""
    phi2: Matrices
    phi: Matrices | None = None
    """With an unrestricted `short_run`, in place of those two: for the cells taken row by row."""
    d: Matrix
    sigma1: Matrix
    """With Frobenius norm 1."""
    sigma2: Matrix
    spectral_radius: float
    """Of the relations and the short-run terms; below 1, the fitted model is I(1)."""
    cointegrated_names: list[str]
    """Each relation by the row and the column on which it is normalised."""
    cointegrated_series: Matrix
    """U₃′ Y_t U₄ row by row: time × relations, from the first observation."""
    cointegrated_step: int
    """Above 1, only one observation in this many is listed, to keep the result small."""
    half_lives: list[float | None] = []
    """For each relation, in observations; null if a shock to it does not halve."""
    unit_roots: list[UnitRoot] = []
    exogenous_effects: dict[str, Matrix] = {}
    """What one unit of each regressor adds to ΔY_t."""
    forecast: Matrices
    """Steps × rows × columns."""
    forecast_se: Matrices
    """Their standard errors, leaving out the uncertainty of the parameters."""
    candidates: list[MecmCandidate]
    lag_selection: list[MecmLagRow]
    """Empty unless the lags were chosen."""
    kronecker_check: MecmKroneckerCheck | None
    """Null for a single row or column, for `gradient_ascent`, or if the sample is too short."""

    @model_validator(mode="before")
    @classmethod
    def _cut_to_size(cls, fit: object) -> object:
        if not isinstance(fit, Fit):
            return fit
        step = max(-(-fit.cointegrated_series.size // _MOST_LISTED_VALUES), 1)
        relations = fit.cointegrated_series[::step] if fit.cointegrated_names else ()
        return vars(fit) | {"cointegrated_series": relations, "cointegrated_step": step}


class MecmResult(EstimateResult):
    model: Literal["mecm"] = "mecm"
    estimate: tuple[int, int]
    """The row rank and the column rank."""
    methods: dict[str, MecmSelection]
    """By method. Given `options.ranks`, the headline is an added entry named `fixed`."""
    fit: MecmFit
    options: MecmOptions
