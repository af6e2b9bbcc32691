"""Augmented Dickey–Fuller tests, and warnings about series that do not look I(1).

Each series is tested alone, in Δy_t = c + πy_{t−1} + Σ_{j≤k} γ_j Δy_{t−j} + e_t, with k chosen by
BIC on a common sample. The statistic is the t ratio of π. A series that drifts also gets a trend.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.special import fdtri, ndtr, stdtr

from core.adjustments.limits import Case, SlowRegressors, simulate
from core.adjustments.terms import Terms
from core.checks import quote_names, standardise
from core.types import Array, IntArray, Notice

_FEWEST_OBSERVATIONS = 10
_MOST_LAGS = 12
_VALUES_PER_BLOCK = 500_000
# Keeps the moments of an exactly predictable series (a line, a sine wave) positive definite.
_RIDGE = 1e-11

# MacKinnon's (1994) response surface: the probit of the p-value as a polynomial in the t ratio.
# Without and with a trend: the left tail, the body, and the lowest, joining and highest ratios.
_SURFACES = (
    ((2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368), (-18.83, -1.61, 2.74)),
    ((3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285), (-16.18, -2.89, 0.7)),
)
_DRIFT_LEVEL = 0.01

# The chance that any of a set of random walks is called stationary.
_STATIONARY_LEVEL = 0.005
# Growth that slows down also rejects a unit root, so a series must turn back often too:
# ΣΔy²/Var(y) is near 2T(1−ρ) for an autoregression, near 6 for a random walk, less for a trend.
_REVERTING = 15
# The sine of the angle between a series and the fitted relations, beyond which it is none of them.
_LARGEST_SINE = 0.15
# A short sample fails to reject anything, so I(2) also needs strongly persistent differences.
_I2_LEVEL = 0.05
_I2_AUTOCORRELATION = 0.8
# The test of wandering growth: its two bands, and the chance that any of a set of walks fails it.
_SLOWEST_COSINES, _NEXT_COSINES = 4, 20
_WANDERING_LEVEL = 0.01


@dataclass(frozen=True)
class UnitRoot:
    """A small `p_value` says that the series is stationary, around a trend if `trend` is set."""

    series: str
    statistic: float
    p_value: float
    lags: int
    trend: bool


def drifting_columns(series: Array) -> list[int]:
    """The columns of time × series with a drift, by a t test that allows for AR(1) changes."""
    changes = np.diff(standardise(series), axis=0)
    n, n_series = changes.shape
    means = changes.mean(axis=0)
    changes -= means
    squares = np.einsum("ti,ti->i", changes, changes) + np.finfo(np.float64).eps
    persistence = np.clip(np.einsum("ti,ti->i", changes[1:], changes[:-1]) / squares, 0, 0.95)
    effective = n * (1 - persistence) / (1 + persistence)
    ratios = np.abs(means) * np.sqrt(effective * n / squares)
    p_values = 2 * stdtr(np.maximum(effective, 1), -ratios)
    return [int(column) for column in np.flatnonzero(p_values < _DRIFT_LEVEL / n_series)]


def adf_p_values(series: Array) -> Array:
    """Test each column of time × series, with a constant alone. A small p-value means stationary.

    It is 1 where nothing can be told: for a constant column, or under ten observations.
    """
    ratios = _dickey_fuller(series, np.zeros((len(series), 0)))[0]
    return np.where(np.isnan(ratios), 1, _p_values(ratios, trend=False))


def unit_root_tests(cleaned: Array, names: Sequence[str], terms: Terms) -> list[UnitRoot]:
    """Test each column of time × series, from which the effects of `terms` have been removed.

    Of those terms, only trend breaks change the null distribution.
    """
    breaks = tuple(one for one in terms.breaks if one.kind == "trend")
    index, tests = np.arange(len(cleaned)), dict[int, UnitRoot]()
    trending = np.isin(np.arange(len(names)), drifting_columns(cleaned)) | bool(breaks)
    for trend in np.unique(trending).tolist():
        paths = [path for one in breaks for path in (one.path(index), 1.0 * (index >= one.index))]
        if trend:
            paths.insert(0, 1.0 * index)
        columns = np.flatnonzero(trending == trend).tolist()
        extra = np.array(paths, dtype=np.float64).reshape(-1, len(index)).T
        ratios, lags = _dickey_fuller(cleaned[:, columns], extra, refit=True)
        standardised = ratios
        if breaks:
            slow = SlowRegressors.of(replace(terms, breaks=breaks, exogenous={}).regressors(0))
            (mean, variance), moved = simulate(slow, Case(2, all_free=True), 1).ratio
            standardised = mean + (ratios - moved[0]) * np.sqrt(variance / moved[1])
        rows = zip(
            ratios.tolist(), _p_values(standardised, trend).tolist(), lags.tolist(), strict=True
        )
        tests |= {
            at: UnitRoot(names[at], *row, trend) for at, row in zip(columns, rows, strict=True)
        }
    return [tests[at] for at in sorted(tests) if np.isfinite(tests[at].statistic)]


def _p_values(ratios: Array, trend: bool) -> Array:
    tail, body, (lowest, join, highest) = _SURFACES[trend]
    ratios = np.clip(ratios, lowest, highest)
    p_values: Array = ndtr(np.where(ratios <= join, polyval(ratios, tail), polyval(ratios, body)))
    return p_values


def _dickey_fuller(series: Array, extra: Array, *, refit: bool = False) -> tuple[Array, IntArray]:
    """Each column's t ratio (NaN where there is none) and lags. `extra` is time × regressors.

    The lags are chosen on a common sample. `refit` then repeats each regression on all the
    observations that its own lags leave, unless that would add under 0.1% of them.
    """
    n_obs, n_series = series.shape
    ratios, lags = np.full(n_series, np.nan), np.zeros(n_series, np.int64)
    if n_obs < _FEWEST_OBSERVATIONS + 2 * extra.shape[1]:
        return ratios, lags
    most = min(_MOST_LAGS, int(n_obs ** (1 / 3)), n_obs // 15)
    width = max(1, _VALUES_PER_BLOCK // n_obs)
    for start in range(0, n_series, width):
        block = np.asfortranarray(series[:, start : start + width])
        varying = np.flatnonzero(block.max(axis=0) > block.min(axis=0))
        if not varying.size:
            continue
        levels = np.ascontiguousarray(standardise(block[:, varying]).T)
        by_lags, best = _t_ratios(levels, most, extra)
        ratios[start + varying], lags[start + varying] = by_lags[np.arange(len(best)), best], best
        if not refit or n_obs >= 1_000 * most:
            continue
        for order in np.unique(best[best < most]).tolist():
            own = best == order
            ratios[start + varying[own]] = _t_ratios(levels[own], order, extra)[0][:, order]
    return ratios, lags


def integration_notices(
    series: Array,
    names: Sequence[str],
    tests: Sequence[UnitRoot],
    vectors: Array | None = None,
    known_stationary: Sequence[str] = (),
) -> list[Notice]:
    """Warn of columns of time × series that should be I(1) but look stationary or I(2).

    `vectors` are the fitted relations (series × rank), in units of the errors. A series that they
    do not single out is not stationary, though a weak trend in it may fool its own test.
    `known_stationary` names the series that the model has already found to be so.
    """
    notices = []
    level = _STATIONARY_LEVEL / len(names)
    rejected = [names.index(test.series) for test in tests if test.p_value < level]
    if vectors is not None and vectors.size:
        sines = sines_to_relations(vectors)
        rejected = [index for index in rejected if sines[index] < _LARGEST_SINE]
    found = {names[index] for index in rejected if _reverts(series[:, index])}
    if stationary := [name for name in names if name in found or name in known_stationary]:
        notices.append(
            Notice(
                "looks_stationary",
                f"A unit root is rejected for {quote_names(stationary)}. "
                "A stationary series is a cointegrating relation by itself and raises the rank. "
                "Give levels, not differences or growth rates.",
            )
        )
    wanders = _growth_wanders(series)
    twice = [
        name
        for at, name in enumerate(names)
        if wanders[at] or _looks_integrated_twice(series[:, at])
    ]
    if twice:
        notices.append(
            Notice(
                "looks_i2",
                f"The growth rate of {quote_names(twice)} wanders, as that of an I(2) series does, "
                "and the rank tests can take that for a relation. For prices, wages or money, use "
                "inflation (the changes of the logs) or real terms (divided by a price index). "
                "Otherwise take logs, or difference once.",
            )
        )
    return notices


def sines_to_relations(vectors: Array) -> Array:
    """The sine of the angle between each series and the span of `vectors` (series × rank).

    It is 0 for a series that is a relation by itself.
    """
    squared_cosines = np.sum(np.linalg.qr(vectors)[0] ** 2, axis=1)
    sines: Array = np.sqrt(np.maximum(1 - squared_cosines, 0))
    return sines


def full_rank_doubts(tests: Sequence[UnitRoot], alpha: float) -> list[str]:
    """The sentence against a full rank, if some series' own tests do not reject a unit root."""
    if not (integrated := [test.series for test in tests if test.p_value > alpha]):
        return []
    return [
        "Full rank would make every series stationary, but a Dickey–Fuller test does not reject "
        f"a unit root in {quote_names(integrated)}."
    ]


