"""The fit as it is reported: each field once, with its shape and its meaning."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from core import result
from core.diagnostics.unit_roots import UnitRoot
from core.mecm.diagnostics.diagnosis import Diagnosis
from core.mecm.diagnostics.kronecker_check import MecmKroneckerCheck
from core.mecm.fitting.chosen import ChosenFit, FreeFit
from core.mecm.fitting.parameters import Ranks
from core.mecm.fitting.table_model import TableModel
from core.mecm.options import Options
from core.mecm.selection.candidates import MecmCandidate
from core.mecm.selection.lags import MecmLagRow
from core.mecm.selection.methods import RankSelection
from core.mecm.selection.procedure import Fitted, Settings
from core.sample import Sample
from core.selection.placebo import PlaceboTest
from core.types import Array, Matrices, Matrix

_MOST_SUMMARISED_RELATIONS = 4


@dataclass(frozen=True, kw_only=True)
class MecmFreeFit:
    """Δy_t = d + α(U₃ ⊗ U₄)′y_{t−1} + Σⱼ Γⱼ Δy_{t−j} + ε_t, for the N cells taken row by row."""

    log_likelihood: float
    """At the chosen ranks."""
    u3: Matrix
    """The rows' cointegrating vectors, N₁ × r₁; the identity matrix in the rows `row_pivots`."""
    u4: Matrix
    """The columns' cointegrating vectors, N₂ × r₂; the identity in the rows `column_pivots`."""
    alpha: Matrix
    """Each cell's adjustment to each relation, N × r₁r₂."""
    gamma: Matrices
    """The short run, lags × N × N."""
    d: Matrix
    """The constant, N₁ × N₂."""
    sigma: Matrix
    """The errors' covariance, N × N."""
    u3_se: Matrix | None
    """The standard errors of `u3`: 0 where the normalisation fixes an entry, and null at ranks
    (0, 0)."""
    u4_se: Matrix | None
    """The standard errors of `u4`."""
    alpha_se: Matrix | None
    """The standard errors of `alpha`; null under `free_variances` too."""
    row_pivots: list[str]
    """The rows on which `u3` is normalised."""
    column_pivots: list[str]
    """The columns on which `u4` is normalised."""
    cointegrated_names: list[str]
    """Each relation by the row and the column on which it is normalised."""
    cointegrated_series: Matrix
    """U₃′ Y_t U₄ row by row: time × relations."""
    half_lives: Sequence[float | None]
    """For each relation, in observations; null if a shock to it does not halve."""
    spectral_radius: float
    """Of the relations and the short-run terms; below 1, the fitted model is I(1)."""


@dataclass(frozen=True, kw_only=True)
class MecmFit(result.ReportedFit):
    """ΔY_t = D + U₁U₃′ Y_{t−1} U₄U₂′ + Σⱼ Φ₁ⱼ ΔY_{t−j} Φ₂ⱼ′ + E_t, with E_t ~ N(0, Σ₂ ⊗ Σ₁)."""

    quantity: ClassVar[str] = "cointegration ranks"

    ranks: Ranks
    """The row rank r₁ and the column rank r₂."""
    lags: int
    """The number of lagged differences, p."""
    n_residuals: int
    """The observations that the likelihood counts."""
    log_likelihood: float
    """Where the search ended: a maximum only with `ml` and `converged`."""
    converged: bool
    """Whether the likelihood had stopped rising."""
    row_names: Sequence[str]
    """The rows of `u1`, `u3`, `phi1`, `sigma1` and `d`."""
    column_names: Sequence[str]
    """The rows of `u2`, `u4`, `phi2` and `sigma2`, and the columns of `d`."""
    u1: Matrix
    """The rows' adjustment coefficients, N₁ × r₁, with Frobenius norm 1."""
    u2: Matrix
    """The columns' adjustment coefficients, N₂ × r₂."""
    u3: Matrix
    """The rows' cointegrating vectors, N₁ × r₁; the identity matrix in the rows `row_pivots`."""
    u4: Matrix
    """The columns' cointegrating vectors, N₂ × r₂; the identity in the rows `column_pivots`."""
    u1_se: Matrix | None = None
    """The standard errors of `u1`. Like the next three, they are 0 where the normalisation fixes
    an entry, and null at ranks (0, 0), for `gradient_ascent` and beyond 1,000 coefficients."""
    u2_se: Matrix | None = None
    """The standard errors of `u2`."""
    u3_se: Matrix | None = None
    """The standard errors of `u3`."""
    u4_se: Matrix | None = None
    """The standard errors of `u4`."""
    row_pivots: list[str]
    """The rows on which `u3` is normalised: the first, unless their block is nearly singular."""
    column_pivots: list[str]
    """The columns on which `u4` is normalised."""
    phi1: Matrices
    """The rows' short-run matrices, lags × N₁ × N₁, each with Frobenius norm 1."""
    phi2: Matrices
    """The columns' short-run matrices, lags × N₂ × N₂."""
    phi: Matrices | None = None
    """With an unrestricted `short_run`, in place of those two: for the cells taken row by row."""
    d: Matrix
    """The constant, N₁ × N₂."""
    sigma1: Matrix
    """The rows' factor of the error covariance, with Frobenius norm 1."""
    sigma2: Matrix
    """The columns' factor of the error covariance."""
    spectral_radius: float
    """Of the relations and the short-run terms; below 1, the fitted model is I(1)."""
    cointegrated_names: list[str]
    """Each relation by the row and the column on which it is normalised."""
    cointegrated_series: Matrix
    """U₃′ Y_t U₄ row by row: time × relations, from the first observation."""
    half_lives: Sequence[float | None] = ()
    """For each relation, in observations; null if a shock to it does not halve."""
    unit_roots: Sequence[UnitRoot] = ()
    """Each series' augmented Dickey–Fuller test."""
    exogenous_effects: Mapping[str, Matrix] = field(default_factory=dict)
    """What one unit of each regressor adds to ΔY_t."""
    forecast: Matrices
    """Steps × rows × columns."""
    forecast_se: Matrices
    """Their standard errors, leaving out the uncertainty of the parameters."""
    candidates: list[MecmCandidate]
    """The maximum at each pair of ranks."""
    lag_selection: Sequence[MecmLagRow]
    """Bounds on each order's smallest criterion. Empty unless the lags were chosen."""
    kronecker_check: MecmKroneckerCheck | None
    """Null for a single row or column, for `gradient_ascent`, or if the sample is too short."""
    free: MecmFreeFit | None = None
    """The fit under other `dynamics` than `kronecker`. The forecasts and `exogenous_effects` then
    come from it, and the other fields here keep the paper's model at the same ranks."""
    placebo: Sequence[PlaceboTest] = ()
    """The placebo tests: of the first relation, then of each further row relation and each further
    column relation, up to the first that fails. `rank` is the r₁r₂ that the relation leads to."""

    def summary_lines(self) -> Sequence[str]:
        lines = [f"Lagged differences: {self.lags}."]
        if self.free:
            lines.append("The data were fitted with freer dynamics than the paper's; see fit.free.")
        model = self.free or self
        sides = ("Row", self.row_names, model.u3), ("Column", self.column_names, model.u4)
        for side, names, vectors in sides:
            if vectors.shape[1] == len(names):
                lines.append(f"Each {side.lower()} has its own relation.")
                continue
            for vector in vectors.T[:_MOST_SUMMARISED_RELATIONS]:
                terms = (f"{w:+.3g} {name}" for w, name in zip(vector, names, strict=True) if w)
                lines.append(f"{side} relation: {' '.join(terms)}")
        return lines


