"""The whole procedure: select the bandwidth, fit, vary, check and warn."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from core.arguments import build
from core.banded import recovery
from core.banded.analysis import Analysis
from core.banded.checks import check_options, require_usable
from core.banded.holdout import forecast_holdout, holdout_notices
from core.banded.notices import diagnose, sensitivity_reach
from core.banded.options import Options
from core.banded.result import Fit, Result, table_rows
from core.confidence import with_confidence
from core.result import Selection
from core.sample import Labels, Sample


def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """The bandwidth of `series`: time × locations, in order. docs/banded.md has `options`.

    >>> result = estimate(simulate(n_series=20, bandwidth=1))
    >>> result.estimate, result.fit.a.shape
    (1, (20, 3))
    """
    sample, chosen = Sample.of(series, names), build(Options, options)
    check(sample, chosen)
    return with_confidence(analyse(sample, chosen), sample, recovery)


def check(sample: Sample, options: Options) -> None:
    check_options(sample.values.shape, options, ("series", "series"))
    require_usable(sample.values, sample.names, holdout=options.holdout)


def analyse(sample: Sample, options: Options) -> Result:
    """`sample` has passed `check`."""
    series, settings = sample.values, options.settings(sample.values.shape)
    reach = sensitivity_reach(len(series), len(sample.names), settings.max_bandwidth)
    analysis = Analysis(series, settings, reach=reach)
    found = {name: analysis.select(name) for name in settings.methods}
    panel, fit = analysis.panel, analysis.fit(analysis.bandwidth)
    process, radius = panel.in_own_units(fit.process), fit.process.spectral_radius()
    diagnosis = diagnose(analysis, fit, radius, sample.names)
    holdout = forecast_holdout(series, settings, options.holdout) if options.holdout else None
    if settings.estimator == "reduced_equations":
        options = replace(options, kept_equations=settings.kept_equations)
    return Result(
        estimate=analysis.bandwidth,
        method=settings.methods[0] if settings.bandwidth is None else "fixed",
        methods={name: Selection(one.estimate, table_rows(one)) for name, one in found.items()},
        fit=Fit(
            bandwidth=analysis.bandwidth,
            estimator=settings.estimator,
            column_order=sample.names,
            a=process.a,
            b=process.b,
            intercept=panel.intercept_in_own_units(fit),
            error_sd=panel.scale * fit.residuals(panel.standard).std(axis=0),
            row_bandwidths=found[settings.methods[0]].row_bandwidths,
            spectral_radius=radius,
            half_life=fit.weighting.half_life if fit.weighting else None,
            next_forecast=panel.forecast(fit),
            forecast=holdout,
        ),
        warnings=diagnosis.notices + (holdout_notices(holdout) if holdout else []),
        sensitivity=diagnosis.sensitivity,
        residual_checks=diagnosis.residual_checks,
        options=replace(options, max_bandwidth=settings.max_bandwidth),
    )
