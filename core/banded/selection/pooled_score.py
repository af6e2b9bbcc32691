"""The recommended bandwidth: the farthest distance at which some rows show dependence.

If the bandwidth is below d, row i's error at bandwidth d − 1 is uncorrelated with yₜ₋₁ at i ± d.
Each row gives a score statistic for that, and a Bayes factor pools the rows.

The first pass lets the errors be correlated across locations. That freedom can hide a wide row
among narrow ones: subtracting a neighbour's equation cancels its outer entries. So where the
errors look uncorrelated, a second pass seeks such rows in the residuals of the likelihood's fit.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from core.banded import bands
from core.banded.fitting.trends import is_trending
from core.banded.process import Fit
from core.banded.selection.bayes_factor import Evidence
from core.banded.selection.scores import pair_scores
from core.types import Array, IntArray

# Under the alternative a score has variance 1 + g. A small g is allowed only for all rows at
# once: a slight excess in a share of the rows is what a slightly wrong model would give.
_EXCESS_IN_ALL_ROWS = (1.0, 2.0, 4.0, 8.0)
_EXCESS_IN_SOME_ROWS = (16.0, 64.0)
_MEDIAN_SCORE = float(chdtri(1, 0.5))


@dataclass(frozen=True)
class PooledScore:
    estimate: int
    # For each distance 1…K.
    log_bayes_factors: Array
    row_bandwidths: IntArray


def pooled_score(series: Array, scores: Array, fit_at: Callable[[int], Fit]) -> PooledScore:
    """From a standardised series, its `distance_scores` and its likelihood fit at a bandwidth."""
    n_series, max_bandwidth = scores.shape
    sides = _both_sides(bands.inside(n_series, max_bandwidth))
    evidence = [
        Evidence(*column, in_all=_EXCESS_IN_ALL_ROWS, in_some=_EXCESS_IN_SOME_ROWS)
        for column in zip(scores.T, sides.T, strict=True)
    ]
    first = wider = _farthest(evidence)
    # The second pass needs a fit that holds over the whole sample.
    farthest = first if is_trending(series) else max_bandwidth
    while wider < farthest and any(
        found.counts for found in _lone_rows(series, fit_at(wider), sides)
    ):
        wider += 1
    # A fit that is too narrow smears what it omits over nearby rows and distances. Dropping the
    # outer diagonals of one that is wide enough shows where it belongs.
    for distance in range(first + 1, wider + 1):
        narrowed = Fit(fit_at(wider).process.narrowed(distance - 1), np.zeros(n_series))
        evidence[distance - 1] = next(_lone_rows(series, narrowed, sides))
    factors = np.array([found.log_bayes_factor for found in evidence])
    row_bandwidths = np.zeros(n_series, dtype=np.int64)
    for distance, found in enumerate(evidence, 1):
        if found.counts:
            row_bandwidths[found.chances() > 0.5] = distance
    return PooledScore(_farthest(evidence), factors, row_bandwidths)


def _farthest(evidence: Sequence[Evidence]) -> int:
    return max((distance for distance, found in enumerate(evidence, 1) if found.counts), default=0)


def _lone_rows(series: Array, fit: Fit, sides: Array) -> Iterator[Evidence]:
    """For each distance beyond the fit, the evidence that some rows stand out from the rest."""
    bandwidth, max_bandwidth = fit.process.bandwidth, sides.shape[1]
    errors = fit.residuals(series)
    errors -= errors.mean(axis=0)
    with_past = pair_scores(errors, series[:-1], max_bandwidth) ** 2
    # Correlated errors bias the fit and raise the scores of all rows, which the medians undo.
    correlated = _inflation(pair_scores(errors, errors, bandwidth + 1) ** 2, bandwidth + 1)
    statistics = _both_sides(with_past)
    for distance in range(bandwidth + 1, max_bandwidth + 1):
        deflated = statistics[:, distance - 1] / max(correlated, _inflation(with_past, distance))
        yield Evidence(deflated, sides[:, distance - 1], in_all=(), in_some=_EXCESS_IN_SOME_ROWS)


def widest_row(series: Array, fit: Fit) -> tuple[int, float]:
    """The row whose errors depend most on the places just beyond the band, now and a step before,
    and its p-value with Bonferroni's correction. Too rough to choose a bandwidth by."""
    distance, errors = fit.process.bandwidth + 1, fit.residuals(series)
    errors -= errors.mean(axis=0)
    scores = sum(pair_scores(errors, other, distance) ** 2 for other in (errors, series[:-1]))
    statistics = _both_sides(np.asarray(scores))[:, -1]
    freedom = 2 * np.maximum(_both_sides(bands.inside(len(statistics), distance))[:, -1], 1)
    # What all rows share comes from correlated errors.
    shared = max(float(np.median(statistics / chdtri(freedom, 0.5))), 1.0)
    p_values = chdtrc(freedom, statistics / shared)
    return int(p_values.argmin()), min(float(p_values.min()) * len(p_values), 1.0)


def _inflation(scores: Array, distance: int) -> float:
    """The median score at this distance, over that of χ²; at least 1."""
    middle = bands.bandwidth_of(scores)
    both = scores[distance:, middle - distance], scores[:-distance, middle + distance]
    return max(float(np.median(both)) / _MEDIAN_SCORE, 1.0)


def _both_sides(band: Array) -> Array:
    """Rows × distances 1…K: the sum of the two entries at each distance."""
    middle = bands.bandwidth_of(band)
    return band[:, middle + 1 :] + band[:, middle - 1 :: -1]
