"""The choice of k, the number of lagged differences, on a common sample.

Too few lags make every rank test reject too often, while spare ones only cost power. With many
series BIC and HQ miss real lags and AIC runs to the limit. So each further lag must instead raise
the likelihood ratio, with Bartlett's correction, by more than its χ² critical value on average.

Each ratio is taken at the rank estimated without that lag. At rank 0, lags would stand in for
the missing error correction. At full rank the ratios would contain the trace statistics themselves,
and favour whichever k shows spurious cointegration.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrtrs
from scipy.special import chdtri

from core.johansen.fitting.likelihood import fit_at_rank
from core.johansen.fitting.regression import (
    Regression,
    eigenvalue_terms,
    fast_triangular_factor,
    is_nonsingular,
    variable_blocks,
)
from core.johansen.fitting.specification import Specification
from core.johansen.selection import limits
from core.johansen.selection.finite_sample import trace_moments_by_lags
from core.johansen.selection.rank_tests import corrected_trace_tests, first_accepted
from core.types import Array

_USUAL_MOST_LAGS = 12
_USUAL_MOST_LAGGED_SERIES = 1_000
# The variables of the largest regression may number this share of its observations.
_MOST_VARIABLES_SHARE = 0.85
_LEVEL = 0.05
# Beyond this many observations the level falls as 1/n, so that spare lags die out.
_LEVEL_FALLS_FROM = 100
# The variance counts as changing when the squared residuals are autocorrelated by this many
# standard errors, on average over so many lags.
_HETEROSKEDASTICITY_SCORE = 5
_HETEROSKEDASTICITY_LAGS = 10


@dataclass(frozen=True)
class JohansenLagRow:
    """One number of lags. The smallest `criterion` chooses; the others are at full rank."""

    lags: int
    criterion: float
    aic: float
    bic: float
    hq: float


@dataclass(frozen=True)
class LagChoice:
    """The comparison of 0 … k lags, where `largest` is the regression with k."""

    largest: Regression
    # The trace statistics, as lags × the ranks 0 … m.
    traces: Array
    # The log-likelihood at full rank, for each number of lags.
    full_likelihoods: Array
    # The regression with one more lag than `largest`, where that one is singular.
    singular: Regression | None
    # A second criterion for one lag, from `with_own_lag`. It serves if it is the smaller.
    own_lag: float = np.inf

    @cached_property
    def lags(self) -> int:
        """The number of lags with the smallest criterion."""
        # A cheap lower bound on the criteria often shows that no lag is needed.
        lower_bounds = np.cumsum(self._critical_value - self._likelihood_ratios.max(axis=1))
        return 0 if lower_bounds.min(initial=self.own_lag) >= 0 else int(np.argmin(self.criteria))

    @cached_property
    def criteria(self) -> Array:
        """For each k, the sum over lags 1 … k of the critical value less the likelihood ratio."""
        largest, criteria = self.largest, np.zeros(len(self.traces))
        if len(shorter_lags := np.arange(largest.specification.lags)):
            n, first = largest.n_residuals, largest.specification.n_unrestricted
            rejected = (
                limits.p_values(self.traces[:, :-1], trace_moments_by_lags(largest, 0)) <= _LEVEL
            )
            ranks = rejected[:-1].cumprod(axis=1).sum(axis=1)
            residual_df = n - first - largest.n_series * (shorter_lags + 1) - ranks
            ratios = self._likelihood_ratios[shorter_lags, ranks] * (residual_df - 0.5) / n
            criteria[1:] = np.cumsum(
                self._critical_value - ratios / _heteroskedasticity_factor(largest.with_lags(1))
            )
            criteria[1] = min(criteria[1], self.own_lag)
        return criteria

    @property
    def _critical_value(self) -> float:
        return float(chdtri(self.largest.n_series**2, _level(self.largest.n_residuals)))

    @property
    def _likelihood_ratios(self) -> Array:
        """The likelihood ratio of each further lag, as lags × the ranks 0 … m."""
        return np.diff(2 * self.full_likelihoods[:, None] - self.traces, axis=0)

    @property
    def table(self) -> tuple[JohansenLagRow, ...]:
        n, m = self.largest.n_residuals, self.largest.n_series
        specification = self.largest.specification
        parameters = m * (specification.n_regressors(m) - m * np.arange(specification.lags, -1, -1))
        penalties = np.outer(parameters, [2, np.log(n), 2 * np.log(np.log(n))])
        rows = np.column_stack([self.criteria, penalties - 2 * self.full_likelihoods[:, None]])
        return tuple(JohansenLagRow(lags, *row) for lags, row in enumerate(rows.tolist()))


def lag_limit(n_obs: int, n_series: int, base: Specification, wanted: int | None) -> int:
    """The most lags to compare: those wanted, or about ∛T, as far as the sample allows."""
    if wanted is None:
        wanted = min(
            _USUAL_MOST_LAGS, int(n_obs ** (1 / 3) + 1e-9), _USUAL_MOST_LAGGED_SERIES // n_series
        )
    width = base.with_lags(0).n_regressors(n_series) + n_series
    # Each lag also lengthens every run of impulses.
    terms = base.adjustments.terms
    runs = int(np.sum(np.diff(terms.impulses(0), prepend=-1) > 1))
    room = (_MOST_VARIABLES_SHARE * (n_obs - 1) - width) / (n_series + runs + _MOST_VARIABLES_SHARE)
    return max(0, min(wanted, int(room)))


def choose_lags(base: Regression, most: int) -> LagChoice:
    """Compare 0 … `most` lags. The regression `base` must be nonsingular without lags."""
    singular, largest = None, base.with_lags(most)
    while most > 0 and not is_nonsingular(largest):
        most -= 1
        singular, largest = largest, largest.with_lags(most)
    factors, traces = largest.nested_factors(), np.zeros((most + 1, base.n_series + 1))
    ratios = eigenvalue_terms(factors, largest.specification, base.n_series)
    traces[:, -2::-1] = largest.n_residuals * ratios[:, ::-1].cumsum(axis=1)
    return LagChoice(largest, traces, largest.full_rank_log_likelihood(factors), singular)


def with_own_lag(choice: LagChoice, base: Regression) -> LagChoice:
    """One lag instead of none, if a robust score test of Γ = γI rejects γ = 0.

    A test of all m² coefficients misses a modest autocorrelation that the series share, which is
    enough to spoil the level of a rank test in a short sample.
    """
    if choice.lags or len(choice.traces) == 1:
        return choice
    base = base.with_lags(0)
    rank = first_accepted(corrected_trace_tests(base, _LEVEL), _LEVEL)
    errors, changes = fit_at_rank(base, rank).residuals, fit_at_rank(base, 0).residuals
    whitener = np.linalg.inv(fast_triangular_factor(errors.T[None])[0]).T
    scores = np.vecdot(errors[1:] @ whitener, changes[:-1] @ whitener)
    squares = scores @ scores
    own_lag = (
        chdtri(1, _level(base.n_residuals)) - scores.sum() ** 2 / squares if squares > 0 else 0
    )
    return replace(choice, own_lag=own_lag) if own_lag < 0 else choice


def _level(n: int) -> float:
    """The level at which a lag is tested in a sample of n residuals."""
    return _LEVEL * min(1, _LEVEL_FALLS_FROM / n)


def _heteroskedasticity_factor(regression: Regression) -> float:
    """How much a changing variance inflates the likelihood ratios; 1 unless that is beyond doubt.

    It is E q_t q_{t−j} / (E q_t)² over small j, for q the squared length of a whitened residual.
    """
    n, n_series = regression.n_residuals, regression.n_series
    # The last rows of L⁻¹ turn the variables into whitened residuals.
    last = np.eye(len(regression.factor))[:, -n_series:]
    weights = dtrtrs(regression.factor.T, last)[0].T
    parts = variable_blocks(regression.levels[None], regression.specification)
    sizes = np.concatenate([np.sum((weights @ part[0]) ** 2, axis=0) for part in parts])
    sizes = sizes / sizes.mean() - 1
    gaps = range(1, min(_HETEROSKEDASTICITY_LAGS, n // 2) + 1)
    excess = float(np.mean([sizes[gap:] @ sizes[:-gap] for gap in gaps])) / n
    error = np.mean(sizes**2) / np.sqrt(n * len(gaps))
    return 1 + excess if excess > _HETEROSKEDASTICITY_SCORE * error else 1.0
