"""The sequence of bootstrap tests that ends in a rank.

The published bootstraps take the trace statistic. It finds many weak relations, but loses a single
strong one in the noise of the other eigenvalues. So the corrected bootstrap takes the larger of the
trace and the maximum-eigenvalue statistic, after giving the second the mean and variance of the
first; the draws then allow for having looked at both. The union bootstrap does the same with the
statistics of union.py, whose means and variances it takes from its first round of draws.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from math import floor

import numpy as np

from core.johansen.fitting.regression import Regression, eigenvalue_terms
from core.johansen.selection import finite_sample
from core.johansen.selection.bootstrap import (
    DRAWS_PER_ROUND,
    Bootstrap,
    BootstrapSampler,
    make_sampler,
)
from core.johansen.selection.rank_tests import (
    JohansenTestRow,
    RankSelection,
    corrected_trace_tests,
    first_accepted,
)
from core.johansen.selection.union import union_statistics
from core.types import Array

# These bootstraps start this far below the estimate of `corrected_trace`; the others start at 0.
_START_BELOW_GUESS = {"corrected_bootstrap": 2, "union_bootstrap": 1}
# A critical value needs this many draws beyond it.
TAIL_DRAWS = 5


class BootstrapTests:
    """Test the ranks in turn. Where one cannot be bootstrapped, `corrected_trace` stands in."""

    def __init__(
        self, regression: Regression, kind: Bootstrap, *, alpha: float, draws: int, seed: int
    ) -> None:
        self._regression, self._kind = regression, kind
        self._alpha, self._draws, self._seed = alpha, draws, seed
        self._without_draws = corrected_trace_tests(regression, alpha)
        self._guess = first_accepted(self._without_draws, alpha)
        self._start = max(0, self._guess - _START_BELOW_GUESS.get(kind, self._guess))

    def select(self, precomputed: Array | None = None) -> RankSelection:
        """The estimate, and the tests up to it. `precomputed` stacks all rounds of `precompute`."""
        tested: dict[int, JohansenTestRow] = {}

        def rejects(rank: int) -> bool:
            tested[rank] = self._row(rank, precomputed)
            return tested[rank].p_value <= self._alpha

        estimate = self._search(rejects)
        table = [tested.get(test.rank, test) for test in self._without_draws[: estimate + 1]]
        return RankSelection(estimate, table)

    def estimate(self) -> int:
        """The estimate of `select`, with no draw made after a test's outcome is clear."""
        return self._search(self._rejects)

    def test_of(self, rank: int) -> JohansenTestRow:
        """The full test of one rank, whether or not the sequence of tests would reach it."""
        return self._row(rank, None)

    def precompute(self, rounds: range) -> Array:
        """The statistics of these rounds as rounds × ranks × draws; NaN for unlikely ranks."""
        n_series = self._regression.n_series
        precomputed = np.full((len(rounds), n_series, DRAWS_PER_ROUND), np.nan)
        needed = range(rounds.start, min(rounds.stop, count_rounds(self._draws)))
        for rank in range(self._start, min(self._guess + 1, n_series)):
            if needed and (test := self._test(rank)):
                precomputed[: len(needed), rank] = [test.round(index) for index in needed]
        return precomputed

    def _search(self, rejects: Callable[[int], bool]) -> int:
        """Step down from the start until a rank is rejected, then up until one is not."""
        rejects = cache(rejects)
        rank = self._start
        while rank > 0 and not rejects(rank):
            rank -= 1
        while rank < self._regression.n_series and rejects(rank):
            rank += 1
        return rank

    def _row(self, rank: int, precomputed: Array | None) -> JohansenTestRow:
        """The full test of one rank, with its p-value and critical value."""
        if not (test := self._test(rank)):
            return self._without_draws[rank]
        rounds, drawn, exceeding = [], 0, 0
        for statistics in self._rounds(test, None if precomputed is None else precomputed[:, rank]):
            rounds.append(statistics)
            drawn += len(statistics)
            exceeding += int(np.sum(statistics >= test.observed))
            # More draws could not make the test reject (Besag and Clifford 1991).
            if self._may_stop(drawn) and exceeding >= rejection_count(self._alpha, self._draws):
                break
        critical = float(np.sort(np.concatenate(rounds))[-rejection_count(self._alpha, drawn)])
        finite = critical if np.isfinite(critical) else None
        return JohansenTestRow(rank, test.observed, finite, (exceeding + 1) / (drawn + 1), drawn)

    def _rejects(self, rank: int) -> bool:
        """The outcome of the test of one rank, from as few draws as settle it."""
        if not (test := self._test(rank)):
            return self._without_draws[rank].p_value <= self._alpha
        drawn, exceeding = 0, 0
        for statistics in self._rounds(test):
            drawn += len(statistics)
            exceeding += int(np.sum(statistics >= test.observed))
            if exceeding >= rejection_count(self._alpha, self._draws):
                return False
            # Were the p-value as large as alpha, this would happen under once in 100 times.
            if self._may_stop(drawn) and not exceeding:
                break
        return True

    def _may_stop(self, drawn: int) -> bool:
        return self._kind == "union_bootstrap" and rejection_count(self._alpha, drawn) >= TAIL_DRAWS

    def _rounds(self, test: "_RankTest", precomputed: Array | None = None) -> Iterator[Array]:
        for index in range(count_rounds(self._draws)):
            if precomputed is None or np.isnan(precomputed[index]).any():
                statistics = test.round(index)
            else:
                statistics = precomputed[index]
            yield statistics[: self._draws - index * DRAWS_PER_ROUND]

    def _test(self, rank: int) -> "_RankTest | None":
        """The test of this rank; None without draws, or if the fit at this rank is explosive."""
        if not self._draws:
            return None
        sampler = make_sampler(self._regression, rank, self._kind, self._seed)
        return _RankTest(sampler, self._kind, self._seed) if sampler else None


