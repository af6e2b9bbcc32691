"""What `support` needs to know of a pair of ranks."""

from math import inf

from scipy.special import gammainccinv

from core.automatic import step_name
from core.diagnostics.support import Evidence, normal_score
from core.fitting.error_correction import ratio_of_speed, relation_seen
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION
from core.mecm.selection.limits import null_moments
from core.mecm.selection.methods import select
from core.mecm.selection.procedure import Fitted

_FAINTEST_SPEED, _ALIKE = 0.07, 0.5
# A relation is found 4 times in 5 if it adds the critical value less this share of the mean.
_NOISE_SHARE = 0.45


def evidence(fitted: Fitted, alpha: float, min_rank: int, frequency: str | None) -> Evidence:
    moments = fitted.moments
    tested = fitted.selections.get("pooled_trace") or select(
        "pooled_trace", fitted.maxima, moments, min_rank=min_rank, alpha=alpha
    )
    p_values = {row.ranks: row.p_value for row in tested.table if row.p_value is not None}
    ranks, shape, n = tested.estimate, moments.shape, moments.n_residuals
    below = [pair for pair in p_values if pair != ranks and _holds(ranks, pair)]
    nearest = max(below, key=p_values.__getitem__, default=None)
    steps = [(ranks[0] + 1, ranks[1]), (ranks[0], ranks[1] + 1)] if min(ranks) else [(1, 1)]
    more = [pair for pair in steps if _holds(shape, pair)]
    mean, variance = null_moments(shape, ranks if more else NO_COINTEGRATION, moments.slow)
    critical = gammainccinv(mean**2 / variance, alpha) * variance / mean
    # A further row relation holds in each of the column relations, which all add to the ratio.
    copies = min((a * b - ranks[0] * ranks[1] for a, b in more), default=1)
    needed = float(critical - _NOISE_SHARE * mean) / copies
    return Evidence(
        component="relation",
        choice=ranks,
        last_score=inf if nearest is None else normal_score(p_values[nearest]),
        next_score=normal_score(p_values[ranks]) if more else -inf,
        critical_score=normal_score(alpha),
        relative_power=ratio_of_speed(_FAINTEST_SPEED, n) / needed,
        similar_share=_ALIKE,
        power_statement=relation_seen(needed, n, step_name(frequency), further=min(ranks) > 0),
        lower_answers=[] if nearest is None else [nearest],
        higher_answers=more,
    )


def _holds(larger: Ranks, smaller: Ranks) -> bool:
    return larger[0] >= smaller[0] and larger[1] >= smaller[1]
