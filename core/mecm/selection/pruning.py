"""Fit only the pairs of ranks that a method could choose.

No pair is likelier than one that contains it, so each fit is an upper bound on the likelihood of
all smaller pairs. A pair that would lose even at its bound is skipped. The other unfitted pairs are
called *open*, and are fitted in rounds until none is left.
"""

from collections.abc import Collection, Iterable, Sequence

from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Ranks
from core.mecm.fitting.search import MultistartSearch
from core.mecm.selection.candidates import NO_COINTEGRATION, contains, neighbouring_pairs
from core.mecm.selection.methods import Criterion, Method, criterion, select
from core.mecm.selection.null_distributions import trace_p_value
from core.mecm.selection.pooled_trace import pooled_trace_tests, smallest_accepted

# With fewer pairs, one round for all is quicker than several for some.
MANY_PAIRS = 30
# The correction of the pooled trace differs a little between pairs, so its bound gets this margin.
# The table `skipping` of benchmarks/accuracy/mecm.py checks that the ranks stay the same.
_BOUND_MARGIN = 1.25


class PrunedSearch:
    """A search that fits pairs on demand. A good `guess` at the choice among `allowed` saves
    rounds.
    """

    def __init__(
        self,
        moments: SampleMoments,
        allowed: Sequence[Ranks],
        *,
        starts: int,
        alpha: float = 0.01,
        guess: Ranks = NO_COINTEGRATION,
    ) -> None:
        self._moments, self._allowed, self._alpha = moments, allowed, alpha
        # The test's choice, or None while some pair that it could choose is still unfitted.
        self._test_choice: Ranks | None = None
        below = self._bounding_pairs((guess[0] - 1, guess[1] - 1))
        first = {NO_COINTEGRATION, (1, 1), moments.shape, guess, *below}
        self.search = MultistartSearch(moments, sorted(first), starts=starts, sparse=True)

    def choice(self, method: Method) -> Ranks:
        """Fit what `method` needs and return its choice.

        The test always runs first, because its choice gives a criterion a good value to beat.
        """
        while self._test_choice is None:
            self._fit(self._next_for_test())
        if method == "pooled_trace":
            return self._test_choice
        while self._fit(_largest(self._open_for(method))):
            pass
        least = min(map(min, self._allowed))
        return select(
            method, self.search, self._moments, min_rank=least, alpha=self._alpha
        ).estimate

    def search_around(self, ranks: Ranks) -> None:
        """Fit a pair that will be reported, with all starts and beside its neighbours."""
        near = neighbouring_pairs(self._moments.shape, [ranks])
        if new := [one for one in near if one not in self.search.candidates]:
            self.search.extend(new)
        self.search.polish(ranks)
        self._test_choice = None

    def _fit(self, pairs: Iterable[Ranks]) -> bool:
        """Fit those of the pairs that are new, and tell whether there were any.

        Pairs above the test's choice only add noise to it, so starting from their neighbours is
        enough.
        """
        new = sorted(set(pairs) - self.search.candidates.keys())
        chosen = None if self._test_choice == NO_COINTEGRATION else self._test_choice
        above_choice = [r for r in new if chosen and contains(r, chosen)]
        if others := [r for r in new if r not in above_choice]:
            self.search.extend(others)
        if above_choice:
            self.search.extend_from_nearest(above_choice)
        return bool(new)

    def _bounding_pairs(self, ranks: Ranks) -> list[Ranks]:
        """Return the two pairs that bound all pairs with this row rank or this column rank."""
        n_rows, n_columns = self._moments.shape
        return [edge for edge in ((ranks[0], n_columns), (n_rows, ranks[1])) if min(edge) > 0]

    def _next_for_test(self) -> list[Ranks]:
        """List the pairs to fit next for the test. If none is open, record the test's choice."""
        tests = pooled_trace_tests(self.search, self._moments)
        accepted = [r for r in self._allowed if r in tests and tests[r].p_value > self._alpha]

        def is_open(ranks: Ranks) -> bool:
            if ranks in tests or any(contains(ranks, other) for other in accepted):
                return False
            least = max(test.statistic for r, test in tests.items() if contains(r, ranks))
            return (
                trace_p_value(least / _BOUND_MARGIN, self._moments.shape, ranks, self._moments.slow)
                > self._alpha
            )

        # Open pairs below a rejected one will probably be rejected too, and fitting the largest
        # of them bounds the rest. Of the other open pairs, the smallest are the likely choices.
        rejected = [r for r, test in tests.items() if test.p_value <= self._alpha]
        unsettled = set(filter(is_open, self._allowed))
        if not unsettled:
            self._test_choice = smallest_accepted(
                {r: tests[r].p_value for r in accepted}, self._alpha
            )
        unlikely = {r for r in unsettled if any(contains(other, r) for other in rejected)}
        lowest = _smallest(unsettled - unlikely)
        edges = [edge for ranks in lowest for edge in self._bounding_pairs(ranks)]
        return [*lowest, *edges] or _largest(unlikely)

    def _open_for(self, name: Criterion) -> list[Ranks]:
        """List the unfitted pairs whose criterion could still be the smallest."""
        fitted = {r: one.log_likelihood for r, one in self.search.candidates.items()}

        def lower_bound(ranks: Ranks) -> float:
            upper_bound = min(value for r, value in fitted.items() if contains(r, ranks))
            return criterion(name, upper_bound, ranks, self._moments)

        best = min(lower_bound(ranks) for ranks in self._allowed if ranks in fitted)
        return [r for r in self._allowed if r not in fitted and lower_bound(r) < best]


def _smallest(pairs: Collection[Ranks]) -> list[Ranks]:
    return [r for r in pairs if sum(contains(r, other) for other in pairs) == 1]


def _largest(pairs: Collection[Ranks]) -> list[Ranks]:
    return [r for r in pairs if sum(contains(other, r) for other in pairs) == 1]
