"""Standard errors of A and B, from the curvature of a penalised criterion.

A penalty pulls the estimates towards its centre, so their sampling spread alone would give
intervals that miss too often. The penalty is a normal prior, and the posterior's standard deviation
counts that bias as well. Its intervals hold their level on average over a matrix's entries.

Within a row, locations are listed nearest first.
"""

from dataclasses import dataclass

import numpy as np

from core.banded import bands
from core.types import Array

# Of the banded Hessian of all of A. Inverting it holds a few copies.
_MOST_HESSIAN_VALUES = 4_000_000


@dataclass(frozen=True)
class Curvature:
    """For each row: the Hessian in aᵢ, the derivative of bᵢ with respect to aᵢ, and the variances
    that bᵢ would have if aᵢ were known."""

    of_a: Array
    to_b: Array
    of_b_given_a: Array
    # The n of a term −n·ln|I − A| in the criterion, which `of_a` leaves out.
    coupling: float = 0

    def standard_errors(self, a: Array) -> tuple[Array, Array] | None:
        """Of A and B, by diagonals. None if the system is too large, or not at a maximum."""
        size, k = len(a), bands.bandwidth_of(a)
        coupled = self.coupling and k
        if coupled and 8 * size * k**2 * (2 * k + 1) > _MOST_HESSIAN_VALUES:
            return None
        covariances = (
            _coupled_covariances(self.of_a, a, self.coupling)
            if coupled
            else np.linalg.inv(self.of_a)
        )
        if covariances is None:
            return None
        of_a = np.insert(np.diagonal(covariances, axis1=1, axis2=2), 0, 0, axis=1)
        of_b = self.of_b_given_a + np.vecdot(self.to_b @ covariances, self.to_b)
        if not (of_a.min() >= 0 and of_b.min() >= 0):
            return None
        in_place, inside = np.argsort(bands.nearest_first(k)), bands.inside(size, k)
        return np.sqrt(of_a[:, in_place] * inside), np.sqrt(of_b[:, in_place] * inside)


def _coupled_covariances(curvatures: Array, a: Array, n_obs: float) -> Array | None:
    """Each row's block of the inverse Hessian in A, or None if that is not positive.

    `curvatures` are the rows' own parts of it. The term −n·ln|I − A| adds n·Gⱼₗ·Gₘᵢ between aᵢⱼ
    and aₗₘ, with G = (I − A)⁻¹. That ties aᵢⱼ to aⱼᵢ, which the data can barely tell apart. It
    fades beyond the band, so dropping it for rows over 2k apart leaves a banded Hessian.
    """
    size, k = len(a), bands.bandwidth_of(a)
    reach = count = 2 * k
    near, apart = bands.nearest_first(k)[1:], bands.offsets(reach)
    middle = reach + k
    transposed = bands.log_determinant(bands.widen(bands.identity_minus(a), middle))[1]
    other_rows = np.arange(size)[:, None, None] + reach + apart
    there = np.pad(transposed, ((reach, reach), (0, 0)))[other_rows, middle + near[:, None] - apart]
    back = transposed[:, middle + apart[:, None] + near]
    # Row i × its entry j × row l × its entry m.
    blocks = n_obs * there[:, :, :, None] * back[:, None]
    blocks[:, :, reach] += curvatures

    half = (reach + 1) * count - 1
    hessian = np.zeros((size, count, 2 * half + 1))
    for entry in range(count):
        start = count - 1 - entry
        hessian[:, entry, start : start + len(apart) * count] = blocks[:, entry].reshape(size, -1)
    log_determinant, inverse = bands.log_determinant(hessian.reshape(size * count, -1))
    entries = np.arange(count)[:, None]
    own = inverse.reshape(hessian.shape)[:, entries, half + entries.T - entries]
    return own if log_determinant > -np.inf and np.linalg.eigvalsh(own).min() > 0 else None
