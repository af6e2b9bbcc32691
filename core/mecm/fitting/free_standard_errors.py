"""Standard errors of U₃, U₄ and α when the dynamics are not the paper's.

The vectors converge at rate T and are asymptotically independent of the other coefficients. Their
information matrix is that of a free β, (α′Σ⁻¹α) ⊗ S₁₁ (Johansen, 1995, chapter 13), carried over
to the free entries of U₃ and U₄. The ranks and lags are taken as known.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from core.mecm.fitting.free_parameters import FreeParameters, regression_triangle
from core.mecm.fitting.free_search import kronecker_information
from core.mecm.fitting.moments import LEVEL, SampleMoments
from core.types import Array, IntArray


@dataclass(frozen=True)
class FreeStandardErrors:
    """Each has the shape of its matrix, and 0 where the normalisation fixes an entry."""

    u3: Array
    u4: Array
    alpha: Array | None


def free_standard_errors(
    model: FreeParameters, pivots: tuple[IntArray, IntArray], moments: SampleMoments, *, free: bool
) -> FreeStandardErrors | None:
    """For a normalised `model`. Unless the dynamics are `free`, α gets no standard errors.

    Returns None at ranks (0, 0), and where the sample does not determine the vectors.
    """
    (r1, r2), size, n = model.ranks, moments.n_series, moments.n_residuals
    if r1 == 0:
        return None
    regressors = moments.partialled + (moments.lags * size + r1 * r2 if free else 0)
    inflation = n / (n - regressors)
    rows, columns = (
        np.setdiff1d(np.arange(side), fixed)
        for side, fixed in zip(moments.shape, pivots, strict=True)
    )
    levels = (moments.lags_cleared[0] if free and moments.lags else moments.searched).root[:, LEVEL]
    count = len(levels)
    directions = np.hstack(
        [
            (levels[:, rows] @ model.u4).reshape(count, -1),
            (model.u3.T @ levels[:, :, columns]).reshape(count, -1),
        ]
    )
    # The adjustment can absorb whatever of a direction lies along the relations themselves.
    relations = np.linalg.qr(model.cointegrated(levels).reshape(count, -1))[0]
    if free:
        directions -= relations @ (relations.T @ directions)
    whitened = solve_triangular(model.error_root(), model.alpha, lower=True)
    information = kronecker_information(
        (directions.T @ directions)[None], (whitened.T @ whitened)[None], moments.shape, model.ranks
    )[0]
    try:
        covariance = cho_solve(cho_factor(information), np.eye(len(information)))
    except ValueError:
        return None
    errors = np.sqrt(inflation * np.diag(covariance))
    u3, u4 = np.zeros_like(model.u3), np.zeros_like(model.u4)
    u3[rows] = errors[: len(rows) * r1].reshape(-1, r1)
    u4[columns] = errors[len(rows) * r1 :].reshape(-1, r2)
    return FreeStandardErrors(u3, u4, _alpha_errors(model, moments, inflation) if free else None)


def _alpha_errors(model: FreeParameters, moments: SampleMoments, inflation: float) -> Array:
    """Return those of least squares at the fitted vectors."""
    own = slice(moments.lags * moments.n_series, -moments.n_series)
    inverse = np.linalg.inv(regression_triangle(moments, model.u3, model.u4)[own, own])
    errors: Array = np.sqrt(inflation * np.outer(np.diag(model.sigma), np.sum(inverse**2, axis=1)))
    return errors
