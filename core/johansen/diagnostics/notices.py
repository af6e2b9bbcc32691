"""Reasons to doubt an estimate, and the estimate under neighbouring settings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import sqrt

from core.adjustments.terms import Terms
from core.checks import quote_names
from core.diagnostics.sensitivity import Variation
from core.fitting.error_correction import normalising_rows
from core.johansen.checks import dependence
from core.johansen.fitting.regression import Regression, is_nonsingular, regress
from core.johansen.fitting.specification import Deterministic, Specification
from core.johansen.result import WEAKEST_NORMALISATION, Fit
from core.johansen.selection.finite_sample import asymptotic_sizes
from core.johansen.selection.lags import LagChoice
from core.johansen.selection.methods import Method, RankSelector, is_bootstrap
from core.johansen.selection.rank_tests import JohansenTestRow, RankSelection
from core.types import Array, Notice

_TOLERATED_SIZE_RATIO = 1.5
# Sampling error alone puts a root this many times 1/n above 1.
_ROOT_NOISE = 2


def vary(
    series: Array,
    specification: Specification,
    method: Method,
    selector: RankSelector,
    *,
    drift: bool,
) -> Iterator[Variation]:
    """The estimate with one lag less and one more, under the other cases that suit the data, and
    without the adjustments.

    A case that the data contradict gives a wrong test, whose disagreement would say nothing.
    """
    suited: tuple[Deterministic, ...] = (
        "constant" if drift else "restricted_constant",
        "restricted_trend",
    )
    near = (specification.lags - 1, specification.lags + 1)
    others = [("lags", specification.with_lags(lags)) for lags in near if lags >= 0]
    others += [("deterministic", replace(specification, deterministic=case)) for case in suited]
    if specification.adjustments.terms:
        others.append(("adjustments", replace(specification, adjustments=Terms().regressors(0))))
    for setting, other in others:
        if other != specification and len(series) >= other.fewest_observations(series.shape[1]):
            regression = regress(series, other)
            if is_nonsingular(regression):
                estimate = selector.estimate(regression, method)
                yield Variation(
                    setting,
                    "none" if setting == "adjustments" else getattr(other, setting),
                    estimate,
                )


def drift_notices(case: Deterministic, drifting: Sequence[str]) -> Iterator[Notice]:
    if drifting and case in ("none", "restricted_constant"):
        yield Notice(
            "drift_ignored",
            f"There is a drift in {quote_names(drifting)}, which deterministic = {case} rules out. "
            "That tends to raise the rank. Use restricted_trend or constant.",
        )
    if not drifting and case in ("constant", "trend"):
        yield Notice(
            "no_drift",
            f"The tests for deterministic = {case} assume trending series, and no drift is "
            "evident. Without one they reject too often. Use restricted_constant or "
            "restricted_trend.",
        )


def lag_notices(lags: int, choice: LagChoice, names: Sequence[str]) -> Iterator[Notice]:
    if choice.singular and (error := dependence(choice.singular, names)):
        yield Notice("exact_lag_relation", error.message)
    elif lags < choice.lags:
        yield Notice(
            "too_few_lags",
            f"The data ask for lags = {choice.lags}, not {lags}. With too few lags the tests "
            "can be far from their level.",
        )
    elif lags == choice.lags == choice.largest.specification.lags:
        yield Notice(
            "lags_at_limit",
            f"lags = {lags} is the most that max_lags or the sample size let be compared. If the "
            "series need more, the tests can be far from their level.",
        )


def size_notices(
    regression: Regression, selections: Mapping[Method, RankSelection], alpha: float
) -> Iterator[Notice]:
    asymptotic = [method for method in selections if method in ("trace", "max_eigenvalue")]
    size = float(asymptotic_sizes(regression, alpha)[0]) if asymptotic else alpha
    if size > _TOLERATED_SIZE_RATIO * alpha:
        advice = "Rely on the bootstrap (corrected_bootstrap) instead."
        if is_bootstrap(next(iter(selections))):
            advice = "The headline estimate comes from the bootstrap, not from those p-values."
        yield Notice(
            "short_sample",
            f"The sample is too short for the asymptotic p-values of {' and '.join(asymptotic)}: "
            f"at the {100 * alpha:g}% level the trace test would reject a true rank 0 about "
            f"{round(100 * size, 0 if size > 0.02 else 1):g}% of the time. {advice}",
        )


def fit_notices(fit: Fit, untested: Sequence[str]) -> Iterator[Notice]:
    """`untested` are the restrictions that the fitted rank does not admit."""
    if untested:
        yield Notice(
            "restrictions_untested",
            f"The restrictions on {' and '.join(untested)} were not tested: they need a rank "
            f"from 1 to that of the matrix's rows for the series, and the fit has {fit.rank}. "
            "Set fit_rank.",
        )
    if fit.largest_free_root > 1 + _ROOT_NOISE / len(fit.residuals):
        yield Notice(
            "explosive_fit",
            f"The fit at rank {fit.rank} has a root of modulus {fit.largest_free_root:.4f}, and "
            "the tests assume none above 1. Series that grow by percentages need logs.",
        )
    # Where they are only uncertain, `normalised_on` says enough.
    if normalising_rows(fit.weighted_beta(), WEAKEST_NORMALISATION).sum() > sum(range(fit.rank)):
        chosen = quote_names(fit.normalised_on)
        yield Notice(
            "normalisation_pivoted",
            f"beta is normalised on {chosen}, because the first series cannot carry the relations.",
        )


def bootstrap_notices(method: Method, selection: RankSelection, alpha: float) -> Iterator[Notice]:
    if not is_bootstrap(method):
        return
    deciding = selection.table[max(selection.estimate - 1, 0) :]
    tests = [test for test in deciding if isinstance(test, JohansenTestRow)]
    if skipped := [str(test.rank) for test in tests if not test.draws]:
        yield Notice(
            "bootstrap_skipped",
            f"{method} drew no samples for rank {' or '.join(skipped)}, because draws is 0 (the "
            "default for large data) or the fit at that rank is explosive. The p-value is that "
            "of corrected_trace, which assumes a steady variance.",
        )
    for test in tests:
        p_value = test.p_value
        if test.draws and abs(p_value - alpha) < 2 * sqrt(p_value * (1 - p_value) / test.draws):
            yield Notice(
                "borderline",
                f"The p-value of {method} for rank {test.rank} is {p_value:.3f}, so near "
                f"{alpha:g} that another seed could change the estimate. More draws steady it.",
            )
