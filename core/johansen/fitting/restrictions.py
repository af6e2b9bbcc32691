"""Likelihood ratio tests of restrictions on β and α at a given rank (Johansen 1995, ch. 7 and 8).

Each is a reduced-rank regression among combinations of the partial residuals R₀ and R₁, whose
cross-products the last rows of the regression's factor reproduce.

The ratios run well above χ² in short samples. So each is divided by a Bartlett factor: the mean
ratio per degree of freedom in bootstrap samples from the fit, for the hypothesis that β (or α) is
the fitted one. The fit overstates the speed of adjustment, so α is first scaled down by the share
of each eigenvalue's statistic that noise alone would give.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.special import chdtrc

from core.johansen.fitting.likelihood import ReducedRankFit
from core.johansen.fitting.regression import triangular_factor
from core.johansen.selection.bootstrap import Bootstrap, make_sampler
from core.johansen.selection.finite_sample import signal_shares
from core.types import Array

BARTLETT_DRAWS = 100
MOST_TESTED_SERIES = 30
# Keeps these random numbers apart from those of the rank tests.
_STREAM = 2
# The switching algorithm stops when the likelihood ratio changes by less than the tolerance.
_MOST_SWITCHES, _TOLERANCE = 50, 1e-3


@dataclass(frozen=True)
class JohansenRatioTest:
    statistic: float
    """The plain likelihood ratio."""
    degrees_of_freedom: int
    p_value: float
    """With the correction for the sample size."""
    asymptotic_p_value: float


@dataclass(frozen=True)
class JohansenSeriesTests:
    series: str
    exclusion: JohansenRatioTest
    """That it is in no relation."""
    weak_exogeneity: JohansenRatioTest
    """That it adjusts to no relation."""
    stationarity: JohansenRatioTest
    """That it is a relation by itself, with the restricted terms."""


class RestrictionTests:
    """The tests on one fit. Without `draws`, the Bartlett factors only count degrees of freedom.

    A fit's `log_ratio` is −Σ ln(1 − λ) over its relations: 2/n times its log likelihood ratio
    against rank 0.
    """

    def __init__(self, fit: ReducedRankFit, draws: int, seed: int) -> None:
        self._fit, self._draws, self._seed = fit, min(draws, BARTLETT_DRAWS), seed
        self._rank, self._n = fit.rank, fit.regression.n_residuals
        # R₁ and R₀, as rows with their cross-products.
        self.levels, self.changes = self._partial_residuals(fit.regression.factor)
        self._unrestricted_log_ratio = _reduced_rank(self.changes, self.levels, self._rank)[0]
        self._n_series = len(self.changes)

    def each_series(self, names: Sequence[str]) -> list[JohansenSeriesTests]:
        """Test each series' exclusion, weak exogeneity and stationarity."""
        m, rank, n_terms = self._n_series, self._rank, len(self.levels) - self._n_series
        if not self._tests_each_series:
            return []
        without = np.stack([np.delete(self.levels, n_terms + at, axis=0) for at in range(m)])
        others = np.stack([np.delete(self.changes, at, axis=0) for at in range(m)])
        excluded = _reduced_rank(self.changes, without, rank)[0]
        exogenous = _reduced_rank(others, self.levels, rank, self.changes[:, None])[0]
        alone = np.stack([self.levels[[*range(n_terms), n_terms + at]] for at in range(m)])
        stationary = self._log_ratio_if_stationary(alone, without)
        return [
            JohansenSeriesTests(
                name,
                self.ratio_test(excluded[at], rank, 0),
                self.ratio_test(exogenous[at], 0, rank),
                self.ratio_test(stationary[at], m - rank, 0),
            )
            for at, name in enumerate(names)
        ]

    def se_factor(self) -> float | None:
        """What the correction of a test on β implies for the asymptotic standard errors."""
        return float(np.sqrt(self._bartlett_factors[0])) if self._tests_each_series else None

    def restricted(
        self, h: Array | None, a: Array | None
    ) -> tuple[JohansenRatioTest, Array, Array]:
        """The test of β = Hφ and α = Aψ, and α and β under them. All are in working units."""
        height, m = len(self.levels), self._n_series
        h = np.eye(height) if h is None else np.linalg.qr(h)[0]
        a = np.eye(m) if a is None else np.linalg.qr(a)[0]
        given = null_space(a.T).T @ self.changes
        log_ratio, weights, loadings = _reduced_rank(
            a.T @ self.changes, h.T @ self.levels, self._rank, given
        )
        degrees_of_freedom = self._rank * (height - h.shape[1]), self._rank * (m - a.shape[1])
        return self.ratio_test(log_ratio, *degrees_of_freedom), a @ loadings, h @ weights

    @property
    def _tests_each_series(self) -> bool:
        return 0 < self._rank < self._n_series <= MOST_TESTED_SERIES

    def _log_ratio_if_stationary(self, alone: Array, without: Array) -> Array:
        """The `log_ratio` with one relation among the rows of `alone`, the rest among `without`.

        The switching algorithm fits that relation and the others in turn.
        """
        log_ratio, weights, _ = _reduced_rank(self.changes, alone, 1)
        for _ in range(_MOST_SWITCHES if self._rank > 1 else 0):
            own = weights.mT @ alone
            rest = _reduced_rank(self.changes, without, self._rank - 1, own)[1].mT @ without
            # Making the rest orthogonal to it keeps their joint span, and speeds convergence.
            rest -= rest @ own.mT @ own / (own @ own.mT)
            own_ratio, weights, _ = _reduced_rank(self.changes, alone, 1, rest)
            before, log_ratio = (
                log_ratio,
                own_ratio + _reduced_rank(self.changes, rest, self._rank - 1)[0],
            )
            if self._n * np.max(log_ratio - before) < _TOLERANCE:
                break
        return log_ratio

    def ratio_test(
        self, log_ratio: Array | float, on_beta: int, on_alpha: int
    ) -> JohansenRatioTest:
        """The test of a restricted fit, given the degrees of freedom on β and on α."""
        statistic = max(self._n * float(self._unrestricted_log_ratio - log_ratio), 0.0)
        degrees_of_freedom = on_beta + on_alpha
        factor = float(self._bartlett_factors @ (on_beta, on_alpha)) / degrees_of_freedom
        p_values = chdtrc(degrees_of_freedom, [statistic / factor, statistic]).tolist()
        return JohansenRatioTest(statistic, degrees_of_freedom, *p_values)

    @cached_property
    def _bartlett_factors(self) -> Array:
        """The factor for restrictions on β, and that for restrictions on α."""
        fit, rank, m = self._fit, self._rank, self._n_series
        regression = fit.regression
        smallest = np.full(2, self._n / (self._n - regression.specification.n_regressors(m)))
        alpha_scales = signal_shares(regression)[:rank]
        kind: Bootstrap = "corrected_bootstrap"
        sampler = self._draws and make_sampler(regression, rank, kind, self._seed, alpha_scales)
        if not sampler or rank == m:
            return smallest
        rng = np.random.default_rng([_STREAM, rank, 0, self._seed])
        levels, changes = self._partial_residuals(
            np.concatenate(list(sampler.factors(rng, self._draws)))
        )
        full = _reduced_rank(changes, levels, rank)[0]
        known_beta = _reduced_rank(changes, fit.beta.T @ levels, rank)[0]
        given = null_space(fit.alpha.T).T @ changes
        known_alpha = _reduced_rank(fit.alpha.T @ changes, levels, rank, given)[0]
        ratios = self._n * np.mean(full - np.array([known_beta, known_alpha]), axis=1)
        factors: Array = np.maximum(
            ratios / (rank * (np.array([len(fit.beta), m]) - rank)), smallest
        )
        return factors

    def _partial_residuals(self, factors: Array) -> tuple[Array, Array]:
        """Rows with the same cross-products as R₁ (the levels) and R₀ (the changes)."""
        regression = self._fit.regression
        split, m = regression.specification.n_short_run(regression.n_series), regression.n_series
        return factors[..., split:-m, split:], factors[..., -m:, split:]


