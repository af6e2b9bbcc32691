"""Standard errors of U₁…U₄, under the normalisation of `identify`.

The fitted mean of ΔY_t is linear in each matrix while the others are held. With J_t its derivative
in all the free coefficients, the Φ included, and W = (Σ₁ ⊗ Σ₂)⁻¹, their covariance is H⁻¹GH⁻¹ for
H = Σ J_t′WJ_t and G = Σ J_t′WΩWJ_t. Ω is the residuals' own covariance, so it need not be a
Kronecker product. The ranks and lags are taken as known.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from core.mecm.fitting.moments import LEVEL, SampleMoments
from core.mecm.fitting.parameters import Identified
from core.types import Array


@dataclass(frozen=True)
class StandardErrors:
    """Each has the shape of its matrix, and 0 where the normalisation fixes an entry."""

    u1: Array
    u2: Array
    u3: Array
    u4: Array


@dataclass(frozen=True)
class _SideJacobian:
    """The derivative of the fitted mean in the coefficients of the rows, or of the columns.

    Those coefficients are the adjustment matrix, the rows `free_rows` of the vectors, and the Φⱼ. A
    small change in them moves the mean by C·regressors_t, and the matrix `changes` maps the change
    to C, stacked column by column.
    """

    regressors: Array
    changes: Array
    free_rows: list[int]


def standard_errors(
    identified: Identified, moments: SampleMoments, *, partialled: int = 1
) -> StandardErrors | None:
    """Compute the standard errors of parameters that maximise the likelihood of `moments`.

    `partialled` counts the regressors that were partialled out, the constant included. Returns None
    at ranks (0, 0), and where the sample does not determine the coefficients.
    """
    fit, root = identified.parameters, moments.root
    if min(fit.ranks) == 0:
        return None
    rows = _side_jacobian(root, fit.u1, fit.u3, identified.row_pivots, fit.u4 @ fit.u2.T, fit.phi2)
    columns = _side_jacobian(
        root.mT, fit.u2, fit.u4, identified.column_pivots, fit.u3 @ fit.u1.T, fit.phi1
    )
    n_row_coefficients = rows.changes.shape[1]
    free = np.ones(n_row_coefficients + columns.changes.shape[1], dtype=bool)
    free[_scale_entries(identified, n_row_coefficients)] = False
    degrees_of_freedom = moments.n_residuals - partialled - free.sum() / moments.n_series
    if degrees_of_freedom < 1:
        return None

    weight = np.kron(np.linalg.inv(fit.sigma1), np.linalg.inv(fit.sigma2))
    weighted = fit.residuals(root, centred=True).reshape(len(root), -1) @ weight
    weights = np.stack([weight, weighted.T @ weighted / degrees_of_freedom])
    hessian, score_variance = _products(rows, columns, weights)[:, free][:, :, free]
    try:
        factor = cho_factor(hessian)
    except ValueError:
        return None
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = cho_solve(factor, cho_solve(factor, score_variance).T)

    # Return from one fixed entry of U₁ to ‖U₁‖ = 1; U₂ takes up the change of scale.
    first, second = slice(fit.u1.size), slice(n_row_coefficients, n_row_coefficients + fit.u2.size)
    renormalising = np.eye(len(free))
    renormalising[first, first] -= np.outer(fit.u1.T, fit.u1.T)
    renormalising[second, first] += np.outer(fit.u2.T, fit.u1.T)
    errors = np.sqrt(np.maximum(np.vecdot(renormalising @ covariance, renormalising), 0))
    u1, u3 = _unpack(errors, fit.u1.shape, rows.free_rows)
    u2, u4 = _unpack(errors[n_row_coefficients:], fit.u2.shape, columns.free_rows)
    return StandardErrors(u1, u2, u3, u4)


def _side_jacobian(
    root: Array,
    adjustment: Array,
    vectors: Array,
    pivots: tuple[int, ...],
    other_long_run: Array,
    other_short_run: Array,
) -> _SideJacobian:
    size = len(vectors)
    free_rows = [row for row in range(size) if row not in pivots]
    levels = root[:, LEVEL] @ other_long_run
    lagged = [root[:, lag] @ phi.T for lag, phi in enumerate(other_short_run)]
    regressors = np.concatenate([vectors.T @ levels, levels[:, free_rows], *lagged], axis=1)
    changes = block_diag(
        np.eye(adjustment.size),
        np.kron(np.eye(len(free_rows)), adjustment),
        np.eye(len(lagged) * size**2),
    )
    return _SideJacobian(regressors, changes, free_rows)


def _scale_entries(identified: Identified, n_row_coefficients: int) -> list[int]:
    """Choose the coefficients to hold fixed, so that the Hessian is not singular.

    Each Kronecker product can pass a factor between its sides. Holding the largest entry of U₁ and
    of each Φ₁ⱼ, in units of the errors, prevents that.
    """
    fit = identified.parameters
    units = np.sqrt(np.diag(fit.sigma1))
    entries = [int(np.abs(fit.u1.T / units * units[list(identified.row_pivots), None]).argmax())]
    for lag, phi in enumerate(fit.phi1):
        start = n_row_coefficients - (fit.lags - lag) * phi.size
        entries.append(start + int(np.abs(phi.T / units * units[:, None]).argmax()))
    return entries


def _products(rows: _SideJacobian, columns: _SideJacobian, weights: Array) -> Array:
    """Compute Σ_t J_t′·weight·J_t for each N × N weight, without forming J."""
    shape = columns.regressors.shape[2], rows.regressors.shape[2]
    cells = weights.reshape(-1, *shape, *shape)

    def block(left: _SideJacobian, right: _SideJacobian, axes: str) -> Array:
        cross = np.tensordot(left.regressors, right.regressors, axes=(0, 0))
        inner = np.einsum(f"w{axes},ajbl->waibk", cells, cross, optimize=True)
        inner = inner.reshape(len(weights), len(left.changes), len(right.changes))
        return np.asarray(left.changes.T @ inner @ right.changes)

    mixed = block(rows, columns, "ijlk")
    return np.block(
        [[block(rows, rows, "ijkl"), mixed], [mixed.mT, block(columns, columns, "jilk")]]
    )


def _unpack(errors: Array, shape: tuple[int, ...], free_rows: list[int]) -> tuple[Array, Array]:
    """Split one side's standard errors into those of its adjustment matrix and its vectors."""
    size, rank = shape
    vectors = np.zeros(shape)
    vectors[free_rows] = errors[size * rank :][: len(free_rows) * rank].reshape(-1, rank)
    return errors[: size * rank].reshape(rank, size).T, vectors
