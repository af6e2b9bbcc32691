"""The whole procedure: adjust, choose the lags, select the rank, fit, vary, check and warn."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.adjustments.finding import Adjusted, adjust
from core.adjustments.notices import adjustment_notices
from core.adjustments.options import split
from core.adjustments.terms import Terms
from core.arguments import build
from core.automatic import calendar_period
from core.confidence import Wanted, with_confidence
from core.johansen import notices, recovery
from core.johansen.checks import check_options, checked_matrices, checked_regression
from core.johansen.dynamics import forecast, impulse_responses
from core.johansen.evidence import evidence, p_values_by_rank
from core.johansen.finite_sample import max_eigenvalue_law
from core.johansen.fitting import restrict
from core.johansen.lags import LagChoice, choose_lags
from core.johansen.limits import critical_values
from core.johansen.options import Options
from core.johansen.regression import Regression, is_regular, regress
from core.johansen.restrictions import Tests
from core.johansen.result import Result, describe_fit, restricted_fits
from core.johansen.selection import Method
from core.johansen.tables import corrected_trace_tests
from core.residuals import check_residuals, residual_notices
from core.sample import Labels, Sample
from core.sensitivity import is_admitted, sensitivity_notices
from core.support import supported
from core.types import Array
from core.unit_roots import drifting_columns, integration_notices, unit_root_tests


def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """The cointegration rank of `series`: time × series, in levels. docs/johansen.md has `options`.

    >>> result = estimate(simulate(n_series=3, rank=1))
    >>> result.estimate, result.fit.beta.shape
    (1, (3, 1))
    """
    sample = Sample.of(series, names)
    return with_confidence(analyse(sample, build(Options, options)), sample, recovery)


def check(sample: Sample, options: Options) -> tuple[Sample, Terms]:
    """Returns the series without the regressors, and the terms that need no search."""
    series, terms = split(sample, options)
    specification = options.specification(terms=terms)
    check_options(len(series.names), options, options.draws_for(sample.values.shape))
    checked_matrices(options, len(series.names), specification.n_restricted)
    checked_regression(series.values, series.names, specification)
    return series, terms


def analyse(sample: Sample, options: Options, draws: Array | None = None) -> Result:
    """`draws` stacks the rounds of `resample`, if they were made ahead."""
    adjusted = adjusted_sample(*check(sample, options), options, calendar_period(sample))
    series, names, terms = adjusted.flat, adjusted.sample.names, adjusted.terms
    choice = _choose_lags(adjusted, options)
    lags = choice.lags if options.lags is None else options.lags
    specification = options.specification(lags, terms)
    regression = regress(series, specification)

    selector = options.selector(options.draws_for(sample.values.shape))
    made: dict[Method, Array] = {}
    if draws is not None:
        made.update(zip(options.bootstraps, draws.swapaxes(0, 1), strict=True))
    methods = {name: selector.select(regression, name, made.get(name)) for name in options.methods}
    headline = options.methods[0]
    rank = methods[headline].estimate

    working = restrict(regression, rank if options.fit_rank is None else options.fit_rank)
    matrices = checked_matrices(options, len(names), specification.n_restricted)
    testable = {name: h for name, h in matrices.items() if 0 < working.rank <= h.shape[1]}
    tests, bands = Tests(working, selector.draws, options.seed), Wanted.by(options.confidence)
    fit = replace(
        describe_fit(working, names),
        lag_table=choice.table,
        unit_roots=unit_root_tests(adjusted.cleaned, names, adjusted.seen),
        series_tests=tests.each_series(names),
        restrictions=restricted_fits(tests, working, testable, names) or None,
        impulse_responses=impulse_responses(working, options.horizon, bands, options.seed),
    )
    ahead = forecast(working, adjusted.history, options.horizon)

    drifting = [names[column] for column in drifting_columns(adjusted.cleaned)]
    quick = options.selector(options.quick_draws_for(sample.values.shape))
    variations = list(notices.vary(series, specification, headline, quick, drift=bool(drifting)))
    undummied = np.isin(np.arange(fit.lags + 1, len(series)), terms.impulses(fit.lags), invert=True)
    parameters = fit.lags * len(names) ** 2 + fit.rank * len(names)
    checks = check_residuals(fit.residuals[undummied], fitted_parameters=parameters)
    admitted = [row for row in variations if is_admitted(row, lags)]
    result = Result(
        estimate=rank,
        method=headline,
        methods=methods,
        fit=fit,
        adjustments=adjusted.adjustments(),
        forecast=replace(ahead, names=names) if ahead and terms.exogenous else ahead,
        warnings=[
            *adjustment_notices(sample, adjusted),
            *integration_notices(adjusted.cleaned, names, fit.unit_roots, fit.weighted_beta()),
            *notices.drift_notices(specification.deterministic, drifting),
            *notices.lag_notices(fit.lags, choice, names),
            *notices.method_notices(regression, methods, options.alpha),
            *notices.fit_notices(fit, untested=sorted(matrices.keys() - testable.keys())),
            *sensitivity_notices(rank, admitted),
            *residual_notices(checks),
        ],
        sensitivity=variations,
        residual_checks=checks,
        options=replace(
            options,
            lags=fit.lags,
            max_lags=options.lag_limit(series.shape, terms),
            deterministic=specification.deterministic,
            draws=selector.draws,
            fit_rank=options.fit_rank if matrices.keys() - testable.keys() else fit.rank,
            **adjusted.options,
        ),
    )
    by_law = corrected_trace_tests(regression, options.alpha)
    p_values = p_values_by_rank(by_law, methods[headline].table)
    critical = critical_values(options.alpha, max_eigenvalue_law(regression)).tolist()
    found = evidence(rank, p_values, critical, regression.n, options.alpha, sample.frequency)
    unnamed = {"trace", "max_eigenvalue", "bic", "hq"} <= set(options.methods[1:])
    remarks = {"short_sample": ("trace", "max_eigenvalue")} if unnamed else None
    return supported(result, found, admitted, remarks)


def resample(sample: Sample, options: Options, rounds: range) -> Array:
    """Bootstrap statistics ahead of `analyse`: rounds × bootstraps × ranks × samples."""
    adjusted = adjusted_sample(*split(sample, options), options, calendar_period(sample))
    regression = chosen_regression(adjusted, options)
    selector = options.selector(options.draws_for(sample.values.shape))
    sequences = [selector.sequence(regression, kind) for kind in options.bootstraps]
    return np.stack([sequence.draw_ahead(rounds) for sequence in sequences], axis=1)


def adjusted_sample(sample: Sample, given: Terms, options: Options, period: int) -> Adjusted:
    def usable(terms: Terms) -> bool:
        specification = options.specification(terms=terms)
        # Found terms may take half of the spare observations.
        least = options.specification(terms=given).fewest_observations(len(sample.names))
        needed = 2 * specification.fewest_observations(len(sample.names)) - least
        return len(sample.values) >= needed and is_regular(regress(sample.values, specification))

    return adjust(sample, given, options, period, usable)


def chosen_regression(adjusted: Adjusted, options: Options) -> Regression:
    lags = _choose_lags(adjusted, options).lags if options.lags is None else options.lags
    return regress(adjusted.flat, options.specification(lags, adjusted.terms))


def _choose_lags(adjusted: Adjusted, options: Options) -> LagChoice:
    series, terms = adjusted.flat, adjusted.terms
    most = options.lag_limit(series.shape, terms)
    return choose_lags(series, options.specification(0, terms), most)
