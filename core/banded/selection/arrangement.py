"""Find an order of the columns in which the model has a narrow band.

Two locations are linked as far as either's present depends on the other's present or past, given
all the other series. The Fiedler vector of the significant links lays the locations roughly along a
line. For each bandwidth, a beam search near that order then leaves the least outside the band.

The constants were set on shuffled samples of the paper's design; benchmarks/accuracy/
banded_constants.py varies them on other seeds.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri

from core.banded.analysis import Analysis
from core.banded.diagnostics.misfit import distant_dependence
from core.banded.fitting.moments import JITTER
from core.banded.fitting.regression import Regression
from core.banded.options import Settings
from core.banded.panel import Panel
from core.types import Array, IntArray

# The expected number of links, among all pairs, that are significant by chance.
_FALSE_LINKS = 1
# This is subtracted from every link's score. It is twice the mean score where there is no link.
_NOISE_SCORE = 6.0
# The number of partial orders that are kept, and of locations that are tried for the next place.
_BEAM_WIDTH, _CHOICES = 80, 40


def column_order(series: Array, settings: Settings) -> IntArray | slice:
    """The index that takes the columns of time × locations to the order of the model."""
    if settings.arrangement == "as_given":
        return slice(None)
    testing = replace(settings, periods=(), methods=("pooled_score",), bandwidth=None)
    return _arrange(Panel.of(series, settings.periods).standard, testing)


def _arrange(series: Array, settings: Settings) -> IntArray:
    """The given order stays unless another needs a narrower band, or none suffices for it."""

    def bandwidth_in(order: IntArray) -> float:
        analysis = Analysis(series[:, order], settings)
        return np.inf if distant_dependence(analysis) else analysis.bandwidth

    best = np.arange(series.shape[1])
    narrowest = bandwidth_in(best)
    scores = _link_scores(series)
    rough = _spectral_order(scores)
    links = np.maximum(scores - _NOISE_SCORE, 0)
    for bandwidth in range(1, settings.max_bandwidth + 1):
        if bandwidth >= narrowest:
            break
        # A second search, from the other end, mends what the first settled too early.
        order = _beam_search(links, _beam_search(links, rough, bandwidth)[::-1], bandwidth)
        # A line has no direction.
        order = order if order[0] < order[-1] else order[::-1]
        needed = bandwidth_in(order)
        if needed < narrowest or narrowest == np.inf:
            best, narrowest = order, needed
    return best


def _link_scores(series: Array) -> Array:
    """For each pair, the likelihood ratio statistic of three partial correlations: between their
    presents, and between each one's present and the other's past. It is χ²(3) if all are 0."""
    n_obs, n_series = series.shape
    current, lagged = Regression.of(series).centred()
    both = np.hstack([current, lagged[:, :, 0]])
    precision = np.linalg.inv(both.T @ both / n_obs + JITTER * np.eye(2 * n_series))
    spread = np.sqrt(np.abs(np.diag(precision)))
    unexplained = 1 - (precision / np.outer(spread, spread))[:n_series] ** 2
    ratios = -(n_obs - 2 * n_series - 1) * np.log(np.maximum(unexplained, JITTER))
    now, past = np.hsplit(ratios, 2)
    scores: Array = now + past + past.T
    np.fill_diagonal(scores, 0)
    return scores


def _spectral_order(scores: Array) -> IntArray:
    """Sort each group of significantly linked locations by its Fiedler vector: the eigenvector of
    the second smallest eigenvalue of the graph's Laplacian."""
    pairs = len(scores) * (len(scores) - 1) / 2
    links = np.sqrt(np.maximum(scores - chdtri(3, _FALSE_LINKS / pairs), 0))
    count, groups = connected_components(links, directed=False)
    lines = []
    for group in range(count):
        members = np.flatnonzero(groups == group)
        within = links[np.ix_(members, members)]
        vectors = np.linalg.eigh(np.diag(within.sum(axis=1)) - within).eigenvectors
        fiedler = vectors[:, min(1, len(members) - 1)]
        # Its sign is arbitrary; fixing it frees the search from the given order.
        lines.append(members[np.argsort(fiedler * np.sum(fiedler**3), kind="stable")])
    return np.concatenate(lines)


def _beam_search(links: Array, start: IntArray, bandwidth: int) -> IntArray:
    """Fill the places from left to right, keeping the partial orders that lose the least.

    A location with s places left in its band loses all but its s strongest links to those that
    still wait. When s reaches 0 the loss is final.
    """
    size, links = len(start), links[np.ix_(start, start)]
    partners = np.argsort(-links, axis=1, kind="stable")[:, : 4 * bandwidth + 6]
    strengths = np.take_along_axis(links, partners, axis=1)
    orders, waiting = np.zeros((1, 0), dtype=np.int64), np.ones((1, size), dtype=bool)
    lost = np.zeros(1)
    for place in range(size):
        parents, placed = np.nonzero(waiting & (waiting.cumsum(axis=1) <= _CHOICES))
        trials = np.arange(len(parents))
        still_waiting = waiting[parents]
        still_waiting[trials, placed] = False
        latest = np.column_stack([orders[parents, max(place - bandwidth, 0) :], placed])
        unmet = still_waiting[trials[:, None, None], partners[latest]]
        places_left = np.arange(bandwidth + 1)[-latest.shape[1] :, None]
        losses = np.vecdot(strengths[latest], unmet & (unmet.cumsum(axis=2) > places_left))
        # Of trials with the same future, only the best is worth keeping.
        futures: dict[bytes, int] = {}
        for trial in np.argsort(lost[parents] + losses.sum(axis=1), kind="stable").tolist():
            future = still_waiting[trial].tobytes() + latest[trial, -bandwidth:].tobytes()
            futures.setdefault(future, trial)
            if len(futures) == _BEAM_WIDTH:
                break
        kept = list(futures.values())
        lost = lost[parents[kept]] + losses[kept, 0] * (place >= bandwidth)
        orders = np.column_stack([orders[parents[kept]], placed[kept]])
        waiting = still_waiting[kept]
    return np.asarray(start[orders[0]])
