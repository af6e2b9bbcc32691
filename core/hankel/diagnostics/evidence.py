"""Turn the methods' tables into the normal scores from which `support` judges the order."""

from collections.abc import Mapping, Sequence
from math import expm1, inf, log1p, sqrt
from typing import Any

from core.diagnostics.support import Evidence, normal_score
from core.hankel.selection.likelihood import OrderSearch
from core.result import Selection

# benchmarks/accuracy/support.py set these constants by simulation.
# The canonical correlation of the weakest state worth naming: as the first, and as a further one.
_WEAKEST_FIRST, _WEAKEST_FURTHER = 0.2, 0.13
# A state that resembles the last one found has at least this share of its score. Once there are as
# many states as series, a further one shows only through the lags, and so has the smaller share,
# unless three or more states have been found with no decline in strength.
_SIMILAR_SHARE, _SIMILAR_SHARE_THROUGH_LAGS, _MIN_STATES_TO_SHOW_DECAY = 0.18, 0.06, 3
# The standard deviation of the square root of a needless state's likelihood ratio statistic.
_ROOT_RATIO_SD = 0.75
# What the criterion's term for slow poles usually adds to the penalty for a state.
_TYPICAL_POLE_PENALTY = 2
# The standard normal quantile at 80%.
_POWER_QUANTILE = 0.84
_POWER_STATEMENT = (
    "A further state that explains {:.1%} of a forecast's error would be found 4 times in 5."
)


def evidence(
    methods: Mapping[Any, Selection[int, Any]], search: OrderSearch, alpha: float
) -> Evidence:
    """Score the last state that was found and the first that was not.

    The scores come from `likelihood` if it ran, and otherwise from the first method that has
    p-values.
    """
    m, n = search.moments.n_series, search.n_errors
    penalty = search.state_penalty + _TYPICAL_POLE_PENALTY
    detectable_ratio = (sqrt(max(penalty - 2 * m, 1)) + _POWER_QUANTILE) ** 2

    def score_of(likelihood_ratio: float) -> float:
        """Convert a state's statistic to a score that is about standard normal by chance."""
        return (sqrt(max(likelihood_ratio, 0)) - sqrt(4 * m)) / _ROOT_RATIO_SD

    tests = [one for one in methods.values() if one.table and hasattr(one.table[0], "p_value")]
    chosen = methods.get("likelihood") or next(iter([*tests, *methods.values()]))
    order, critical = chosen.estimate, score_of(penalty)
    evenness = 0.0
    if "likelihood" in methods:
        # The likelihood ratio statistic of each order against white noise.
        ratios = {row.rank: -row.deviance for row in chosen.table}
        if order >= _MIN_STATES_TO_SHOW_DECAY and order - 1 in ratios and ratios[order] > 0:
            # This is what the last state adds to it, divided by what the average state adds.
            evenness = min(order * (1 - ratios[order - 1] / ratios[order]), 1)
        criteria = {row.rank: row.criterion for row in chosen.table}
        margins = {rank: value - criteria[order] for rank, value in criteria.items()}
        below = {r: score_of(penalty + margin) for r, margin in margins.items() if r < order}
        above = {
            r: score_of(penalty - margin / (r - order))
            for r, margin in margins.items()
            if r > order
        }
    elif tests:
        scores = {
            row.rank: normal_score(row.p_value) for row in chosen.table if row.p_value is not None
        }
        below = {rank: value for rank, value in scores.items() if rank == order - 1}
        above, critical = {order + 1: scores.get(order, 0.0)}, normal_score(alpha)
    else:
        # A criterion alone shows no margin, so it counts as having only just decided.
        below = {order - 1: critical} if order else {}
        above = {order + 1: critical - 1}
    weakest_correlation = _WEAKEST_FURTHER if order else _WEAKEST_FIRST
    through_lags = max(_SIMILAR_SHARE * evenness, _SIMILAR_SHARE_THROUGH_LAGS)
    return Evidence(
        component="state",
        choice=order,
        last_score=min(below.values(), default=inf),
        next_score=max(above.values(), default=0.0),
        critical_score=critical,
        relative_power=-n * log1p(-(weakest_correlation**2)) / detectable_ratio,
        similar_share=_SIMILAR_SHARE if order < m else through_lags,
        power_statement=_POWER_STATEMENT.format(-expm1(-detectable_ratio / n)),
        lower_answers=[min(below, key=below.__getitem__)] if below else [],
        higher_answers=[max(above, key=above.__getitem__, default=order + 1)],
        remedy="A longer record or more sensors would help.",
    )


def warnings_as_notes(headline: str, at_limit: Sequence[str]) -> dict[str, Sequence[str]]:
    """Return, by warning code, the methods in whose `notes` that warning belongs.

    When the user did not choose the methods, a warning about one that is not the headline would
    only distract.
    """
    found: dict[str, Sequence[str]] = {"elimination_overshoots": ["gaussian_elimination"]}
    return found if headline in at_limit else found | {"rank_at_limit": at_limit}
