"""The estimate under neighbouring settings, for a result's `sensitivity`."""

from collections.abc import Iterator
from dataclasses import replace

from core.adjustments.terms import Terms
from core.diagnostics.sensitivity import Variation
from core.johansen.fitting.regression import is_nonsingular, regress
from core.johansen.fitting.specification import Deterministic, Specification
from core.johansen.selection.decision import RankDecision
from core.selection.placebo import Placebo


def variations(decision: RankDecision, *, drift: bool) -> Iterator[Variation]:
    """Repeat the headline method under each neighbouring specification that can be fitted."""
    options, series = decision.options, decision.adjusted.flat
    specification = decision.regression.specification
    selector = options.selector(options.quick_draws_for(decision.sample.values.shape))
    for setting, value, other in _neighbours(specification, drift):
        if other == specification or len(series) < other.fewest_observations(series.shape[1]):
            continue
        regression = regress(series, other)
        if not is_nonsingular(regression):
            continue
        rank = selector.estimate(regression, options.headline_method)
        if decision.requires_placebo:
            # The placebo test depends on the adjustments, but not on the lags or the case.
            placebo = decision.placebo
            if setting == "adjustments":
                placebo = Placebo(series, Terms(), options.alpha, options.seed)
            rank = placebo.passing(rank)
        yield Variation(setting, value, rank)


def _neighbours(
    specification: Specification, drift: bool
) -> Iterator[tuple[str, int | str, Specification]]:
    """One lag less and one more, the deterministic cases that suit the data, and no adjustments.

    A case that the data contradict gives a wrong test, whose disagreement would say nothing.
    """
    for lags in (specification.lags - 1, specification.lags + 1):
        if lags >= 0:
            yield "lags", lags, specification.with_lags(lags)
    narrower: Deterministic = "constant" if drift else "restricted_constant"
    cases: tuple[Deterministic, ...] = (narrower, "restricted_trend")
    for case in cases:
        yield "deterministic", case, replace(specification, deterministic=case)
    if specification.adjustments.terms:
        yield "adjustments", "none", replace(specification, adjustments=Terms().regressors(0))
