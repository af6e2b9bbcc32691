"""Our rank test: the likelihood ratio against full rank, referred to its unit-root limit."""

from dataclasses import dataclass

import numpy as np

from core.mecm.fitting.moments import SampleMoments, kronecker_whitening
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION, Testable, contains, parameter_count
from core.mecm.selection.null_distributions import first_relation_p_value, trace_p_value
from core.types import Array


@dataclass(frozen=True)
class RankTest:
    statistic: float
    p_value: float


def pooled_trace_tests(maxima: Testable, moments: SampleMoments) -> dict[Ranks, RankTest]:
    """For each fitted pair of ranks, test the hypothesis that there is no further relation."""
    shape = moments.shape
    against_full = _LikelihoodRatios(maxima, moments, shape)
    tests = {}
    for ranks in maxima.candidates:
        statistic = against_full.of(ranks)
        p_value = 1.0 if ranks == shape else trace_p_value(statistic, shape, ranks, moments.slow)
        if ranks == NO_COINTEGRATION and moments.n_series > 1:
            # A single relation is easily lost in the noise of all the others of full rank. So
            # ranks (1, 1) are a second alternative, with Bonferroni's correction.
            first = _LikelihoodRatios(maxima, moments, (1, 1)).of(ranks)
            single = first_relation_p_value(first, shape, moments.slow)
            p_value = min(2 * p_value, 2 * single, 1.0)
        tests[ranks] = RankTest(statistic, p_value)
    return tests


def smallest_accepted(p_values: dict[Ranks, float], alpha: float) -> Ranks:
    """Among the accepted pairs that contain no other accepted pair, take the largest p-value."""
    accepted = [ranks for ranks, p_value in p_values.items() if p_value > alpha]
    smallest = [
        ranks for ranks in accepted if not any(r != ranks and contains(ranks, r) for r in accepted)
    ]
    return max(smallest, key=p_values.__getitem__)


class _LikelihoodRatios:
    """Corrected likelihood ratios of smaller ranks against one alternative."""

    def __init__(self, maxima: Testable, moments: SampleMoments, alternative: Ranks) -> None:
        self._maxima, self._alternative = maxima, alternative
        n, size = moments.n_residuals, moments.n_series
        # Reinsel and Ahn's small-sample factor, with the coefficients shared among all series.
        coefficients = size * moments.partialled + parameter_count(moments, moments.shape)
        self._small_sample_factor = 1 - coefficients / (size * n)
        self._residuals = maxima.residual_root(alternative)
        self._left, self._right = kronecker_whitening(self._residuals / np.sqrt(n))
        white = self._whitened(self._residuals)
        self._covariance = white.T @ white / n

    def of(self, null: Ranks) -> float:
        candidates = self._maxima.candidates
        gain = candidates[self._alternative].log_likelihood - candidates[null].log_likelihood
        return (
            2 * gain * self._small_sample_factor / self._variance_ratio(null) if gain > 0 else 0.0
        )

    def _whitened(self, root: Array) -> Array:
        by_rows = self._left @ root.swapaxes(0, 1).reshape(len(self._left), -1)
        both = by_rows.reshape(-1, len(self._right)) @ self._right.T
        return both.reshape(len(self._left), len(root), -1).swapaxes(0, 1).reshape(len(root), -1)

    def _variance_ratio(self, null: Ranks) -> float:
        """Divide the errors' variance, where the two fits differ, by what Σ₂ ⊗ Σ₁ takes it to be.

        If the covariance is no Kronecker product, the larger model seeks out the directions whose
        noise is understated, and the plain ratio finds relations among independent random walks.
        The result is at least 1.
        """
        white = self._whitened(self._maxima.residual_root(null) - self._residuals)
        assumed, actual = np.vdot(white, white), np.vdot(white @ self._covariance, white)
        return float(actual / assumed) if actual > assumed else 1.0
