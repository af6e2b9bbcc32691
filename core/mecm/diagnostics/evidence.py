"""The evidence for and against a pair of ranks, from which `support` is judged."""

from dataclasses import replace
from math import inf, prod

from scipy.special import gammainccinv

from core.automatic import step_name
from core.diagnostics.support import Evidence, normal_score
from core.diagnostics.unit_roots import full_rank_doubts
from core.fitting.error_correction import detectable_relation_sentence, likelihood_ratio_at_speed
from core.mecm.diagnostics.diagnosis import Diagnosis
from core.mecm.selection.candidates import NO_COINTEGRATION, contains
from core.mecm.selection.methods import RankSelection, select
from core.mecm.selection.neighbour_test import next_pairs
from core.mecm.selection.null_distributions import next_pair_moments, null_moments
from core.mecm.selection.placebo import placebo_alpha
from core.mecm.selection.procedure import Fitted, Settings, with_dynamics
from core.selection.placebo import LEVEL_MULTIPLE, placebo_doubts

# benchmarks/accuracy/support.py set these three constants.
# The slowest relation worth naming corrects this share of its error at each step.
_FAINTEST_SPEED = 0.07
# A missed relation that resembles the last one found has at least this share of its score.
_SIMILAR_SHARE = 0.5
# A relation is found 4 times in 5 if it adds the critical value less this share of the mean.
_NOISE_SHARE = 0.45
# To pass the placebo test 4 times in 5, a relation must add about this much to the likelihood
# ratio, however little the rank test needs. Tables from 2 × 2 to 3 × 4 with T from 100 to 300 set
# it, and the table `seen` of that script checks it.
_PLACEBO_RATIO = 40.0


def evidence(
    fitted: Fitted, diagnosis: Diagnosis, settings: Settings, frequency: str | None
) -> Evidence:
    """Score the test that found the last relation, and the test that found no further one."""
    moments, alpha = fitted.moments, settings.alpha
    tested = fitted.selections.get("pooled_trace") or _recommended(fitted, settings)
    p_values = {row.ranks: row.p_value for row in tested.table if row.p_value is not None}
    ranks, shape, n = tested.estimate, moments.shape, moments.n_residuals
    below = [pair for pair in p_values if pair != ranks and contains(ranks, pair)]
    best_lower = max(below, key=p_values.__getitem__, default=None)
    higher = next_pairs(ranks, shape)
    if fitted.dynamics == "free" and higher:
        easiest = min(higher, key=prod)
        mean, variance = next_pair_moments(shape, ranks, easiest, moments.slow)
    else:
        mean, variance = null_moments(shape, ranks if higher else NO_COINTEGRATION, moments.slow)
    critical = gammainccinv(mean**2 / variance, alpha) * variance / mean
    # A further row relation holds in each of the column relations, which all add to the ratio.
    copies = min((a * b - ranks[0] * ranks[1] for a, b in higher), default=1)
    detectable_ratio = float(critical - _NOISE_SHARE * mean) / copies
    stated_ratio = max(detectable_ratio, _PLACEBO_RATIO) if fitted.placebo else detectable_ratio
    doubts, hints, next_p_value = list[str](), list[str](), p_values.get(ranks, 0.0)
    if ranks == shape:
        doubts += full_rank_doubts(diagnosis.unit_roots, placebo_alpha(alpha) * LEVEL_MULTIPLE)
    if fitted.placebo:
        level, tests = fitted.placebo.level, diagnosis.placebo.tests
        doubts += placebo_doubts(sorted(tests, key=lambda test: test.p_value), level)
        if fitted.before_placebo and tests:
            # The placebo test decided, so its p-value counts.
            failed = min((test.p_value for test in tests if test.p_value > level), default=level)
            next_p_value = failed
            hints.append(
                f"The rank test finds {fitted.before_placebo}, but the placebo test does not."
            )
    return Evidence(
        component="relation",
        choice=ranks,
        last_score=inf if best_lower is None else normal_score(p_values[best_lower]),
        next_score=normal_score(next_p_value) if higher else -inf,
        critical_score=normal_score(alpha),
        relative_power=likelihood_ratio_at_speed(_FAINTEST_SPEED, n) / detectable_ratio,
        similar_share=_SIMILAR_SHARE,
        power_statement=detectable_relation_sentence(
            stated_ratio, n, step_name(frequency), further=min(ranks) > 0
        ),
        lower_answers=[] if best_lower is None else [best_lower],
        higher_answers=[fitted.before_placebo] if fitted.before_placebo else higher,
        remedy="" if fitted.before_placebo else Evidence.remedy,
        hints=hints,
        doubts=doubts,
    )


def _recommended(fitted: Fitted, settings: Settings) -> RankSelection:
    """Run `pooled_trace`, where the options left it out, under the dynamics that were chosen."""
    tested = select(
        "pooled_trace",
        fitted.maxima,
        fitted.moments,
        min_rank=settings.min_rank,
        alpha=settings.alpha,
    )
    alone = replace(fitted, selections={"pooled_trace": tested})
    return with_dynamics(alone, fitted.dynamics, settings).selections["pooled_trace"]
