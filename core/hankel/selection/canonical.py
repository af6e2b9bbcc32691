"""Canonical correlations of future and past, and the paper's procedures of §2.2 to §2.5."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtrc

from core.hankel.selection.moments import Blocks, Moments
from core.hankel.selection.tables import Criteria, Ratios, Tests
from core.types import Array

# Keeps the moments of an exactly predictable series (a line, a sine wave) positive definite.
_RIDGE = 1e-13


@dataclass(frozen=True)
class Variates:
    """Column i of the weights gives pair i of canonical variates, each of variance 1."""

    future: Array
    past: Array
    correlations: Array

    @classmethod
    def of(cls, future: Array, cross: Array, past: Array) -> "Variates":
        """From the covariance of the future, between future and past, and of the past."""
        whiten_future, whiten_past = whitener(future), whitener(past)
        left, correlations, right = np.linalg.svd(whiten_future @ cross @ whiten_past.mT)
        return cls(whiten_future.mT @ left, whiten_past.mT @ right.mT, correlations)


def whitener(covariance: Array) -> Array:
    """The lower triangular W with W Σ W′ = I."""
    size = np.trace(covariance, axis1=-2, axis2=-1)[..., None, None]
    ridge = _RIDGE * size * np.eye(covariance.shape[-1]) / math.sqrt(covariance.shape[-1])
    factor = np.linalg.cholesky(covariance + ridge)
    if factor.ndim == 2:
        inverse: Array = lapack.dtrtri(factor.T, overwrite_c=True)[0].T
        return inverse
    return np.linalg.inv(factor).astype(np.float64, copy=False)


def canonical_correlations(moments: Moments, blocks: Blocks) -> Array:
    """The singular values of Q⁺′Q⁻, largest first."""
    future, cross, past = moments.future_and_past(blocks)
    correlations: Array = np.linalg.svdvals(whitener(future) @ cross @ whitener(past).mT)
    return np.minimum(correlations, 1.0)


def singular_values(moments: Moments, blocks: Blocks) -> Array:
    values: Array = np.linalg.svdvals(moments.hankel(blocks))
    return values


def bartlett(correlations: Array, moments: Moments, blocks: Blocks) -> Tests:
    """−[T − (m(k+p)+1)/2] Σ_{i>r} ln(1−ρ_i²) against χ² with (mk−r)(mp−r) degrees of freedom."""
    rows, columns = blocks.shape(moments.n_series, moments.n_inputs)
    n_obs = moments.n_obs - moments.n_inputs * blocks.future
    tails = np.cumsum(information(correlations)[..., ::-1], axis=-1)[..., ::-1]
    statistics = (n_obs - (rows + columns + 1) / 2) * tails
    ranks = np.arange(correlations.shape[-1], dtype=np.float64)
    freedom = (rows - ranks) * (columns - ranks)
    return Tests(statistics, freedom, chdtrc(freedom, statistics))


def information_criterion(
    correlations: Array, moments: Moments, blocks: Blocks, *, penalty: float
) -> Criteria:
    """T Σ_{i≤r} ln(1−ρ_i²) + c·r(mk+mp−r); the penalty c is 2 for AIC and ln T for BIC."""
    fits = np.cumulative_sum(information(correlations), axis=-1, include_initial=True)
    ranks = np.arange(fits.shape[-1])
    sides = sum(blocks.shape(moments.n_series, moments.n_inputs))
    return Criteria(penalty * ranks * (sides - ranks) - moments.n_obs * fits)


def rule_of_thumb(singular_values: Array, n_obs: int) -> Ratios:
    """Equation (7): count the σ_i with σ_i/σ_1 > 1/√T."""
    largest = np.maximum(singular_values[..., :1], np.finfo(np.float64).tiny)
    return Ratios(singular_values / largest, 1 / math.sqrt(n_obs))


def information(correlations: Array) -> Array:
    return -np.log1p(-np.minimum(correlations**2, 1 - 1e-15))