@dataclass(frozen=True)
class _RankTest:
    """The bootstrap test of one rank, by the largest of several statistics on the trace's scale."""

    sampler: BootstrapSampler
    kind: Bootstrap
    seed: int

    @cached_property
    def observed(self) -> float:
        return float(self._combined(self._statistics([self.sampler.regression.factor[None]]))[0])

    def round(self, index: int) -> Array:
        """The statistic of each draw in the round with this index."""
        parts = (
            self._statistics(self.sampler.round(self.seed, index)) if index else self._first_round
        )
        # A sample that is fitted exactly keeps an infinite statistic.
        return np.append(self._combined(parts), np.full(DRAWS_PER_ROUND - len(parts), np.inf))

    @cached_property
    def _first_round(self) -> Array:
        return self._statistics(self.sampler.round(self.seed, 0))

    def _statistics(self, batches: Iterable[Array]) -> Array:
        """Samples × statistics, with the trace first."""
        regression, rank = self.sampler.regression, self.sampler.rank
        if self.kind == "union_bootstrap":
            return np.concatenate([union_statistics(batch, regression, rank) for batch in batches])
        m, specification = regression.n_series, regression.specification
        ratios = np.concatenate([eigenvalue_terms(batch, specification, m) for batch in batches])
        return regression.n_residuals * np.column_stack(
            [ratios[:, rank:].sum(axis=1), ratios[:, rank]]
        )

    def _combined(self, statistics: Array) -> Array:
        regression = self.sampler.regression
        is_last = self.sampler.rank == regression.n_series - 1
        # At the last rank, the trace and the maximum-eigenvalue statistic are the same.
        takes_both = self.kind == "corrected_bootstrap" and not is_last
        if not (takes_both or self.kind == "union_bootstrap"):
            return statistics[:, 0]
        shifts, slopes = self._onto_trace_scale
        largest: Array = np.max(shifts + slopes * statistics, axis=1)
        return largest

    @cached_property
    def _onto_trace_scale(self) -> tuple[Array, Array]:
        """The shift and slope that give each statistic the trace statistic's mean and variance."""
        regression, rank = self.sampler.regression, self.sampler.rank
        trace = finite_sample.trace_moments(regression)[:, rank]
        if self.kind == "corrected_bootstrap":
            other = finite_sample.max_eigenvalue_moments(regression)[:, rank]
            means, variances, _ = np.column_stack([trace, other])
        elif len(self._first_round) > 1 and np.ptp(self._first_round, axis=0).all():
            means, variances = self._first_round.mean(axis=0), self._first_round.var(axis=0)
        else:
            # Hardly any sample can be fitted, so the test accepts on any scale.
            means, variances = trace[:2, None]
        slopes = np.sqrt(trace[1] / variances)
        return trace[0] - slopes * means, slopes


def count_rounds(draws: int) -> int:
    return -(-draws // DRAWS_PER_ROUND)


def rejection_count(alpha: float, draws: int) -> int:
    """A test rejects when fewer draws than this reach the observed statistic."""
    count = floor(alpha * (draws + 1))
    # The product can fall a hair short of the whole number that the p-value's quotient allows.
    return count + 1 if (count + 1) / (draws + 1) <= alpha else count
