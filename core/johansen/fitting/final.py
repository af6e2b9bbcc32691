"""The fit that a result reports, at the rank that was decided or that `fit_rank` asks for."""

from dataclasses import replace

from core.diagnostics.unit_roots import unit_root_tests
from core.johansen.fitting.dynamics import forecast, impulse_responses
from core.johansen.fitting.likelihood import ReducedRankFit, fit_at_rank
from core.johansen.fitting.reporting import describe_fit, restricted_fits
from core.johansen.fitting.restrictions import RestrictionTests
from core.johansen.result import JohansenFit
from core.johansen.selection.decision import RankDecision
from core.options import ConfidenceOptions
from core.result import Forecast


def basic_fit(decision: RankDecision) -> tuple[ReducedRankFit, JohansenFit]:
    """Fit the model, with the unit-root tests that the warnings use.

    Returns the fit in the regression's working units, and in the data's own.
    """
    adjusted, names = decision.adjusted, decision.adjusted.sample.names
    working = fit_at_rank(decision.regression, decision.fit_rank)
    unit_roots = unit_root_tests(adjusted.cleaned, names, adjusted.seen)
    return working, replace(describe_fit(working, names), unit_roots=unit_roots)


def full_fit(decision: RankDecision, working: ReducedRankFit, basic: JohansenFit) -> JohansenFit:
    """Add to the basic fit the lag table, the tests on α and β, and the impulse responses."""
    options, names = decision.options, basic.names
    tests = RestrictionTests(working, decision.draws, options.seed)
    bands = ConfidenceOptions.requested(options.confidence)
    testable, _ = decision.restrictions()
    return replace(
        basic,
        lag_table=decision.lag_choice.table,
        series_tests=tests.each_series(names),
        se_factor=tests.se_factor(),
        restrictions=restricted_fits(tests, working, testable, names) or None,
        impulse_responses=impulse_responses(working, options.horizon, bands, options.seed),
    )


def forecast_of(decision: RankDecision, working: ReducedRankFit) -> Forecast | None:
    """The forecast that the options ask for. It names its series if some columns are regressors."""
    adjusted, lags = decision.adjusted, decision.regression.specification.lags
    ahead = forecast(working, *adjusted.outlook(lags, decision.options.horizon))
    if ahead and adjusted.terms.exogenous:
        return replace(ahead, names=adjusted.sample.names)
    return ahead
