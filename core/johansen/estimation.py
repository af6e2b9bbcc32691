"""The whole procedure: adjust, choose the lags, select the rank, fit, vary, check and warn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.adjustments.finding import Adjusted, adjust
from core.adjustments.options import split
from core.adjustments.terms import Terms
from core.arguments import build
from core.automatic import calendar_period
from core.diagnostics.confidence import with_confidence
from core.diagnostics.support import judge, supported
from core.diagnostics.unit_roots import unit_root_tests
from core.johansen.checks import check_options, checked_matrices, checked_regression
from core.johansen.diagnostics import recovery
from core.johansen.diagnostics.diagnosis import review
from core.johansen.fitting.dynamics import forecast, impulse_responses
from core.johansen.fitting.likelihood import ReducedRankFit, fit_at_rank
from core.johansen.fitting.regression import Regression, is_nonsingular, regress
from core.johansen.fitting.restrictions import RestrictionTests
from core.johansen.options import Options
from core.johansen.result import Fit, Result, describe_fit, restricted_fits
from core.johansen.selection.decision import RankDecision
from core.johansen.selection.lags import LagChoice, choose_lags, with_own_lag
from core.johansen.selection.methods import Method
from core.johansen.selection.rank_tests import RankSelection
from core.result import Support
from core.sample import Labels, Sample
from core.types import Array, Notice


def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """The cointegration rank of `series`: time × series, in levels. docs/johansen.md has `options`.

    >>> result = estimate(simulate(n_series=3, rank=1))
    >>> result.estimate, result.fit.beta.shape
    (1, (3, 1))
    """
    sample = Sample.of(series, names)
    return with_confidence(analyse(sample, build(Options, options)), sample, recovery)


def check(sample: Sample, options: Options) -> tuple[Sample, Regression]:
    """Returns the series without the regressors, and their regression before any search."""
    series, terms = split(sample, options)
    # Sums and extremes over time are much quicker with each series in one piece.
    series = replace(series, values=np.asfortranarray(series.values))
    specification = options.specification(terms=terms)
    check_options(len(series.names), options, options.draws_for(sample.values.shape))
    checked_matrices(options, len(series.names), specification)
    return series, checked_regression(series.values, series.names, specification)


def analyse(sample: Sample, options: Options, draws: Array | None = None) -> Result:
    """`draws` stacks the rounds of `resample`, if they were made ahead."""
    return explain(decide(sample, options, draws))


def screen(
    sample: Sample, options: Options
) -> tuple[RankSelection, Sequence[Notice], Support | None]:
    """The headline method's table, the warnings and the support of `analyse`, with less work."""
    decision = decide(sample, options)
    found = review(decision, _fit(decision)[1] if decision.is_checked else None)
    support = judge(decision.rank, decision.evidence(), found.admitted, found.warnings)
    return decision.headline, found.warnings, support


def decide(sample: Sample, options: Options, draws: Array | None = None) -> RankDecision:
    adjusted, base = _adjusted_regression(sample, options)
    choice = _choose_lags(base, options)
    regression = base.with_lags(choice.lags if options.lags is None else options.lags)
    selector = options.selector(options.draws_for(sample.values.shape))
    made: dict[Method, Array] = {}
    if draws is not None:
        made.update(zip(options.bootstraps, draws.swapaxes(0, 1), strict=True))
    methods = {name: selector.select(regression, name, made.get(name)) for name in options.methods}
    return RankDecision(sample, options, adjusted, choice, regression, methods)


