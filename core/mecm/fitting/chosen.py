"""The fit that a result reports: the model at the chosen ranks, its precision and its forecast."""

from dataclasses import dataclass, replace

import numpy as np

from core.adjustments.finding import Adjusted
from core.mecm.fitting.deterministic import DeterministicEffects
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Identified, identify
from core.mecm.fitting.standard_errors import StandardErrors, standard_errors
from core.mecm.selection.candidates import MecmCandidate, parameter_count
from core.mecm.selection.procedure import Fitted, Settings, numerical_guard
from core.types import Array

# Beyond this many coefficients their covariance would cost more than the fit.
_MOST_COEFFICIENTS = 1_000


@dataclass(frozen=True)
class ChosenFit:
    """The model at the ranks that were given or chosen."""

    candidate: MecmCandidate
    identified: Identified
    standard_errors: StandardErrors | None
    spectral_radius: float
    deterministic: DeterministicEffects

    def forecast(self, adjusted: Adjusted, horizon: int) -> tuple[Array, Array]:
        """Return the forecasts and their standard errors, each as steps × rows × columns.

        Those of an explosive fit may overflow.
        """
        model, n_obs = self.identified.parameters, len(adjusted.sample.values)
        history, added_to_levels = adjusted.outlook(model.lags, horizon)
        added_to_changes = self.deterministic.at(n_obs, n_obs + horizon)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = model.continue_series(history, added_to_changes) + added_to_levels
            return mean, model.forecast_errors(horizon)


def chosen_fit(series: Array, fitted: Fitted, settings: Settings) -> ChosenFit:
    """Normalise the fit at the headline ranks, and work out what follows from it."""
    ranks = settings.ranks or fitted.headline
    with numerical_guard():
        identified = identify(fitted.maxima.parameters(ranks))
        radius = identified.parameters.spectral_radius()
        deterministic = DeterministicEffects.of(identified.parameters, series, settings.terms)
    is_maximum = settings.optimizer == "ml"
    errors = _standard_errors(identified, fitted.moments.searched) if is_maximum else None
    return ChosenFit(fitted.maxima.candidates[ranks], identified, errors, radius, deterministic)


def _standard_errors(identified: Identified, moments: SampleMoments) -> StandardErrors | None:
    if parameter_count(moments, identified.parameters.ranks) > _MOST_COEFFICIENTS:
        return None
    # An unrestricted short run has been partialled out of the moments.
    structured = replace(identified, parameters=replace(identified.parameters, phi=None))
    return standard_errors(structured, moments, partialled=moments.partialled)
