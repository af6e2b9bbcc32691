"""Johansen's (1995, chapter 6) reduced-rank regression, from one triangular factor.

With the variables ordered as (short run | levels | differences) and L L′ their cross-products, the
blocks of L are the partial regressions that Johansen's procedure needs. If s are the singular
values of L₀₀⁻¹L₀₁, his eigenvalues are λ = s²/(1+s²), and −n ln(1−λ) = n ln(1+s²).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.johansen.fitting.specification import Specification
from core.types import Array

_VALUES_PER_BLOCK = 250_000
# Cross-products lose the square of the digits that QR loses. They serve while each variable keeps
# at least this share of its length after regression on the earlier ones.
_SAFE_PIVOT = 1e-3
# A variable is a combination of earlier ones when they leave less than this share of its length,
_UNEXPLAINED_LENGTH = 1e-9
# or no more than the rounding error of its levels, which are at most 2 in working units.
_ROUNDING = 64 * np.finfo(np.float64).eps


@dataclass(frozen=True)
class Regression:
    """The unrestricted regression of one sample.

    It is held in working units of moderate size: the data are origin + scale·levels.
    """

    # Time × series, in working units.
    levels: Array
    origin: Array
    scale: Array
    specification: Specification
    # The lower triangular L, with a row for each of `specification.variables`.
    factor: Array

    @property
    def n_series(self) -> int:
        return int(self.levels.shape[1])

    @property
    def n_residuals(self) -> int:
        return len(self.levels) - self.specification.lags - 1

    @cached_property
    def max_eigenvalue_statistics(self) -> Array:
        """−n ln(1−λ_{r+1}) for the ranks r = 0 … m−1."""
        statistics: Array = self.n_residuals * eigenvalue_terms(
            self.factor, self.specification, self.n_series
        )
        return statistics

    @cached_property
    def trace_statistics(self) -> Array:
        """−n Σ_{i>r} ln(1−λ_i) for the ranks r = 0 … m−1."""
        return np.cumsum(self.max_eigenvalue_statistics[::-1])[::-1]

    @property
    def eigenvalues(self) -> Array:
        return -np.expm1(-self.max_eigenvalue_statistics / self.n_residuals)

    def log_likelihoods(self) -> Array:
        """The maximised Gaussian log-likelihood, in the data's units, for the ranks 0 … m."""
        maxima: Array = (
            self.full_rank_log_likelihood(self.factor) - np.append(self.trace_statistics, 0) / 2
        )
        return maxima

    def full_rank_log_likelihood(self, factors: Array) -> Array:
        """The maximised log-likelihood at rank m, for `factor` or for each of `nested_factors`."""
        deviations = np.abs(factors.diagonal(0, -2, -1)[..., -self.n_series :]) / np.sqrt(
            self.n_residuals
        )
        log_det = 2 * np.sum(np.log(deviations) + np.log(self.scale), axis=-1)
        full: Array = -self.n_residuals / 2 * (self.n_series * (1 + np.log(2 * np.pi)) + log_det)
        return full

    def with_lags(self, lags: int) -> "Regression":
        """The regression of the same series with this number of lags."""
        if lags == self.specification.lags:
            return self
        specification = self.specification.with_lags(lags)
        factor = factorise(self.levels[None], specification)[0]
        return replace(self, specification=specification, factor=factor)

    def nested_factors(self) -> Array:
        """The factors of the regressions with 0 … k lags, all on this stretch of time.

        Each holds only the lower right corner of L, which belongs to the levels and differences.
        """
        specification, n_series = self.specification, self.n_series
        corner = self.factor[specification.n_short_run(n_series) :, specification.n_unrestricted :]
        dropped = n_series * np.arange(specification.lags + 1)[:, None, None]
        return triangular_factor(corner * (np.arange(corner.shape[1]) >= dropped))


