"""The evidence for and against a pair of ranks, from which `support` is judged."""

from math import inf

from scipy.special import gammainccinv

from core.automatic import step_name
from core.diagnostics.support import Evidence, normal_score
from core.fitting.error_correction import ratio_of_speed, relation_seen
from core.mecm.selection.candidates import NO_COINTEGRATION, contains
from core.mecm.selection.methods import select
from core.mecm.selection.null_distributions import null_moments
from core.mecm.selection.procedure import Fitted, Settings

# benchmarks/accuracy/support.py set these three constants.
# The slowest relation worth naming corrects this share of its error at each step.
_FAINTEST_SPEED = 0.07
# A missed relation that resembles the last one found has at least this share of its score.
_SIMILAR_SHARE = 0.5
# A relation is found 4 times in 5 if it adds the critical value less this share of the mean.
_NOISE_SHARE = 0.45


def evidence(fitted: Fitted, settings: Settings, frequency: str | None) -> Evidence:
    """Score the test that found the last relation, and the test that found no further one."""
    moments, alpha = fitted.moments, settings.alpha
    tested = fitted.selections.get("pooled_trace") or select(
        "pooled_trace", fitted.maxima, moments, min_rank=settings.min_rank, alpha=alpha
    )
    p_values = {row.ranks: row.p_value for row in tested.table if row.p_value is not None}
    ranks, shape, n = tested.estimate, moments.shape, moments.n_residuals
    below = [pair for pair in p_values if pair != ranks and contains(ranks, pair)]
    best_lower = max(below, key=p_values.__getitem__, default=None)
    one_more = [(ranks[0] + 1, ranks[1]), (ranks[0], ranks[1] + 1)] if min(ranks) else [(1, 1)]
    higher = [pair for pair in one_more if contains(shape, pair)]
    mean, variance = null_moments(shape, ranks if higher else NO_COINTEGRATION, moments.slow)
    critical = gammainccinv(mean**2 / variance, alpha) * variance / mean
    # A further row relation holds in each of the column relations, which all add to the ratio.
    copies = min((a * b - ranks[0] * ranks[1] for a, b in higher), default=1)
    detectable_ratio = float(critical - _NOISE_SHARE * mean) / copies
    return Evidence(
        component="relation",
        choice=ranks,
        last_score=inf if best_lower is None else normal_score(p_values[best_lower]),
        next_score=normal_score(p_values[ranks]) if higher else -inf,
        critical_score=normal_score(alpha),
        relative_power=ratio_of_speed(_FAINTEST_SPEED, n) / detectable_ratio,
        similar_share=_SIMILAR_SHARE,
        power_statement=relation_seen(
            detectable_ratio, n, step_name(frequency), further=min(ranks) > 0
        ),
        lower_answers=[] if best_lower is None else [best_lower],
        higher_answers=higher,
    )
