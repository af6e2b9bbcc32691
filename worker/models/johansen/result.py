"""The result of an estimate."""

from typing import Literal

from core.johansen.estimation import Fit
from core.johansen.lags import LagChoice
from core.johansen.regression import Regression
from core.johansen.selection import Method
from worker.models.johansen.specs import JohansenOptions
from worker.schema import EstimateResult, Record

Matrix = list[list[float]]

_MOST_POINTS = 2_000
_MOST_RELATIONS = 20
_MOST_SQUARE_VALUES = 500_000


class JohansenTestRow(Record):
    rank: int
    statistic: float
    critical_value: float | None
    p_value: float
    draws: int
    """The bootstrap samples behind the p-value; 0 where a fitted law gives it."""


class JohansenCriterionRow(Record):
    rank: int
    log_likelihood: float
    parameters: int
    criterion: float


class JohansenMethodResult(Record):
    estimate: int
    table: list[JohansenTestRow] | list[JohansenCriterionRow]
    """A bootstrap's table ends at the first rank that is not rejected."""


class JohansenLagRow(Record):
    lags: int
    criterion: float
    """The smallest chooses the lags."""
    aic: float
    bic: float
    hq: float


class JohansenFit(Record):
    """Δy_t = α(β′y_{t−1} + ρ′d_t) + Σ Γ_j Δy_{t−j} + ΦD_t + ε_t, in the data's units."""

    rank: int
    lags: int
    n_residuals: int
    eigenvalues: list[float]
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
    gamma: list[Matrix] | None
    """Lags × equations × series."""
    sigma: Matrix | None
    largest_free_root: float
    """The largest modulus beside the imposed unit roots; below 1 in an I(1) model."""
    cointegrated_series: Matrix
    """Time × relations (the first 20), at every `cointegrated_step`-th observation."""
    cointegrated_step: int
    lag_table: list[JohansenLagRow]


class JohansenResult(EstimateResult):
    model: Literal["johansen"] = "johansen"
    estimate: int
    method: Method
    methods: dict[Method, JohansenMethodResult]
    fit: JohansenFit
    options: JohansenOptions


def describe_fit(
    fit: Fit, regression: Regression, choice: LagChoice, names: list[str]
) -> JohansenFit:
    specification = regression.specification
    step = -(-len(fit.cointegrated_series) // _MOST_POINTS)
    small = fit.pi.size + fit.gamma.size + fit.sigma.size <= _MOST_SQUARE_VALUES
    return JohansenFit(
        rank=fit.rank,
        lags=specification.lags,
        n_residuals=regression.n,
        eigenvalues=regression.eigenvalues.tolist(),
        log_likelihood=fit.log_likelihood,
        alpha=fit.alpha.tolist(),
        alpha_se=fit.alpha_se.tolist(),
        beta=fit.beta.tolist(),
        beta_se=fit.beta_se.tolist(),
        normalised_on=[names[row] for row in fit.normalised_on],
        restricted_terms=specification.restricted_names(),
        rho=fit.rho.tolist(),
        rho_se=fit.rho_se.tolist(),
        unrestricted_terms=specification.unrestricted_names(),
        phi=fit.phi.tolist(),
        pi=fit.pi.tolist() if small else None,
        gamma=fit.gamma.tolist() if small else None,
        sigma=fit.sigma.tolist() if small else None,
        largest_free_root=fit.largest_free_root,
        cointegrated_series=fit.cointegrated_series[::step, :_MOST_RELATIONS].tolist(),
        cointegrated_step=step,
        lag_table=[JohansenLagRow.model_validate(row) for row in choice.table],
    )
