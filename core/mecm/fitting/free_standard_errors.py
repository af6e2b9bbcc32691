"""Standard errors of U₃, U₄ and α when the dynamics are not the paper's.

The vectors converge at rate T and are asymptotically independent of the other coefficients. Their
information matrix is that of a free β, (α′Σ⁻¹α) ⊗ S₁₁ (Johansen, 1995, chapter 13), carried over
to the free entries of U₃ and U₄. A free α is estimated with noise, for which a sandwich formula
allows. The ranks and lags are taken as known.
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
    relations, relations_root = np.linalg.qr(model.cointegrated(levels).reshape(count, -1))
    whitened = solve_triangular(model.error_root(), model.alpha, lower=True)
    strength = signal = whitened.T @ whitened
    if free:
        # A free α can absorb whatever of a direction lies along the relations themselves.
        directions -= relations @ (relations.T @ directions)
        signal = _without_noise(strength, relations_root, size * inflation)
    products = np.array([directions.T @ directions] * 2)
    hessian, score_variance = kronecker_information(
        products, np.array([signal, strength]), moments.shape, model.ranks
    )
    try:
        factor = cho_factor(hessian)
    except ValueError:
        return None
    covariance = cho_solve(factor, cho_solve(factor, score_variance).T)
    errors = np.sqrt((n / (n - regressors - size) if free else inflation) * np.diag(covariance))
    u3, u4 = np.zeros_like(model.u3), np.zeros_like(model.u4)
    u3[rows] = errors[: len(rows) * r1].reshape(-1, r1)
    u4[columns] = errors[len(rows) * r1 :].reshape(-1, r2)
    return FreeStandardErrors(u3, u4, _alpha_errors(model, moments, inflation) if free else None)


def _without_noise(strength: Array, relations_root: Array, noise: float) -> Array:
    """Take from α̂′Σ⁻¹α̂ what the errors of its N estimated rows add, but at most half of it.

    In the basis in which the relations' cross-products are the identity, they add `noise` to each
    eigenvalue. That part widens the scatter of the estimates without adding information.
    """
    values, axes = np.linalg.eigh(relations_root @ strength @ relations_root.T)
    back = solve_triangular(relations_root, axes)
    signal: Array = (back * np.maximum(values - noise, values / 2)) @ back.T
    return signal


def _alpha_errors(model: FreeParameters, moments: SampleMoments, inflation: float) -> Array:
    """Return those of least squares at the fitted vectors."""
    own = slice(moments.lags * moments.n_series, -moments.n_series)
    inverse = np.linalg.inv(regression_triangle(moments, model.u3, model.u4)[own, own])
    errors: Array = np.sqrt(inflation * np.outer(np.diag(model.sigma), np.sum(inverse**2, axis=1)))
    return errors
