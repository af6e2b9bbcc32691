"""Find the dates at which the slope of a trend changes.

There are two searches, because a break shows in two ways.

A large break shows in one series, as a step in the mean of its changes. Growth that wanders looks
much the same, so a step must fit better than both steady and wandering growth. The three are
compared by their Gaussian likelihoods for the slowest cosines of the changes, which hardly depend
on the short-run dynamics. The idea of using only those cosines is Müller and Watson's (2008).

A small break is lost in the noise of each series, yet it bends a relation enough to hide it. It
shows as an eigenvalue of the reduced-rank regression that becomes large once the trend may break,
as in Inoue's (1999) test. The rank tests will take the date as given, though it was chosen to make
a relation look good. So the search itself pays for that: the statistic is judged as the largest
over all dates, and the bent relation must beat its placebo at a much stricter level than usual.

benchmarks/accuracy/adjustments.py measures both in `findings`, and checks `critical_values`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from core.adjustments.effects import without_terms
from core.adjustments.terms import SHORTEST_REGIME, Break, Terms, is_slow
from core.checks import standardise
from core.selection.placebo import Cosines, placebo_level, placebo_tests
from core.types import Array, IntArray

_FEWEST_OBSERVATIONS = 40
# Breaks are sought outside this share of the sample at each end.
_TRIMMED = 0.1
_MOST_BREAKS = 6

_COSINES = 48
# The cosines at which the spectrum of the short-run noise has fallen by half, as shares of the
# number used, and those below which wandering growth outweighs that noise.
_NOISE_CORNERS = np.array([np.inf, 2, 1, 0.5, 0.25])
_WANDERING_CORNERS = np.array([0, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 32, 64])
# The next three are likelihood ratio statistics: differences in the deviance, −2 ln L. With them
# this search finds a break in under 1% of clean samples, and in about a tenth of those with
# wandering growth.
# A series is searched only if steady growth fits it worse than the other two models by this much.
_UNSTEADY_RATIO = 8.0
# A step must fit better than wandering growth by this much.
STEP_PENALTY = 6.5
# The steps' excesses over STEP_PENALTY must add up to this, plus the log of the number of series.
JOINT_PENALTY = 6.0
# Dates within this deviance of the best one form a confidence set of about 95% (Siegmund 1988).
_PLAUSIBLE_DATES = 7.0
_MOST_DATES = 400

# The 90% point of the largest statistic over all dates, as a line in the number of common trends.
CRITICAL_INTERCEPT, CRITICAL_SLOPE = 11.0, 6.1
# The levels of the bent relation's placebo test. Transitory parts make false bent relations, and
# they also make the common trends rough, so the strict level applies where those are. Both were set
# so that about 2% of unrelated walks get a break, and about 1% of those with such parts.
PLACEBO_LEVEL, STRICT_PLACEBO_LEVEL = 0.02, 0.002
# The trends are rough if T times their largest Durbin–Watson ratio is over a line in their count.
_ROUGHNESS_INTERCEPT, _ROUGHNESS_SLOPE = 24.0, 9.0
# A break must raise the statistic by LEAST_RISE if the relation would be missed without it, and
# otherwise by CLEAR_RISE. It rises that much for about 1% of the relations that have no break.
LEAST_RISE, CLEAR_RISE = 7.0, 14.0
_COARSE_DATES, _FINE_DATES = 17, 41
# The second search thins a longer sample, and has no power among more series.
_MOST_OBSERVATIONS, _MOST_SERIES = 500, 12


def with_trend_breaks(series: Array, terms: Terms) -> Terms:
    """Return `terms` with the trend breaks that time × series shows beyond them."""
    if len(series) < _FEWEST_OBSERVATIONS:
        return terms
    cleaned = without_terms(series, terms)
    # The terms may explain a series entirely, which the model's own checks then report.
    if np.any(np.ptp(cleaned, axis=0) <= 1e-9 * np.ptp(series, axis=0)):
        return terms
    cleaned = standardise(cleaned)
    found = _with_break(terms, _break_in_relation(cleaned, terms))
    before = found
    for date in _breaks_in_series(cleaned, found, terms):
        found = _with_break(found, date)
    # Where several series break, one break may hide a relation only once the others are known.
    if found is not before:
        found = _with_break(found, _break_in_relation(cleaned, found))
    return found


def _with_break(terms: Terms, date: int | None) -> Terms:
    """A trend break includes a level shift, so it takes the place and date of one nearby."""
    if date is None or sum(one.kind == "trend" for one in terms.breaks) >= _MOST_BREAKS:
        return terms
    index = date
    nearest = min(terms.breaks, key=lambda one: abs(one.index - index), default=None)
    if nearest and abs(nearest.index - index) < SHORTEST_REGIME:
        if nearest.kind == "trend":
            return terms
        index = nearest.index
    others = [one for one in terms.breaks if one.index != index]
    return replace(terms, breaks=tuple(sorted([*others, Break(index, "trend")])))


def candidate_dates(n_obs: int, count: int = _COARSE_DATES) -> IntArray:
    """Up to `count` evenly spaced indices, away from both ends of the sample."""
    margin = max(SHORTEST_REGIME, int(_TRIMMED * n_obs))
    return np.unique(np.linspace(margin, n_obs - margin, count).round().astype(np.int64))


@dataclass(frozen=True)
class _GrowthFits:
    """The deviances of three models of growth: constant, a random walk, and with one step.

    `steady` and `wandering` have one value for each series.
    """

    steady: Array
    wandering: Array
    step: Array
    """Dates × series."""

    @classmethod
    def of(cls, changes: Array, dates: IntArray) -> "_GrowthFits":
        n, count = len(changes), min(_COSINES, len(changes) // 2)
        orders = np.arange(1, count + 1)
        cosines = scipy.fft.dct(changes, axis=0)[1 : count + 1]
        # The cosine transform of a step that starts at each date, as dates × cosines.
        steps = np.sin(np.pi / n * np.outer(dates - 1, orders)) / np.sin(np.pi / 2 / n * orders)
        noise = 1 / (1 + (orders / (count * _NOISE_CORNERS[:, None])) ** 2)
        spectra = noise * (1 + (_WANDERING_CORNERS[:, None, None] / orders) ** 2)

        def deviances(squares: Array, spectra: Array) -> Array:
            """With the scale of the spectrum concentrated out, and the best shape of the noise."""
            logs = count * np.log(np.maximum(squares, 1e-20))
            best: Array = np.min(logs + np.log(spectra).sum(axis=-1)[..., None], axis=1)
            return best

        squares = (1 / spectra) @ cosines**2
        weighted = steps[:, None] / noise
        explained = (weighted @ cosines) ** 2 / np.vecdot(weighted, steps[:, None])[..., None]
        unbroken = deviances(squares, spectra)
        return cls(unbroken[0], unbroken.min(axis=0), deviances(squares[0] - explained, noise))


def _breaks_in_series(cleaned: Array, found: Terms, removed: Terms) -> list[int]:
    """The dates of steps in the mean changes. `cleaned` is free of the terms `removed`."""
    changes = np.diff(cleaned, axis=0)
    changes -= changes.mean(axis=0)
    # A step among the regressors moves the mean change already.
    if slow := [x[1:] for x in removed.exogenous.values() if is_slow(x) and np.ptp(x[1:])]:
        regressors = standardise(np.column_stack(slow))
        changes -= regressors @ np.linalg.lstsq(regressors, changes)[0]
    dates = candidate_dates(len(cleaned), _MOST_DATES)
    fits = _GrowthFits.of(changes, dates)
    best = fits.step.min(axis=0)
    likelihood_ratios = fits.wandering - best
    unsteady = fits.steady - np.minimum(fits.wandering, best) > _UNSTEADY_RATIO
    taken = [one.index for one in found.breaks if one.kind == "trend" and one not in removed.breaks]
    shifts = [one.index for one in found.breaks if one.kind == "level"]
    new, total_excess = [], 0.0
    for column in sorted(np.flatnonzero(unsteady), key=lambda column: -likelihood_ratios[column]):
        plausible = dates[fits.step[:, column] < best[column] + _PLAUSIBLE_DATES]
        slack = dates[1] - dates[0]
        span = range(plausible[0] - slack, plausible[-1] + slack + 1)
        date = next((at for at in shifts if at in span), _step_date(changes[:, column], span))
        ratio = likelihood_ratios[column] / _variance_inflation(changes[:, column], date)
        # Wandering in one series is evidence that the others wander too, so losses count as well.
        # Series that turn together give one break, which counts once and pays for no further date.
        if any(other in span for other in taken):
            total_excess += min(ratio - STEP_PENALTY / 2, 0)
            continue
        total_excess += ratio - STEP_PENALTY
        if ratio > STEP_PENALTY:
            taken.append(date)
            new.append(date)
    return new if total_excess > JOINT_PENALTY + np.log(cleaned.shape[1]) else []


def _step_date(changes: Array, span: range) -> int:
    """The least-squares date of a step in the mean of centred changes (Bai 1994)."""
    n = len(changes)
    counts = np.clip(np.array(span), SHORTEST_REGIME, n + 1 - SHORTEST_REGIME) - 1
    explained = changes.cumsum()[counts - 1] ** 2 / counts / (n - counts)
    return int(counts[explained.argmax()]) + 1


def _variance_inflation(changes: Array, date: int) -> float:
    """How far unequal variances before and after the date widen the step's variance; at least 1."""
    before, after = changes[: date - 1], changes[date - 1 :]
    welch = before.var() / len(before) + after.var() / len(after)
    pooled = before.var() / len(after) + after.var() / len(before)
    return max(1.0, float(welch / (pooled + 1e-300)))