def with_free_terms(h: Array, n_series: int, n_terms: int) -> Array:
    """Give H rows for the restricted terms, first as in β. Terms that it had none for stay free."""
    whole = block_diag(h, np.eye(n_series + n_terms - len(h)))
    return np.roll(np.asarray(whole, dtype=np.float64), n_terms, axis=0)


def _reduced_rank(
    changes: Array, levels: Array, rank: int, given: Array | None = None
) -> tuple[Array, Array, Array]:
    """Regress the rows of `changes` on those of `levels` at this rank, after those of `given`.

    Returns the `log_ratio`, β and α. Stacks of rows broadcast.
    """
    parts = [part for part in (given, levels, changes) if part is not None]
    stack = np.broadcast_shapes(*(part.shape[:-2] for part in parts))
    rows = np.concatenate([np.broadcast_to(p, stack + p.shape[-2:]) for p in parts], axis=-2)
    factor, m = triangular_factor(rows), changes.shape[-2]
    long_run = slice(-m - levels.shape[-2], -m)
    cross = factor[..., -m:, long_run]
    _, singular_values, axes = np.linalg.svd(np.linalg.solve(factor[..., -m:, -m:], cross))
    directions = axes[..., :rank, :].mT
    beta = np.asarray(
        np.linalg.solve(factor[..., long_run, long_run].mT, directions), dtype=np.float64
    )
    return np.log1p(singular_values[..., :rank] ** 2).sum(axis=-1), beta, cross @ directions
