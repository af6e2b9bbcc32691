"""Fit coefficients that are Kronecker products by generalised least squares.

The regression is y_t = Σ_b (A_b ⊗ B_b) x_{b,t} + ε_t, and the errors are weighted by any N × N
matrix W. The fitted values are linear in each factor while the others are held, so the factors are
updated in turn, and no update raises the weighted sum of squares.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from core.types import Array


@dataclass
class Factor:
    """One side's coefficients: `loadings`, or `loadings`·`vectors`′ where the rank is reduced."""

    loadings: Array
    vectors: Array | None = None

    @property
    def matrix(self) -> Array:
        return self.loadings if self.vectors is None else self.loadings @ self.vectors.T

    def update(self, hessian: Array, gradient: Array) -> None:
        """Lower ½ vec(A)′·hessian·vec(A) − ⟨gradient, A⟩. `hessian` has the axes of A twice."""
        if self.vectors is None:
            self.loadings = _solved(hessian, gradient)
            return
        for_loadings = _contracted(hessian, self.vectors)
        self.loadings = _solved(for_loadings, gradient @ self.vectors)
        for_vectors = _contracted(hessian.transpose(1, 0, 3, 2), self.loadings)
        self.vectors = _solved(for_vectors, gradient.T @ self.loadings)


@dataclass
class KroneckerTerm:
    """The coefficients `rows` ⊗ `columns` of one block of regressors."""

    rows: Factor
    columns: Factor

    @property
    def matrix(self) -> Array:
        return np.kron(self.rows.matrix, self.columns.matrix).astype(np.float64)


def improve(terms: Sequence[KroneckerTerm], weight: Array, products: Array, cross: Array) -> None:
    """Update every factor once, in place.

    `products` is Σ x_t x_t′ and `cross` is Σ y_t x_t′, where x_t stacks the terms' regressors.
    """
    start = 0
    for term in terms:
        (n_rows, k_rows), (n_columns, k_columns) = term.rows.matrix.shape, term.columns.matrix.shape
        own = slice(start, start + k_rows * k_columns)
        start = own.stop
        others = np.hstack([one.matrix for one in terms])
        others[:, own] = 0
        arrays = (
            weight.reshape(n_rows, n_columns, n_rows, n_columns),
            products[own, own].reshape(k_rows, k_columns, k_rows, k_columns),
            (weight @ (cross[:, own] - others @ products[:, own])).reshape(
                n_rows, n_columns, k_rows, k_columns
            ),
        )
        term.rows.update(*_normal_equations(*arrays, other=term.columns.matrix))
        swapped = (array.transpose(1, 0, 3, 2) for array in arrays)
        term.columns.update(*_normal_equations(*swapped, other=term.rows.matrix))


def _normal_equations(
    weight: Array, products: Array, cross: Array, *, other: Array
) -> tuple[Array, Array]:
    """Return the Hessian and the gradient at 0 for the first factor, given the `other`."""
    filtered = _contracted(products, other.T)
    hessian = np.tensordot(weight, filtered, axes=([1, 3], [1, 3])).transpose(0, 2, 1, 3)
    return hessian, np.einsum("ijkl,jl->ik", cross, other)


def _contracted(array: Array, matrix: Array) -> Array:
    """Multiply the second and the fourth axis of `array` by `matrix`."""
    both: Array = ((array @ matrix).transpose(2, 3, 0, 1) @ matrix).transpose(2, 3, 0, 1)
    return both


def _solved(hessian: Array, gradient: Array) -> Array:
    factor = cho_factor(hessian.reshape(gradient.size, -1), check_finite=False)
    return np.reshape(cho_solve(factor, gradient.ravel()), gradient.shape).astype(np.float64)
