"""The warnings that are specific to this model."""

from collections.abc import Iterator, Mapping, Sequence
from math import sqrt

from core.checks import quote_names
from core.fitting.error_correction import normalising_rows
from core.johansen.checks import collinearity_error
from core.johansen.fitting.regression import Regression
from core.johansen.fitting.reporting import WEAKEST_NORMALISATION
from core.johansen.fitting.specification import Deterministic
from core.johansen.result import JohansenFit
from core.johansen.selection.decision import RankDecision
from core.johansen.selection.finite_sample import asymptotic_sizes
from core.johansen.selection.lags import LagChoice
from core.johansen.selection.methods import Method, is_bootstrap
from core.johansen.selection.rank_tests import JohansenTestRow, RankSelection
from core.types import Notice

# An asymptotic test gets a warning when it rejects a true rank this many times as often as alpha.
_TOLERATED_SIZE_RATIO = 1.5
# Sampling error alone puts a root this many times 1/n above 1.
_ROOT_NOISE = 2


def placebo_notices(decision: RankDecision) -> Iterator[Notice]:
    """Say that a relation fails the placebo test, whether or not that lowered the rank."""
    if not (failed := decision.failed_placebo):
        return
    finding = (
        f"relation {failed.rank} fails the placebo test (p = {failed.p_value:.2f}): unrelated "
        "series of the same shapes often seem as closely tied. Wandering growth, a change of "
        "slope or a transitory part can pass for a relation."
    )
    method = f"{decision.options.headline_method} alone finds rank {decision.method_rank}"
    if decision.requires_placebo:
        yield Notice("placebo_lowered_rank", f"{method}, but {finding}")
    else:
        advice = 'To count only the relations that pass, add the options {"placebo": true}.'
        yield Notice("placebo_failed", f"{finding[0].upper()}{finding[1:]} {advice}")


def drift_notices(case: Deterministic, drifting: Sequence[str]) -> Iterator[Notice]:
    """Warn where the deterministic case rules out a drift that is there, or assumes a false one."""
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
    """Warn where `lags` may be too few for the data."""
    if choice.singular and (error := collinearity_error(choice.singular, names)):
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
    """Warn where the sample is too short for the asymptotic tests to hold their level."""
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


def fit_notices(fit: JohansenFit, untested: Sequence[str]) -> Iterator[Notice]:
    """Warn about the fit. `untested` names the restrictions that its rank does not admit."""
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
    # Where the first series' weights are merely uncertain, `normalised_on` says enough.
    rows = normalising_rows(fit.weighted_beta(), WEAKEST_NORMALISATION)
    # A stationary series has to carry its own relation, and `looks_stationary` says so.
    if rows.tolist() != list(range(fit.rank)) and not fit.stationary:
        chosen = quote_names(fit.normalised_on)
        yield Notice(
            "normalisation_pivoted",
            f"beta is normalised on {chosen}, because the first series cannot carry the relations.",
        )


def bootstrap_notices(method: Method, selection: RankSelection, alpha: float) -> Iterator[Notice]:
    """Warn where a deciding bootstrap test drew no samples, or could go either way."""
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
