"""Run every check on the fit at the chosen ranks, and collect the warnings."""

from dataclasses import dataclass

import numpy as np

from core.adjustments.finding import Adjusted
from core.diagnostics.residuals import ResidualCheck, check_residuals, residual_notices
from core.diagnostics.sensitivity import Variation, is_admitted, sensitivity_notices
from core.diagnostics.unit_roots import UnitRoot, integration_notices, unit_root_tests
from core.mecm.checks import Names
from core.mecm.diagnostics.kronecker_check import MecmKroneckerCheck
from core.mecm.diagnostics.misfit import judge_structure
from core.mecm.diagnostics.notices import (
    model_notices,
    optimiser_notices,
    placebo_notices,
    sample_notices,
)
from core.mecm.diagnostics.sensitivity import variations
from core.mecm.fitting.chosen import ChosenFit
from core.mecm.selection.placebo import MOST_SERIES, PlaceboOutcome
from core.mecm.selection.procedure import Fitted, Settings, numerical_guard, placebo_of
from core.types import Array, Notice


@dataclass(frozen=True)
class Diagnosis:
    """`admitted` are the rows of `sensitivity` whose settings could be right for the data."""

    kronecker_check: MecmKroneckerCheck | None
    sensitivity: tuple[Variation, ...]
    admitted: tuple[Variation, ...]
    residual_checks: tuple[ResidualCheck, ...]
    unit_roots: tuple[UnitRoot, ...]
    placebo: PlaceboOutcome
    notices: tuple[Notice, ...]


def diagnose(
    adjusted: Adjusted, fitted: Fitted, chosen: ChosenFit, settings: Settings
) -> Diagnosis:
    """Check the structure, the residuals and the series, and vary the settings."""
    series, names = adjusted.sample.values, Names.of(adjusted.sample)
    candidate, parameters = chosen.candidate, chosen.model
    placebo = _placebo_outcome(series, fitted, settings)
    misfit = judge_structure(adjusted, fitted, settings, placebo)
    residuals = chosen.deterministic.residuals
    residual_checks = check_residuals(
        residuals.reshape(len(residuals), -1),
        fitted_parameters=fitted.row(candidate.ranks).n_parameters,
    )
    sensitivity: tuple[Variation, ...] = ()
    if settings.ranks is None:
        sensitivity = (*variations(series, names, settings, fitted), *misfit.variations)
    admitted = tuple(row for row in sensitivity if is_admitted(row, candidate.lags))
    unit_roots = unit_root_tests(adjusted.cleaned, names.cells, adjusted.seen)
    vectors = np.kron(*parameters.weighted_vectors()).astype(np.float64)
    notices = (
        *optimiser_notices(fitted, candidate.ranks, settings),
        *sample_notices(fitted, len(series), settings),
        *integration_notices(adjusted.cleaned, names.cells, unit_roots, vectors),
        *placebo_notices(placebo, fitted, settings),
        *model_notices(chosen, names),
        *misfit.notices,
        *sensitivity_notices(candidate.ranks, admitted),
        *residual_notices(residual_checks),
    )
    return Diagnosis(
        misfit.check, sensitivity, admitted, residual_checks, tuple(unit_roots), placebo, notices
    )


def _placebo_outcome(series: Array, fitted: Fitted, settings: Settings) -> PlaceboOutcome:
    """The relations are put to the placebo test even where the options do not require it."""
    ranks = settings.ranks or fitted.before_placebo or fitted.headline
    if not settings.placebo and fitted.moments.n_series > MOST_SERIES:
        return PlaceboOutcome(ranks, ranks)
    with numerical_guard():
        return placebo_of(series, fitted, settings).outcome(ranks)
