"""The options, and what they come to for data of a given shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Any, Literal

from annotated_types import MinLen

from core.adjustments.options import AdjustedOptions
from core.adjustments.terms import Terms
from core.automatic import is_automatic
from core.johansen.fitting.specification import Deterministic, Specification
from core.johansen.selection.bootstrap import BIAS_CORRECTED, Bootstrap
from core.johansen.selection.bootstrap_tests import TAIL_DRAWS
from core.johansen.selection.lags import lag_limit
from core.johansen.selection.methods import Method, RankSelector, is_bootstrap

Checks = Literal["always", "if_related"]

# The default number of draws, by the most values in the data.
_DEFAULT_DRAWS = ((5_000, 999), (50_000, 399), (250_000, 199))
_FEW_DRAWS = 199
_USUAL_METHODS = ("corrected_bootstrap", "trace", "max_eigenvalue", "bic", "hq")


@dataclass(frozen=True, kw_only=True)
class Options(AdjustedOptions):
    methods: Annotated[Sequence[Method], MinLen(1)] = ()
    lags: Count | None = None
    max_lags: Count | None = None
    deterministic: Deterministic | None = None
    alpha: Probability = 0.05
    draws: Count | None = None
    fit_rank: Count | None = None
    restrictions: Mapping[str, Any] | None = None
    checks: Checks = "always"

    def __post_init__(self) -> None:
        if not self.methods:
            # A specification that the user wrote is tested as written: unshrunk, and in one case.
            first = ("union_bootstrap",) if is_automatic(self, "deterministic") else ()
            object.__setattr__(self, "methods", (*first, *_USUAL_METHODS))

    @property
    def bootstraps(self) -> list[Bootstrap]:
        return [method for method in self.methods if is_bootstrap(method)]

    @property
    def needs_draws(self) -> bool:
        return any(method not in BIAS_CORRECTED for method in self.bootstraps)

    def specification(self, lags: int | None = None, terms: Terms | None = None) -> Specification:
        """With these lags, or else the option's, or else none."""
        lags = (self.lags or 0) if lags is None else lags
        terms = Terms(seasons=self.given_period) if terms is None else terms
        case = self.deterministic or "restricted_trend"
        return Specification(lags=lags, deterministic=case, adjustments=terms.regressors(lags))

    def lag_limit(self, shape: tuple[int, ...], terms: Terms | None = None) -> int:
        return lag_limit(shape[0], shape[1], self.specification(0, terms), self.max_lags)

    def draws_for(self, shape: tuple[int, ...]) -> int:
        if self.draws is not None:
            return self.draws
        values = shape[0] * shape[1]
        for_large = _FEW_DRAWS if self.needs_draws else 0
        draws = next((draws for most, draws in _DEFAULT_DRAWS if values <= most), for_large)
        return draws and max(draws, self._fewest_draws)

    def quick_draws_for(self, shape: tuple[int, ...]) -> int:
        """For the estimates that are made many times over: sensitivity and confidence."""
        return min(self.draws_for(shape), self._few_draws)

    def selector(self, draws: int, seed: int | None = None) -> RankSelector:
        return RankSelector(
            alpha=self.alpha,
            draws=draws,
            seed=self.seed if seed is None else seed,
            second_opinion_draws=self._few_draws if self.methods[0] == "union_bootstrap" else None,
        )

    @property
    def _few_draws(self) -> int:
        return max(_FEW_DRAWS, self._fewest_draws)

    @property
    def _fewest_draws(self) -> int:
        return ceil(TAIL_DRAWS / self.alpha) - 1
