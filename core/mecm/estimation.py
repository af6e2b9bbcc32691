"""One estimate with all that is reported about it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.errors import InputError, NumericalError
from core.mecm.candidates import Candidate, count_parameters
from core.mecm.checks import Names, check_ranks, check_series, require_length
from core.mecm.fitting import Fitted, Settings, fit, numerical_guard
from core.mecm.moments import stack_blocks
from core.mecm.notices import model_notices, optimiser_notices, sample_notices
from core.mecm.parameters import Identified, Parameters, identify
from core.mecm.structure import KroneckerCheck, check_kronecker
from core.residuals import ResidualCheck, check_residuals, residual_notices
from core.sensitivity import Variation, sensitivity_notices
from core.types import Array, Notice
from core.unit_roots import integration_notices

_MOST_CHECKED_RESIDUALS = 100_000


@dataclass(frozen=True)
class Estimated:
    """Forecasts are steps × rows × columns; an explosive fit's end where they overflow."""

    fitted: Fitted
    chosen: Candidate
    identified: Identified
    spectral_radius: float
    forecast: Array
    forecast_se: Array
    kronecker_check: KroneckerCheck | None
    sensitivity: tuple[Variation, ...]
    residual_checks: tuple[ResidualCheck, ...]
    notices: tuple[Notice, ...]


def check_length(n_obs: int, shape: tuple[int, int], settings: Settings, *, field: str) -> None:
    """Blames `field` if no lag order would do, and otherwise the option that asks too much."""
    option = "options.max_lags" if settings.lags is None else "options.lags"
    if not settings.most_lags:
        option = field
    require_length(n_obs, shape, settings.most_lags, field=option)


def check(series: Array, names: Names, settings: Settings) -> None:
    shape = series.shape[1], series.shape[2]
    check_ranks(shape, settings.ranks, settings.min_rank)
    check_length(len(series), shape, settings, field="series")
    check_series(series, names, settings.most_lags)


def estimate(series: Array, names: Names, settings: Settings, *, horizon: int) -> Estimated:
    """`series` is time × rows × columns."""
    check(series, names, settings)
    fitted = fit(series, settings)
    ranks, lags = settings.ranks or fitted.headline, fitted.moments.lags
    chosen = fitted.maxima.candidates[ranks]
    with numerical_guard():
        identified = identify(fitted.maxima.parameters(ranks))
        parameters = identified.parameters
        radius = parameters.spectral_radius()
        kronecker = (
            check_kronecker(fitted.moments, parameters) if settings.optimizer == "ml" else None
        )
        forecast, forecast_se = _forecast(parameters, series, horizon)
    residuals = parameters.residuals(
        stack_blocks(series[-_MOST_CHECKED_RESIDUALS - lags - 1 :], lags)
    )
    residual_checks = check_residuals(
        residuals.reshape(len(residuals), -1),
        fitted_parameters=count_parameters(fitted.moments.shape, ranks, lags),
    )
    sensitivity = () if settings.ranks else tuple(_vary_lags(series, names, settings, lags))
    notices = (
        *optimiser_notices(fitted, ranks, settings),
        *sample_notices(fitted, len(series), settings),
        *integration_notices(series.reshape(len(series), -1), names.cells),
        *model_notices(identified, names, radius, kronecker),
        *sensitivity_notices(ranks, sensitivity),
        *residual_notices(residual_checks),
    )
    return Estimated(
        fitted,
        chosen,
        identified,
        radius,
        forecast,
        forecast_se,
        kronecker,
        sensitivity,
        residual_checks,
        notices,
    )


def _vary_lags(series: Array, names: Names, settings: Settings, lags: int) -> Iterator[Variation]:
    for neighbour in (lags - 1, lags + 1):
        if neighbour < 0:
            continue
        varied = settings.headline_at(neighbour)
        try:
            if neighbour > settings.most_lags:
                check(series, names, varied)
            yield Variation("lags", neighbour, fit(series, varied).headline)
        except (InputError, NumericalError):
            continue


def _forecast(parameters: Parameters, series: Array, horizon: int) -> tuple[Array, Array]:
    with np.errstate(over="ignore", invalid="ignore"):
        forecast = parameters.continue_series(series, np.zeros((horizon, *series.shape[1:])))
        errors = parameters.forecast_errors(horizon)
        finite = np.logical_and.accumulate(np.isfinite(forecast + errors).all(axis=(1, 2)))
    return forecast[finite], errors[finite]
