"""What `support` needs to know of a rank: how clear its tests are, and how much power they have."""

from collections.abc import Sequence
from math import inf

from core.automatic import step_name
from core.diagnostics.support import Evidence, normal_score
from core.diagnostics.unit_roots import UnitRoot, full_rank_doubts
from core.fitting.error_correction import detectable_relation_sentence, likelihood_ratio_at_speed
from core.johansen.selection.decision import RankDecision
from core.johansen.selection.finite_sample import max_eigenvalue_moments
from core.johansen.selection.limits import critical_values
from core.johansen.selection.rank_tests import JohansenTestRow, corrected_trace_tests
from core.selection.placebo import LEVEL_MULTIPLE, placebo_doubts

# These three were set by benchmarks/accuracy/support.py. The slowest relation worth naming corrects
# this share of its error at each step.
_SLOWEST_ADJUSTMENT = 0.075
# A relation that is like the last one has at least this share of its score.
_SIMILAR_SHARE = 0.7
# A relation is found 4 times in 5 if it adds this share of the largest eigenvalue's critical value.
_DETECTABLE_SHARE = 0.95
# The first relation, and a further one, must be this much stronger to pass the placebo test too.
_PLACEBO_PRICE, _FURTHER_PLACEBO_PRICE = 1.15, 1.5
_WHY_TRUSTED = (
    "its tests allow for the length of the sample, whereas asymptotic tests reject too often and "
    "information criteria hold no level"
)


def rank_evidence(decision: RankDecision, unit_roots: Sequence[UnitRoot]) -> Evidence:
    """`unit_roots` are the series' own tests, if they were made."""
    regression, rank, alpha = decision.regression, decision.rank, decision.options.alpha
    n_series, n_residuals = regression.n_series, regression.n_residuals
    p_values = _p_values(decision)
    critical = critical_values(alpha, max_eigenvalue_moments(regression))
    detectable = _DETECTABLE_SHARE * float(critical[min(rank, n_series - 1)])
    hints, doubts = [], full_rank_doubts(unit_roots, alpha) if rank == n_series else []
    remedy = f"A longer sample{' or fewer series' if n_series > 2 else ''} would help."
    if decision.requires_placebo:
        detectable *= _FURTHER_PLACEBO_PRICE if rank else _PLACEBO_PRICE
        doubts += placebo_doubts(decision.placebo_tests, decision.placebo.level)
        if failed := decision.failed_placebo:
            # The placebo test decided, so its p-value counts, on the scale of alpha.
            p_values[rank] = failed.p_value / LEVEL_MULTIPLE
            found = decision.method_rank
            hints.append(f"The rank test finds {found}, but the placebo test does not.")
            # More of the same data would make the rank test surer, whether or not it is right.
            remedy = ""
    unit = step_name(decision.sample.frequency)
    return Evidence(
        component="relation",
        choice=rank,
        last_score=normal_score(p_values[rank - 1]) if rank else inf,
        next_score=normal_score(p_values[rank]) if rank < n_series else -inf,
        critical_score=normal_score(alpha),
        relative_power=likelihood_ratio_at_speed(_SLOWEST_ADJUSTMENT, n_residuals) / detectable,
        similar_share=_SIMILAR_SHARE,
        power_statement=detectable_relation_sentence(
            detectable, n_residuals, unit, further=rank > 0
        ),
        lower_answers=[rank - 1],
        higher_answers=[rank + 1],
        remedy=remedy,
        hints=hints,
        doubts=doubts,
        why_trusted=_WHY_TRUSTED,
        checked=decision.is_checked,
    )


def _p_values(decision: RankDecision) -> list[float]:
    """For each rank, the headline bootstrap's p-value, or else that of `corrected_trace`."""
    if "corrected_trace" in decision.methods:
        fallback = decision.methods["corrected_trace"].table
    else:
        fallback = corrected_trace_tests(decision.regression, decision.options.alpha)
    p_values = [row.p_value for row in fallback if isinstance(row, JohansenTestRow)]
    for row in decision.headline.table:
        if isinstance(row, JohansenTestRow) and row.draws:
            # A statistic beyond every draw has a p-value that the draws cannot resolve.
            is_beyond_all = round(row.p_value * (row.draws + 1)) == 1
            p_values[row.rank] = (
                min(row.p_value, p_values[row.rank]) if is_beyond_all else row.p_value
            )
    return p_values