def explain(decision: RankDecision) -> Result:
    sample, options, adjusted = decision.sample, decision.options, decision.adjusted
    series, names, terms = adjusted.flat, adjusted.sample.names, adjusted.terms
    selector = options.selector(options.draws_for(sample.values.shape))

    working, fit = _fit(decision)
    found = review(decision, fit if decision.is_checked else None)
    testable, untested = decision.restrictions(fit.rank)
    tests, bands = (
        RestrictionTests(working, selector.draws, options.seed),
        ConfidenceOptions.requested(options.confidence),
    )
    fit = replace(
        fit,
        lag_table=decision.choice.table,
        series_tests=tests.each_series(names),
        se_factor=tests.se_factor(),
        restrictions=restricted_fits(tests, working, testable, names) or None,
        impulse_responses=impulse_responses(working, options.horizon, bands, options.seed),
    )
    ahead = forecast(working, *adjusted.outlook(fit.lags, options.horizon))
    result = Result(
        estimate=decision.rank,
        method=options.methods[0],
        methods=decision.noted_methods(),
        fit=fit,
        adjustments=adjusted.adjustments(),
        forecast=replace(ahead, names=names) if ahead and terms.exogenous else ahead,
        warnings=found.warnings,
        sensitivity=found.sensitivity,
        residual_checks=found.residual_checks,
        options=replace(
            options,
            lags=fit.lags,
            max_lags=options.lag_limit(series.shape, terms),
            deterministic=decision.regression.specification.deterministic,
            draws=selector.draws,
            fit_rank=options.fit_rank if untested else fit.rank,
            **adjusted.options,
        ),
    )
    return supported(result, decision.evidence(), found.admitted)


def resample(sample: Sample, options: Options, rounds: range) -> Array:
    """Bootstrap statistics ahead of `analyse`: rounds × bootstraps × ranks × samples."""
    regression = _with_lags(_adjusted_regression(sample, options)[1], options)
    selector = options.selector(options.draws_for(sample.values.shape))
    sequences = [selector.bootstrap_tests(regression, kind) for kind in options.bootstraps]
    return np.stack([sequence.draw_ahead(rounds) for sequence in sequences], axis=1)


def adjusted_sample(sample: Sample, given: Terms, options: Options, period: int) -> Adjusted:
    def usable(terms: Terms) -> bool:
        specification = options.specification(terms=terms)
        # Found terms may take half of the spare observations.
        least = options.specification(terms=given).fewest_observations(len(sample.names))
        needed = 2 * specification.fewest_observations(len(sample.names)) - least
        return len(sample.values) >= needed and is_nonsingular(
            regress(sample.values, specification)
        )

    return adjust(sample, given, options, period, usable)


def chosen_regression(adjusted: Adjusted, options: Options) -> Regression:
    return _with_lags(regress(adjusted.flat, options.specification(0, adjusted.terms)), options)


def _fit(decision: RankDecision) -> tuple[ReducedRankFit, Fit]:
    """With as much as the checks need."""
    adjusted, wanted = decision.adjusted, decision.options.fit_rank
    working = fit_at_rank(decision.regression, decision.rank if wanted is None else wanted)
    unit_roots = unit_root_tests(adjusted.cleaned, adjusted.sample.names, adjusted.seen)
    return working, replace(describe_fit(working, adjusted.sample.names), unit_roots=unit_roots)


def _with_lags(base: Regression, options: Options) -> Regression:
    lags = _choose_lags(base, options).lags if options.lags is None else options.lags
    return base.with_lags(lags)


def _adjusted_regression(sample: Sample, options: Options) -> tuple[Adjusted, Regression]:
    series, base = check(sample, options)
    given = base.specification.adjustments.terms
    adjusted = adjusted_sample(series, given, options, calendar_period(sample))
    if adjusted.terms is not given:
        base = regress(series.values, options.specification(terms=adjusted.terms))
    return adjusted, base


def _choose_lags(base: Regression, options: Options) -> LagChoice:
    terms = base.specification.adjustments.terms
    choice = choose_lags(base, options.lag_limit(base.levels.shape, terms))
    # Shrinking makes that lag cheap; the other methods would pay for all its coefficients.
    return with_own_lag(choice, base) if options.methods[0] == "union_bootstrap" else choice
