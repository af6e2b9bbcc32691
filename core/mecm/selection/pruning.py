"""Fit only the pairs of ranks that a method could choose.

No pair is likelier than one that holds it, so each fit caps the likelihood of all smaller pairs. A
pair is hopeless if it loses even at its cap. The others are *open*, and are fitted in rounds.
"""

from collections.abc import Collection, Iterable, Sequence

from core.mecm.fitting.moments import Moments
from core.mecm.fitting.parameters import Ranks
from core.mecm.fitting.search import Search
from core.mecm.selection.candidates import NO_COINTEGRATION, pairs_near
from core.mecm.selection.limits import trace_p_value
from core.mecm.selection.methods import Criterion, Method, criterion, select
from core.mecm.selection.pooled_trace import pooled_trace_tests, smallest_accepted

# With fewer pairs, one round for all is quicker than several for some.
MANY_PAIRS = 30
# The correction of the pooled trace differs a little between pairs, so its cap gets this margin.
# The table `skipping` of benchmarks/accuracy/mecm.py checks that the ranks stay the same.
_MARGIN = 1.25


class Pruning:
    """`allowed` are the pairs that may be chosen. A good `guess` saves rounds."""

    def __init__(
        self,
        moments: Moments,
        allowed: Sequence[Ranks],
        *,
        starts: int,
        alpha: float = 0.01,
        guess: Ranks = NO_COINTEGRATION,
    ) -> None:
        self._moments, self._allowed, self._alpha = moments, allowed, alpha
        # The test's choice, once no pair is open to it.
        self._tested: Ranks | None = None
        below = self._edges((guess[0] - 1, guess[1] - 1))
        first = {NO_COINTEGRATION, (1, 1), moments.shape, guess, *below}
        self.search = Search(moments, sorted(first), starts=starts, scattered=True)

    def choice(self, method: Method) -> Ranks:
        """The test always runs first: its choice is a good pair for a criterion to beat."""
        while self._tested is None:
            self._fit(self._next_for_test())
        if method == "pooled_trace":
            return self._tested
        while self._fit(_largest(self._open_for(method))):
            pass
        least = min(map(min, self._allowed))
        return select(
            method, self.search, self._moments, min_rank=least, alpha=self._alpha
        ).estimate

    def surround(self, ranks: Ranks) -> None:
        """Fit a pair that will be reported, with all starts and beside its neighbours."""
        near = pairs_near(self._moments.shape, [ranks])
        if new := [one for one in near if one not in self.search.candidates]:
            self.search.extend(new)
        self.search.polish(ranks)
        self._tested = None

    def _fit(self, pairs: Iterable[Ranks]) -> bool:
        """Pairs above the test's choice only add noise to it, and start from their neighbours."""
        new = sorted(set(pairs) - self.search.candidates.keys())
        enough = None if self._tested == NO_COINTEGRATION else self._tested
        ample = [r for r in new if enough and _holds(r, enough)]
        if scarce := [r for r in new if r not in ample]:
            self.search.extend(scarce)
        if ample:
            self.search.extend_from_nearest(ample)
        return bool(new)

    def _edges(self, ranks: Ranks) -> list[Ranks]:
        """The pairs that cap a whole row and a whole column of the table."""
        n_rows, n_columns = self._moments.shape
        return [edge for edge in ((ranks[0], n_columns), (n_rows, ranks[1])) if min(edge) > 0]

    def _next_for_test(self) -> list[Ranks]:
        tests = pooled_trace_tests(self.search, self._moments)
        accepted = [r for r in self._allowed if r in tests and tests[r].p_value > self._alpha]

        def is_open(ranks: Ranks) -> bool:
            if ranks in tests or any(_holds(ranks, other) for other in accepted):
                return False
            least = max(test.statistic for r, test in tests.items() if _holds(r, ranks))
            return (
                trace_p_value(least / _MARGIN, self._moments.shape, ranks, self._moments.slow)
                > self._alpha
            )

        # Below a rejected pair the largest open ones cap the rest. Elsewhere the smallest may win.
        rejected = [r for r, test in tests.items() if test.p_value <= self._alpha]
        unsettled = set(filter(is_open, self._allowed))
        if not unsettled:
            self._tested = smallest_accepted({r: tests[r].p_value for r in accepted}, self._alpha)
        unlikely = {r for r in unsettled if any(_holds(other, r) for other in rejected)}
        lowest = _smallest(unsettled - unlikely)
        edges = [edge for ranks in lowest for edge in self._edges(ranks)]
        return [*lowest, *edges] or _largest(unlikely)

    def _open_for(self, name: Criterion) -> list[Ranks]:
        fitted = {r: one.log_likelihood for r, one in self.search.candidates.items()}

        def at_best(ranks: Ranks) -> float:
            cap = min(value for r, value in fitted.items() if _holds(r, ranks))
            return criterion(name, cap, ranks, self._moments)

        best = min(at_best(ranks) for ranks in self._allowed if ranks in fitted)
        return [r for r in self._allowed if r not in fitted and at_best(r) < best]


def _holds(larger: Ranks, smaller: Ranks) -> bool:
    return larger[0] >= smaller[0] and larger[1] >= smaller[1]


def _smallest(pairs: Collection[Ranks]) -> list[Ranks]:
    return [r for r in pairs if sum(_holds(r, other) for other in pairs) == 1]


def _largest(pairs: Collection[Ranks]) -> list[Ranks]:
    return [r for r in pairs if sum(_holds(other, r) for other in pairs) == 1]
