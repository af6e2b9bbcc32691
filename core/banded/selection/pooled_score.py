"""The recommended bandwidth: the farthest distance at which some rows show dependence.

If the bandwidth is below d, row i's error at bandwidth d − 1 is uncorrelated with the past at
i ± d. Each row gives a score statistic for that, and a Bayes factor pools the rows.

The first pass lets the errors be correlated across locations, which can hide a wide row among
narrow ones: subtracting a neighbour's equation cancels its outer entries. So where the errors look
uncorrelated, a second pass seeks such rows in the residuals of the likelihood's fit.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from core.banded import bands
from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.regression import Regression
from core.banded.fitting.trends import is_trending
from core.banded.selection.bayes_factor import BayesFactor
from core.banded.selection.scores import error_scores, pair_scores
from core.types import Array, IntArray

# Under the alternative a score has variance 1 + g. A small g is allowed only for all rows at
# once: a slight excess in a share of the rows is what a slightly wrong model would give.
_EXCESS_IN_ALL_ROWS = (1.0, 2.0, 4.0, 8.0)
_EXCESS_IN_SOME_ROWS = (16.0, 64.0)
_MEDIAN_SCORE = float(chdtri(1, 0.5))


@dataclass(frozen=True)
class PooledScore:
    estimate: int
    # One for each distance 1…K.
    log_bayes_factors: Array
    row_bandwidths: IntArray


def pooled_score(
    regression: Regression, scores: Array, fit_at: Callable[[int], FittedProcess]
) -> PooledScore:
    """`scores` come from `distance_scores`, and `fit_at` fits the likelihood at a bandwidth."""
    n_series, max_bandwidth, _ = scores.shape
    evidence = first_pass(scores)
    first = wider = farthest_significant(evidence)
    # The second pass needs a fit that holds over the whole sample.
    limit = first if is_trending(regression.series) else max_bandwidth
    while wider < limit and any(
        found.is_significant for found in _wide_rows(regression, fit_at(wider), max_bandwidth)
    ):
        wider += 1
    # A fit that is too narrow spreads what it omits over nearby rows and distances. Dropping the
    # outer diagonals of one that is wide enough shows where it belongs.
    for distance in range(first + 1, wider + 1):
        wide = fit_at(wider)
        narrow = wide.process.narrowed(distance - 1)
        narrowed = FittedProcess(narrow, np.zeros(n_series), shocks=wide.shocks)
        evidence[distance - 1] = next(_wide_rows(regression, narrowed, max_bandwidth))
    row_bandwidths = np.zeros(n_series, dtype=np.int64)
    for distance, found in enumerate(evidence, 1):
        if found.is_significant:
            row_bandwidths[found.effect_probabilities() > 0.5] = distance
    log_bayes_factors = np.array([found.log_value for found in evidence])
    return PooledScore(farthest_significant(evidence), log_bayes_factors, row_bandwidths)


def pool(statistics: Array, degrees_of_freedom: Array) -> BayesFactor:
    """The evidence of a slight effect in all rows, or of a large one in some."""
    return BayesFactor(
        statistics, degrees_of_freedom, in_all=_EXCESS_IN_ALL_ROWS, in_some=_EXCESS_IN_SOME_ROWS
    )


def first_pass(scores: Array) -> list[BayesFactor]:
    """The evidence at each distance, from rows × distances × lags."""
    sides = _sides(*scores.shape[:2])
    return [pool(scores[:, index], sides[:, index]) for index in range(scores.shape[1])]


def farthest_significant(evidence: Sequence[BayesFactor]) -> int:
    """The place of the last significant entry, counted from 1, or 0 if there is none."""
    return max((at for at, found in enumerate(evidence, 1) if found.is_significant), default=0)


def widest_row(regression: Regression, fit: FittedProcess) -> tuple[int, float]:
    """The row whose errors depend most on the places just beyond the band, now and a step before,
    and its p-value with Bonferroni's correction. This is too rough to choose a bandwidth by."""
    distance, errors = fit.process.bandwidth + 1, fit.own_errors(regression)
    with_past = pair_scores(errors, regression.last_observation(), distance)
    statistics = _both_sides(error_scores(errors, fit, distance) ** 2 + with_past**2)[:, -1]
    degrees_of_freedom = 2 * np.maximum(_sides(len(statistics), distance)[:, -1], 1)
    # An excess that all rows share comes from correlated errors.
    inflation = max(float(np.median(statistics / chdtri(degrees_of_freedom, 0.5))), 1.0)
    p_values = chdtrc(degrees_of_freedom, statistics / inflation)
    return int(p_values.argmin()), min(float(p_values.min()) * len(p_values), 1.0)


def _wide_rows(
    regression: Regression, fit: FittedProcess, max_bandwidth: int
) -> Iterator[BayesFactor]:
    """For each distance beyond the fit's bandwidth, the evidence that a few rows reach it."""
    beyond, errors = fit.process.bandwidth + 1, fit.own_errors(regression)
    with_past = pair_scores(errors, regression.last_observation(), max_bandwidth) ** 2
    # Correlated errors bias the fit and raise the scores of all rows, which the medians undo.
    correlated = _inflation(error_scores(errors, fit, beyond) ** 2, beyond)
    statistics, sides = _both_sides(with_past), _sides(len(with_past), max_bandwidth)
    for distance in range(beyond, max_bandwidth + 1):
        deflated = statistics[:, distance - 1] / max(correlated, _inflation(with_past, distance))
        yield BayesFactor(deflated, sides[:, distance - 1], in_all=(), in_some=_EXCESS_IN_SOME_ROWS)


def _inflation(scores: Array, distance: int) -> float:
    """The median score at this distance, over the median of χ²(1), and at least 1."""
    middle = bands.bandwidth_of(scores)
    both = scores[distance:, middle - distance], scores[:-distance, middle + distance]
    return max(float(np.median(both)) / _MEDIAN_SCORE, 1.0)


def _sides(n_series: int, max_bandwidth: int) -> Array:
    """Rows × distances 1…K: on how many sides the row has a neighbour at that distance."""
    return _both_sides(bands.inside(n_series, max_bandwidth))


def _both_sides(band: Array) -> Array:
    """Rows × distances 1…K: the sum of a band's two entries at each distance."""
    middle = bands.bandwidth_of(band)
    return band[:, middle + 1 :] + band[:, middle - 1 :: -1]
