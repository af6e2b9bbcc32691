"""The options of an estimate, and the settings that they imply for data of a given shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Any, Literal

from annotated_types import MinLen

from core.adjustments.options import AdjustedOptions
from core.adjustments.terms import Terms
from core.automatic import Auto, is_automatic
from core.declarations import Count, Keys, Probability, ServiceLimit
from core.johansen.fitting.specification import Deterministic, Specification
from core.johansen.selection.bootstrap import BIAS_CORRECTED, Bootstrap
from core.johansen.selection.bootstrap_tests import TAIL_DRAWS
from core.johansen.selection.lags import lag_limit
from core.johansen.selection.methods import Method, RankSelector, is_bootstrap
from core.selection.placebo import MOST_SERIES

Checks = Literal["always", "if_related"]

# Pairs of the largest number of values in the data, and the default number of bootstrap draws.
_DEFAULT_DRAWS = ((5_000, 999), (50_000, 399), (250_000, 199))
_QUICK_DRAWS = 199
_USUAL_METHODS: tuple[Method, ...] = ("corrected_bootstrap", "trace", "max_eigenvalue", "bic", "hq")


@dataclass(frozen=True)
class JohansenRestrictions:
    """`beta` and `alpha` hold for all relations alike, and are lists with a row for each series."""

    beta: Sequence[Sequence[float]] | None = None
    """H in β = Hφ. It may add a last row for each restricted term; without, those stay free."""
    alpha: Sequence[Sequence[float]] | None = None
    """A in α = Aψ."""
    relations: Sequence[Mapping[str, float]] | None = None
    """For each relation, the coefficients that are fixed, by the name of a series or a restricted
    term: `[{"money": 1, "income": -1}, {}]`. The rest are free. The list's length is the rank
    of `fit`."""


@dataclass(frozen=True, kw_only=True)
class Options(AdjustedOptions):
    methods: Annotated[Sequence[Method], MinLen(1), ServiceLimit(max_length=32)] | None = None
    """The first gives the headline estimate. Left out, they are `union_bootstrap`,
    `corrected_bootstrap`, `trace`, `max_eigenvalue`, `bic` and `hq`. If you set `lags`,
    `deterministic` or `seasons`, the list starts at `corrected_bootstrap`, which tests your model
    as written."""
    lags: Annotated[Count, ServiceLimit(le=500)] | None = None
    """k, the number of lagged differences: urca's `K` − 1 and statsmodels' `k_ar_diff`. Left out,
    it is chosen."""
    max_lags: Annotated[Count, ServiceLimit(le=100)] | None = None
    """The most lags to compare; by default ∛T, at most 12 and at most 1,000/m. It is lowered until
    the regression has at most 0.85 variables for each observation."""
    deterministic: Deterministic | None = None
    """A restricted term enters only the cointegrating relations. Left out, it is
    `restricted_trend`, which gives valid tests whether or not the series drift."""
    alpha: Annotated[Probability, ServiceLimit(ge=0.001, le=0.5)] = 0.05
    """The level of each rank test."""
    placebo: bool | Auto | None = None
    """Whether a relation must also pass the placebo test, at twice `alpha`. "auto" means true for
    up to 40 series. Left out, it is "auto" unless you set `methods`, `lags`, `deterministic` or
    `seasons`. With false, a relation that fails still counts, and gets a serious warning."""
    draws: Annotated[Count, ServiceLimit(le=100_000)] | None = None
    """Bootstrap samples for each rank. By default 999 up to 5,000 values, 399 up to 50,000 and 199
    up to 250,000, and at least 5/`alpha` − 1. Beyond that size it is 0, or 199 if `bootstrap` or
    `wild_bootstrap` is asked for. With 0, a bootstrap takes the p-values of `corrected_trace`."""
    fit_rank: Annotated[Count, ServiceLimit(le=100_000)] | None = None
    """The rank of `fit`; by default the estimate, which it does not change."""
    restrictions: Annotated[Mapping[str, Any], Keys(JohansenRestrictions)] | None = None
    """Hypotheses on `beta` and `alpha`, which are tested at the rank of `fit`."""
    checks: Checks = "always"
    """With `if_related`, a rank of 0 has no sensitivity, residual checks or warnings about the
    series and the fit, and is never firm. Without a bootstrap, trend breaks are then sought only
    where a relation is found. Scans of combinations default to it."""

    @property
    def methods_to_run(self) -> Sequence[Method]:
        """`methods`, or else the default list."""
        if self.methods:
            return self.methods
        if is_automatic(self, "deterministic"):
            return ("union_bootstrap", *_USUAL_METHODS)
        # A specification that the user wrote is tested as written: unshrunk, and in one case.
        return _USUAL_METHODS

    @property
    def headline_method(self) -> Method:
        return self.methods_to_run[0]

    @property
    def bootstraps(self) -> list[Bootstrap]:
        return [method for method in self.methods_to_run if is_bootstrap(method)]

    @property
    def needs_draws(self) -> bool:
        """Whether a published bootstrap is asked for, which has no stand-in without draws."""
        return any(method not in BIAS_CORRECTED for method in self.bootstraps)

    def requires_placebo(self, n_series: int) -> bool:
        """Whether the headline rank of so many series counts only relations that pass that test."""
        if self.placebo is None and self.methods:
            # A method that the user named is applied as it is defined.
            return False
        return n_series <= MOST_SERIES if is_automatic(self, "placebo") else bool(self.placebo)

    def specification(self, lags: int | None = None, terms: Terms | None = None) -> Specification:
        """The model with these lags and adjustments. Left out, they are the options' or none."""
        lags = (self.lags or 0) if lags is None else lags
        terms = Terms(seasons=self.given_period) if terms is None else terms
        case = self.deterministic or "restricted_trend"
        return Specification(lags=lags, deterministic=case, adjustments=terms.regressors(lags))

    def lag_limit(self, shape: tuple[int, ...], terms: Terms | None = None) -> int:
        """The most lags to compare for data of this shape, which is time × series."""
        return lag_limit(shape[0], shape[1], self.specification(0, terms), self.max_lags)

    def draws_for(self, shape: tuple[int, ...]) -> int:
        """The number of bootstrap draws for data of this shape."""
        if self.draws is not None:
            return self.draws
        for most_values, draws in _DEFAULT_DRAWS:
            if shape[0] * shape[1] <= most_values:
                return max(draws, self._fewest_draws)
        return self._quick_draws if self.needs_draws else 0

    def quick_draws_for(self, shape: tuple[int, ...]) -> int:
        """Fewer draws, for the estimates that `sensitivity` and `confidence` repeat many times."""
        return min(self.draws_for(shape), self._quick_draws)

    def selector(self, draws: int, seed: int | None = None) -> RankSelector:
        """What applies the methods with these draws, and with `seed` in place of the option."""
        is_union = self.headline_method == "union_bootstrap"
        return RankSelector(
            alpha=self.alpha,
            draws=draws,
            seed=self.seed if seed is None else seed,
            second_opinion_draws=self._quick_draws if is_union else None,
        )

    @property
    def _quick_draws(self) -> int:
        return max(_QUICK_DRAWS, self._fewest_draws)

    @property
    def _fewest_draws(self) -> int:
        """Enough to leave `TAIL_DRAWS` beyond the critical value."""
        return ceil(TAIL_DRAWS / self.alpha) - 1
