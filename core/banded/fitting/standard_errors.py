"""Standard errors of A and B, from the curvature of a penalised criterion.

A penalty pulls the estimates towards its centre, so their sampling spread alone would give
intervals that miss too often. The penalty is a normal prior, and the posterior's standard deviation
counts that bias as well. Its intervals hold their level on average over a matrix's entries.

The prior's means are estimated too. Where the rows are alike, theirs is most of the error.

Within a row, locations are listed nearest first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from core.banded import bands
from core.types import Array

# Of the banded Hessian of all of A. Inverting it holds a few copies.
_MOST_HESSIAN_VALUES = 2_000_000


@dataclass(frozen=True)
class Centres:
    """How the fit depends on the prior's 4k + 1 means, which all rows share."""

    # For each row: the derivative of the criterion's slope in aᵢ, and that of bᵢ at a fixed aᵢ.
    pull: Array
    to_b: Array
    # In the means, at a fixed A: the criterion's Hessian, and its downward slope.
    information: Array
    slope: Array
    # Of the means' own prior.
    precision: float

    def responses(self, factor: Array, a_to_b: Array) -> tuple[Array, Array]:
        """How A and B move under independent unit errors in the means, and on the way from the
        means to their optimum. `factor` is the banded Cholesky factor of the Hessian in A."""
        size, count, width = self.pull.shape
        pull = to_a = self.pull.reshape(-1, width)
        if count:
            to_a = cho_solve_banded((factor, True), pull, check_finite=False)
        strengths, axes = np.linalg.eigh(self.information - pull.T @ to_a)
        errors = axes / np.sqrt(np.abs(strengths) + self.precision)
        # Far from the optimum Newton's step overshoots, so it stops at the prior's own spread.
        step = errors @ (self.slope @ errors)
        step /= max(1.0, float(np.sqrt(self.precision * step @ step)))
        errors = np.column_stack([errors, step])
        of_a = (to_a @ errors).reshape(size, count, width + 1)
        return of_a, a_to_b @ of_a + self.to_b @ errors


@dataclass(frozen=True)
class Curvature:
    """For each row: the Hessian in aᵢ, the derivative of bᵢ with respect to aᵢ, and the variances
    that bᵢ would have if aᵢ were known."""

    of_a: Array
    to_b: Array
    of_b_given_a: Array
    # The n of a term −n·ln|I − A| in the criterion, which `of_a` leaves out.
    coupling: float = 0
    centres: Centres | None = None

    def standard_errors(self, a: Array) -> tuple[Array, Array] | None:
        """Of A and B, by diagonals. None if the system is too large, or not at a maximum."""
        size, k = len(a), bands.bandwidth_of(a)
        if self.coupling and 4 * size * k**2 * (_reach(k) + 1) > _MOST_HESSIAN_VALUES:
            return None
        try:
            of_a, of_b = self._variances(a)
        except np.linalg.LinAlgError:
            return None
        of_a = np.insert(of_a, 0, 0, axis=1)
        if not (of_a.min() >= 0 and of_b.min() >= 0):
            return None
        in_place, inside = np.argsort(bands.nearest_first(k)), bands.inside(size, k)
        return np.sqrt(of_a[:, in_place] * inside), np.sqrt(of_b[:, in_place] * inside)

    def _variances(self, a: Array) -> tuple[Array, Array]:
        if self.coupling and self.of_a.size:
            hessian = _coupled_hessian(self.of_a, a, self.coupling)
            factor = cholesky_banded(hessian.T, lower=True, check_finite=False)
            covariances = _diagonal_blocks_of_inverse(factor, self.of_a.shape[1])
        else:
            factor, covariances = np.empty(0), np.asarray(np.linalg.inv(self.of_a), np.float64)
        of_a = np.diagonal(covariances, axis1=1, axis2=2)
        of_b = self.of_b_given_a + np.vecdot(self.to_b @ covariances, self.to_b)
        if self.centres is None:
            return of_a, of_b
        in_a, in_b = self.centres.responses(factor, self.to_b)
        return of_a + np.vecdot(in_a, in_a), of_b + np.vecdot(in_b, in_b)


def _coupled_hessian(curvatures: Array, a: Array, n_obs: float) -> Array:
    """The Hessian in all of A: each row of it, from the diagonal on.

    `curvatures` are the rows' own parts of it. The term −n·ln|I − A| adds n·Gⱼₗ·Gₘᵢ between aᵢⱼ
    and aₗₘ, with G = (I − A)⁻¹. That ties aᵢⱼ to aⱼᵢ, which the data can barely tell apart. It
    fades beyond the band, so dropping it for rows far apart leaves a banded Hessian.
    """
    size, k = len(a), bands.bandwidth_of(a)
    reach, count = _reach(k), 2 * k
    near, apart = bands.nearest_first(k)[1:], np.arange(reach + 1)
    middle = reach + k
    transposed = bands.log_determinant(bands.widen(bands.identity_minus(a), middle))[1]
    other_rows = np.arange(size)[:, None, None] + apart
    there = np.pad(transposed, ((0, reach), (0, 0)))[other_rows, middle + near[:, None] - apart]
    back = transposed[:, middle + apart[:, None] + near]
    # Row i × its entry j × row l × its entry m.
    blocks = n_obs * there[:, :, :, None] * back[:, None]
    blocks[:, :, 0] += curvatures
    rows = blocks.reshape(size, count, -1)
    for entry in range(1, count):
        rows[:, entry, :-entry], rows[:, entry, -entry:] = rows[:, entry, entry:], 0
    return np.asarray(rows.reshape(size * count, -1))


def _reach(bandwidth: int) -> int:
    return max(bandwidth + 1, min(2 * bandwidth, 4))


def _diagonal_blocks_of_inverse(factor: Array, count: int) -> Array:
    """Of side `count`, from a lower Cholesky factor in LAPACK's storage (Takahashi's recursion).

    Going backwards, each block needs only the window of the inverse that lies within the band.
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
