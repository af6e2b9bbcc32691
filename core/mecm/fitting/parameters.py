"""The parameters of the paper's equation (2), and what they imply.

ΔY_t = D + U₁U₃′ Y_{t−1} U₄U₂′ + Σⱼ Φ₁ⱼ ΔY_{t−j} Φ₂ⱼ′ + E_t
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from core.fitting.error_correction import normalising_rows
from core.mecm.fitting.moments import DIFFERENCE, LEVEL, SampleMoments
from core.mecm.fitting.table_model import TableModel
from core.types import Array, IntArray

Ranks = tuple[int, int]

# The top block of a basis for the cointegrating space counts as singular below this.
NEAR_SINGULAR = 0.02


@dataclass(frozen=True)
class Parameters(TableModel):
    """The matrices of a matrix error correction model.

    `u1` and `u3` (N₁ × r₁) are the rows' adjustment coefficients and cointegrating vectors, and
    `u2` and `u4` (N₂ × r₂) are the columns'. `phi1` is lags × N₁ × N₁, `phi2` is lags × N₂ × N₂,
    and the constant `d` is N₁ × N₂. The errors E_t, stacked column by column, have covariance
    `sigma2` ⊗ `sigma1`.
    """

    u1: Array
    u2: Array
    u3: Array
    u4: Array
    phi1: Array
    phi2: Array
    d: Array
    sigma1: Array
    sigma2: Array
    # An unrestricted short run, for the cells taken row by row. `phi1` and `phi2` are then empty.
    phi: Array | None = None

    @property
    def lags(self) -> int:
        return len(self.phi1 if self.phi is None else self.phi)

    def residuals(self, blocks: Array, *, centred: bool = False) -> Array:
        """Compute E_t from stacked blocks. If the blocks are `centred`, D is not subtracted."""
        fitted = self.u1 @ self.cointegrated(blocks[:, LEVEL]) @ self.u2.T
        for lag in range(len(self.phi1)):
            fitted += self.phi1[lag] @ blocks[:, lag] @ self.phi2[lag].T
        for lag, phi in enumerate(() if self.phi is None else self.phi):
            fitted += (blocks[:, lag].reshape(len(blocks), -1) @ phi.T).reshape(fitted.shape)
        residuals: Array = blocks[:, DIFFERENCE] - fitted
        return residuals if centred else residuals - self.d

    def log_likelihood(self, moments: SampleMoments) -> float:
        """Evaluate the paper's equation (3), with its constant and with N₁ and N₂ put right."""
        n, (n_rows, n_columns) = moments.n_residuals, moments.shape
        scatter = self.residuals(moments.root, centred=True)
        residuals = np.concatenate([scatter, np.sqrt(n) * self.residuals(moments.means[None])])
        left, right = _whitener(self.sigma1), _whitener(self.sigma2)
        log_dets = n_columns * np.log(np.diag(left)).sum() + n_rows * np.log(np.diag(right)).sum()
        squares = np.sum((left @ residuals @ right.T) ** 2)
        return float(n * log_dets - (n * n_rows * n_columns * np.log(2 * np.pi) + squares) / 2)

    def vector_form(self) -> tuple[Array, Array, Array]:
        """α, β and the Φⱼ of equation (1), for the cells taken row by row."""
        phi = [np.kron(rows, columns) for rows, columns in zip(self.phi1, self.phi2, strict=True)]
        return (
            np.kron(self.u1, self.u2).astype(np.float64),
            np.kron(self.u3, self.u4).astype(np.float64),
            np.reshape(
                phi if self.phi is None else self.phi, (self.lags, self.d.size, self.d.size)
            ),
        )

    def errors(self, n_obs: int, rng: np.random.Generator) -> Array:
        """Matrix-normal draws of E_t."""
        normal = rng.standard_normal((n_obs, *self.d.shape))
        errors: Array = np.linalg.cholesky(self.sigma1) @ normal @ np.linalg.cholesky(self.sigma2).T
        return errors

    def error_root(self) -> Array:
        root = np.kron(np.linalg.cholesky(self.sigma1), np.linalg.cholesky(self.sigma2))
        return root.astype(np.float64)

    def weighted_vectors(self) -> tuple[Array, Array]:
        """Scale U₃ and U₄ by the errors' standard deviations, so that units do not matter."""
        rows, columns = (np.sqrt(np.diag(sigma))[:, None] for sigma in (self.sigma1, self.sigma2))
        return self.u3 * rows, self.u4 * columns


@dataclass(frozen=True)
class Identified:
    """Parameters normalised as in the paper's Remark 1. Pivots are the identity's rows."""

    parameters: Parameters
    row_pivots: tuple[int, ...]
    column_pivots: tuple[int, ...]


def identify(parameters: Parameters) -> Identified:
    """The same model with identity blocks in U₃ and U₄, and ‖U₁‖ = ‖Φ₁ⱼ‖ = ‖Σ₁‖ = 1."""
    row_pivots, column_pivots = (
        normalising_rows(vectors, NEAR_SINGULAR) for vectors in parameters.weighted_vectors()
    )
    u1, u3 = renormalise(parameters.u1, parameters.u3, row_pivots)
    u2, u4 = renormalise(parameters.u2, parameters.u4, column_pivots)
    adjustment = _signed_norm(u1)
    short_run = np.array([_signed_norm(phi) for phi in parameters.phi1]).reshape(-1, 1, 1)
    spread = _signed_norm(parameters.sigma1)
    identified = replace(
        parameters,
        u1=u1 / adjustment,
        u2=u2 * adjustment,
        u3=u3,
        u4=u4,
        phi1=parameters.phi1 / short_run,
        phi2=parameters.phi2 * short_run,
        sigma1=parameters.sigma1 / spread,
        sigma2=parameters.sigma2 * spread,
    )
    return Identified(identified, tuple(row_pivots.tolist()), tuple(column_pivots.tolist()))


def renormalise(adjustment: Array, vectors: Array, pivots: IntArray) -> tuple[Array, Array]:
    """Renormalise so that the rows `pivots` of the vectors form the identity matrix."""
    block = vectors[pivots]
    normalised = np.linalg.solve(block.T, vectors.T).T.astype(np.float64)
    normalised[pivots] = np.eye(len(pivots))
    return adjustment @ block.T, normalised


def _signed_norm(matrix: Array) -> float:
    """The Frobenius norm, with the sign of the largest entry."""
    if not matrix.any():
        return 1.0
    largest = matrix.flat[np.abs(matrix).argmax()]
    return float(largest * np.linalg.norm(matrix / largest))


def _whitener(sigma: Array) -> Array:
    factor = np.linalg.cholesky(sigma)
    return solve_triangular(factor, np.eye(len(sigma)), lower=True).astype(np.float64)
