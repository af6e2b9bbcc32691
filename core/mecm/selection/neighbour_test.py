"""The rank test under free dynamics: each pair of ranks against the next larger pairs.

With α free, full rank has N² coefficients, and their noise would hide a missing relation. A pair
with one more row or column relation adds few, so these likelihood ratios have far more power.
"""

from core.mecm.fitting.free_search import FreeSearch
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION, contains, rank_pairs
from core.mecm.selection.null_distributions import gamma_tail, next_pair_moments
from core.mecm.selection.pooled_trace import RankTest


def next_pairs(ranks: Ranks, shape: tuple[int, int]) -> list[Ranks]:
    """List the pairs with one more relation among the rows, or among the columns."""
    if ranks == NO_COINTEGRATION:
        return [(1, 1)]
    steps = (ranks[0] + 1, ranks[1]), (ranks[0], ranks[1] + 1)
    return [pair for pair in steps if contains(shape, pair)]


def neighbour_tests(
    search: FreeSearch, moments: SampleMoments, *, min_rank: int, alpha: float
) -> dict[Ranks, RankTest]:
    """Test each fitted pair, and fit and test every other one that could be chosen.

    A pair that contains an accepted one cannot be chosen.
    """
    tests: dict[Ranks, RankTest] = {}
    wanted = set(search.candidates)
    for ranks in rank_pairs(moments.shape):
        accepted = (r for r, test in tests.items() if test.p_value > alpha and min(r) >= min_rank)
        if ranks in wanted or not any(contains(ranks, other) for other in accepted):
            tests[ranks] = _test(search, moments, ranks)
    return tests


def small_sample_factor(moments: SampleMoments, ranks: Ranks, larger: Ranks) -> float:
    """Return Bartlett's (1938) factor for the ratio of adding regressors to N equations."""
    size, rank = moments.n_series, ranks[0] * ranks[1]
    regressors = moments.partialled + moments.lags * size + rank
    return 1 - (regressors + (size + larger[0] * larger[1] - rank + 1) / 2) / moments.n_residuals


def _test(search: FreeSearch, moments: SampleMoments, ranks: Ranks) -> RankTest:
    """Take the next pair with the smaller p-value, with Bonferroni's correction."""
    alternatives = next_pairs(ranks, moments.shape)
    search.extend([ranks, *alternatives])
    tests = [RankTest(0.0, 1.0)]
    for larger in alternatives:
        gain = search.candidates[larger].log_likelihood - search.candidates[ranks].log_likelihood
        statistic = 2 * max(gain, 0) * small_sample_factor(moments, ranks, larger)
        null = next_pair_moments(moments.shape, ranks, larger, moments.slow)
        tests.insert(
            0, RankTest(statistic, min(len(alternatives) * gamma_tail(statistic, null), 1.0))
        )
    return min(tests, key=lambda test: test.p_value)
