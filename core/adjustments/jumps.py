"""Find outliers and level shifts: changes far beyond what the rest of the sample makes likely.

Each change is predicted from the one before. Its errors are judged in each series, in each series
given the others, and in their mean. The bar rises with the weight of the tails and with the local
volatility, so that Student t or GARCH errors seldom pass for events. A jump that is undone within
a few observations makes outliers. One that lasts is a shift if it is abrupt and gross. Otherwise it
may be a large shock that the relations absorb, and a step would only cost power: it is a shift
only if the levels predict the changes better without it.

benchmarks/accuracy/adjustments.py measures the rule, and varies its constants in `constants`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from core.adjustments.effects import Regular
from core.adjustments.options import SHORTEST_REGIME
from core.adjustments.terms import Terms
from core.checks import standardise
from core.types import Array

_FEWEST_OBSERVATIONS = 30
# False events in a sample: with normal errors, and with the Student t law that the tails suggest.
NORMAL_RATE, HEAVY_RATE = 0.02, 0.2
_FREEDOMS = np.array([1_000, 30, 15, 10, 7, 5, 4, 3])
# In robust standard deviations: rows kept out of the fit, and out of the measure of the tails.
_SUSPECT, _GROSS = 4, 8
LONGEST_EPISODE = 4
_NEIGHBOURS, _LOCAL_NOISE = 8, 1.25
_OBSERVATIONS_PER_SERIES = 6
# The likelihood ratio by which a doubtful shift must beat a shock.
SHIFT_EVIDENCE = 4
# A regressor marks events if no more than this share of it is other than 0.
_RARE = 0.05
_MOST_SCALED = 20_000
_MOST_SHIFTS, _MOST_EPISODES = 5, 25


@dataclass(frozen=True)
class _Episode:
    score: float
    outliers: range
    shift: int | None = None


def find_jumps(series: Array, terms: Terms) -> tuple[list[int], list[int]]:
    """The indices of the outliers and of the level shifts that `terms` do not cover."""
    n_obs, usable = len(series), terms.free_rows(0)
    usable[terms.impulses(1)] = False
    # A series that mostly stands still, such as a policy rate, moves only by jumps.
    moving = 2 * np.count_nonzero(series[1:] != series[:-1], axis=0) > n_obs
    if usable.sum() < max(_FEWEST_OBSERVATIONS, 3 * terms.seasons) or not moving.any():
        return [], []
    series = standardise(series if moving.all() else series[:, moving])
    rest, calm = _rest(series, terms, usable)
    # A dummy takes the rise out of a spike, whose fall would then pass for a shift.
    steady = {n: x for n, x in terms.exogenous.items() if np.count_nonzero(x) > _RARE * n_obs}
    moves = rest
    if len(steady) < len(terms.exogenous):
        moves = _rest(series, replace(terms, exogenous=steady), usable)[0]
    errors, views = _errors(rest, calm)
    scores = np.abs(errors if views is None else (views.T @ errors.T).T) * usable[:, None]
    scores /= _scale(_rows(scores, usable))
    bar = _bar(scores, usable, series.shape[1])
    episodes, resume = [], 0
    for index in np.flatnonzero(scores.max(axis=1) > bar).tolist():
        view = int(scores[index].argmax())
        score = scores[index, view] / _local_noise(scores[:, view], index)
        if index >= resume and score > bar:
            changes = moves[:, view] if views is None else moves @ views[:, view]
            episodes.append(_describe(changes, index, score))
            # The change after the last that moved is predicted from it, and so looks odd too.
            resume = max(episodes[-1].outliers.stop, index) + 2
    most = min(_MOST_EPISODES, max(4, n_obs // 40))
    outliers, shifts = set[int](), list[int]()
    for episode in sorted(episodes, key=lambda episode: -episode.score)[:most]:
        outliers.update(episode.outliers)
        if (shift := episode.shift) is not None:
            edges = [0, n_obs, *shifts, *(one.index for one in terms.breaks)]
            near = edges[int(np.abs(np.subtract(edges, shift)).argmin())]
            if abs(near - shift) < SHORTEST_REGIME:
                outliers.update(range(min(near, shift), max(near, shift)))
            elif len(shifts) >= _MOST_SHIFTS or _is_exogenous(shift, edges, terms):
                outliers.add(shift)
            elif _is_shift(episode, rest, calm):
                shifts.append(shift)
                rest[shift - len(episode.outliers) : shift + 1] = 0
            else:
                outliers.add(shift)
    return sorted(outliers - set(terms.outliers)), sorted(shifts)


def _is_shift(episode: _Episode, rest: Array, calm: NDArray[np.bool]) -> bool:
    if episode.score > _GROSS and not episode.outliers:
        return True
    moved = slice(episode.outliers.start, episode.outliers.stop + 1)
    rows, steady = calm.copy(), rest.copy()
    rows[moved.start : moved.stop + 1], steady[moved] = False, 0
    if rows.sum() < _OBSERVATIONS_PER_SERIES * rest.shape[1]:
        return False

    def deviance(changes: Array) -> float:
        past = np.roll(np.hstack([changes, changes.cumsum(axis=0)]), 1, axis=0)
        time = np.vander(np.linspace(0, 1, len(changes)), 2)
        triangle = np.linalg.qr(np.hstack([time, past, changes])[rows], mode="r")
        spreads = np.abs(np.diag(triangle)[-changes.shape[1] :]) + np.finfo(np.float64).eps
        return float(2 * rows.sum() * np.log(spreads).sum())

    return deviance(rest) - deviance(steady) > SHIFT_EVIDENCE


def _is_exogenous(shift: int, edges: list[int], terms: Terms) -> bool:
    """Whether the regressors and steps at `edges` make this one, give or take an observation."""
    if not terms.exogenous:
        return False
    since = np.arange(terms.n_obs)[:, None] - np.array([shift, *edges])
    rows = (np.abs(since) > 1).all(axis=1)
    columns = (column / np.abs(column).max() for column in terms.exogenous.values())
    step, known = np.hsplit(np.column_stack([since >= 0, *columns])[rows], [1])
    return np.allclose(known @ np.linalg.lstsq(known, step)[0], step)


def _rows(series: Array, kept: NDArray[np.bool]) -> Array:
    """With each column in one piece, which makes sums and extremes over time much quicker."""
    return series.T.compress(kept, axis=1).T


def _scale(sizes: Array) -> Array:
    """Of absolute values; a normal column's standard deviation. Infinite if it hardly moves."""
    thinned = sizes[:: 1 + len(sizes) // _MOST_SCALED]
    place = int(0.8 * len(thinned))
    scale = np.partition(thinned, place, axis=0)[place] / ndtri(0.9)
    return np.where(scale > 1e-6 * sizes.max(axis=0), scale, np.inf)


def _rest(series: Array, terms: Terms, usable: NDArray[np.bool]) -> tuple[Array, NDArray[np.bool]]:
    """The changes beyond the regular ones, and the rows that lie in and after no suspect one."""
    calm = usable
    for _ in range(3):
        rest = Regular.of(series, terms, calm).rest
        sizes = np.abs(rest)
        suspect = (sizes > _SUSPECT * _scale(_rows(sizes, usable))).any(axis=1)
        calm, before = usable & ~suspect & ~np.roll(suspect, 1), calm
        if np.array_equal(calm, before) or 2 * calm.sum() < usable.sum():
            return rest, before
    return rest, calm


def _errors(rest: Array, calm: NDArray[np.bool]) -> tuple[Array, Array | None]:
    """The prediction errors, and as columns the combinations of them to judge."""
    n_series = rest.shape[1]
    if calm.sum() < _OBSERVATIONS_PER_SERIES * n_series:
        return rest, None
    before = np.roll(rest, 1, axis=0)
    known = before.T * calm
    errors = rest - (np.linalg.lstsq(known @ before, known @ rest)[0].T @ before.T).T
    covariance = errors.T * calm @ errors
    spreads = np.sqrt(np.diag(covariance)) + np.finfo(np.float64).eps
    precision = np.linalg.pinv(covariance / np.outer(spreads, spreads), hermitian=True)
    views = np.column_stack([np.eye(n_series), precision, np.ones(n_series)])
    return errors, views / spreads[:, None]


def _bar(scores: Array, usable: NDArray[np.bool], n_series: int) -> float:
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
    middle, tail = np.quantile(ordinary[:, ordinary.any(axis=0)], [0.5, 0.95])
    ratios = stdtrit(_FREEDOMS, 0.975) / stdtrit(_FREEDOMS, 0.75)
    freedom = 1 / np.interp(tail / max(middle, 1e-9), ratios, 1 / _FREEDOMS)
    heavy = -stdtrit(freedom, HEAVY_RATE / 2 / count / n_series) / stdtrit(freedom, 0.9)
    return float(max(normal, heavy * ndtri(0.9)))


def _local_noise(scores: Array, index: int) -> float:
    before = scores[max(index - _NEIGHBOURS, 0) : index]
    around = np.append(before, scores[index + 3 : index + 3 + _NEIGHBOURS])
    return max(1.0, float(np.median(around) / ndtri(0.75) / _LOCAL_NOISE))


def _describe(changes: Array, index: int, score: float) -> _Episode:
    """From the one combination of the series in which the jump at `index` stands out most."""
    path, jump = np.cumsum(changes), changes[index]
    lengths = range(1, LONGEST_EPISODE + 2)
    noise = [0, *(float(_scale(np.abs(path[gap:] - path[:-gap]))) for gap in lengths)]
    for length in lengths[:-1]:
        # The jump may also be the end of an episode whose start fell just short of the bar.
        for start in (index, index - length):
            if start >= 1 and start + length < len(path):
                left = path[start + length] - path[start - 1]
                undone = abs(jump - left)
                if abs(left) < min(2.5 * noise[length + 1], undone) and undone > 3 * noise[length]:
                    return _Episode(score, range(start, start + length))
    following = np.abs(changes[index + 1 : index + 1 + LONGEST_EPISODE]) > _SUSPECT * noise[1]
    unsettled = int(np.flatnonzero(following).max(initial=-1)) + 1
    return _Episode(score, range(index, index + unsettled), index + unsettled)
