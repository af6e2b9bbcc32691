"""The choice of k, the number of lagged differences, on a common sample.

Too few lags make every rank test reject too often, while spare ones only cost power. With many
series BIC and HQ miss real lags and AIC runs to the limit. So each further lag must instead raise
the likelihood ratio, with Bartlett's correction, by more than its χ² critical value on average.

Each ratio is taken at the rank estimated without that lag. At rank 0, lags would stand in for
the missing error correction. At full rank the ratios would contain the trace statistics themselves,
and favour whichever k shows spurious cointegration.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtri

from core.johansen.regression import Regression, is_regular, passes, regress
from core.johansen.specification import Specification
from core.johansen.tables import corrected_trace_tests, first_accepted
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
    lags: int
    table: tuple[JohansenLagRow, ...]
    # The regression with one more lag than the table has, where that one is singular.
    singular: Regression | None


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


def choose_lags(series: Array, base: Specification, most: int) -> LagChoice:
    """Among 0 … `most`. The series must give a regular regression without lags."""
    singular, largest = None, regress(series, base.with_lags(most))
    while most > 0 and not is_regular(largest):
        most -= 1
        singular, largest = largest, regress(series, base.with_lags(most))
    regressions = [*(largest.with_fewer_lags(lags) for lags in range(most)), largest]
    inflation = _inflation(regress(series, base.with_lags(1))) if most else 1.0
    criteria = np.cumsum([0, *(_step(*pair, inflation) for pair in pairwise(regressions))])

    n, n_series = largest.n, largest.n_series
    parameters = [n_series * each.specification.n_regressors(n_series) for each in regressions]
    likelihoods = np.array([each.log_likelihoods()[-1:] for each in regressions])
    usual = np.outer(parameters, [2, np.log(n), 2 * np.log(np.log(n))]) - 2 * likelihoods
    rows = np.column_stack([criteria, usual]).tolist()
    table = tuple(JohansenLagRow(lags, *row) for lags, row in enumerate(rows))
    return LagChoice(int(np.argmin(criteria)), table, singular)


def _step(fewer: Regression, more: Regression, inflation: float) -> float:
    """The critical value less the likelihood ratio, for one more lag."""
    n, n_series = more.n, more.n_series
    rank = first_accepted(corrected_trace_tests(fewer, _LEVEL), _LEVEL)
    ratio = 2 * (more.log_likelihoods()[rank] - fewer.log_likelihoods()[rank])
    freedom = n - more.specification.n_short_run(n_series) - rank
    critical = chdtri(n_series**2, _LEVEL * min(1, _LEVEL_FALLS_FROM / n))
    return float(critical - ratio * (freedom - 0.5) / n / inflation)


def _inflation(regression: Regression) -> float:
    """How much a changing variance inflates the ratios; 1 unless that is beyond doubt.

    It is E q_t q_{t−j} / (E q_t)² over small j, for q the squared length of a whitened residual.
    """
    n, n_series = regression.n, regression.n_series
    # The last rows of L⁻¹ turn the variables into whitened residuals.
    last = np.eye(len(regression.factor))[:, -n_series:]
    weights = solve_triangular(regression.factor.T, last).T
    parts = passes(regression.levels[None], regression.specification)
    sizes = np.concatenate([np.sum((weights @ part[0]) ** 2, axis=0) for part in parts])
    sizes = sizes / sizes.mean() - 1
    gaps = range(1, min(_SIZE_LAGS, n // 2) + 1)
    excess = float(np.mean([sizes[gap:] @ sizes[:-gap] for gap in gaps])) / n
    error = np.mean(sizes**2) / np.sqrt(n * len(gaps))
    return 1 + excess if excess > _CLEAR_SCORE * error else 1.0
