"""The options and the study design."""

from math import ceil
from typing import Annotated

from pydantic import Field

from core.johansen.bootstrap import Bootstrap
from core.johansen.design import Design, Errors
from core.johansen.lags import lag_limit
from core.johansen.selection import Method, Selector, is_bootstrap
from core.johansen.specification import Deterministic, Specification
from worker.schema import Distinct, Options, Spec

# The default number of draws, by the most values in the data.
_DEFAULT_DRAWS = ((5_000, 999), (50_000, 399), (250_000, 199))
_FEW_DRAWS = 199
# A small `alpha` needs more draws: this many should lie beyond the critical value.
_TAIL_DRAWS = 5


class JohansenOptions(Options):
    methods: Annotated[list[Method], Distinct] = Field(
        default=["corrected_bootstrap", "trace", "max_eigenvalue", "bic", "hq"],
        min_length=1,
        max_length=32,
    )
    """The first gives the headline estimate."""
    lags: int | None = Field(default=None, ge=0, le=500)
    """Lagged differences: one less than the order of the VAR in levels. Left out, it is chosen."""
    max_lags: int | None = Field(default=None, ge=0, le=100)
    """The most lags to compare; by default ∛T, at most 12. The sample size caps it."""
    deterministic: Deterministic = "restricted_trend"
    """A restricted term enters only the cointegrating relations. The default gives valid tests
    whether or not the series drift."""
    seasons: int = Field(default=1, ge=1, le=366)
    """The period of centred seasonal dummies, such as 4 or 12; 1 means none."""
    alpha: float = Field(default=0.05, ge=0.001, le=0.5)
    """The level of each test."""
    draws: int | None = Field(default=None, ge=0, le=100_000)
    """Bootstrap samples for each rank; by default 999, and fewer for large data. With 0,
    `corrected_bootstrap` takes the p-values of `corrected_trace`."""
    fit_rank: int | None = Field(default=None, ge=0, le=100_000)
    """The rank of `fit`; by default the estimate."""

    @property
    def bootstraps(self) -> list[Bootstrap]:
        return [method for method in self.methods if is_bootstrap(method)]

    @property
    def needs_draws(self) -> bool:
        return any(method != "corrected_bootstrap" for method in self.bootstraps)

    def specification(self, lags: int | None = None) -> Specification:
        """With these lags, or else the option's, or else none."""
        lags = (self.lags or 0) if lags is None else lags
        return Specification(lags=lags, deterministic=self.deterministic, seasons=self.seasons)

    def lag_limit(self, shape: tuple[int, ...]) -> int:
        return lag_limit(shape[0], shape[1], self.specification(), self.max_lags)

    def draws_for(self, shape: tuple[int, ...]) -> int:
        if self.draws is not None:
            return self.draws
        values = shape[0] * shape[1]
        for_large = _FEW_DRAWS if self.needs_draws else 0
        draws = next((draws for most, draws in _DEFAULT_DRAWS if values <= most), for_large)
        return draws and max(draws, self._fewest_draws)

    def quick_draws_for(self, shape: tuple[int, ...]) -> int:
        """For the estimates that are made many times over: sensitivity and confidence."""
        return min(self.draws_for(shape), max(_FEW_DRAWS, self._fewest_draws))

    def selector(self, draws: int, seed: int | None = None) -> Selector:
        seed = self.seed if seed is None else seed
        assert seed is not None
        return Selector(alpha=self.alpha, draws=draws, seed=seed)

    @property
    def _fewest_draws(self) -> int:
        return ceil(_TAIL_DRAWS / self.alpha) - 1


class JohansenDesign(Spec):
    """`rank` random orthonormal combinations of the series are stationary."""

    n_obs: int = Field(default=200, ge=5, le=10_000_000)
    """Observations in each sample."""
    n_series: int = Field(default=3, ge=1, le=2_000)
    """Series in each sample."""
    rank: int = Field(default=1, ge=0, le=2_000)
    """The true rank. With 0 and no lags, the series are independent random walks."""
    lags: int = Field(default=0, ge=0, le=50)
    """The true number of lagged differences."""
    adjustment: float = Field(default=0.5, gt=0, lt=2)
    """The share of each disequilibrium that is corrected in one step."""
    persistence: float = Field(default=0.5, gt=-1, lt=1)
    """The sum of the coefficients on a series' own lagged differences, which are equal."""
    drift: float = Field(default=0.0, ge=-100, le=100)
    """The mean step of each common trend; the errors have variance 1."""
    errors: Errors = "normal"
    """`student` has 5 degrees of freedom; `garch` is GARCH(1,1) with 0.3 and 0.65;
    `variance_break` triples the standard deviation in the last third."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_obs, self.n_series

    def build(self) -> Design:
        return Design(**self.model_dump())
