"""The parameters of a model whose dynamics need not be Kronecker products."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from core.fitting.error_correction import normalising_rows
from core.mecm.fitting.moments import DIFFERENCE, LEVEL, SampleMoments
from core.mecm.fitting.parameters import NEAR_SINGULAR, renormalise
from core.mecm.fitting.table_model import TableModel
from core.types import Array, IntArray


@dataclass(frozen=True)
class FreeParameters(TableModel):
    """Δy_t = d + α(U₃ ⊗ U₄)′y_{t−1} + Σⱼ Γⱼ Δy_{t−j} + ε_t, for the cells taken row by row.

    `alpha` is N × r₁r₂, `gamma` is lags × N × N, and the errors' covariance `sigma` is N × N.
    """

    u3: Array
    u4: Array
    alpha: Array
    gamma: Array
    d: Array
    sigma: Array

    @classmethod
    def given_vectors(cls, moments: SampleMoments, u3: Array, u4: Array) -> "FreeParameters":
        """Fit the rest by least squares, which is maximum likelihood once β is known."""
        size, short_run = moments.n_series, moments.lags * moments.n_series
        triangle = regression_triangle(moments, u3, u4)
        solution = solve_triangular(triangle[:-size, :-size], triangle[:-size, -size:])
        residuals = triangle[-size:, -size:]
        without_constant = cls(
            u3,
            u4,
            alpha=solution[short_run:].T,
            gamma=solution[:short_run].reshape(-1, size, size).mT,
            d=np.zeros(moments.shape),
            sigma=residuals.T @ residuals / moments.n_residuals,
        )
        return replace(without_constant, d=without_constant.residuals(moments.means[None])[0])

    @property
    def lags(self) -> int:
        return len(self.gamma)

    def vector_form(self) -> tuple[Array, Array, Array]:
        return self.alpha, np.kron(self.u3, self.u4).astype(np.float64), self.gamma

    def error_root(self) -> Array:
        return np.linalg.cholesky(self.sigma).astype(np.float64)

    def residuals(self, blocks: Array, *, centred: bool = False) -> Array:
        count = len(blocks)
        fitted = self.cointegrated(blocks[:, LEVEL]).reshape(count, -1) @ self.alpha.T
        for lag, gamma in enumerate(self.gamma):
            fitted += blocks[:, lag].reshape(count, -1) @ gamma.T
        residuals: Array = blocks[:, DIFFERENCE] - fitted.reshape(count, *self.d.shape)
        return residuals if centred else residuals - self.d

    def errors(self, n_obs: int, rng: np.random.Generator) -> Array:
        errors: Array = rng.standard_normal((n_obs, self.d.size)) @ self.error_root().T
        return errors.reshape(n_obs, *self.d.shape)

    def weighted_vectors(self) -> tuple[Array, Array]:
        """Scale U₃ and U₄ by each row's and column's typical error, so that units do not matter."""
        log_deviations = np.log(np.diag(self.sigma)).reshape(self.d.shape) / 2
        rows, columns = (np.exp(log_deviations.mean(axis=axis))[:, None] for axis in (1, 0))
        return self.u3 * rows, self.u4 * columns

    def normalised(self) -> tuple["FreeParameters", IntArray, IntArray]:
        """Give U₃ and U₄ identity blocks, and also return the rows of each that hold them."""
        rows, columns = (normalising_rows(one, NEAR_SINGULAR) for one in self.weighted_vectors())
        row_change, u3 = renormalise(np.eye(len(rows)), self.u3, rows)
        column_change, u4 = renormalise(np.eye(len(columns)), self.u4, columns)
        alpha = self.alpha @ np.kron(row_change, column_change)
        return replace(self, u3=u3, u4=u4, alpha=alpha), rows, columns


def regression_triangle(moments: SampleMoments, u3: Array, u4: Array) -> Array:
    """Return R of the QR factorisation of the lagged differences, the relations and ΔY_t."""
    root = moments.root
    blocks = root[:, :LEVEL], u3.T @ root[:, LEVEL] @ u4, root[:, DIFFERENCE]
    columns = np.hstack([block.reshape(len(root), -1) for block in blocks])
    return np.asarray(np.linalg.qr(columns, "r"), dtype=np.float64)