def _break_in_relation(cleaned: Array, terms: Terms) -> int | None:
    """The date of a break that reveals a further relation, if there is one."""
    n_obs, n_series = cleaned.shape
    if n_series > _MOST_SERIES:
        return None
    try:
        candidate = _best_kink(BrokenTrendRegression.of(cleaned, terms), n_obs)
    except np.linalg.LinAlgError:
        # Series that are exactly predictable leave nothing to test.
        return None
    if candidate is None:
        return None
    date, rank, rise = candidate

    def beats_placebo(cosines: Cosines, level: float) -> bool:
        return list(placebo_tests(cosines, rank, level, seed=0))[-1].p_value <= level

    paths = terms.level_paths()
    bent = Cosines.of(cleaned, [*paths, Break(date, "trend").path(np.arange(n_obs))])
    if rise < CLEAR_RISE and beats_placebo(Cosines.of(cleaned, paths), placebo_level(0.05)):
        return None
    level = PLACEBO_LEVEL if _trends_are_smooth(bent, rank) else STRICT_PLACEBO_LEVEL
    return date if beats_placebo(bent, level) else None


def _trends_are_smooth(cosines: Cosines, rank: int) -> bool:
    """Whether the common trends beside `rank` relations are no rougher than random walks are."""
    n_series, n_cosines = cosines.coefficients.shape
    if rank == n_series:
        return False
    of_changes, of_levels = cosines.cross_products(cosines.coefficients)
    # The reciprocal of the largest Durbin–Watson ratio that is left after the relations.
    smoothness = scipy.linalg.eigvalsh(of_levels, of_changes)[rank]
    limit = _ROUGHNESS_INTERCEPT + _ROUGHNESS_SLOPE * (n_series - rank)
    return bool(cosines.n_obs**2 / n_cosines < limit * smoothness)


