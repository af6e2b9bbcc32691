"""The whole procedure: adjust, choose the lags and the ranks, fit, check and warn."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from core.adjustments.finding import Adjusted, adjust
from core.adjustments.notices import adjustment_notices
from core.adjustments.options import split
from core.adjustments.terms import Terms
from core.automatic import calendar_period
from core.calls import run_estimate, series_and_keywords
from core.diagnostics.support import supported
from core.errors import InputError
from core.fitting.forecasts import finite_part
from core.mecm.checks import Names, check_series
from core.mecm.diagnostics import recovery
from core.mecm.diagnostics.diagnosis import diagnose
from core.mecm.diagnostics.evidence import evidence
from core.mecm.fitting.chosen import chosen_fit
from core.mecm.options import Options
from core.mecm.result import Result, describe_fit, describe_methods
from core.mecm.selection.procedure import fit, minimum_observations
from core.mecm.settings_call import also_taking_settings
from core.result import Forecast
from core.sample import Labels, Sample


@dataclass(frozen=True, kw_only=True)
class _Keywords(Options):
    row_names: Labels = None
    """A name for each row of the table. Left out, r1, r2 and so on."""
    column_names: Labels = None
    """A name for each column of the table. Left out, c1, c2 and so on."""
    beside: Mapping[str, Any] | None = None
    """Further series by name, each as long as the table, which `exogenous` may name."""


@also_taking_settings
@series_and_keywords(_Keywords)
def estimate(
    series: ArrayLike,
    *,
    row_names: Labels = None,
    column_names: Labels = None,
    beside: Mapping[str, ArrayLike] | None = None,
    **options: Any,
) -> Result:
    """Estimate the row and column cointegration ranks of a table of trending series.

    Parameters
    ----------
    series : array of time × rows × columns
        The levels, oldest first.
    names, settings : Names and Settings, optional
        Leave them out. Given both and `horizon`, in place of the keywords below, the call
        returns an `Estimated`.

    Returns
    -------
    Result
        `estimate` is the pair of ranks, and `fit` the model at them. Print its `summary()`.

    Raises
    ------
    InputError
        If an option is meaningless, or the series are too short, constant or collinear.
    NumericalError
        If the likelihood has no maximum, as for explosive series.

    Examples
    --------
    >>> result = estimate(simulate(shape=(2, 3), ranks=(1, 2)))
    >>> result.estimate, result.fit.u4.shape
    ((1, 2), (3, 2))
    """
    sample = Sample.of_matrices(series, row_names, column_names, beside)
    return run_estimate(sample, options, Options, analyse, recovery)


def analyse(sample: Sample, options: Options) -> Result:
    """Estimate the ranks, and report the fit at them with everything but `confidence`."""
    check(sample, options)
    adjusted = adjusted_sample(*split(sample, options), options, calendar_period(sample))
    settings = options.settings(sample.values.shape, adjusted.terms)
    fitted = fit(sample.values, settings)
    chosen = chosen_fit(sample.values, fitted, settings)
    diagnosis = diagnose(adjusted, fitted, chosen, settings)
    mean, errors, sum_errors = chosen.forecast(adjusted, options.horizon)
    assumptions = adjusted.terms.regressors(fitted.moments.lags).assumptions()
    whole = replace(Forecast.normal(mean, errors, assumptions), sum_errors=sum_errors)
    forecast, overflow = finite_part(whole)
    steps = len(forecast.mean) if forecast else 0
    methods = describe_methods(fitted, settings)
    result = Result(
        estimate=chosen.candidate.ranks,
        method=next(iter(methods)),
        methods=methods,
        fit=describe_fit(sample, fitted, chosen, diagnosis, (mean[:steps], errors[:steps])),
        adjustments=adjusted.adjustments(),
        forecast=forecast,
        warnings=[*adjustment_notices(sample, adjusted), *diagnosis.notices, *overflow],
        sensitivity=diagnosis.sensitivity,
        residual_checks=diagnosis.residual_checks,
        options=replace(options.resolved(settings, fitted), **adjusted.options),
    )
    return supported(
        result, evidence(fitted, diagnosis, settings, sample.frequency), diagnosis.admitted
    )


def check(sample: Sample, options: Options) -> None:
    """Raise InputError for all that `analyse` would refuse."""
    if options.ranks is not None and options.confidence is not False:
        message = "Confidence is about chosen ranks; leave out either it or `ranks`."
        raise InputError("invalid_field", message, field="confidence")
    given = split(sample, options)[1]
    check_series(sample.values, Names.of(sample), options.settings(sample.values.shape, given))


def adjusted_sample(sample: Sample, given: Terms, options: Options, period: int) -> Adjusted:
    """Add to the `given` adjustments those that the data show and the sample can carry."""
    shape = sample.values.shape

    def usable(terms: Terms) -> bool:
        try:
            check_series(sample.values, Names.of(sample), options.settings(shape, terms))
        except InputError:
            return False
        return len(sample.values) >= 2 * minimum_observations((shape[1], shape[2]), 0, terms)

    return adjust(sample, given, options, period, usable)
