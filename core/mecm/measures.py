"""Figures that a study averages beside the chosen ranks."""

from core.mecm.fitting import Fitted, Settings
from core.mecm.parameters import Parameters
from core.mecm.structure import check_kronecker


def study_measures(fitted: Fitted, truth: Parameters, settings: Settings) -> dict[str, float]:
    moments, candidates = fitted.moments, fitted.maxima.candidates
    measures = {"converged": float(all(c.converged for c in candidates.values()))}
    if fitted.lag_selection:
        measures["lags_right"] = float(moments.lags == truth.lags)
    if moments.lags >= truth.lags:
        gain = candidates[truth.ranks].log_likelihood - truth.log_likelihood(moments)
        measures |= {"likelihood_gain": gain, "below_truth": float(gain < 0)}
    if settings.optimizer == "ml":
        check = check_kronecker(moments, fitted.maxima.parameters(fitted.headline))
        if check is not None:
            measures["kronecker_misfit"] = float(check.misfit)
    return measures
