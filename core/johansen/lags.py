"""The choice of k, the number of lagged differences, on a common sample.

Too few lags make every rank test reject too often, while spare ones only cost power. With many
series BIC and HQ miss real lags and AIC runs to the limit. So each further lag must instead raise
the likelihood ratio, with Bartlett's correction, by more than its χ² critical value on average.

The ratios are taken at the estimated rank. In the unrestricted model they would contain the trace
statistics themselves, and favour whichever k shows spurious cointegration.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from core.johansen.regression import Regression, regress
from core.johansen.specification import Specification
from core.johansen.tables import corrected_trace_tests, first_accepted
from core.johansen.validation import is_regular
from core.types import Array

_USUAL_MOST_LAGS = 12
_USUAL_MOST_LAGGED_SERIES = 1_000
# The variables of the largest regression may number this share of its observations.
_FULLEST = 0.85
_LEVEL = 0.05
# Beyond this many observations the level falls as 1/n, so that spare lags die out.
_LEVEL_FALLS_FROM = 100
_RANK_LEVEL = 0.01


@dataclass(frozen=True)
class LagCriteria:
    """Smaller is better. `criterion` chooses; the others are of the unrestricted model."""

    lags: int
    criterion: float
    aic: float
    bic: float
    hq: float


@dataclass(frozen=True)
class LagChoice:
    lags: int
    table: tuple[LagCriteria, ...]
    # The regression with one more lag than the table has, where that one is singular.
    singular: Regression | None


def lag_limit(n_obs: int, n_series: int, base: Specification, wanted: int | None) -> int:
    """The most lags to compare: those wanted, or about ∛T, as far as the sample allows."""
    if wanted is None:
        wanted = min(
            _USUAL_MOST_LAGS, int(n_obs ** (1 / 3) + 1e-9), _USUAL_MOST_LAGGED_SERIES // n_series
        )
    width = replace(base, lags=0).n_regressors(n_series) + n_series
    room = (_FULLEST * (n_obs - 1) - width) / (n_series + _FULLEST)
    return max(0, min(wanted, int(room)))


def choose_lags(series: Array, base: Specification, most: int) -> LagChoice:
    """Among 0 … `most`. The series must give a regular regression without lags."""
    singular, largest = None, regress(series, replace(base, lags=most))
    while most > 0 and not is_regular(largest):
        most -= 1
        singular, largest = largest, regress(series, replace(base, lags=most))
    regressions = [*(largest.with_fewer_lags(lags) for lags in range(most)), largest]
    likelihoods = np.array([regression.log_likelihoods() for regression in regressions])

    # Lags and rank are chosen in turn, from rank 0, until a rank comes up again.
    rank, tried = 0, set()
    while rank not in tried:
        tried.add(rank)
        criteria = _criteria(likelihoods[:, rank], regressions, rank)
        lags = int(np.argmin(criteria))
        rank = first_accepted(corrected_trace_tests(regressions[lags], _RANK_LEVEL), _RANK_LEVEL)

    n, n_series = largest.n, largest.n_series
    parameters = [n_series * each.specification.n_regressors(n_series) for each in regressions]
    usual = np.outer(parameters, [2, np.log(n), 2 * np.log(np.log(n))]) - 2 * likelihoods[:, -1:]
    rows = np.column_stack([criteria, usual]).tolist()
    return LagChoice(lags, tuple(LagCriteria(k, *row) for k, row in enumerate(rows)), singular)


def _criteria(likelihoods: Array, regressions: list[Regression], rank: int) -> Array:
    n, n_series = regressions[0].n, regressions[0].n_series
    regressors = np.array([each.specification.n_short_run(n_series) for each in regressions[1:]])
    ratios = 2 * np.diff(likelihoods) * (n - regressors - rank - 0.5) / n
    critical = chdtri(n_series**2, _LEVEL * min(1, _LEVEL_FALLS_FROM / n))
    return np.append(0, np.cumsum(critical - ratios))
