"""The whole procedure: select the bandwidth, fit, vary, check and warn."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.arguments import build
from core.banded.analysis import Analysis
from core.banded.checks import check_options, require_usable
from core.banded.diagnostics import recovery
from core.banded.diagnostics.evidence import margins
from core.banded.diagnostics.holdout import forecast_holdout, holdout_notices
from core.banded.diagnostics.notices import diagnose, sensitivity_reach
from core.banded.fitting.forecasts import forecast
from core.banded.options import Options
from core.banded.result import Fit, Result, table_rows
from core.banded.selection import seasons
from core.banded.selection.arrangement import column_order
from core.diagnostics.confidence import with_confidence
from core.diagnostics.support import supported
from core.result import Selection
from core.sample import Labels, Sample


def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """The bandwidth of `series`: time × locations, in order. docs/banded.md has `options`.

    >>> result = estimate(simulate(n_series=20, bandwidth=1))
    >>> result.estimate, result.fit.a.shape
    (1, (20, 3))
    """
    sample = Sample.of(series, names)
    return with_confidence(analyse(sample, build(Options, options)), sample, recovery)


def check(sample: Sample, options: Options) -> None:
    check_options(sample.values.shape, options, ("series", "series"))
    require_usable(sample.values, sample.names, holdout=options.holdout)
    if (period := options.settings(sample.values.shape).period) > 1:
        earliest = sample.values[: len(sample.values) - options.holdout]
        seasons.require_more_than_seasons(earliest, sample.names, period)


def analyse(sample: Sample, options: Options) -> Result:
    check(sample, options)
    period, unmodelled = seasons.resolve_period(sample, options)
    options = replace(options, seasons=period)
    series, settings = sample.values, options.settings(sample.values.shape)
    order = column_order(series, settings)
    places = np.arange(len(sample.names))[order]
    names = [sample.names[place] for place in places.tolist()]
    reach = sensitivity_reach(len(series), len(names), settings.max_bandwidth)
    analysis = Analysis(series[:, order], settings, reach=reach)
    found = {name: analysis.select(name) for name in settings.methods}
    panel, fit = analysis.panel, analysis.fit(analysis.bandwidth)
    process, radius = panel.in_own_units(fit.process), fit.process.spectral_radius()
    diagnosis = diagnose(analysis, fit, radius, names)
    a_se, b_se = panel.standard_errors(fit)
    ahead, left_out = forecast(panel, fit, radius, options.horizon, np.argsort(places))
    holdout = forecast_holdout(series, settings, options.holdout) if options.holdout else None
    if settings.estimator == "reduced_equations":
        options = replace(options, kept_equations=settings.kept_equations)
    result = Result(
        estimate=analysis.bandwidth,
        method=settings.methods[0] if settings.bandwidth is None else "fixed",
        methods={name: Selection(one.estimate, table_rows(one)) for name, one in found.items()},
        fit=Fit(
            bandwidth=analysis.bandwidth,
            estimator=settings.estimator,
            column_order=names,
            column_places=None if isinstance(order, slice) else order,
            a=process.a,
            b=process.b,
            a_se=a_se,
            b_se=b_se,
            intercept=panel.intercept_in_own_units(fit),
            error_sd=panel.scale * fit.residuals(panel.standard).std(axis=0),
            row_bandwidths=found[settings.methods[0]].row_bandwidths,
            spectral_radius=radius,
            half_life=fit.weighting.half_life if fit.weighting else None,
            next_forecast=panel.forecast(fit),
            forecast=holdout,
        ),
        warnings=[
            *unmodelled,
            *diagnosis.notices,
            *(holdout_notices(holdout) if holdout else []),
            *left_out,
        ],
        sensitivity=diagnosis.sensitivity,
        residual_checks=diagnosis.residual_checks,
        options=replace(options, max_bandwidth=settings.max_bandwidth),
        adjustments=[seasons.adjustment(panel.pattern, panel.scale, names)] if period > 1 else [],
        forecast=ahead,
    )
    variations = diagnosis.sensitivity if settings.bandwidth is None else ()
    return supported(result, margins(analysis, names), variations)
