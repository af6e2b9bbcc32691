"""The fields of the fit, as an estimate reports them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from core import result
from core.declarations import PythonOnly
from core.diagnostics.unit_roots import UnitRoot
from core.johansen.fitting.dynamics import JohansenResponses
from core.johansen.fitting.each_relation import JohansenRelationsFit
from core.johansen.fitting.restrictions import JohansenRatioTest, JohansenSeriesTests
from core.johansen.fitting.short_run import JohansenGrangerTest
from core.johansen.options import Options
from core.johansen.selection.lags import JohansenLagRow
from core.selection.placebo import PlaceboTest
from core.types import Array, Matrices, Matrix, Vector

_MOST_SUMMARISED = 8


@dataclass(frozen=True)
class JohansenRestrictedFit(JohansenRatioTest):
    """The likelihood ratio test, and the estimates under the restriction."""

    alpha: Matrix
    beta: Matrix
    rho: Matrix
    normalised_on: list[str]


@dataclass(frozen=True, kw_only=True)
class JohansenNextRelation:
    """All the relations at a higher rank. The fields are laid out like those of `fit`."""

    rank: int
    alpha: Matrix
    alpha_se: Matrix
    beta: Matrix
    beta_se: Matrix
    rho: Matrix
    rho_se: Matrix
    normalised_on: list[str]
    stationary: Sequence[str]
    relation_means: Vector
    half_lives: Sequence[float | None]


@dataclass(frozen=True, kw_only=True)
class JohansenFit(result.ReportedFit):
    """Δy_t = α(β′y_{t−1} + ρ′d_t) + Σ Γ_j Δy_{t−j} + ΦD_t + ε_t, in the data's units."""

    quantity: ClassVar[str] = "cointegration rank"

    rank: int
    """r, the number of relations in the fit."""
    lags: int
    """k, the number of lagged differences."""
    n_residuals: int
    """n = T − k − 1."""
    eigenvalues: Vector
    """Those of the reduced-rank regression, the largest first."""
    log_likelihood: float
    """The Gaussian maximum, with its constant."""
    alpha: Matrix
    """The adjustment coefficients, as series × rank."""
    alpha_se: Matrix
    """Like all the standard errors, asymptotic, for a known rank and a steady variance."""
    beta: Matrix
    """The cointegrating vectors, as series × rank."""
    beta_se: Matrix
    """Zero where the normalisation fixes β."""
    normalised_on: list[str]
    """The series whose rows of `beta` form the identity matrix."""
    restricted_terms: list[str]
    """The names of d_t."""
    rho: Matrix
    """Restricted terms × rank."""
    rho_se: Matrix
    """The standard errors of `rho`."""
    unrestricted_terms: list[str]
    """The names of D_t."""
    phi: Matrix
    """Series × unrestricted terms."""
    pi: Matrix
    """αβ′. Like `gamma` and `sigma`, null in JSON when the three hold over 500,000 numbers."""
    gamma: Matrices
    """Lags × equations × series."""
    sigma: Matrix
    """The covariance of the residuals."""
    largest_free_root: float
    """The largest modulus beside the m − r unit roots; below 1 in an I(1) model."""
    residuals: Annotated[Array, PythonOnly]
    """Time × series."""
    cointegrated_series: Matrix
    """β′y_t + ρ′d_{t+1}, the error that the next change corrects, as time × relations. JSON has the
    first 20 relations at every `cointegrated_step`-th observation, for at most 2,000 points."""
    lag_table: Sequence[JohansenLagRow]
    """The criteria for each number of lags."""
    names: Sequence[str] = ()
    """The series: the columns that are not exogenous."""
    relation_means: Vector = field(default_factory=lambda: np.zeros(0))
    """The mean of each cointegrated series, without the outliers."""
    half_lives: Sequence[float | None] = ()
    """For each relation, in observations; null if a shock to it does not halve."""
    unit_roots: Sequence[UnitRoot] = ()
    """A Dickey–Fuller test of each series."""
    stationary: Sequence[str] = ()
    """The series that are stationary by themselves. Each accounts for the relation that is
    normalised on it, and so counts in the rank without tying any series together."""
    placebo: Sequence[PlaceboTest] = ()
    """The placebo test of each relation that the headline method finds, up to the first that
    fails."""
    next_relation: JohansenNextRelation | None = None
    """Where `support` leaves a higher rank open, the relations at the next such rank."""
    series_tests: Sequence[JohansenSeriesTests] = ()
    """Each series' part in the relations. Empty at rank 0, at full rank and for over 30 series."""
    se_factor: float | None = None
    """Multiply the standard errors by this for the sample size; null without `series_tests`."""
    restrictions: Mapping[str, JohansenRestrictedFit | JohansenRelationsFit] | None = None
    """The test and the fit under the restriction on `beta`, on `alpha`, on `both` and on the
    `relations`."""
    gamma_se: Matrices | None = None
    """The standard errors of `gamma`, and null where it is."""
    phi_se: Matrix | None = None
    """The standard errors of `phi`."""
    granger: Sequence[JohansenGrangerTest] = ()
    """A test of Granger causality for each ordered pair of series; empty for over 30 series."""
    impulse_responses: JohansenResponses | None = None
    """Null for over 12 series."""

    def weighted_beta(self) -> Array:
        """β for series that are measured in standard deviations of their errors."""
        weighted: Array = self.beta * np.sqrt(np.diag(self.sigma))[:, None]
        return weighted

    def summary_lines(self) -> Sequence[str]:
        return [f"Lagged differences: {self.lags}.", *self._relation_lines()]

    def _relation_lines(self) -> Iterator[str]:
        for number, vector in enumerate(self.beta.T[:_MOST_SUMMARISED], 1):
            if (series := self.normalised_on[number - 1]) in self.stationary:
                yield f"Relation {number}: {series} is stationary by itself"
                continue
            terms = [f"{w:+.3g} {name}" for w, name in zip(vector, self.names, strict=True) if w]
            more = " …" if len(terms) > _MOST_SUMMARISED else ""
            yield f"Relation {number}: {' '.join(terms[:_MOST_SUMMARISED])}{more}"


Result = result.Result[int, JohansenFit, Options]
