"""The rank and what led to it, before any fit: all that most rows of a wide scan need."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from core.adjustments.finding import Adjusted
from core.diagnostics.support import Evidence
from core.johansen.checks import checked_matrices, most_relations
from core.johansen.diagnostics.evidence import evidence, p_values_by_rank
from core.johansen.diagnostics.notices import bootstrap_notices, lag_notices, size_notices
from core.johansen.fitting.regression import Regression
from core.johansen.options import Options
from core.johansen.selection.finite_sample import max_eigenvalue_moments
from core.johansen.selection.lags import LagChoice
from core.johansen.selection.limits import critical_values
from core.johansen.selection.methods import Method
from core.johansen.selection.rank_tests import RankSelection, corrected_trace_tests
from core.sample import Sample
from core.types import Array, Notice


@dataclass(frozen=True)
class RankDecision:
    sample: Sample
    options: Options
    adjusted: Adjusted
    choice: LagChoice
    regression: Regression
    methods: Mapping[Method, RankSelection]

    @property
    def headline(self) -> RankSelection:
        return self.methods[self.options.methods[0]]

    @property
    def rank(self) -> int:
        return self.headline.estimate

    @property
    def is_checked(self) -> bool:
        return self.options.checks == "always" or self.rank > 0 or bool(self.options.restrictions)

    def restrictions(self, rank: int) -> tuple[dict[str, Array], list[str]]:
        """The matrices that can be tested at this rank, and the names of the others."""
        m = self.regression.n_series
        matrices = checked_matrices(self.options, m, self.regression.specification)
        testable = {name: h for name, h in matrices.items() if 0 < rank <= most_relations(h, m)}
        return testable, sorted(matrices.keys() - testable.keys())

    def remarks(self) -> Iterator[tuple[Sequence[Method], Notice]]:
        """Each with the methods whose tables take it; with none, it is a warning of the result."""
        alpha, (_, *others) = self.options.alpha, self.methods
        unnamed = others if {"trace", "max_eigenvalue", "bic", "hq"} <= set(others) else []
        for notice in size_notices(self.regression, self.methods, alpha):
            yield [name for name in unnamed if name in ("trace", "max_eigenvalue")], notice
        for name, selection in self.methods.items():
            for notice in bootstrap_notices(name, selection, alpha):
                yield [name] * (name in unnamed), notice

    def notices(self) -> list[Notice]:
        lags, names = self.regression.specification.lags, self.adjusted.sample.names
        own = (notice for methods, notice in self.remarks() if not methods)
        return [*lag_notices(lags, self.choice, names), *own]

    def noted_methods(self) -> dict[Method, RankSelection]:
        remarks = list(self.remarks())
        return {
            name: replace(selection, notes=[notice for own, notice in remarks if name in own])
            for name, selection in self.methods.items()
        }

    def evidence(self) -> Evidence:
        regression, alpha = self.regression, self.options.alpha
        made = self.methods.get("corrected_trace")
        by_law = made.table if made else corrected_trace_tests(regression, alpha)
        p_values = p_values_by_rank(by_law, self.headline.table)
        critical = critical_values(alpha, max_eigenvalue_moments(regression)).tolist()
        found = evidence(
            self.rank, p_values, critical, regression.n_residuals, alpha, self.sample.frequency
        )
        return replace(found, checked=self.is_checked)
