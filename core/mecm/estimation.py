"""The whole procedure: choose the lags, select the ranks, fit, vary, check and warn."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from core.arguments import build
from core.confidence import with_confidence
from core.errors import InputError, NumericalError
from core.mecm import recovery
from core.mecm.candidates import count_parameters
from core.mecm.checks import Names, check_series
from core.mecm.fitting import Settings, fit, numerical_guard
from core.mecm.moments import stack_blocks
from core.mecm.notices import model_notices, optimiser_notices, sample_notices
from core.mecm.options import Options
from core.mecm.parameters import Parameters, identify
from core.mecm.result import Estimated, Result, describe_fit
from core.mecm.selection import Selection, row
from core.mecm.structure import check_kronecker
from core.residuals import check_residuals, residual_notices
from core.sample import Labels, Sample
from core.sensitivity import Variation, sensitivity_notices
from core.types import Array
from core.unit_roots import integration_notices

_MOST_CHECKED_RESIDUALS = 100_000


@overload
def estimate(
    series: ArrayLike, *, row_names: Labels = None, column_names: Labels = None, **options: Any
) -> Result: ...
@overload
def estimate(series: Array, names: Names, settings: Settings, *, horizon: int) -> Estimated: ...
def estimate(
    series: Any, names: Any = None, settings: Settings | None = None, **options: Any
) -> Result | Estimated:
    """The row and column cointegration ranks of `series`: time × rows × columns, in levels.

    docs/mecm.md has `options`. With `Names` and `Settings` in their place it gives `Estimated`.

    >>> result = estimate(simulate(shape=(2, 3), ranks=(1, 2)))
    >>> result.estimate, result.fit.u4.shape
    ((1, 2), (3, 2))
    """
    if settings is not None:
        return _estimate(series, names, settings, **options)
    if names is not None:
        raise InputError("unknown_field", "Give row_names and column_names.", field="names")
    rows, columns = options.pop("row_names", None), options.pop("column_names", None)
    sample = Sample.of_matrices(series, rows, columns)
    return with_confidence(analyse(sample, build(Options, options)), sample, recovery)


def check(sample: Sample, options: Options) -> None:
    check_series(sample.values, _names(sample), _settings(sample, options))


def analyse(sample: Sample, options: Options) -> Result:
    settings = _settings(sample, options)
    found = _estimate(sample.values, _names(sample), settings, horizon=options.horizon)
    chosen, methods = found.chosen, dict[str, Selection]()
    if settings.ranks is not None:
        methods["fixed"] = Selection(chosen.ranks, [row(chosen, found.fitted.moments.shape)])
    methods.update(found.fitted.selections.items())
    return Result(
        estimate=chosen.ranks,
        method=next(iter(methods)),
        methods=methods,
        fit=describe_fit(found, sample),
        warnings=found.notices,
        sensitivity=found.sensitivity,
        residual_checks=found.residual_checks,
        options=replace(
            options,
            lags=chosen.lags,
            max_lags=settings.max_lags,
            lag_criterion=settings.lag_criterion,
            starts=settings.starts,
        ),
    )


def _names(sample: Sample) -> Names:
    return Names(sample.row_names, sample.column_names, sample.names)


def _settings(sample: Sample, options: Options) -> Settings:
    if options.ranks is not None and options.confidence is not False:
        message = "Confidence is about chosen ranks; leave out either it or `ranks`."
        raise InputError("invalid_field", message, field="confidence")
    return options.settings(sample.values.shape)


def _estimate(series: Array, names: Names, settings: Settings, *, horizon: int) -> Estimated:
    check_series(series, names, settings)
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
                check_series(series, names, varied)
            yield Variation("lags", neighbour, fit(series, varied).headline)
        except (InputError, NumericalError):
            continue


def _forecast(parameters: Parameters, series: Array, horizon: int) -> tuple[Array, Array]:
    with np.errstate(over="ignore", invalid="ignore"):
        forecast = parameters.continue_series(series, np.zeros((horizon, *series.shape[1:])))
        errors = parameters.forecast_errors(horizon)
        finite = np.logical_and.accumulate(np.isfinite(forecast + errors).all(axis=(1, 2)))
    return forecast[finite], errors[finite]
