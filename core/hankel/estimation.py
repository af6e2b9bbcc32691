"""The whole procedure: choose the horizons, select the order, realise it, vary, check and warn."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from core.arguments import build
from core.confidence import with_confidence
from core.hankel import recovery
from core.hankel.checks import checked_moments, require_room
from core.hankel.moments import Moments
from core.hankel.notices import notices, variations
from core.hankel.options import Options
from core.hankel.result import Result, fit_order, table_rows
from core.hankel.selection import Analysis, Settings
from core.hankel.workload import Workload, left_out_notices
from core.residuals import check_residuals, residual_notices
from core.result import Selection
from core.sample import Labels, Sample
from core.sensitivity import sensitivity_notices


def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """The state-space order of `series`: time × series, stationary. docs/hankel.md has `options`.

    >>> result = estimate(simulate(order=2, n_series=3))
    >>> result.estimate, result.fit.realisation.c.shape
    (2, (3, 2))
    """
    sample = Sample.of(series, names)
    return with_confidence(analyse(sample, build(Options, options)), sample, recovery)


def check(sample: Sample, options: Options) -> Moments:
    require_room(sample.values.shape, options)
    return checked_moments(sample.values, sample.names)


def analyse(sample: Sample, options: Options) -> Result:
    moments, (n_obs, n_series) = check(sample, options), sample.values.shape
    workload = Workload(n_obs, n_series, options.settings()).limited(options.methods or [])
    analysis = Analysis(moments, workload.settings)
    chosen = Workload(n_obs, n_series, Settings(blocks=analysis.blocks))
    methods = options.methods or chosen.default_methods()
    ranks = {method: analysis.rank(method) for method in methods}
    order = ranks[methods[0]]
    selections = {name: Selection(rank, table_rows(analysis, name)) for name, rank in ranks.items()}
    fit = fit_order(analysis, order)
    sensitivity = variations(analysis, methods[0])
    checks = check_residuals(fit.residuals, fitted_parameters=2 * n_series * order)
    return Result(
        estimate=order,
        method=methods[0],
        methods=selections,
        fit=fit,
        warnings=[
            *notices(analysis, ranks, fit, sample.names),
            *sensitivity_notices(order, sensitivity),
            *residual_notices(checks),
            *([] if options.methods else left_out_notices(methods)),
        ],
        sensitivity=sensitivity,
        residual_checks=checks,
        options=replace(
            options,
            methods=methods,
            blocks=options.blocks or analysis.blocks.future,
            lags=analysis.lags,
            alpha=analysis.alpha,
        ),
    )
