"""What `support` needs to know of an order."""

from collections.abc import Mapping, Sequence
from math import expm1, inf, log1p, sqrt
from typing import Any

from core.diagnostics.support import Evidence, normal_score
from core.hankel.selection.likelihood import OrderSearch
from core.result import Selection

# The canonical correlations of a first state, and of a further one.
_FAINTEST_FIRST, _FAINTEST_FURTHER = 0.2, 0.13
# Once there are as many states as series, a further one shows only through lags, and far less,
# unless three or more states show no decay in strength.
_ALIKE, _ALIKE_THROUGH_LAGS, _FEWEST_TO_SHOW_DECAY = 0.18, 0.06, 3
# The root of a needless state's gain has about this spread; its slow poles cost this much more.
_SPREAD, _POLE_COST = 0.75, 2
_SEEN = "A further state that explains {:.1%} of a forecast's error would be found 4 times in 5."


def evidence(
    methods: Mapping[Any, Selection[int, Any]], search: OrderSearch, alpha: float
) -> Evidence:
    """From `likelihood` if it ran, or else from the first method that has p-values."""
    m, n = search.moments.n_series, search.n_errors
    penalty = search.state_penalty + _POLE_COST
    needed = (sqrt(max(penalty - 2 * m, 1)) + 0.84) ** 2

    def of_gain(gain: float) -> float:
        return (sqrt(max(gain, 0)) - sqrt(4 * m)) / _SPREAD

    tests = [one for one in methods.values() if one.table and hasattr(one.table[0], "p_value")]
    chosen = methods.get("likelihood") or next(iter([*tests, *methods.values()]))
    order, bar = chosen.estimate, of_gain(penalty)
    evenness = 0.0
    if "likelihood" in methods:
        gains = {row.rank: -row.deviance for row in chosen.table}
        if order >= _FEWEST_TO_SHOW_DECAY and order - 1 in gains and gains[order] > 0:
            # The last state's gain, over the mean gain.
            evenness = min(order * (1 - gains[order - 1] / gains[order]), 1)
        criteria = {row.rank: row.criterion for row in chosen.table}
        margins = {rank: value - criteria[order] for rank, value in criteria.items()}
        below = {r: of_gain(penalty + margin) for r, margin in margins.items() if r < order}
        above = {r: of_gain(penalty - m / (r - order)) for r, m in margins.items() if r > order}
    elif tests:
        scores = {
            row.rank: normal_score(row.p_value) for row in chosen.table if row.p_value is not None
        }
        below = {rank: value for rank, value in scores.items() if rank == order - 1}
        above, bar = {order + 1: scores.get(order, 0.0)}, normal_score(alpha)
    else:
        # A criterion alone shows no margin, so it counts as having only just decided.
        below, above = {order - 1: bar} if order else {}, {order + 1: bar - 1}
    return Evidence(
        component="state",
        choice=order,
        last_score=min(below.values(), default=inf),
        next_score=max(above.values(), default=0.0),
        critical_score=bar,
        relative_power=-n
        * log1p(-((_FAINTEST_FURTHER if order else _FAINTEST_FIRST) ** 2))
        / needed,
        similar_share=_ALIKE if order < m else max(_ALIKE * evenness, _ALIKE_THROUGH_LAGS),
        power_statement=_SEEN.format(-expm1(-needed / n)),
        lower_answers=[min(below, key=below.__getitem__)] if below else [],
        higher_answers=[max(above, key=above.__getitem__, default=order + 1)],
        remedy="A longer record or more sensors would help.",
    )


def remarks(headline: str, at_limit: Sequence[str]) -> dict[str, Sequence[str]]:
    """For the default methods: the warnings that do not concern the headline."""
    found: dict[str, Sequence[str]] = {"elimination_overshoots": ["gaussian_elimination"]}
    return found if headline in at_limit else found | {"rank_at_limit": at_limit}