def _growth_wanders(series: Array) -> NDArray[np.bool]:
    """For each column, whether the slowest cosines of its changes far exceed the next ones.

    This is an F test of their mean squares. It sees a slowly moving growth rate that noise hides
    from the autocorrelations. An AR(1) is allowed for, since it gives a short sample such a peak.
    """
    n_slow, n_next = _SLOWEST_COSINES, min(_NEXT_COSINES, len(series) - 2 - _SLOWEST_COSINES)
    wanders = np.zeros(series.shape[1], dtype=bool)
    if n_next < _FEWEST_OBSERVATIONS:
        return wanders
    frequencies = np.pi * np.arange(1, n_slow + n_next + 1) / (len(series) - 1)
    critical_value = fdtri(n_slow, n_next, 1 - _WANDERING_LEVEL / series.shape[1])
    for at in np.flatnonzero(series.max(axis=0) > series.min(axis=0)):
        changes = np.diff(standardise(series[:, at, None])[:, 0])
        changes -= changes.mean()
        if (squares := changes @ changes) < np.finfo(np.float64).eps:
            continue
        root = np.clip(changes[1:] @ changes[:-1] / squares, 0, _I2_AUTOCORRELATION)
        power = dct(changes)[1 : n_slow + n_next + 1] ** 2
        power *= 1 + root**2 - 2 * root * np.cos(frequencies)
        wanders[at] = power[:n_slow].mean() > critical_value * power[n_slow:].mean()
    return wanders


