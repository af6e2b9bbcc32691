"""The pooled trace test under free variances.

Unlike errors cost the unweighted test power but not its level, so the pairs that it rejects stay
rejected. Its choice is tested again with weights, and so is each new choice, until one stands.
"""

from collections.abc import Callable
from dataclasses import replace

from core.mecm.fitting.free_variances import WeightedFits
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION
from core.mecm.selection.methods import RankSelection, table_row
from core.mecm.selection.neighbour_test import next_pairs
from core.mecm.selection.pooled_trace import pooled_trace_tests, smallest_accepted


def retest_with_weights(
    unweighted: RankSelection,
    fits: WeightedFits,
    moments: SampleMoments,
    kronecker_fit: Callable[[Ranks], Parameters],
    alpha: float,
) -> RankSelection:
    """Replace the rows of the pairs that are tested again. `kronecker_fit` gives their starts."""
    rows, ranks = {row.ranks: row for row in unweighted.table}, unweighted.estimate
    pending, retested = [ranks], set[Ranks]()
    while pending:
        first_relation = [(1, 1)] if NO_COINTEGRATION in pending else []
        for pair in {*pending, *first_relation, moments.shape} - fits.candidates.keys():
            fits.fit(kronecker_fit(pair))
        tests = pooled_trace_tests(fits, moments)
        for pair in pending:
            rows[pair] = replace(table_row(fits.candidates[pair], moments), **vars(tests[pair]))
        retested.update(pending)
        # The table may have skipped the pairs next to a choice that is now rejected.
        rejected = [pair for pair in pending if tests[pair].p_value <= alpha]
        skipped = {p for pair in rejected for p in next_pairs(pair, moments.shape)} - rows.keys()
        ranks = smallest_accepted({pair: row.p_value or 0.0 for pair, row in rows.items()}, alpha)
        pending = sorted(skipped or {ranks} - retested)
    return RankSelection(ranks, tuple(rows[pair] for pair in sorted(rows)))
