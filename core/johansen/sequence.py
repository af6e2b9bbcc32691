"""The sequence of bootstrap tests that ends in a rank.

The published bootstraps take the trace statistic. It finds many weak relations, but loses a single
strong one in the noise of the other eigenvalues. So the corrected bootstrap takes the larger of the
trace and the maximum-eigenvalue statistic, after giving the second the mean and variance of the
first; the draws then allow for having looked at both.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from math import floor

import numpy as np

from core.johansen import finite_sample
from core.johansen.bootstrap import DRAWS_PER_ROUND, Bootstrap, make_sampler
from core.johansen.regression import Regression
from core.johansen.tables import JohansenTestRow, Selection, corrected_trace_tests, first_accepted
from core.types import Array

# The corrected bootstrap takes up its search this far below the estimate of `corrected_trace`.
_RANKS_BELOW_GUESS = 2


class BootstrapSequence:
    """Where a rank cannot be bootstrapped, the finite-sample law of `corrected_trace` stands in."""

    def __init__(
        self, regression: Regression, kind: Bootstrap, *, alpha: float, draws: int, seed: int
    ) -> None:
        self._regression, self._kind = regression, kind
        self._alpha, self._draws, self._seed = alpha, draws, seed
        self._by_law = corrected_trace_tests(regression, alpha)
        self._guess = first_accepted(self._by_law, alpha)
        self._start = max(0, self._guess - _RANKS_BELOW_GUESS) * (kind == "corrected_bootstrap")

    def select(self, made: Array | None = None) -> Selection:
        """The tests up to the first that accepts. `made` stacks all rounds of `draw_ahead`."""
        tested: dict[int, JohansenTestRow] = {}

        def rejects(rank: int) -> bool:
            tested[rank] = self._test(rank, made)
            return tested[rank].p_value <= self._alpha

        estimate = self._search(rejects)
        table = [tested.get(test.rank, test) for test in self._by_law[: estimate + 1]]
        return Selection(estimate, table)

    def estimate(self) -> int:
        """The estimate of `select`, with no draw made after a test's outcome is certain."""
        return self._search(self._rejects)

    def draw_ahead(self, rounds: range) -> Array:
        """Statistics as rounds × ranks × draws; NaN for the ranks unlikely to be needed."""
        n_series = self._regression.n_series
        made = np.full((len(rounds), n_series, DRAWS_PER_ROUND), np.nan)
        for rank in range(self._start, min(self._guess + 1, n_series)):
            for position, statistics in enumerate(self._rounds(rank, rounds)):
                made[position, rank] = statistics
        return made

    def _search(self, rejects: Callable[[int], bool]) -> int:
        rejects = cache(rejects)
        rank = self._start
        while rank > 0 and not rejects(rank):
            rank -= 1
        while rank < self._regression.n_series and rejects(rank):
            rank += 1
        return rank

    def _test(self, rank: int, made: Array | None) -> JohansenTestRow:
        if made is not None and not np.isnan(made[:, rank]).any():
            rounds = list(made[:, rank])
        else:
            rounds = list(self._rounds(rank, range(count_rounds(self._draws))))
        if not rounds:
            return self._by_law[rank]
        statistics = np.sort(np.concatenate(rounds)[: self._draws])
        observed = self._observed(rank)
        p_value = (int(np.sum(statistics >= observed)) + 1) / (self._draws + 1)
        critical = float(statistics[-rejection_count(self._alpha, self._draws)])
        finite = critical if np.isfinite(critical) else None
        return JohansenTestRow(rank, observed, finite, p_value, self._draws)

    def _rejects(self, rank: int) -> bool:
        observed, left, exceeding = self._observed(rank), self._draws, 0
        for statistics in self._rounds(rank, range(count_rounds(self._draws))):
            exceeding += int(np.sum(statistics[:left] >= observed))
            if exceeding >= rejection_count(self._alpha, self._draws):
                return False
            left -= DRAWS_PER_ROUND
        return left < self._draws or self._by_law[rank].p_value <= self._alpha

    def _rounds(self, rank: int, rounds: range) -> Iterator[Array]:
        """Nothing, if the fit at this rank is explosive."""
        if rounds and (sampler := make_sampler(self._regression, rank, self._kind, self._seed)):
            for index in rounds:
                yield self._statistic(rank, *sampler.statistics(self._seed, index))

    def _observed(self, rank: int) -> float:
        trace, largest = (
            self._regression.trace_statistics,
            self._regression.max_eigenvalue_statistics,
        )
        return float(self._statistic(rank, trace[rank], largest[rank]))

    def _statistic(self, rank: int, trace: Array, largest: Array) -> Array:
        if self._kind != "corrected_bootstrap" or rank == self._regression.n_series - 1:
            return trace
        shift, slope = self._onto_trace_scale[:, rank]
        larger: Array = np.maximum(trace, shift + slope * largest)
        return larger

    @cached_property
    def _onto_trace_scale(self) -> Array:
        mean, variance, _ = finite_sample.trace_law(self._regression)
        own_mean, own_variance, _ = finite_sample.max_eigenvalue_law(self._regression)
        slope = np.sqrt(variance / own_variance)
        return np.array([mean - slope * own_mean, slope])


def count_rounds(draws: int) -> int:
    return -(-draws // DRAWS_PER_ROUND)


def rejection_count(alpha: float, draws: int) -> int:
    """A test rejects when fewer draws than this reach the observed statistic."""
    count = floor(alpha * (draws + 1))
    # The product can fall a hair short of the whole number that the p-value's quotient allows.
    return count + ((count + 1) / (draws + 1) <= alpha)