def regress(series: Array, specification: Specification) -> Regression:
    """Regress finite series, given as time × series. `is_nonsingular` checks the result."""
    # Sums and extremes over time are much quicker with each series in one piece.
    series = np.asfortranarray(series)
    # A power of two rescales exactly, so a large level costs no digits of the variation.
    scale = np.ldexp(1.0, np.frexp(np.abs(series).max(axis=0))[1] - 1)
    levels = series / scale
    # Only a constant in the model can absorb a change of origin.
    has_constant = specification.deterministic != "none"
    origin = levels.mean(axis=0) if has_constant else np.zeros(levels.shape[1])
    levels -= origin
    factor = factorise(levels[None], specification)[0]
    return Regression(levels, origin * scale, scale, specification, factor)


def is_nonsingular(regression: Regression) -> bool:
    return not redundant_variables(regression).any()


def redundant_variables(regression: Regression) -> NDArray[np.bool]:
    """For each variable of the regression, whether it is a combination of the earlier ones."""
    lengths = np.linalg.norm(regression.factor, axis=1)
    least = np.maximum(_UNEXPLAINED_LENGTH * lengths, _ROUNDING * np.sqrt(regression.n_residuals))
    redundant: NDArray[np.bool] = np.abs(np.diag(regression.factor)) <= least
    return redundant


def eigenvalue_terms(factors: Array, specification: Specification, n_series: int) -> Array:
    """−ln(1−λ) for each eigenvalue, the largest first, from one factor or a stack of them."""
    cross = factors[..., -n_series:, -2 * n_series - specification.n_restricted : -n_series]
    whitened = np.linalg.solve(factors[..., -n_series:, -n_series:], cross)
    return np.log1p(np.linalg.svdvals(whitened) ** 2)


def factorise(samples: Array, specification: Specification) -> Array:
    """The factor L of each sample, where `samples` is samples × time × series."""
    products = sum(part @ part.mT for part in variable_blocks(samples, specification))
    assert isinstance(products, np.ndarray)
    factors, safe = _safe_cholesky(products)
    if not safe.all():
        ill_conditioned = samples[~safe]
        lower = np.zeros((len(ill_conditioned), *products.shape[1:]))
        for part in variable_blocks(ill_conditioned, specification):
            lower = triangular_factor(np.concatenate([lower, part], axis=2))
        factors[~safe] = lower
    return factors


def variable_blocks(samples: Array, specification: Specification) -> Iterator[Array]:
    """Yield the variables for one stretch of time after another, so that memory stays bounded.

    Each block is samples × variables × time.
    """
    _, n_obs, n_series = samples.shape
    width = specification.n_regressors(n_series) + n_series
    step = max(_VALUES_PER_BLOCK // width, 4 * width)
    for start in range(specification.lags + 1, n_obs, step):
        yield specification.variables(samples, start, min(start + step, n_obs))


def triangular_factor(rows: Array) -> Array:
    """The lower triangular L with L L′ = rows·rows′, by QR. Its diagonal may have either sign."""
    return np.asarray(np.linalg.qr(rows.mT, mode="r")).mT


def fast_triangular_factor(rows: Array) -> Array:
    """`triangular_factor` of a stack, by the quicker Cholesky method wherever that is accurate."""
    factors, safe = _safe_cholesky(rows @ rows.mT)
    if not safe.all():
        factors[~safe] = triangular_factor(rows[~safe])
    return factors


def _safe_cholesky(products: Array) -> tuple[Array, NDArray[np.bool]]:
    """The Cholesky factors of a stack of cross-products, and which of them kept enough digits."""
    factors = _cholesky(products)
    least = _SAFE_PIVOT * np.sqrt(products.diagonal(0, 1, 2))
    return factors, np.asarray((factors.diagonal(0, 1, 2) > least).all(axis=1))


def _cholesky(products: Array) -> Array:
    """The Cholesky factors of a stack, with zeros for a matrix that is not positive definite."""
    try:
        return np.asarray(np.linalg.cholesky(products), dtype=np.float64)
    except np.linalg.LinAlgError:
        if len(products) == 1:
            return np.zeros_like(products)
        return np.concatenate([_cholesky(one[None]) for one in products])
