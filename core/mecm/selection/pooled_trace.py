"""Our rank test: the likelihood ratio against full rank, referred to its unit-root limit."""

from dataclasses import dataclass

import numpy as np

from core.mecm.fitting.moments import Moments, kronecker_whitening
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION, Maxima, parameters_of
from core.mecm.selection.limits import first_relation_p_value, trace_p_value
from core.types import Array


@dataclass(frozen=True)
class RankTest:
    statistic: float
    p_value: float


def pooled_trace_tests(maxima: Maxima, moments: Moments) -> dict[Ranks, RankTest]:
    """For each pair of ranks, the test that they are enough."""
    shape = moments.shape
    against_full = _Ratios(maxima, moments, shape)
    tests = {}
    for ranks in maxima.candidates:
        statistic = against_full.of(ranks)
        p_value = 1.0 if ranks == shape else trace_p_value(statistic, shape, ranks, moments.slow)
        if ranks == NO_COINTEGRATION and moments.n_series > 1:
            # One relation drowns in the noise of full rank, so look for it too (Bonferroni).
            first = _Ratios(maxima, moments, (1, 1)).of(ranks)
            single = first_relation_p_value(first, shape, moments.slow)
            p_value = min(2 * p_value, 2 * single, 1.0)
        tests[ranks] = RankTest(statistic, p_value)
    return tests


def smallest_accepted(p_values: dict[Ranks, float], alpha: float) -> Ranks:
    """Of the pairs that are not rejected and hold no smaller such pair, the best fitting."""
    accepted = [ranks for ranks, p_value in p_values.items() if p_value > alpha]
    smallest = [
        ranks
        for ranks in accepted
        if not any(r != ranks and r[0] <= ranks[0] and r[1] <= ranks[1] for r in accepted)
    ]
    return max(smallest, key=p_values.__getitem__)


class _Ratios:
    """Corrected likelihood ratios of smaller ranks against one alternative."""

    def __init__(self, maxima: Maxima, moments: Moments, alternative: Ranks) -> None:
        self._maxima, self._alternative = maxima, alternative
        n, size = moments.n_residuals, moments.n_series
        # Reinsel and Ahn's small-sample factor, with the coefficients shared among all series.
        coefficients = size * moments.partialled + parameters_of(moments, moments.shape)
        self._factor = 1 - coefficients / (size * n)
        self._residuals = maxima.residual_root(alternative)
        self._left, self._right = kronecker_whitening(self._residuals / np.sqrt(n))
        white = self._whitened(self._residuals)
        self._covariance = white.T @ white / n

    def of(self, null: Ranks) -> float:
        candidates = self._maxima.candidates
        gain = candidates[self._alternative].log_likelihood - candidates[null].log_likelihood
        return 2 * gain * self._factor / self._inflation(null) if gain > 0 else 0.0

    def _whitened(self, root: Array) -> Array:
        by_rows = self._left @ root.swapaxes(0, 1).reshape(len(self._left), -1)
        both = by_rows.reshape(-1, len(self._right)) @ self._right.T
        return both.reshape(len(self._left), len(root), -1).swapaxes(0, 1).reshape(len(root), -1)

    def _inflation(self, null: Ranks) -> float:
        """The errors' variance where the two fits differ, over what Σ₂ ⊗ Σ₁ takes it to be.

        If the covariance is no Kronecker product, the larger model seeks out the directions whose
        noise is understated, and the plain ratio finds relations among independent random walks.
        """
        white = self._whitened(self._maxima.residual_root(null) - self._residuals)
        assumed, actual = np.vdot(white, white), np.vdot(white @ self._covariance, white)
        return float(actual / assumed) if actual > assumed else 1.0