Result = result.Result[Ranks, MecmFit, Options]


def describe_methods(fitted: Fitted, settings: Settings) -> dict[str, RankSelection]:
    """List each method's choice. Ranks that were given come first, under the name `fixed`."""
    methods: dict[str, RankSelection] = {}
    if settings.ranks is not None:
        methods["fixed"] = RankSelection(settings.ranks, [fitted.row(settings.ranks)])
    methods.update(fitted.selections.items())
    return methods


def describe_fit(
    sample: Sample,
    fitted: Fitted,
    chosen: ChosenFit,
    diagnosis: Diagnosis,
    forecast: tuple[Array, Array],
) -> MecmFit:
    """Gather the reported fields. `forecast` is the means and their standard errors."""
    candidate, identified, errors = chosen.candidate, chosen.identified, chosen.standard_errors
    pivots = identified.row_pivots, identified.column_pivots
    return MecmFit(
        ranks=candidate.ranks,
        lags=candidate.lags,
        n_residuals=fitted.moments.n_residuals,
        log_likelihood=candidate.log_likelihood,
        converged=candidate.converged,
        **vars(identified.parameters),
        u1_se=errors.u1 if errors else None,
        u2_se=errors.u2 if errors else None,
        u3_se=errors.u3 if errors else None,
        u4_se=errors.u4 if errors else None,
        unit_roots=diagnosis.unit_roots,
        exogenous_effects=chosen.deterministic.exogenous_effects(),
        spectral_radius=chosen.spectral_radius,
        row_names=sample.row_names,
        column_names=sample.column_names,
        **_relation_fields(sample, identified.parameters, *pivots),
        forecast=forecast[0],
        forecast_se=forecast[1],
        candidates=list(fitted.maxima.candidates.values()),
        lag_selection=fitted.lag_selection,
        kronecker_check=diagnosis.kronecker_check,
        placebo=diagnosis.placebo.tests,
        free=_describe_free(sample, chosen.free) if chosen.free else None,
    )


def _describe_free(sample: Sample, free: FreeFit) -> MecmFreeFit:
    errors = free.standard_errors
    return MecmFreeFit(
        log_likelihood=free.candidate.log_likelihood,
        **vars(free.parameters),
        u3_se=errors.u3 if errors else None,
        u4_se=errors.u4 if errors else None,
        alpha_se=errors.alpha if errors else None,
        **_relation_fields(sample, free.parameters, *free.pivots),
        spectral_radius=free.spectral_radius,
    )


def _relation_fields(
    sample: Sample, model: TableModel, row_pivots: Iterable[int], column_pivots: Iterable[int]
) -> dict[str, Any]:
    """Name the relations and work out their paths and half-lives, under either dynamics."""
    rows = [sample.row_names[index] for index in row_pivots]
    columns = [sample.column_names[index] for index in column_pivots]
    relations = model.cointegrated(sample.values)
    return {
        "row_pivots": rows,
        "column_pivots": columns,
        "cointegrated_names": [f"{row}_{column}" for row in rows for column in columns],
        "cointegrated_series": relations.reshape(len(relations), len(rows) * len(columns)),
        "half_lives": model.half_lives(),
    }
