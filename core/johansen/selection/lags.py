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
    fast_triangular_factor,
    is_nonsingular,
    log_ratios,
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
_FULLEST = 0.85
_LEVEL = 0.05
# Beyond this many observations the level falls as 1/n, so that spare lags die out.
_LEVEL_FALLS_FROM = 100
# Standard errors of autocorrelation in the residuals' sizes that show a changing variance.
_CLEAR_SCORE = 5
_SIZE_LAGS = 10


@dataclass(frozen=True)
class JohansenLagRow:
    """Smaller is better. `criterion` chooses; the others are of the unrestricted model."""

    lags: int
    criterion: float
    aic: float
    bic: float
    hq: float


@dataclass(frozen=True)
class LagChoice:
    """`largest` has the most lags that were compared. The arrays run from no lags to those."""

    largest: Regression
    # Lags × the ranks 0 … m.
    traces: Array
    full_likelihoods: Array
    # The regression with one more lag than `largest`, where that one is singular.
    singular: Regression | None
    # A second criterion for one lag.
    own_lag: float = np.inf

    @cached_property
    def lags(self) -> int:
        # A bound on the criteria often settles it, without their ranks and inflation.
        least = np.cumsum(self._critical - self._ratios.max(axis=1))
        return 0 if least.min(initial=self.own_lag) >= 0 else int(np.argmin(self.criteria))

    @cached_property
    def criteria(self) -> Array:
        """The running sum of the critical value less the likelihood ratio."""
        largest, criteria = self.largest, np.zeros(len(self.traces))
        if len(fewer := np.arange(largest.specification.lags)):
            n, first = largest.n_residuals, largest.specification.n_unrestricted
            rejected = (
                limits.p_values(self.traces[:, :-1], trace_moments_by_lags(largest, 0)) <= _LEVEL
            )
            ranks = rejected[:-1].cumprod(axis=1).sum(axis=1)
            freedom = n - first - largest.n_series * (fewer + 1) - ranks
            ratios = self._ratios[fewer, ranks] * (freedom - 0.5) / n
            criteria[1:] = np.cumsum(self._critical - ratios / _inflation(largest.with_lags(1)))
            criteria[1] = min(criteria[1], self.own_lag)
        return criteria

    @property
    def _critical(self) -> float:
        return float(chdtri(self.largest.n_series**2, _level(self.largest.n_residuals)))

    @property
    def _ratios(self) -> Array:
        """Of each further lag, at each rank."""
        return np.diff(2 * self.full_likelihoods[:, None] - self.traces, axis=0)

    @property
    def table(self) -> tuple[JohansenLagRow, ...]:
        n, m, specification = (
            self.largest.n_residuals,
            self.largest.n_series,
            self.largest.specification,
        )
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
    room = (_FULLEST * (n_obs - 1) - width) / (n_series + runs + _FULLEST)
    return max(0, min(wanted, int(room)))


def choose_lags(base: Regression, most: int) -> LagChoice:
    """Among 0 … `most`. Without lags, `base` must be regular."""
    singular, largest = None, base.with_lags(most)
    while most > 0 and not is_nonsingular(largest):
        most -= 1
        singular, largest = largest, largest.with_lags(most)
    factors, traces = largest.nested_factors(), np.zeros((most + 1, base.n_series + 1))
    ratios = log_ratios(factors, largest.specification, base.n_series)
    traces[:, -2::-1] = largest.n_residuals * ratios[:, ::-1].cumsum(axis=1)
    return LagChoice(largest, traces, largest.full_likelihood(factors), singular)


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
    return _LEVEL * min(1, _LEVEL_FALLS_FROM / n)


def _inflation(regression: Regression) -> float:
    """How much a changing variance inflates the ratios; 1 unless that is beyond doubt.

    It is E q_t q_{t−j} / (E q_t)² over small j, for q the squared length of a whitened residual.
    """
    n, n_series = regression.n_residuals, regression.n_series
    # The last rows of L⁻¹ turn the variables into whitened residuals.
    last = np.eye(len(regression.factor))[:, -n_series:]
    weights = dtrtrs(regression.factor.T, last)[0].T
    parts = variable_blocks(regression.levels[None], regression.specification)
    sizes = np.concatenate([np.sum((weights @ part[0]) ** 2, axis=0) for part in parts])
    sizes = sizes / sizes.mean() - 1
    gaps = range(1, min(_SIZE_LAGS, n // 2) + 1)
    excess = float(np.mean([sizes[gap:] @ sizes[:-gap] for gap in gaps])) / n
    error = np.mean(sizes**2) / np.sqrt(n * len(gaps))
    return 1 + excess if excess > _CLEAR_SCORE * error else 1.0
