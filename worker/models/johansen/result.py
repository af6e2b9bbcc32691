"""The result of an estimate."""

from typing import Literal

from pydantic import model_validator

from core.diagnostics.unit_roots import UnitRoot
from core.johansen.fitting.restrictions import JohansenSeriesTests
from core.johansen.result import Fit
from core.johansen.selection.lags import JohansenLagRow
from core.johansen.selection.methods import Method
from core.johansen.selection.rank_tests import JohansenCriterionRow, JohansenTestRow
from worker.models.johansen.specs import JohansenOptions
from worker.schema import EstimateResult, Matrices, Matrix, MethodResult, Record, Vector

_MOST_POINTS = 2_000
_MOST_RELATIONS = 20
_MOST_SQUARE_VALUES = 500_000


class JohansenMethodResult(MethodResult):
    estimate: int
    table: list[JohansenTestRow] | list[JohansenCriterionRow]
    """A bootstrap's table ends at the first rank that is not rejected."""


class JohansenRestrictedFit(Record):
    """The likelihood ratio test, and the estimates under the restriction."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    """With the correction for the sample size."""
    asymptotic_p_value: float
    alpha: Matrix
    beta: Matrix
    rho: Matrix
    normalised_on: list[str]


class JohansenRestrictedFits(Record):
    beta: JohansenRestrictedFit | None = None
    alpha: JohansenRestrictedFit | None = None
    both: JohansenRestrictedFit | None = None


class JohansenResponses(Record):
    """Steps (from 0) × responding series × shocks, orthogonalised in the order of the series."""

    mean: Matrices
    variance_shares: Matrices
    """Of the forecast error one step further on."""
    lower: Matrices | None
    """Like `upper`, given with `confidence`."""
    upper: Matrices | None


class JohansenFit(Record):
    """Δy_t = α(β′y_{t−1} + ρ′d_t) + Σ Γ_j Δy_{t−j} + ΦD_t + ε_t, in the data's units."""

    rank: int
    lags: int
    n_residuals: int
    eigenvalues: Vector
    log_likelihood: float
    alpha: Matrix
    """Series × rank, as are `beta` and both standard errors."""
    alpha_se: Matrix
    beta: Matrix
    beta_se: Matrix
    normalised_on: list[str]
    """The series whose rows of `beta` form the identity matrix."""
    restricted_terms: list[str]
    rho: Matrix
    """Restricted terms × rank."""
    rho_se: Matrix
    unrestricted_terms: list[str]
    phi: Matrix
    """Series × unrestricted terms."""
    pi: Matrix | None
    """αβ′. Like `gamma` and `sigma`, null when the three hold over 500,000 numbers."""
    gamma: Matrices | None
    """Lags × equations × series."""
    sigma: Matrix | None
    largest_free_root: float
    """The largest modulus beside the imposed unit roots; below 1 in an I(1) model."""
    cointegrated_series: Matrix
    """Time × relations (the first 20), at every `cointegrated_step`-th observation."""
    cointegrated_step: int
    lag_table: list[JohansenLagRow]
    names: list[str] = []
    """The series: the columns that are not exogenous."""
    relation_means: Vector = []
    half_lives: list[float | None] = []
    """For each relation, in observations; null if a shock to it does not halve."""
    unit_roots: list[UnitRoot] = []
    series_tests: list[JohansenSeriesTests] = []
    """Empty at rank 0, at full rank and for over 30 series."""
    se_factor: float | None = None
    """Multiply the standard errors by this for the sample size; null without those tests."""
    restrictions: JohansenRestrictedFits | None = None
    impulse_responses: JohansenResponses | None = None
    """Null for over 12 series."""

    @model_validator(mode="before")
    @classmethod
    def _cut_to_size(cls, fit: object) -> object:
        if not isinstance(fit, Fit):
            return fit
        step = -(-len(fit.cointegrated_series) // _MOST_POINTS)
        relations = fit.cointegrated_series[::step, :_MOST_RELATIONS]
        fields = vars(fit) | {"cointegrated_series": relations, "cointegrated_step": step}
        large = fit.pi.size + fit.gamma.size + fit.sigma.size > _MOST_SQUARE_VALUES
        return fields | dict.fromkeys(("pi", "gamma", "sigma") if large else ())


class JohansenResult(EstimateResult):
    model: Literal["johansen"] = "johansen"
    estimate: int
    method: Method
    methods: dict[Method, JohansenMethodResult]
    fit: JohansenFit
    options: JohansenOptions
