"""The fit that a result reports: the model at the chosen ranks, its precision and its forecast."""

from dataclasses import dataclass, replace

import numpy as np

from core.adjustments.finding import Adjusted
from core.mecm.fitting.deterministic import DeterministicEffects
from core.mecm.fitting.free_parameters import FreeParameters
from core.mecm.fitting.free_standard_errors import FreeStandardErrors, free_standard_errors
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Identified, Parameters, Ranks, identify
from core.mecm.fitting.standard_errors import StandardErrors, standard_errors
from core.mecm.selection.candidates import MecmCandidate, parameter_count
from core.mecm.selection.procedure import Fitted, Settings, numerical_guard
from core.types import Array, IntArray

# Beyond this many coefficients their covariance would cost more than the fit.
_MOST_COEFFICIENTS = 1_000


@dataclass(frozen=True)
class FreeFit:
    """The model under other dynamics than the paper's, normalised on the rows `pivots`."""

    candidate: MecmCandidate
    parameters: FreeParameters
    pivots: tuple[IntArray, IntArray]
    standard_errors: FreeStandardErrors | None
    spectral_radius: float


@dataclass(frozen=True)
class ChosenFit:
    """The model at the ranks that were given or chosen.

    The first four fields describe the paper's model. `deterministic` and the forecasts belong to
    `free`, if other dynamics were chosen.
    """

    candidate: MecmCandidate
    identified: Identified
    standard_errors: StandardErrors | None
    spectral_radius: float
    free: FreeFit | None
    deterministic: DeterministicEffects

    @property
    def model(self) -> Parameters | FreeParameters:
        """The parameters under the chosen dynamics."""
        return (self.free or self.identified).parameters

    @property
    def pivots(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The rows of that model's U₃ and U₄ that hold the identity matrix."""
        if self.free is None:
            return self.identified.row_pivots, self.identified.column_pivots
        return tuple(self.free.pivots[0].tolist()), tuple(self.free.pivots[1].tolist())

    def forecast(self, adjusted: Adjusted, horizon: int) -> tuple[Array, Array, Array]:
        """Return the forecasts, their standard errors and those of their running sums.

        Each is steps × rows × columns. Those of an explosive fit may overflow.
        """
        model, n_obs = self.model, len(adjusted.sample.values)
        history, added_to_levels = adjusted.forecast_inputs(model.lags, horizon)
        added_to_changes = self.deterministic.at(n_obs, n_obs + horizon)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = model.continue_series(history, added_to_changes) + added_to_levels
            return mean, model.forecast_errors(horizon), model.forecast_sum_errors(horizon)


def chosen_fit(series: Array, fitted: Fitted, settings: Settings) -> ChosenFit:
    """Normalise the fit at the headline ranks, and work out what follows from it."""
    ranks = settings.ranks or fitted.headline
    with numerical_guard():
        identified = identify(fitted.kronecker_fit(ranks))
        radius = identified.parameters.spectral_radius()
        free = _free_fit(fitted, ranks)
        model = (free or identified).parameters
        deterministic = DeterministicEffects.of(model, series, settings.terms)
    is_maximum = settings.optimizer == "ml"
    errors = _standard_errors(identified, fitted.moments.searched) if is_maximum else None
    return ChosenFit(
        fitted.maxima.candidates[ranks], identified, errors, radius, free, deterministic
    )


def _free_fit(fitted: Fitted, ranks: Ranks) -> FreeFit | None:
    if fitted.relaxed is None or (found := fitted.free_fit(ranks)) is None:
        return None
    model, rows, columns = found.normalised()
    is_free = fitted.dynamics == "free"
    errors = free_standard_errors(model, (rows, columns), fitted.moments, free=is_free)
    candidate = fitted.relaxed.candidates[ranks]
    return FreeFit(candidate, model, (rows, columns), errors, model.spectral_radius())


def _standard_errors(identified: Identified, moments: SampleMoments) -> StandardErrors | None:
    if parameter_count(moments, identified.parameters.ranks) > _MOST_COEFFICIENTS:
        return None
    # An unrestricted short run has been partialled out of the moments.
    structured = replace(identified, parameters=replace(identified.parameters, phi=None))
    return standard_errors(structured, moments, partialled=moments.partialled)
