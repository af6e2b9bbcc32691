"""The rank and what led to it, before any fit: all that most rows of a wide scan need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from core.adjustments.finding import Adjusted
from core.johansen.evidence import evidence, p_values_by_rank
from core.johansen.finite_sample import max_eigenvalue_law
from core.johansen.lags import LagChoice
from core.johansen.limits import critical_values
from core.johansen.notices import lag_notices, method_notices
from core.johansen.options import Options
from core.johansen.regression import Regression
from core.johansen.selection import Method
from core.johansen.tables import Selection, corrected_trace_tests
from core.sample import Sample
from core.support import Evidence
from core.types import Notice


@dataclass(frozen=True)
class Decision:
    sample: Sample
    options: Options
    adjusted: Adjusted
    choice: LagChoice
    regression: Regression
    methods: Mapping[Method, Selection]

    @property
    def headline(self) -> Selection:
        return self.methods[self.options.methods[0]]

    @property
    def rank(self) -> int:
        return self.headline.estimate

    @property
    def is_checked(self) -> bool:
        return self.options.checks == "always" or self.rank > 0 or bool(self.options.restrictions)

    @property
    def remarks(self) -> dict[str, Sequence[str]]:
        """The warnings that go with the tables of methods which the user did not name."""
        unnamed = {"trace", "max_eigenvalue", "bic", "hq"} <= set(self.options.methods[1:])
        return {"short_sample": ("trace", "max_eigenvalue")} if unnamed else {}

    def notices(self) -> list[Notice]:
        lags, names = self.regression.specification.lags, self.adjusted.sample.names
        return [
            *lag_notices(lags, self.choice, names),
            *method_notices(self.regression, self.methods, self.options.alpha),
        ]

    def evidence(self) -> Evidence:
        regression, alpha = self.regression, self.options.alpha
        made = self.methods.get("corrected_trace")
        by_law = made.table if made else corrected_trace_tests(regression, alpha)
        p_values = p_values_by_rank(by_law, self.headline.table)
        critical = critical_values(alpha, max_eigenvalue_law(regression)).tolist()
        found = evidence(self.rank, p_values, critical, regression.n, alpha, self.sample.frequency)
        return replace(found, checked=self.is_checked)
