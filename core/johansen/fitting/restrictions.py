"""Likelihood ratio tests of restrictions on β and α at a given rank (Johansen 1995, ch. 7 and 8).

Each is a reduced-rank regression among combinations of the partial residuals R₀ and R₁, whose
roots are the last rows of the regression's factor.

The ratios run well above χ² in short samples. So each is divided by a Bartlett factor: the mean
ratio per degree of freedom in bootstrap samples from the fit, for the hypothesis that β (or α) is
the fitted one. The fit overstates the speed of adjustment, and is first slowed to its signal.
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
_STREAM = 2
_MOST_SWITCHES, _SETTLED = 50, 1e-3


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
    """With no `draws`, only degrees of freedom correct."""

    def __init__(self, fit: ReducedRankFit, draws: int, seed: int) -> None:
        self._fit, self._draws, self._seed = fit, min(draws, BARTLETT_DRAWS), seed
        self._rank, self._n = fit.rank, fit.regression.n_residuals
        self._levels, self._changes = self._roots(fit.regression.factor)
        self._full = _reduce(self._changes, self._levels, self._rank)[0]
        self._n_series = len(self._changes)

    def each_series(self, names: Sequence[str]) -> list[JohansenSeriesTests]:
        m, rank, tied = self._n_series, self._rank, len(self._levels) - self._n_series
        if not self._tests_each_series:
            return []
        without = np.stack([np.delete(self._levels, tied + at, axis=0) for at in range(m)])
        others = np.stack([np.delete(self._changes, at, axis=0) for at in range(m)])
        excluded = _reduce(self._changes, without, rank)[0]
        exogenous = _reduce(others, self._levels, rank, self._changes[:, None])[0]
        alone = np.stack([self._levels[[*range(tied), tied + at]] for at in range(m)])
        stationary = self._with_own_relation(alone, without)
        return [
            JohansenSeriesTests(
                name,
                self._test(excluded[at], rank, 0),
                self._test(exogenous[at], 0, rank),
                self._test(stationary[at], m - rank, 0),
            )
            for at, name in enumerate(names)
        ]

    def se_factor(self) -> float | None:
        """What the correction of a test on β implies for the asymptotic standard errors."""
        return float(np.sqrt(self._factors[0])) if self._tests_each_series else None

    def restricted(
        self, h: Array | None, a: Array | None
    ) -> tuple[JohansenRatioTest, Array, Array]:
        """The test of β = Hφ and α = Aψ, and α and β under them. All are in working units."""
        height, m = len(self._levels), self._n_series
        h = np.eye(height) if h is None else np.linalg.qr(h)[0]
        a = np.eye(m) if a is None else np.linalg.qr(a)[0]
        given = null_space(a.T).T @ self._changes
        gain, weights, speeds = _reduce(a.T @ self._changes, h.T @ self._levels, self._rank, given)
        freedom = self._rank * (height - h.shape[1]), self._rank * (m - a.shape[1])
        return self._test(gain, *freedom), a @ speeds, h @ weights

    @property
    def _tests_each_series(self) -> bool:
        return 0 < self._rank < self._n_series <= MOST_TESTED_SERIES

    def _with_own_relation(self, alone: Array, without: Array) -> Array:
        """The gain with one relation among the rows of `alone`, fitting it and the rest in turn."""
        gain, weights, _ = _reduce(self._changes, alone, 1)
        for _ in range(_MOST_SWITCHES * (self._rank > 1)):
            own = weights.mT @ alone
            rest = _reduce(self._changes, without, self._rank - 1, own)[1].mT @ without
            # The same span, in which the next step hardly disturbs the rest: it settles sooner.
            rest -= rest @ own.mT @ own / (own @ own.mT)
            own_gain, weights, _ = _reduce(self._changes, alone, 1, rest)
            before, gain = gain, own_gain + _reduce(self._changes, rest, self._rank - 1)[0]
            if self._n * np.max(gain - before) < _SETTLED:
                break
        return gain

    def _test(self, gain: Array, on_beta: int, on_alpha: int) -> JohansenRatioTest:
        statistic, freedom = max(self._n * float(self._full - gain), 0.0), on_beta + on_alpha
        factor = float(self._factors @ (on_beta, on_alpha)) / freedom
        p_values = chdtrc(freedom, [statistic / factor, statistic]).tolist()
        return JohansenRatioTest(statistic, freedom, *p_values)

    @cached_property
    def _factors(self) -> Array:
        """For restrictions on β, and on α."""
        fit, rank, m = self._fit, self._rank, self._n_series
        regression = fit.regression
        least = np.full(2, self._n / (self._n - regression.specification.n_regressors(m)))
        strengths = signal_shares(regression)[:rank]
        kind: Bootstrap = "corrected_bootstrap"
        sampler = self._draws and make_sampler(regression, rank, kind, self._seed, strengths)
        if not sampler or rank == m:
            return least
        rng = np.random.default_rng([_STREAM, rank, 0, self._seed])
        levels, changes = self._roots(np.concatenate(list(sampler.factors(rng, self._draws))))
        full = _reduce(changes, levels, rank)[0]
        known_beta = _reduce(changes, fit.beta.T @ levels, rank)[0]
        given = null_space(fit.alpha.T).T @ changes
        known_alpha = _reduce(fit.alpha.T @ changes, levels, rank, given)[0]
        ratios = self._n * np.mean(full - np.array([known_beta, known_alpha]), axis=1)
        factors: Array = np.maximum(ratios / (rank * (np.array([len(fit.beta), m]) - rank)), least)
        return factors

    def _roots(self, factors: Array) -> tuple[Array, Array]:
        regression = self._fit.regression
        split, m = regression.specification.n_short_run(regression.n_series), regression.n_series
        return factors[..., split:-m, split:], factors[..., -m:, split:]


def with_free_terms(h: Array, n_series: int, n_terms: int) -> Array:
    """H with the restricted terms first, as β has them. Those that it has no rows for are free."""
    whole = block_diag(h, np.eye(n_series + n_terms - len(h)))
    return np.roll(np.asarray(whole, dtype=np.float64), n_terms, axis=0)


def _reduce(
    changes: Array, levels: Array, rank: int, given: Array | None = None
) -> tuple[Array, Array, Array]:
    """−Σ ln(1 − λ) over the `rank` largest eigenvalues, β and α. Stacks broadcast."""
    parts = [part for part in (given, levels, changes) if part is not None]
    stack = np.broadcast_shapes(*(part.shape[:-2] for part in parts))
    rows = np.concatenate([np.broadcast_to(p, stack + p.shape[-2:]) for p in parts], axis=-2)
    factor, m = triangular_factor(rows), changes.shape[-2]
    long = slice(-m - levels.shape[-2], -m)
    cross = factor[..., -m:, long]
    _, strengths, axes = np.linalg.svd(np.linalg.solve(factor[..., -m:, -m:], cross))
    directions = axes[..., :rank, :].mT
    beta = np.asarray(np.linalg.solve(factor[..., long, long].mT, directions), dtype=np.float64)
    return np.log1p(strengths[..., :rank] ** 2).sum(axis=-1), beta, cross @ directions
