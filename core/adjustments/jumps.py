"""Find outliers and level shifts: changes far beyond what the rest of the sample makes likely.

Each change is predicted from the one before. The prediction errors are scored in several
combinations: each series alone, each series given the others, and their mean. The critical value
rises with the weight of the tails and with the local volatility, so that Student t or GARCH errors
seldom pass for events.

A jump that is undone within a few observations makes outliers. One that lasts is a level shift if
it is abrupt and gross. Otherwise it may be a large shock that the relations absorb, for which a
step would only cost power. It is then a shift only if the levels predict the changes better
without it.

benchmarks/accuracy/adjustments.py measures the rule, and varies its constants in `constants`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from core.adjustments.effects import ChangeRegression
from core.adjustments.terms import SHORTEST_REGIME, Terms
from core.checks import standardise
from core.types import Array

_Rows = NDArray[np.bool]

_FEWEST_OBSERVATIONS = 30
# The expected number of false events in a sample: with normal errors, and with errors from the
# Student t distribution that the tails suggest.
NORMAL_RATE, HEAVY_RATE = 0.02, 0.2
_DEGREES_OF_FREEDOM = np.array([1_000, 30, 15, 10, 7, 5, 4, 3])
# In robust standard deviations. A suspect change stays out of the fit, and a gross one also stays
# out of the measure of the tails.
_SUSPECT, _GROSS = 4, 8
# The most consecutive outliers that count as one temporary event.
LONGEST_EPISODE = 4
# The local volatility comes from this many errors on each side, and counts beyond this multiple.
_NEIGHBOURS, _TOLERATED_VOLATILITY = 8, 1.25
# A regression of all series on each other needs this many observations for each.
_OBSERVATIONS_PER_SERIES = 6
# The likelihood ratio statistic by which a doubtful shift must beat a shock.
SHIFT_EVIDENCE = 4
# A regressor is an event dummy if no more than this share of it is other than 0.
_RARE = 0.05
# A longer sample is thinned to this size to measure its scale.
_MOST_SCALED = 20_000
_MOST_SHIFTS, _MOST_EPISODES = 5, 25


@dataclass(frozen=True)
class _Episode:
    """One event: some outliers, and the date of a lasting jump if it ends in one."""

    score: float
    outliers: range
    shift: int | None = None


def find_jumps(series: Array, terms: Terms) -> tuple[list[int], list[int]]:
    """The indices of the outliers and of the level shifts in time × series, beyond `terms`."""
    n_obs, usable = len(series), terms.free_rows(0)
    usable[terms.impulses(1)] = False
    # A series that mostly stands still, such as a policy rate, moves only by jumps.
    moving = 2 * np.count_nonzero(series[1:] != series[:-1], axis=0) > n_obs
    if usable.sum() < max(_FEWEST_OBSERVATIONS, 3 * terms.seasons) or not moving.any():
        return [], []
    series = standardise(series if moving.all() else series[:, moving])
    changes, ordinary = _residual_changes(series, terms, usable)
    # An event dummy takes the rise out of a spike, whose fall would then pass for a shift. So the
    # shape of an episode is judged without such dummies.
    steady = {n: x for n, x in terms.exogenous.items() if np.count_nonzero(x) > _RARE * n_obs}
    with_events = changes
    if len(steady) < len(terms.exogenous):
        with_events = _residual_changes(series, replace(terms, exogenous=steady), usable)[0]
    episodes = _episodes(changes, with_events, usable, ordinary)
    most = min(_MOST_EPISODES, max(4, n_obs // 40))
    strongest = sorted(episodes, key=lambda episode: -episode.score)[:most]
    return _outliers_and_shifts(strongest, changes, ordinary, terms)


def _episodes(changes: Array, with_events: Array, usable: _Rows, ordinary: _Rows) -> list[_Episode]:
    """Go through the prediction errors that exceed the critical value, in the order of time."""
    errors, weights = _prediction_errors(changes, ordinary)
    scores = np.abs(errors if weights is None else (weights.T @ errors.T).T) * usable[:, None]
    scores /= _robust_scale(_select_rows(scores, usable))
    critical_value = _critical_value(scores, usable, changes.shape[1])
    episodes, in_episode = [], np.zeros(len(changes), dtype=bool)
    for index in np.flatnonzero(scores.max(axis=1) > critical_value).tolist():
        if in_episode[index]:
            continue
        best = int(scores[index].argmax())
        score = scores[index, best] / _local_volatility(scores[:, best], index, in_episode)
        if score > critical_value:
            combination = (
                with_events[:, best] if weights is None else with_events @ weights[:, best]
            )
            episode = _episode_at(combination, index, score)
            episodes.append(episode)
            # The change after the last that moved is predicted from it, and so looks odd too.
            in_episode[episode.outliers.start : max(episode.outliers.stop, index) + 2] = True
    return episodes


def _outliers_and_shifts(
    episodes: list[_Episode], changes: Array, ordinary: _Rows, terms: Terms
) -> tuple[list[int], list[int]]:
    """Decide for each lasting jump, the strongest first, whether it is a shift or an outlier."""
    outliers, shifts, changes = set[int](), list[int](), changes.copy()
    for episode in episodes:
        outliers.update(episode.outliers)
        if (shift := episode.shift) is None:
            continue
        edges = [0, len(changes), *shifts, *(one.index for one in terms.breaks)]
        nearest = min(edges, key=lambda edge: abs(edge - shift))
        if abs(nearest - shift) < SHORTEST_REGIME:
            outliers.update(range(min(nearest, shift), max(nearest, shift)))
        elif (
            len(shifts) < _MOST_SHIFTS
            and not _is_exogenous(shift, edges, terms)
            and _is_shift(episode, changes, ordinary)
        ):
            shifts.append(shift)
            changes[shift - len(episode.outliers) : shift + 1] = 0
        else:
            outliers.add(shift)
    return sorted(outliers - set(terms.outliers)), sorted(shifts)


def _is_shift(episode: _Episode, changes: Array, ordinary: _Rows) -> bool:
    """Whether a lasting jump is gross, or a VAR in levels fits better once it is taken out."""
    if episode.score > _GROSS and not episode.outliers:
        return True
    moved = slice(episode.outliers.start, episode.outliers.stop + 1)
    rows, without_jump = ordinary.copy(), changes.copy()
    rows[moved.start : moved.stop + 1], without_jump[moved] = False, 0
    if rows.sum() < _OBSERVATIONS_PER_SERIES * changes.shape[1]:
        return False

    def deviance(changes: Array) -> float:
        past = np.roll(np.hstack([changes, changes.cumsum(axis=0)]), 1, axis=0)
        time = np.vander(np.linspace(0, 1, len(changes)), 2)
        triangle = np.linalg.qr(np.hstack([time, past, changes])[rows], mode="r")
        spreads = np.abs(np.diag(triangle)[-changes.shape[1] :]) + np.finfo(np.float64).eps
        return float(2 * rows.sum() * np.log(spreads).sum())

    return deviance(changes) - deviance(without_jump) > SHIFT_EVIDENCE


def _is_exogenous(shift: int, edges: list[int], terms: Terms) -> bool:
    """Whether the regressors and steps at `edges` make this step, give or take an observation."""
    if not terms.exogenous:
        return False
    since = np.arange(terms.n_obs)[:, None] - np.array([shift, *edges])
    rows = (np.abs(since) > 1).all(axis=1)
    columns = (column / np.abs(column).max() for column in terms.exogenous.values())
    step, known = np.hsplit(np.column_stack([since >= 0, *columns])[rows], [1])
    return np.allclose(known @ np.linalg.lstsq(known, step)[0], step)


def _select_rows(series: Array, kept: _Rows) -> Array:
    """The result has each column in one piece, which makes sums over time much quicker."""
    return series.T.compress(kept, axis=1).T


def _robust_scale(sizes: Array) -> Array:
    """Estimate each column's standard deviation from the 80% quantile of its absolute values.

    It is infinite for a column that hardly moves, so that such a column has no outliers.
    """
    thinned = sizes[:: 1 + len(sizes) // _MOST_SCALED]
    place = int(0.8 * len(thinned))
    scale = np.partition(thinned, place, axis=0)[place] / ndtri(0.9)
    return np.where(scale > 1e-6 * sizes.max(axis=0), scale, np.inf)


def _residual_changes(series: Array, terms: Terms, usable: _Rows) -> tuple[Array, _Rows]:
    """The changes beyond the terms, by a fit that leaves out the suspect ones and their successors.

    It also returns the ordinary rows, on which that fit was made.
    """
    ordinary = usable
    for _ in range(3):
        changes = ChangeRegression.of(series, terms, ordinary).residuals
        sizes = np.abs(changes)
        suspect = (sizes > _SUSPECT * _robust_scale(_select_rows(sizes, usable))).any(axis=1)
        ordinary, before = usable & ~suspect & ~np.roll(suspect, 1), ordinary
        if np.array_equal(ordinary, before) or 2 * ordinary.sum() < usable.sum():
            return changes, before
    return changes, ordinary


def _prediction_errors(changes: Array, ordinary: _Rows) -> tuple[Array, Array | None]:
    """The errors of a VAR(1), and the weights of the combinations to score as series × those.

    With too few observations for that, the changes themselves are scored, and there are no weights.
    """
    n_series = changes.shape[1]
    if ordinary.sum() < _OBSERVATIONS_PER_SERIES * n_series:
        return changes, None
    before = np.roll(changes, 1, axis=0)
    known = before.T * ordinary
    errors = changes - (np.linalg.lstsq(known @ before, known @ changes)[0].T @ before.T).T
    covariance = errors.T * ordinary @ errors
    spreads = np.sqrt(np.diag(covariance)) + np.finfo(np.float64).eps
    precision = np.linalg.pinv(covariance / np.outer(spreads, spreads), hermitian=True)
    weights = np.column_stack([np.eye(n_series), precision, np.ones(n_series)])
    return errors, weights / spreads[:, None]


def _critical_value(scores: Array, usable: _Rows, n_series: int) -> float:
    """The larger of two Bonferroni bounds: for normal errors, and for tails as heavy as these."""
    count = int(usable.sum())
    # The degrees of freedom allow for the error in the scale.
    normal = -stdtrit(count / 2, NORMAL_RATE / 2 / count / scores.shape[1])
    largest = scores.max(axis=1)
    if largest.max() <= normal:
        return float(normal)
    gross = largest > _GROSS
    ordinary = scores[usable & ~gross & ~np.roll(gross, 1), :n_series]
    if not ordinary.any():
        return np.inf
    # Take the Student t distribution whose absolute values have the same ratio of two quantiles.
    median, tail = np.quantile(ordinary[:, ordinary.any(axis=0)], [0.5, 0.95])
    ratios = stdtrit(_DEGREES_OF_FREEDOM, 0.975) / stdtrit(_DEGREES_OF_FREEDOM, 0.75)
    degrees = 1 / np.interp(tail / max(median, 1e-9), ratios, 1 / _DEGREES_OF_FREEDOM)
    heavy = -stdtrit(degrees, HEAVY_RATE / 2 / count / n_series) / stdtrit(degrees, 0.9)
    return float(max(normal, heavy * ndtri(0.9)))


def _local_volatility(scores: Array, index: int, in_episode: _Rows) -> float:
    """By how much the scores around `index` exceed their usual size; at least 1.

    Earlier episodes do not count, or one spike would hide the next.
    """
    before = scores[:index][~in_episode[:index]][-_NEIGHBOURS:]
    around = np.append(before, scores[index + 3 : index + 3 + _NEIGHBOURS])
    return max(1.0, float(np.median(around) / ndtri(0.75) / _TOLERATED_VOLATILITY))


def _episode_at(changes: Array, index: int, score: float) -> _Episode:
    """Describe the jump at `index`, from the changes of the combination where it is clearest."""
    path, jump = np.cumsum(changes), changes[index]
    lengths = range(1, LONGEST_EPISODE + 2)
    # Entry k is the usual size of a change over k observations.
    noise = [0, *(float(_robust_scale(np.abs(path[gap:] - path[:-gap]))) for gap in lengths)]
    for length in lengths[:-1]:
        # The jump may also be the end of an episode whose start fell short of the critical value.
        for start in (index, index - length):
            if start >= 1 and start + length < len(path):
                left = path[start + length] - path[start - 1]
                undone = abs(jump - left)
                if abs(left) < min(2.5 * noise[length + 1], undone) and undone > 3 * noise[length]:
                    return _Episode(score, range(start, start + length))
    # The jump lasts. The new level starts once no suspect changes follow.
    following = np.abs(changes[index + 1 : index + 1 + LONGEST_EPISODE]) > _SUSPECT * noise[1]
    unsettled = int(np.flatnonzero(following).max(initial=-1)) + 1
    return _Episode(score, range(index, index + unsettled), index + unsettled)