def _best_kink(regression: "BrokenTrendRegression", n_obs: int) -> tuple[int, int, float] | None:
    """The date, the rank that it reveals and the statistic's rise, if those are large enough."""
    n_rows, n_series = regression.levels.shape
    if n_rows < _FEWEST_OBSERVATIONS / 2 + 6 * n_series:
        return None
    dates = candidate_dates(n_obs)
    # A break after the last observation is no break.
    statistics, (unbroken,) = np.split(regression.statistics(np.append(dates, n_obs)), [-1])
    critical_values = CRITICAL_INTERCEPT + CRITICAL_SLOPE * np.arange(n_series, 0, -1)
    margins = statistics - np.maximum(critical_values, unbroken + LEAST_RISE)
    if margins.max() <= 0:
        return None
    best, relation = np.unravel_index(margins.argmax(), margins.shape)
    neighbours = dates[max(best - 1, 0)], dates[min(best + 1, len(dates) - 1)]
    dates = np.unique(np.linspace(*neighbours, _FINE_DATES).round().astype(np.int64))
    rises = regression.statistics(dates)[:, relation] - unbroken[relation]
    return int(dates[rises.argmax()]), int(relation) + 1, float(rises.max())


@dataclass(frozen=True)
class BrokenTrendRegression:
    """An error correction model with one lag, whose trend may bend at one further date.

    The changes are taken around a mean with a step, and the levels around a trend with a kink.
    """

    times: IntArray
    changes: Array
    """Time × (lagged changes, changes)."""
    levels: Array
    change_basis: Array
    """Orthonormal columns for the terms that were removed from the changes."""
    level_basis: Array

    @classmethod
    def of(cls, series: Array, terms: Terms) -> "BrokenTrendRegression":
        stride = -(-len(series) // _MOST_OBSERVATIONS)
        times = np.arange(2 * stride, len(series), stride)
        times = times[terms.free_rows(1)[times]]
        now, last, earlier = (series[times - lag * stride] for lag in range(3))
        common = [np.ones(len(times)), *(x[times] for x in terms.exogenous.values())]
        steps = [times >= one.index for one in terms.breaks if one.kind == "trend"]
        paths = [path[times - stride] for path in terms.level_paths()]
        change_basis = _orthonormal([*common, *steps])
        level_basis = _orthonormal([*common, *steps, times, *paths])
        changes = _residuals(np.hstack([last - earlier, now - last]), change_basis)
        return cls(times, changes, _residuals(last, level_basis), change_basis, level_basis)

    def statistics(self, dates: IntArray) -> Array:
        """The maximum-eigenvalue statistics, as dates × null ranks."""
        n, n_series = self.levels.shape
        since = self.times[:, None] - dates
        changes = _without_each(self.changes, _residuals(1.0 * (since >= 0), self.change_basis))
        levels = _without_each(self.levels, _residuals(np.maximum(since, 0.0), self.level_basis))
        stacked = np.concatenate([changes[..., :n_series], levels, changes[..., n_series:]], axis=2)
        middle, last = slice(n_series, -n_series), slice(-n_series, None)
        # The rows of the Cholesky factor hold the changes' regression on the lags and the levels.
        factor = np.linalg.cholesky(stacked.mT @ stacked)
        ratios = np.linalg.solve(factor[:, last, last], factor[:, last, middle])
        squares = np.linalg.eigvalsh(ratios @ ratios.mT)[:, ::-1]
        statistics: Array = (n - 2 * n_series) * np.log1p(squares)
        return statistics


def _orthonormal(columns: list[NDArray[Any]]) -> Array:
    """A basis for columns of any units, some of which may repeat others."""
    stacked = np.column_stack(columns)
    basis, sizes, _ = np.linalg.svd(stacked / (np.abs(stacked).max(axis=0) + 1e-300), False)
    return basis.compress(sizes > 1e-9 * sizes[0], axis=1)


def _residuals(values: NDArray[Any], basis: Array) -> Array:
    residuals: Array = values - basis @ (basis.T @ values)
    return residuals


def _without_each(values: Array, columns: Array) -> Array:
    """Columns × time × variables: the residuals of `values` on each one of the `columns`."""
    directions = (columns / np.sqrt(np.sum(columns**2, axis=0) + 1e-12)).T
    residuals: Array = values - directions[:, :, None] * (directions @ values)[:, None]
    return residuals
