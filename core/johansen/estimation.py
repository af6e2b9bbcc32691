"""The whole procedure: choose the lags, select the rank, fit, vary, check and warn."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.arguments import build
from core.confidence import with_confidence
from core.johansen import notices, recovery
from core.johansen.checks import check_options, checked_regression
from core.johansen.lags import LagChoice, choose_lags
from core.johansen.options import Options
from core.johansen.regression import Regression, regress
from core.johansen.result import Result, fit_rank
from core.johansen.selection import Method
from core.residuals import check_residuals, residual_notices
from core.sample import Labels, Sample
from core.sensitivity import sensitivity_notices
from core.types import Array
from core.unit_roots import integration_notices


def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """The cointegration rank of `series`: time × series, in levels. docs/johansen.md has `options`.

    >>> result = estimate(simulate(n_series=3, rank=1))
    >>> result.estimate, result.fit.beta.shape
    (1, (3, 1))
    """
    sample = Sample.of(series, names)
    return with_confidence(analyse(sample, build(Options, options)), sample, recovery)


def check(sample: Sample, options: Options) -> Regression:
    check_options(sample.values.shape, options)
    return checked_regression(sample.values, sample.names, options.specification())


def analyse(sample: Sample, options: Options, draws: Array | None = None) -> Result:
    """`draws` stacks the rounds of `resample`, if they were made ahead."""
    series, names, shape = sample.values, sample.names, sample.values.shape
    regression, choice = check(sample, options), _choose_lags(series, options)
    if options.lags is None and choice.lags:
        regression = regress(series, options.specification(choice.lags))
    specification = regression.specification

    selector = options.selector(options.draws_for(shape))
    made: dict[Method, Array] = {}
    if draws is not None:
        made.update(zip(options.bootstraps, draws.swapaxes(0, 1), strict=True))
    methods = {name: selector.select(regression, name, made.get(name)) for name in options.methods}
    headline = options.methods[0]
    rank = methods[headline].estimate
    fitted_rank = rank if options.fit_rank is None else options.fit_rank
    fit = fit_rank(regression, fitted_rank, names, choice.table)

    drifting = [names[column] for column in notices.drifting_columns(series)]
    quick = options.selector(options.quick_draws_for(shape))
    variations = list(notices.vary(series, specification, headline, quick, drift=bool(drifting)))
    parameters = fit.lags * len(names) ** 2 + fit.rank * len(names)
    checks = check_residuals(fit.residuals, fitted_parameters=parameters)
    return Result(
        estimate=rank,
        method=headline,
        methods=methods,
        fit=fit,
        warnings=[
            *integration_notices(series, names),
            *notices.drift_notices(options.deterministic, drifting),
            *notices.lag_notices(fit.lags, choice, names),
            *notices.method_notices(regression, methods, options.alpha),
            *notices.fit_notices(fit, names),
            *sensitivity_notices(rank, variations),
            *residual_notices(checks),
        ],
        sensitivity=variations,
        residual_checks=checks,
        options=replace(
            options,
            lags=fit.lags,
            max_lags=options.lag_limit(shape),
            draws=selector.draws,
            fit_rank=fit.rank,
        ),
    )


def resample(series: Array, options: Options, rounds: range) -> Array:
    """Bootstrap statistics ahead of `analyse`: rounds × bootstraps × ranks × samples."""
    regression = chosen_regression(series, options)
    selector = options.selector(options.draws_for(series.shape))
    sequences = [selector.sequence(regression, kind) for kind in options.bootstraps]
    return np.stack([sequence.draw_ahead(rounds) for sequence in sequences], axis=1)


def chosen_regression(series: Array, options: Options) -> Regression:
    lags = _choose_lags(series, options).lags if options.lags is None else options.lags
    return regress(series, options.specification(lags))


def _choose_lags(series: Array, options: Options) -> LagChoice:
    return choose_lags(series, options.specification(), options.lag_limit(series.shape))