def _reverts(levels: Array) -> bool:
    scaled = standardise(levels[:, None])[:, 0]
    return bool(np.sum(np.diff(scaled) ** 2) > _REVERTING)


def _looks_integrated_twice(levels: Array) -> bool:
    if len(levels) <= _FEWEST_OBSERVATIONS or levels.max() == levels.min():
        return False
    changes = np.diff(standardise(levels[:, None])[:, 0])
    changes -= changes.mean()
    if changes[1:] @ changes[:-1] <= _I2_AUTOCORRELATION * (changes @ changes):
        return False
    return bool(adf_p_values(changes[:, None])[0] > _I2_LEVEL)


def _t_ratios(levels: Array, lags: int, extra: Array) -> tuple[Array, IntArray]:
    """For series × time, the t ratio with each of 0 … `lags` lags, and BIC's choice of them."""
    n = levels.shape[1] - 1 - lags
    factor = np.linalg.cholesky(_moments(levels, lags, extra) / n + _RIDGE * np.eye(lags + 2))
    explained = factor[:, -1, :-1]
    rss = np.cumsum(factor[:, -1, ::-1] ** 2, axis=1)[:, -2::-1]
    weights = np.linalg.inv(factor[:, :-1, :-1])[:, :, 0]
    regressors = np.arange(lags + 1) + 2 + extra.shape[1]
    slopes = np.cumsum(weights * explained, axis=1)
    ratios = slopes / np.sqrt(np.cumsum(weights**2, axis=1) * rss / (n - regressors))
    return ratios, np.argmin(n * np.log(rss) + np.log(n) * regressors, axis=1)


def _moments(levels: Array, lags: int, extra: Array) -> Array:
    """Cross-products of (y_{t−1}, Δy_{t−1}, …, Δy_{t−lags}, Δy_t) given a constant and `extra`."""
    changes = np.diff(levels, axis=1)
    changes -= changes.mean(axis=1, keepdims=True)
    changes /= changes.std(axis=1, keepdims=True) + 1e-10
    end = changes.shape[1]
    lagged = [changes[:, lags - lag : end - lag] for lag in range(lags + 1)]
    columns = [*lagged, levels[:, lags:end]]
    products = np.empty((len(levels), lags + 2, lags + 2))
    for j, column in enumerate(columns):
        products[:, j, -1] = products[:, -1, j] = np.vecdot(column, columns[-1])
        products[:, j, 0] = products[:, 0, j] = np.vecdot(column, columns[0])
    # Moving both windows back by one step adds one product and drops another.
    for i in range(1, lags + 1):
        for j in range(i, lags + 1):
            gained = lagged[i][:, 0] * lagged[j][:, 0]
            lost = lagged[i - 1][:, -1] * lagged[j - 1][:, -1]
            products[:, i, j] = products[:, j, i] = products[:, i - 1, j - 1] + gained - lost
    basis = np.linalg.qr(np.column_stack([np.ones(end - lags), extra[lags + 1 :]]))[0]
    explained = np.stack([column @ basis for column in columns], axis=1)
    products -= explained @ explained.mT
    order = [lags + 1, *range(1, lags + 1), 0]
    return products[:, order][:, :, order]
