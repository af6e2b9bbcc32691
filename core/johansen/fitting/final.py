"""The fit that a result reports, at the rank that was decided or that `fit_rank` asks for."""

from collections.abc import Sequence
from dataclasses import fields, replace
from math import cbrt

from core.diagnostics.unit_roots import UnitRoot, sines_to_relations, unit_root_tests
from core.johansen.checks import relation_restrictions
from core.johansen.fitting.dynamics import forecast, impulse_responses
from core.johansen.fitting.each_relation import JohansenRelationsFit, fit_each_relation
from core.johansen.fitting.likelihood import ReducedRankFit, fit_at_rank
from core.johansen.fitting.reporting import describe_fit, restricted_fits, to_data_units
from core.johansen.fitting.restrictions import RestrictionTests
from core.johansen.fitting.short_run import granger_tests, short_run_errors
from core.johansen.result import JohansenFit, JohansenNextRelation, JohansenRestrictedFit
from core.johansen.selection.decision import RankDecision
from core.options import ConfidenceOptions
from core.result import Forecast, Support

# A series counts as stationary if its Dickey–Fuller test rejects a unit root at this level,
_UNIT_ROOT_LEVEL = 0.05
# the model's test of its stationarity does not reject at this level,
_STATIONARITY_LEVEL = 0.01
# and the sine of its angle to the space of the relations is below this.
_LARGEST_SINE = 0.25


def basic_fit(decision: RankDecision) -> tuple[ReducedRankFit, JohansenFit]:
    """Fit the model, with the unit-root tests that the warnings use.

    Returns the fit in the regression's working units, and in the data's own.
    """
    adjusted, names = decision.adjusted, decision.adjusted.sample.names
    working = fit_at_rank(decision.regression, decision.fit_rank)
    unit_roots = unit_root_tests(adjusted.cleaned, names, adjusted.seen)
    return working, _described(working, names, unit_roots)


def full_fit(decision: RankDecision, working: ReducedRankFit, basic: JohansenFit) -> JohansenFit:
    """Add to the basic fit the lag table, the tests, the short run's errors and the responses."""
    options, names = decision.options, basic.names
    tests = RestrictionTests(working, decision.draws, options.seed)
    bands = ConfidenceOptions.requested(options.confidence)
    testable, _ = decision.restrictions()
    restricted: dict[str, JohansenRestrictedFit | JohansenRelationsFit] = {
        **restricted_fits(tests, working, testable, names)
    }
    if fixed := relation_restrictions(options, names, working.regression.specification):
        units = to_data_units(working.regression)
        restricted["relations"] = fit_each_relation(working, tests, fixed, units, names)
    gamma_se, phi_se = short_run_errors(working)
    return replace(
        basic,
        gamma_se=gamma_se,
        phi_se=phi_se,
        granger=granger_tests(working.regression, names),
        lag_table=decision.lag_choice.table,
        placebo=decision.placebo_tests,
        series_tests=tests.each_series(names),
        se_factor=tests.se_factor(),
        restrictions=restricted or None,
        impulse_responses=impulse_responses(working, options.horizon, bands, options.seed),
    )


def next_relation(
    decision: RankDecision, fit: JohansenFit, support: Support | None
) -> JohansenNextRelation | None:
    """The relations at the lowest rank above the estimate that `support` leaves open."""
    open_ranks = support.alternatives if support else []
    higher = [rank for rank in open_ranks if isinstance(rank, int) and rank > decision.rank]
    if not higher:
        return None
    other = _described(fit_at_rank(decision.regression, min(higher)), fit.names, fit.unit_roots)
    return JohansenNextRelation(
        **{field.name: getattr(other, field.name) for field in fields(JohansenNextRelation)}
    )


def forecast_of(decision: RankDecision, working: ReducedRankFit) -> Forecast | None:
    """The forecast that the options ask for. It names its series if some columns are regressors."""
    adjusted, lags = decision.adjusted, decision.regression.specification.lags
    ahead = forecast(working, *adjusted.forecast_inputs(lags, decision.options.horizon))
    if ahead and adjusted.terms.exogenous:
        return replace(ahead, names=adjusted.sample.names)
    return ahead


def _described(
    working: ReducedRankFit, names: Sequence[str], unit_roots: Sequence[UnitRoot]
) -> JohansenFit:
    """The fit in the data's units, with the series that are stationary by themselves."""
    fit = describe_fit(working, names)
    sines = dict(zip(names, sines_to_relations(fit.weighted_beta()), strict=True))
    stationary = [
        test.series
        for test in unit_roots
        if test.p_value <= _UNIT_ROOT_LEVEL
        and test.series in fit.normalised_on
        and sines[test.series] < _LARGEST_SINE
    ]
    if stationary:
        # A series that loads weakly on a common trend passes those checks, but not this test.
        # The clearer the series' own test is, the more it takes to overrule it.
        levels = {one.series: min(_STATIONARITY_LEVEL, cbrt(one.p_value)) for one in unit_roots}
        rejected = {
            row.series
            for row in RestrictionTests(working, draws=0, seed=0).each_series(names)
            if row.stationarity.p_value < levels.get(row.series, 0)
        }
        stationary = [name for name in stationary if name not in rejected]
    return replace(fit, unit_roots=unit_roots, stationary=stationary)
