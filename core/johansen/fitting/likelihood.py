"""The maximum likelihood fit at a given rank (Johansen 1995, chapter 6)."""

from dataclasses import dataclass

import numpy as np

from core.fitting.process import Process
from core.johansen.fitting.regression import Regression, variable_blocks
from core.johansen.fitting.specification import Specification
from core.types import Array


@dataclass(frozen=True)
class ReducedRankFit:
    """A fit in the regression's working units.

    `alpha` is series × rank. `beta` stacks ρ on β, and is scaled so that β′S₁₁β = I/n. `residuals`
    is time × series.
    """

    regression: Regression
    alpha: Array
    beta: Array
    # (Φ, Γ_1, …, Γ_k) side by side.
    short_run: Array
    residuals: Array

    @property
    def rank(self) -> int:
        return int(self.alpha.shape[1])

    def process(self) -> Process:
        pi = self.alpha @ self.beta[-self.regression.n_series :].T
        return Process(pi, lag_matrices(self.short_run, self.regression.specification))

    def deterministic_part(self, ahead: int = 0) -> Array:
        """αρ′d_t + ΦD_t as time × series: in the sample, or else for the steps `ahead` of it."""
        specification, end = self.regression.specification, len(self.regression.levels)
        unrestricted, restricted = specification.terms(
            end if ahead else specification.lags + 1, end + ahead
        )
        part: Array = unrestricted.T @ self.short_run[:, : len(unrestricted)].T
        return part + restricted.T @ (self.beta[: len(restricted)] @ self.alpha.T)


def coefficients(
    factors: Array,
    specification: Specification,
    n_series: int,
    rank: int,
    alpha_scales: Array | float = 1,
) -> tuple[Array, Array, Array]:
    """`alpha`, `beta` and `short_run` of a `ReducedRankFit`, for one factor or a stack of them."""
    split = specification.n_short_run(n_series)
    short, long_run, changes = slice(split), slice(split, -n_series), slice(-n_series, None)
    cross = factors[..., changes, long_run]
    directions = np.zeros((*factors.shape[:-2], cross.shape[-1], 0))
    if rank:
        whitened = np.linalg.solve(factors[..., changes, changes], cross)
        directions = np.linalg.svd(whitened)[2][..., :rank, :].mT
    alpha = cross @ directions * alpha_scales
    beta = _solve_transposed(factors[..., long_run, long_run], directions)
    unexplained = factors[..., changes, short] - alpha @ (beta.mT @ factors[..., long_run, short])
    return alpha, beta, _solve_transposed(factors[..., short, short], unexplained.mT).mT


def lag_matrices(short_run: Array, specification: Specification) -> Array:
    """Γ_1, …, Γ_k from `short_run`, as lags × series × series. A stack is the second axis."""
    gamma = short_run[..., specification.n_unrestricted :]
    shape = (*short_run.shape[:-1], specification.lags, short_run.shape[-2])
    return np.moveaxis(gamma.reshape(shape), -2, 0)


def fit_at_rank(
    regression: Regression, rank: int, alpha_scales: Array | float = 1
) -> ReducedRankFit:
    """Fit the model at this rank.

    `alpha_scales` multiply the columns of α, to weaken relations before samples are drawn from the
    fit. The short run is then fitted given the weakened α.
    """
    n_series = regression.n_series
    alpha, beta, short_run = coefficients(
        regression.factor, regression.specification, n_series, rank, alpha_scales
    )
    weights = np.hstack([-short_run, -alpha @ beta.T, np.eye(n_series)]).T
    parts = variable_blocks(regression.levels[None], regression.specification)
    residuals = np.concatenate([part[0].T @ weights for part in parts])
    return ReducedRankFit(regression, alpha, beta, short_run, residuals)


def _solve_transposed(factors: Array, right: Array) -> Array:
    return np.asarray(np.linalg.solve(factors.mT, right), dtype=np.float64)
