"""Bootstrap samples of the rank statistics, after Cavaliere, Rahbek and Taylor (2012).

To test rank r, fit the model at that rank, run it from the first observations with resampled
residuals, and take the same statistic from each such sample. The plain bootstrap draws residuals
with replacement. The wild one keeps each in its place and flips its sign at random, which
preserves any pattern in the variance.

Least squares understates the persistence in Γ, the more so with many series, and then both reject
too often. The corrected bootstrap is the wild one with that bias, measured on a few pilot samples,
taken out of Γ. The union bootstrap then shrinks Γ, as its statistics do.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from core.fitting.process import Process
from core.johansen.fitting.likelihood import coefficients, fit_at_rank, lag_matrices
from core.johansen.fitting.regression import Regression, factorise
from core.johansen.selection.union import shrunk_lags
from core.types import Array

Bootstrap = Literal["union_bootstrap", "corrected_bootstrap", "bootstrap", "wild_bootstrap"]
BIAS_CORRECTED = ("union_bootstrap", "corrected_bootstrap")

# Draws come in whole rounds, so that no split of the work changes a single bit of them.
DRAWS_PER_ROUND = 50
PILOT_DRAWS = 25
# Large batches share the Python steps of the recursion; small ones keep a regression in cache.
_VALUES_SIMULATED, _VALUES_REGRESSED = 1_000_000, 100_000
# A fit that magnifies a shock more than this over the sample is no I(1) model to draw from.
_MOST_GROWTH = 1e4
# These keep the random numbers of the pilot samples and of the rounds apart.
_PILOT, _ROUND = range(2)


@dataclass(frozen=True)
class BootstrapSampler:
    """The model fitted at one rank, as a source of samples in the regression's working units."""

    regression: Regression
    rank: int
    process: Process
    deterministic_part: Array
    residuals: Array
    wild: bool

    def samples(self, rng: np.random.Generator, count: int) -> Array:
        """Draw `count` samples, as samples × time × series."""
        n = self.regression.n_residuals
        if self.wild:
            rows = np.arange(n) + n * (rng.random((count, n)) < 0.5)
            shocks = self._shocks_of_either_sign.take(rows, axis=0)
        else:
            shocks = self.residuals.take(rng.integers(n, size=(count, n)), axis=0)
            shocks += self.deterministic_part
        return self.process.run(self.regression.levels[:-n], shocks)

    def round(self, seed: int, index: int) -> Iterator[Array]:
        """The `factors` of the round of draws with this index."""
        return self.factors(
            np.random.default_rng([_ROUND, self.rank, index, seed]), DRAWS_PER_ROUND
        )

    def factors(self, rng: np.random.Generator, count: int) -> Iterator[Array]:
        """Draw `count` samples and yield their regressions' factors in batches.

        A sample whose regression is singular is left out.
        """
        specification = self.regression.specification
        values = self.regression.levels.size
        per_simulation = max(1, _VALUES_SIMULATED // values)
        per_regression = max(1, _VALUES_REGRESSED // (values * (specification.lags + 2)))
        per_batch = max(1, _VALUES_REGRESSED // self.regression.factor.size)
        for start in range(0, count, per_simulation):
            samples = self.samples(rng, min(per_simulation, count - start))
            for first in range(0, len(samples), per_batch):
                batch = samples[first : first + per_batch]
                parts = (
                    batch[at : at + per_regression] for at in range(0, len(batch), per_regression)
                )
                factors = np.concatenate([factorise(part, specification) for part in parts])
                yield factors[np.all(np.einsum("sii->si", factors) != 0, axis=1)]

    @cached_property
    def _shocks_of_either_sign(self) -> Array:
        return np.vstack([self.deterministic_part + sign * self.residuals for sign in (1, -1)])


def make_sampler(
    regression: Regression, rank: int, kind: Bootstrap, seed: int, alpha_scales: Array | float = 1
) -> BootstrapSampler | None:
    """Fit the model that this kind of bootstrap draws from; None if the fit is explosive.

    `alpha_scales` weaken the relations, as in `fit_at_rank`.
    """
    fit = fit_at_rank(regression, rank, alpha_scales)
    process = fit.process()
    root = process.largest_free_root(rank)
    if root > _MOST_GROWTH ** (1 / regression.n_residuals):
        return None
    residuals = fit.residuals - fit.residuals.mean(axis=0)
    wild = kind != "bootstrap"
    sampler = BootstrapSampler(regression, rank, process, fit.deterministic_part(), residuals, wild)
    if kind not in BIAS_CORRECTED or regression.specification.lags == 0:
        return sampler
    bias = _lag_bias(sampler, seed)
    # Correct only as far as the model stays I(1).
    for share in (1, 0.75, 0.5, 0.25):
        gamma = process.gamma - share * bias
        if kind == "union_bootstrap":
            gamma = shrunk_lags(gamma, regression, rank)
        corrected = Process(process.pi, gamma)
        if corrected.largest_free_root(rank) < 1:
            return _with_process(sampler, corrected)
    return sampler


def _lag_bias(sampler: BootstrapSampler, seed: int) -> Array:
    """The mean error of Γ when it is estimated from pilot samples, as lags × series × series."""
    regression, rank = sampler.regression, sampler.rank
    specification, gamma = regression.specification, sampler.process.gamma
    total, count = np.zeros_like(gamma), 0
    for factors in sampler.factors(np.random.default_rng([_PILOT, rank, 0, seed]), PILOT_DRAWS):
        short_run = coefficients(factors, specification, regression.n_series, rank)[2]
        total += lag_matrices(short_run, specification).sum(axis=1) - len(factors) * gamma
        count += len(factors)
    return total / max(count, 1)


def _with_process(sampler: BootstrapSampler, process: Process) -> BootstrapSampler:
    """The sampler with another Γ, and a deterministic part that keeps the drift and the jumps."""
    regression = sampler.regression
    deterministic_part = sampler.deterministic_part
    terms = regression.specification.adjustments.terms
    if regression.specification.n_powers:
        growth = (regression.levels[-1] - regression.levels[0]) / (len(regression.levels) - 1)
        if terms.impulses(0):
            growth = np.diff(regression.levels, axis=0)[terms.free_rows(0)[1:]].mean(axis=0)
        lost_drift = (sampler.process.gamma - process.gamma).sum(axis=0) @ growth
        deterministic_part = deterministic_part + lost_drift
    if impulses := regression.specification.adjustments.impulses:
        # The impulses must go on cancelling the echo of a jump.
        lags, changes = len(process.gamma), np.diff(regression.levels, axis=0)
        lagged = changes[np.subtract.outer(impulses, np.arange(2, lags + 2))]
        echo = np.einsum("jik,tjk->ti", sampler.process.gamma - process.gamma, lagged)
        rows = np.subtract(impulses, lags + 1)
        deterministic_part = deterministic_part.copy()
        deterministic_part[rows] = sampler.deterministic_part[rows] + echo
    return replace(sampler, process=process, deterministic_part=deterministic_part)
