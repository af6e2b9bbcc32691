"""Canonical correlations between the future and the past, and the methods that rest on them.

"The paper" here and throughout this model is Camba-Méndez and Kapetanios (2001), "Testing the rank
of the Hankel covariance matrix: a statistical approach". These are its procedures of §2.2 to §2.5.
There are T observations of m series, with k future and p past blocks.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtrc

from core.hankel.selection.moments import Blocks, Moments
from core.hankel.selection.tables import RankCriteria, RankTests, SingularValueRatios
from core.types import Array

# This keeps the covariance of an exactly predictable series, such as a sine, positive definite.
_RIDGE = 1e-13


@dataclass(frozen=True)
class Variates:
    """A canonical correlation analysis.

    Column i of `future` and of `past` holds the weights of pair i of variates, each of variance 1.
    """

    future: Array
    past: Array
    correlations: Array

    @classmethod
    def of(cls, future: Array, cross: Array, past: Array) -> "Variates":
        """Compute it from Var(future), Cov(future, past) and Var(past)."""
        whiten_future, whiten_past = whitener(future), whitener(past)
        left, correlations, right = np.linalg.svd(whiten_future @ cross @ whiten_past.mT)
        return cls(whiten_future.mT @ left, whiten_past.mT @ right.mT, correlations)


def whitener(covariance: Array) -> Array:
    """Return the lower triangular W with W Σ W′ = I, for a covariance Σ or a stack of them."""
    size = np.trace(covariance, axis1=-2, axis2=-1)[..., None, None]
    ridge = _RIDGE * size * np.eye(covariance.shape[-1]) / math.sqrt(covariance.shape[-1])
    factor = np.linalg.cholesky(covariance + ridge)
    if factor.ndim == 2:
        inverse: Array = lapack.dtrtri(factor.T, overwrite_c=True)[0].T
        return inverse
    return np.linalg.inv(factor).astype(np.float64, copy=False)


def canonical_correlations(moments: Moments, blocks: Blocks) -> Array:
    """Return the canonical correlations ρ_i of the future and the past, largest first."""
    future, cross, past = moments.future_and_past(blocks)
    correlations: Array = np.linalg.svdvals(whitener(future) @ cross @ whitener(past).mT)
    return np.minimum(correlations, 1.0)


def singular_values(moments: Moments, blocks: Blocks) -> Array:
    """Return the singular values of the Hankel matrix, largest first."""
    values: Array = np.linalg.svdvals(moments.hankel(blocks))
    return values


def bartlett(correlations: Array, moments: Moments, blocks: Blocks) -> RankTests:
    """Test each rank r by Bartlett's (1947) statistic, as the paper gives it.

    The statistic −[T − (m(k+p)+1)/2] Σ_{i>r} ln(1−ρ_i²) is compared with χ² on (mk−r)(mp−r) degrees
    of freedom.
    """
    rows, columns = blocks.shape(moments.n_series, moments.n_inputs)
    n_obs = _effective_length(moments, blocks) - moments.n_inputs * blocks.future
    tails = np.cumsum(information(correlations)[..., ::-1], axis=-1)[..., ::-1]
    statistics = (n_obs - (rows + columns + 1) / 2) * tails
    ranks = np.arange(correlations.shape[-1], dtype=np.float64)
    degrees_of_freedom = (rows - ranks) * (columns - ranks)
    return RankTests(statistics, degrees_of_freedom, chdtrc(degrees_of_freedom, statistics))


def information_criterion(
    correlations: Array, moments: Moments, blocks: Blocks, *, penalty: float
) -> RankCriteria:
    """Return the paper's criterion T Σ_{i≤r} ln(1−ρ_i²) + c·r(mk+mp−r) for each rank r.

    The `penalty` c is 2 for Akaike's (1976) criterion and ln T for Schwarz's (1978).
    """
    fits = np.cumulative_sum(information(correlations), axis=-1, include_initial=True)
    ranks = np.arange(fits.shape[-1])
    sides = sum(blocks.shape(moments.n_series, moments.n_inputs))
    return RankCriteria(
        penalty * ranks * (sides - ranks) - _effective_length(moments, blocks) * fits
    )


def rule_of_thumb(singular_values: Array, n_obs: int) -> SingularValueRatios:
    """Apply equation (7) of the paper, which counts the singular values with σ_i/σ_1 > 1/√T."""
    largest = np.maximum(singular_values[..., :1], np.finfo(np.float64).tiny)
    return SingularValueRatios(singular_values / largest, 1 / math.sqrt(n_obs))


def _effective_length(moments: Moments, blocks: Blocks) -> int:
    """Return T, less the windows that several runs of a driven system lose at their starts."""
    lost = moments.is_pooled and moments.n_inputs
    return moments.count_after(blocks.lags) if lost else moments.n_obs


def information(correlations: Array) -> Array:
    """Return −ln(1−ρ_i²), twice the mutual information of each pair, kept finite at ρ = 1."""
    return -np.log1p(-np.minimum(correlations**2, 1 - 1e-15))
