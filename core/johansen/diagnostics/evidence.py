"""What `support` needs to know of a rank."""

from collections.abc import Sequence
from math import inf

from core.automatic import step_name
from core.diagnostics.support import Evidence, normal_score
from core.fitting.error_correction import ratio_of_speed, relation_seen
from core.johansen.selection.rank_tests import JohansenTestRow

_FAINTEST_SPEED, _ALIKE = 0.075, 0.7
# A relation is found 4 times in 5 if it adds this share of the largest eigenvalue's critical value.
_SEEN_SHARE = 0.95


def p_values_by_rank(by_law: Sequence[object], headline: Sequence[object]) -> list[float]:
    """A bootstrap's where it has one that its draws can resolve, and else `corrected_trace`'s."""
    p_values = [row.p_value for row in by_law if isinstance(row, JohansenTestRow)]
    for row in headline:
        if isinstance(row, JohansenTestRow) and row.draws:
            beyond = round(row.p_value * (row.draws + 1)) == 1
            p_values[row.rank] = min(row.p_value, p_values[row.rank]) if beyond else row.p_value
    return p_values


def evidence(
    rank: int,
    p_values: Sequence[float],
    critical: Sequence[float],
    n: int,
    alpha: float,
    frequency: str | None,
) -> Evidence:
    """`critical` are those of the largest eigenvalue, by rank, in a sample of `n` residuals."""
    n_series = len(p_values)
    needed = _SEEN_SHARE * critical[min(rank, n_series - 1)]
    return Evidence(
        component="relation",
        choice=rank,
        last_score=normal_score(p_values[rank - 1]) if rank else inf,
        next_score=normal_score(p_values[rank]) if rank < n_series else -inf,
        critical_score=normal_score(alpha),
        relative_power=ratio_of_speed(_FAINTEST_SPEED, n) / needed,
        similar_share=_ALIKE,
        power_statement=relation_seen(needed, n, step_name(frequency), further=rank > 0),
        lower_answers=[rank - 1],
        higher_answers=[rank + 1],
    )
