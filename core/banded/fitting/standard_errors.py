"""Standard errors of A and B, from the curvature of a penalised criterion.

A penalty pulls the estimates towards its centre, so their sampling spread alone would give
intervals that miss too often. The penalty is a normal prior, and the posterior's standard deviation
counts that bias as well. Its intervals hold their level on average over a matrix's entries.

The prior's means are estimated too. Where the rows are alike, most of the error comes from them.

Within a row, locations are listed nearest first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from core.banded import bands
from core.types import Array

# The largest banded Hessian of all of A that is inverted. Inverting it holds a few copies.
_MOST_HESSIAN_VALUES = 2_000_000


@dataclass(frozen=True)
class PriorMeans:
    """How the fit depends on the means of the prior, which all rows share."""

    # For each row, the derivatives in the means of two things: the criterion's gradient in aᵢ, and
    # the row's coefficients on the past at a fixed aᵢ.
    gradient_by_means: Array
    b_by_means: Array
    # The criterion's Hessian and its negative gradient in the means, at a fixed A.
    hessian: Array
    descent: Array
    # The precision of the means' own prior.
    precision: float

    def responses(self, cholesky: Array, b_by_a: Array) -> tuple[Array, Array]:
        """How each row's coefficients in A and in B move under independent unit errors in the
        means, and under the step from the means to their optimum. Both results are rows ×
        coefficients × these moves. `cholesky` is the banded factor of the Hessian in A."""
        size, count, n_means = self.gradient_by_means.shape
        mixed = a_by_means = self.gradient_by_means.reshape(-1, n_means)
        if count:
            a_by_means = cho_solve_banded((cholesky, True), mixed, check_finite=False)
        eigenvalues, eigenvectors = np.linalg.eigh(self.hessian - mixed.T @ a_by_means)
        errors = eigenvectors / np.sqrt(np.abs(eigenvalues) + self.precision)
        # Far from the optimum Newton's step overshoots, so it stops at the prior's own spread.
        step = errors @ (self.descent @ errors)
        step /= max(1.0, float(np.sqrt(self.precision * step @ step)))
        moves = np.column_stack([errors, step])
        in_a = (a_by_means @ moves).reshape(size, count, n_means + 1)
        return in_a, b_by_a @ in_a + self.b_by_means @ moves


@dataclass(frozen=True)
class Curvature:
    """The second derivatives of a criterion. Here bᵢ stands for row i of all the Bₗ together."""

    # For each row: the Hessian in aᵢ, the derivative of bᵢ in aᵢ, and the variances that bᵢ would
    # have if aᵢ were known.
    a_hessian: Array
    b_by_a: Array
    b_variances_given_a: Array
    # The n of a term −n·ln|I − A| in the criterion, which `a_hessian` leaves out.
    determinant_weight: float = 0
    prior_means: PriorMeans | None = None
    # If given, the criterion was that of the series divided by these units.
    units: Array | None = None

    def standard_errors(self, a: Array) -> tuple[Array, Array] | None:
        """Those of A by diagonals, and those of the Bₗ as lags × locations × diagonals. There are
        none if the system is too large, or not at a maximum."""
        size, k = len(a), bands.bandwidth_of(a)
        if self.determinant_weight and 4 * size * k**2 * (_reach(k) + 1) > _MOST_HESSIAN_VALUES:
            return None
        units = np.ones(size) if self.units is None else self.units
        try:
            of_a, of_b = self._variances(bands.rescaled(a, 1 / units))
        except np.linalg.LinAlgError:
            return None
        of_a = np.insert(of_a, 0, 0, axis=1)
        if not (of_a.min() >= 0 and of_b.min() >= 0):
            return None
        of_a, of_b = (bands.by_diagonals(one, k) * bands.inside(size, k) for one in (of_a, of_b))
        return bands.rescaled(np.sqrt(of_a[0]), units), bands.rescaled(np.sqrt(of_b), units)

    def _variances(self, a: Array) -> tuple[Array, Array]:
        if self.determinant_weight and self.a_hessian.size:
            hessian = _coupled_hessian(self.a_hessian, a, self.determinant_weight)
            cholesky = cholesky_banded(hessian.T, lower=True, check_finite=False)
            covariances = _diagonal_blocks_of_inverse(cholesky, self.a_hessian.shape[1])
        else:
            cholesky = np.empty(0)
            covariances = np.asarray(np.linalg.inv(self.a_hessian), np.float64)
        of_a = np.diagonal(covariances, axis1=1, axis2=2)
        of_b = self.b_variances_given_a + np.vecdot(self.b_by_a @ covariances, self.b_by_a)
        if self.prior_means is None:
            return of_a, of_b
        in_a, in_b = self.prior_means.responses(cholesky, self.b_by_a)
        return of_a + np.vecdot(in_a, in_a), of_b + np.vecdot(in_b, in_b)


def _coupled_hessian(row_hessians: Array, a: Array, n_obs: float) -> Array:
    """The Hessian in all entries of A, with each of its rows stored from the diagonal on.

    `row_hessians` are the rows' own parts of it. The term −n·ln|I − A| adds n·Gⱼₗ·Gₘᵢ between aᵢⱼ
    and aₗₘ, with G = (I − A)⁻¹. That ties aᵢⱼ to aⱼᵢ, which the data can barely tell apart. It
    fades beyond the band, so dropping it for rows far apart leaves a banded Hessian.
    """
    size, k = len(a), bands.bandwidth_of(a)
    reach, count = _reach(k), 2 * k
    near, apart = bands.nearest_first(k)[1:], np.arange(reach + 1)
    middle = reach + k
    transposed = bands.log_determinant(bands.widen(bands.identity_minus(a), middle))[1]
    other_rows = np.arange(size)[:, None, None] + apart
    g_jl = np.pad(transposed, ((0, reach), (0, 0)))[other_rows, middle + near[:, None] - apart]
    g_mi = transposed[:, middle + apart[:, None] + near]
    # The axes are row i, its entry j, row l and its entry m.
    blocks = n_obs * g_jl[:, :, :, None] * g_mi[:, None]
    blocks[:, :, 0] += row_hessians
    rows = blocks.reshape(size, count, -1)
    for entry in range(1, count):
        rows[:, entry, :-entry], rows[:, entry, -entry:] = rows[:, entry, entry:], 0
    return np.asarray(rows.reshape(size * count, -1))


def _reach(bandwidth: int) -> int:
    """How far apart two rows can lie for the Hessian to keep their coupling."""
    return max(bandwidth + 1, min(2 * bandwidth, 4))


def _diagonal_blocks_of_inverse(factor: Array, count: int) -> Array:
    """The `count` × `count` blocks on the diagonal of a banded matrix's inverse, from its lower
    Cholesky factor in LAPACK's storage.

    This is Takahashi's recursion: going backwards, each block needs only the window of the inverse
    that lies within the band.
    """
    width, size = len(factor), factor.shape[1] // count
    stored = factor.T.reshape(size, count, width)
    columns = np.zeros_like(stored)
    for entry in range(count):
        columns[:, entry, entry:] = stored[:, entry, : width - entry]
    inverses = np.linalg.inv(columns[:, :, :count])
    weights, blocks = -inverses @ columns[:, :, count:], inverses @ inverses.mT
    window = np.zeros((width - count, width - count))
    for row in reversed(range(size)):
        across = weights[row] @ window
        blocks[row] += across @ weights[row].T
        window[count:, count:] = window[:-count, :-count]
        window[:count, :count], window[:count, count:] = blocks[row], across[:, :-count]
        window[count:, :count] = across[:, :-count].T
    return np.asarray(blocks)
