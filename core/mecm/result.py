"""The fit as it is reported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from core import result
from core.diagnostics.residuals import ResidualCheck
from core.diagnostics.sensitivity import Variation
from core.diagnostics.unit_roots import UnitRoot
from core.mecm.diagnostics.kronecker_check import MecmKroneckerCheck
from core.mecm.fitting.deterministic import DeterministicEffects
from core.mecm.fitting.parameters import Identified, Ranks
from core.mecm.fitting.standard_errors import StandardErrors
from core.mecm.options import Options
from core.mecm.selection.candidates import MecmCandidate
from core.mecm.selection.lags import MecmLagRow
from core.mecm.selection.procedure import Fitted
from core.sample import Sample
from core.types import Array, Notice


@dataclass(frozen=True)
class Estimated:
    """What `estimate` returns when it is given `Settings`.

    Forecasts are steps × rows × columns; an explosive fit's end where they overflow.
    """

    fitted: Fitted
    chosen: MecmCandidate
    identified: Identified
    spectral_radius: float
    forecast: Array
    forecast_se: Array
    kronecker_check: MecmKroneckerCheck | None
    sensitivity: tuple[Variation, ...]
    residual_checks: tuple[ResidualCheck, ...]
    notices: tuple[Notice, ...]
    standard_errors: StandardErrors | None = None
    unit_roots: tuple[UnitRoot, ...] = ()
    deterministic: DeterministicEffects | None = None


@dataclass(frozen=True, kw_only=True)
class Fit(result.ReportedFit):
    """The matrices of `Parameters` under Remark 1, with the names of their rows."""

    ranks: Ranks
    lags: int
    n_residuals: int
    log_likelihood: float
    converged: bool
    u1: Array
    u2: Array
    u3: Array
    u4: Array
    u1_se: Array | None
    u2_se: Array | None
    u3_se: Array | None
    u4_se: Array | None
    phi1: Array
    phi2: Array
    phi: Array | None
    d: Array
    sigma1: Array
    sigma2: Array
    spectral_radius: float
    row_names: Sequence[str]
    column_names: Sequence[str]
    row_pivots: list[str]
    column_pivots: list[str]
    cointegrated_names: list[str]
    cointegrated_series: Array
    half_lives: list[float | None]
    unit_roots: Sequence[UnitRoot]
    exogenous_effects: Mapping[str, Array]
    forecast: Array
    forecast_se: Array
    candidates: list[MecmCandidate]
    lag_selection: Sequence[MecmLagRow]
    kronecker_check: MecmKroneckerCheck | None


Result = result.Result[Ranks, Fit, Options]


def describe_fit(found: Estimated, sample: Sample) -> Fit:
    chosen, identified = found.chosen, found.identified
    rows = [sample.row_names[index] for index in identified.row_pivots]
    columns = [sample.column_names[index] for index in identified.column_pivots]
    relations = identified.parameters.cointegrated(sample.values)
    errors = found.standard_errors
    return Fit(
        ranks=chosen.ranks,
        lags=chosen.lags,
        n_residuals=found.fitted.moments.n_residuals,
        log_likelihood=chosen.log_likelihood,
        converged=chosen.converged,
        **vars(identified.parameters),
        u1_se=errors.u1 if errors else None,
        u2_se=errors.u2 if errors else None,
        u3_se=errors.u3 if errors else None,
        u4_se=errors.u4 if errors else None,
        half_lives=identified.parameters.half_lives(),
        unit_roots=found.unit_roots,
        exogenous_effects=found.deterministic.exogenous_effects() if found.deterministic else {},
        spectral_radius=found.spectral_radius,
        row_names=sample.row_names,
        column_names=sample.column_names,
        row_pivots=rows,
        column_pivots=columns,
        cointegrated_names=[f"{row}_{column}" for row in rows for column in columns],
        cointegrated_series=relations.reshape(len(relations), len(rows) * len(columns)),
        forecast=found.forecast,
        forecast_se=found.forecast_se,
        candidates=list(found.fitted.maxima.candidates.values()),
        lag_selection=found.fitted.lag_selection,
        kronecker_check=found.kronecker_check,
    )
