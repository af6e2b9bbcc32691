"""Principal components and factor analysis, which describe what all locations have in common."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import svds

from core.types import Array

# Up to this many rows or columns, the whole eigendecomposition is quicker than Lanczos iteration.
_DENSE_SIZE = 200
# The least share of a location's variance that is its own. It keeps the weights finite.
_LEAST_OWN_SHARE = 1e-8
_ITERATIONS = 4


def principal_components(values: Array, count: int) -> tuple[Array, Array]:
    """The `count` largest variances of centred time × locations, and their unit vectors as
    locations × count. The entry of largest size in each vector is positive."""
    n_obs, n_series = values.shape
    if not count:
        return np.zeros(0), np.zeros((n_series, 0))
    if n_series <= min(n_obs, _DENSE_SIZE):
        squares, vectors = np.linalg.eigh(values.T @ values)
    elif min(values.shape) <= max(_DENSE_SIZE, count + 1):
        _, singular_values, rows = np.linalg.svd(values, full_matrices=False)
        squares, vectors = singular_values**2, rows.T
    else:
        start = np.cos(np.arange(min(values.shape)) ** 2.0)
        _, singular_values, rows = svds(values, count, tol=1e-3, v0=start)
        squares, vectors = singular_values**2, rows.T
    largest = np.argsort(-squares, kind="stable")[:count]
    vectors = vectors[:, largest]
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    return np.maximum(squares[largest], 0) / n_obs, vectors * signs


def _unexplained_variances(errors: Array, variances: Array, count: int) -> Array:
    """What `count` principal components of the correlations leave of each location's variance."""
    strengths, vectors = principal_components(errors / np.sqrt(variances), count)
    return np.asarray(variances * np.maximum(1 - vectors**2 @ strengths, _LEAST_OWN_SHARE))


@dataclass(frozen=True)
class CommonShocks:
    """The factor model eₜ = Ληₜ + εₜ, where ηₜ has unit variance and εₜ a diagonal one."""

    # Λ, as locations × shocks.
    loadings: Array
    # The variance of each location's εₜ.
    own_variances: Array

    @classmethod
    def fit(cls, errors: Array, count: int, start: "CommonShocks | None" = None) -> "CommonShocks":
        """Approach the Gaussian maximum likelihood for centred time × locations.

        Given the own variances, the best loadings are principal components of the errors scaled by
        them. The two are updated in turn, as in scikit-learn's `FactorAnalysis`.
        """
        variances = np.vecdot(errors.T, errors.T) / len(errors) + np.finfo(float).eps ** 2
        least = _LEAST_OWN_SHARE * variances
        own = start.own_variances if start else _unexplained_variances(errors, variances, count)
        for _ in range(_ITERATIONS):
            strengths, vectors = principal_components(errors / np.sqrt(own), count)
            loadings = np.sqrt(own)[:, None] * vectors * np.sqrt(np.maximum(strengths - 1, 0))
            own = np.maximum(variances - np.vecdot(loadings, loadings), least)
        return cls(loadings, own)

    def expected(self, errors: Array) -> Array:
        """E(ηₜ | eₜ), as time × shocks."""
        return errors @ (self.loadings / self.own_variances[:, None] @ self.covariance())

    def covariance(self) -> Array:
        """Var(ηₜ | eₜ)."""
        information = self.loadings.T @ (self.loadings / self.own_variances[:, None])
        return np.asarray(np.linalg.inv(np.eye(len(information)) + information), np.float64)
