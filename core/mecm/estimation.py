"""The whole procedure: adjust, choose the lags, select the ranks, fit, vary, check and warn."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from core.adjustments.finding import Adjusted, adjust
from core.adjustments.notices import adjustment_notices
from core.adjustments.options import split
from core.adjustments.terms import Terms
from core.arguments import build
from core.automatic import calendar_period
from core.diagnostics.confidence import with_confidence
from core.diagnostics.residuals import check_residuals, residual_notices
from core.diagnostics.sensitivity import Variation, is_admitted, sensitivity_notices
from core.diagnostics.support import supported
from core.diagnostics.unit_roots import integration_notices, unit_root_tests
from core.errors import InputError, NumericalError
from core.mecm.checks import Names, check_series
from core.mecm.diagnostics import recovery
from core.mecm.diagnostics.evidence import evidence
from core.mecm.diagnostics.kronecker_check import check_kronecker
from core.mecm.diagnostics.notices import model_notices, optimiser_notices, sample_notices
from core.mecm.fitting.deterministic import DeterministicEffects
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Identified, Parameters, identify
from core.mecm.fitting.standard_errors import StandardErrors, standard_errors
from core.mecm.options import Options
from core.mecm.result import Estimated, Result, describe_fit
from core.mecm.selection.candidates import MecmCandidate, parameter_count
from core.mecm.selection.methods import RankSelection, table_row
from core.mecm.selection.procedure import (
    Settings,
    fit,
    headline_ranks,
    minimum_observations,
    numerical_guard,
)
from core.result import Forecast
from core.sample import Labels, Sample
from core.types import Array

# Beyond this many coefficients their covariance would cost more than the fit.
_MOST_COEFFICIENTS = 1_000


@overload
def estimate(
    series: ArrayLike,
    *,
    row_names: Labels = None,
    column_names: Labels = None,
    beside: Mapping[str, ArrayLike] | None = None,
    **options: Any,
) -> Result: ...
@overload
def estimate(series: Array, names: Names, settings: Settings, *, horizon: int) -> Estimated: ...
def estimate(
    series: Any, names: Any = None, settings: Settings | None = None, **options: Any
) -> Result | Estimated:
    """The row and column cointegration ranks of `series`: time × rows × columns, in levels.

    `beside` has the columns that `exogenous` may name, and docs/mecm.md has `options`.
    With `Names` and `Settings` in their place it gives `Estimated`.

    >>> result = estimate(simulate(shape=(2, 3), ranks=(1, 2)))
    >>> result.estimate, result.fit.u4.shape
    ((1, 2), (3, 2))
    """
    if settings is not None:
        check_series(series, names, settings)
        terms = settings.terms or Terms(len(series))
        plain = Adjusted(Sample(series, names.cells, names.rows, names.columns), terms, terms)
        return _estimate(plain, settings, **options)
    if names is not None:
        raise InputError("unknown_field", "Give row_names and column_names.", field="names")
    rows, columns = options.pop("row_names", None), options.pop("column_names", None)
    sample = Sample.of_matrices(series, rows, columns, options.pop("beside", None))
    return with_confidence(analyse(sample, build(Options, options)), sample, recovery)


def check(sample: Sample, options: Options) -> Terms:
    """Returns the terms that need no search."""
    if options.ranks is not None and options.confidence is not False:
        message = "Confidence is about chosen ranks; leave out either it or `ranks`."
        raise InputError("invalid_field", message, field="confidence")
    terms = split(sample, options)[1]
    check_series(sample.values, _names(sample), options.settings(sample.values.shape, terms))
    return terms


def adjusted_sample(sample: Sample, given: Terms, options: Options, period: int) -> Adjusted:
    def usable(terms: Terms) -> bool:
        try:
            check_series(sample.values, _names(sample), options.settings(shape, terms))
        except InputError:
            return False
        return len(sample.values) >= 2 * minimum_observations((shape[1], shape[2]), 0, terms)

    shape = sample.values.shape
    return adjust(sample, given, options, period, usable)


def analyse(sample: Sample, options: Options) -> Result:
    adjusted = adjusted_sample(sample, check(sample, options), options, calendar_period(sample))
    settings = options.settings(sample.values.shape, adjusted.terms)
    found = _estimate(adjusted, settings, options.horizon)
    forecast = None
    if len(found.forecast):
        assumed = adjusted.terms.regressors(found.chosen.lags).assumptions()
        forecast = Forecast.normal(found.forecast, found.forecast_se, assumed)
    chosen, methods = found.chosen, dict[str, RankSelection]()
    if settings.ranks is not None:
        methods["fixed"] = RankSelection(chosen.ranks, [table_row(chosen, found.fitted.moments)])
    methods.update(found.fitted.selections.items())
    result = Result(
        estimate=chosen.ranks,
        method=next(iter(methods)),
        methods=methods,
        fit=describe_fit(found, sample),
        adjustments=adjusted.adjustments(),
        forecast=forecast,
        warnings=[*adjustment_notices(sample, adjusted), *found.notices],
        sensitivity=found.sensitivity,
        residual_checks=found.residual_checks,
        options=replace(
            options,
            lags=chosen.lags,
            max_lags=settings.max_lags,
            lag_criterion=settings.lag_criterion,
            starts=settings.starts,
            pairs=settings.pairs,
            **adjusted.options,
        ),
    )
    margins = evidence(found.fitted, settings.alpha, settings.min_rank, sample.frequency)
    return supported(result, margins, [v for v in found.sensitivity if is_admitted(v, chosen.lags)])


def _names(sample: Sample) -> Names:
    return Names(sample.row_names, sample.column_names, sample.names)


def _estimate(adjusted: Adjusted, settings: Settings, horizon: int) -> Estimated:
    series, names = adjusted.sample.values, _names(adjusted.sample)
    fitted = fit(series, settings)
    ranks = settings.ranks or fitted.headline
    chosen = fitted.maxima.candidates[ranks]
    count = parameter_count(fitted.moments, ranks)
    with numerical_guard():
        identified = identify(fitted.maxima.parameters(ranks))
        parameters = identified.parameters
        radius = parameters.spectral_radius()
        kronecker = (
            check_kronecker(fitted.moments, parameters) if settings.optimizer == "ml" else None
        )
        deterministic = DeterministicEffects.of(parameters, series, settings.terms)
        future = deterministic.at(len(series), len(series) + horizon)
        forecast, forecast_se = _forecast(
            parameters, future, *adjusted.outlook(chosen.lags, horizon)
        )
    residuals = deterministic.residuals
    residual_checks = check_residuals(
        residuals.reshape(len(residuals), -1), fitted_parameters=count
    )
    sensitivity = () if settings.ranks else tuple(_vary(series, names, settings, chosen))
    unit_roots = unit_root_tests(adjusted.cleaned, names.cells, adjusted.seen)
    vectors = np.kron(*parameters.weighted_vectors()).astype(np.float64)
    notices = (
        *optimiser_notices(fitted, ranks, settings),
        *sample_notices(fitted, len(series), settings),
        *integration_notices(adjusted.cleaned, names.cells, unit_roots, vectors),
        *model_notices(identified, names, radius, kronecker),
        *sensitivity_notices(ranks, [row for row in sensitivity if is_admitted(row, chosen.lags)]),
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
        _standard_errors(identified, fitted.moments.searched)
        if settings.optimizer == "ml"
        else None,
        tuple(unit_roots),
        deterministic,
    )


def _standard_errors(identified: Identified, moments: SampleMoments) -> StandardErrors | None:
    if parameter_count(moments, identified.parameters.ranks) > _MOST_COEFFICIENTS:
        return None
    structured = replace(identified, parameters=replace(identified.parameters, phi=None))
    return standard_errors(structured, moments, partialled=moments.partialled)


def _vary(
    series: Array, names: Names, settings: Settings, chosen: MecmCandidate
) -> Iterator[Variation]:
    lags = chosen.lags
    others: list[tuple[str, int | str, Settings]] = [
        ("lags", near, settings.headline_at(near)) for near in (lags - 1, lags + 1) if near >= 0
    ]
    unadjusted = ("adjustments", "none", replace(settings.headline_at(lags), terms=None))
    for setting, value, varied in [*others, unadjusted] if settings.terms else others:
        try:
            if varied.most_lags > settings.most_lags or settings.terms:
                check_series(series, names, varied)
            yield Variation(setting, value, headline_ranks(series, varied, chosen.ranks))
        except (InputError, NumericalError):
            continue


def _forecast(
    parameters: Parameters, future: Array, series: Array, added: Array
) -> tuple[Array, Array]:
    """The adjustments add `future` to the changes, and `added` to the levels."""
    with np.errstate(over="ignore", invalid="ignore"):
        forecast = parameters.continue_series(series, future) + added
        errors = parameters.forecast_errors(len(future))
        finite = np.logical_and.accumulate(np.isfinite(forecast + errors).all(axis=(1, 2)))
    return forecast[finite], errors[finite]
