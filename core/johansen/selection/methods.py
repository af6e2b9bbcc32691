"""Apply a method of choosing the rank, given its name."""

from dataclasses import dataclass
from math import log
from typing import Literal, TypeGuard, get_args

from core.johansen.fitting.regression import Regression
from core.johansen.selection import rank_tests
from core.johansen.selection.bootstrap import Bootstrap
from core.johansen.selection.bootstrap_tests import BootstrapTests
from core.johansen.selection.rank_tests import RankSelection
from core.types import Array

Method = Literal[Bootstrap, "trace", "max_eigenvalue", "corrected_trace", "bic", "hq"]

_TESTS = {
    "trace": rank_tests.trace_tests,
    "max_eigenvalue": rank_tests.max_eigenvalue_tests,
    "corrected_trace": rank_tests.corrected_trace_tests,
}


def is_bootstrap(method: Method) -> TypeGuard[Bootstrap]:
    return method in get_args(Bootstrap)


@dataclass(frozen=True, kw_only=True)
class RankSelector:
    """Applies methods with one test level, number of bootstrap draws and seed."""

    alpha: float
    draws: int
    seed: int
    # The most draws for `corrected_bootstrap`, where it is only a second opinion.
    second_opinion_draws: int | None = None

    def select(
        self, regression: Regression, method: Method, precomputed: Array | None = None
    ) -> RankSelection:
        """The method's estimate and table. `precomputed` may hold a bootstrap's draws."""
        if is_bootstrap(method):
            return self.bootstrap_tests(regression, method).select(precomputed)
        if method in _TESTS:
            tests = _TESTS[method](regression, self.alpha)
            return RankSelection(rank_tests.first_accepted(tests, self.alpha), tests)
        penalty = (
            log(regression.n_residuals) if method == "bic" else 2 * log(log(regression.n_residuals))
        )
        return rank_tests.minimise_criterion(regression, penalty)

    def estimate(self, regression: Regression, method: Method) -> int:
        """The estimate without the table, for which a bootstrap needs fewer draws."""
        if is_bootstrap(method):
            return self.bootstrap_tests(regression, method).estimate()
        return self.select(regression, method).estimate

    def bootstrap_tests(self, regression: Regression, kind: Bootstrap) -> BootstrapTests:
        draws = self.draws_of(kind)
        return BootstrapTests(regression, kind, alpha=self.alpha, draws=draws, seed=self.seed)

    def draws_of(self, method: Method) -> int:
        if method == "corrected_bootstrap" and self.second_opinion_draws:
            return min(self.draws, self.second_opinion_draws)
        return self.draws
