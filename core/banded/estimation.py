"""The whole procedure: specify the model, select the bandwidth, fit, forecast, check and warn."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.adjustments.seasons import choose_periods, seasons_option
from core.banded.checks import check_options, require_usable
from core.banded.diagnostics import recovery
from core.banded.diagnostics.evidence import evidence
from core.banded.diagnostics.holdout import forecast_holdout, holdout_notices
from core.banded.diagnostics.notices import diagnose
from core.banded.fitting.description import describe, table_rows
from core.banded.fitting.forecasts import forecast
from core.banded.options import Options
from core.banded.result import Result
from core.banded.selection.dynamics import resolved_options, specified_analysis
from core.calls import SeriesNames, run_estimate, series_and_keywords
from core.diagnostics.support import supported
from core.result import Selection
from core.sample import Labels, Sample


@dataclass(frozen=True, kw_only=True)
class _Keywords(Options, SeriesNames):
    pass


@series_and_keywords(_Keywords)
def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """Estimate how many neighbours on each side a location depends on, and fit that model.

    Parameters
    ----------
    series : array or data frame
        Time × locations, oldest first. The columns must be in the locations' order along a line.

    Returns
    -------
    Result
        `estimate` is the bandwidth. `fit` holds the banded matrices with their standard errors and
        the loadings of any common drivers, and `options` the lags and drivers that were chosen.

    Raises
    ------
    InputError
        If an option is wrong, or the series are too few, too short, constant or incomplete.

    Examples
    --------
    >>> result = estimate(simulate(n_series=20, bandwidth=1))
    >>> result.estimate, result.fit.a.shape
    (1, (20, 3))
    """
    return run_estimate(Sample.of(series, names), options, Options, analyse, recovery)


def check(sample: Sample, options: Options) -> None:
    """Raise an `InputError` if the sample and the options cannot be analysed."""
    check_options(sample.values.shape, options, ("series", "series"))
    require_usable(sample.values, sample.names, options)


def analyse(sample: Sample, options: Options) -> Result:
    check(sample, options)
    series, holdout = sample.values, options.holdout
    periods, unmodelled = choose_periods(series[: len(series) - holdout], sample.frequency, options)
    options = replace(resolved_options(options), seasons=seasons_option(periods))
    order, analysis = specified_analysis(series, options, looks_further=True)
    places, settings = np.arange(len(sample.names))[order], analysis.settings
    names = [sample.names[place] for place in places.tolist()]
    found = {name: analysis.select(name) for name in settings.methods}
    panel, fit = analysis.panel, analysis.fit(analysis.bandwidth)
    radius = fit.process.spectral_radius()
    diagnosis = diagnose(analysis, fit, radius, names, is_published=options.is_published)
    ahead, left_out = forecast(panel, fit, radius, options, np.argsort(places))
    held_out = forecast_holdout(series, settings, holdout) if holdout else None
    result = Result(
        estimate=analysis.bandwidth,
        method=settings.methods[0] if settings.bandwidth is None else "fixed",
        methods={name: Selection(one.estimate, table_rows(one)) for name, one in found.items()},
        fit=describe(analysis, fit, radius, names, order, held_out),
        warnings=[*unmodelled, *diagnosis.notices, *holdout_notices(held_out), *left_out],
        sensitivity=diagnosis.sensitivity,
        residual_checks=diagnosis.residual_checks,
        options=options.with_settings(settings),
        adjustments=panel.pattern.adjustments(names, panel.scale),
        forecast=ahead,
    )
    variations = diagnosis.sensitivity if settings.bandwidth is None else ()
    return supported(result, evidence(analysis, names, diagnosis.error_correlation), variations)
