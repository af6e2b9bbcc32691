"""Starting filters for the search, in the canonical basis."""

import numpy as np

from core.mecm.fitting.moments import DIFFERENCE, LEVEL, SampleMoments
from core.types import Array, IntArray


def kronecker_terms(matrix: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Write `matrix` as the map Y → Σₖ Aₖ Y Bₖ′, and return the Aₖ and the Bₖ, largest first.

    The first term is the nearest Kronecker product (Van Loan and Pitsianis, 1993).
    """
    n_rows, n_columns = shape
    rearranged = matrix.reshape(shape * 2).transpose(0, 2, 1, 3).reshape(n_rows**2, -1)
    left, weights, right = np.linalg.svd(rearranged, full_matrices=False)
    return (
        (left * weights).T.reshape(-1, n_rows, n_rows),
        right.reshape(-1, n_columns, n_columns),
    )


def projected_starts(moments: SampleMoments) -> tuple[Array, Array]:
    """Return starting filters for the rows and for the columns.

    They are the leading Kronecker terms of the unrestricted VECM, and one filter of identity
    matrices, which pools all series.
    """
    terms = [kronecker_terms(block, moments.shape) for block in moments.unrestricted[0]]
    sides = []
    for side, size in enumerate(moments.shape):
        leading = terms[-1][side][:2]
        filters = np.tile(np.eye(size)[:, None], (len(leading) + 1, 1, moments.lags + 2, 1))
        for lag in range(moments.lags):
            filters[:-1, :, lag] = terms[lag][side][0]
        filters[:-1, :, LEVEL] = leading
        # Adding a little of the identity keeps a term of zeros from making the regression singular.
        sides.append(filters + 1e-9 * np.eye(size)[:, None])
    return sides[0], sides[1]


def random_starts(
    levels: Array, template: Array, ranks: IntArray, rng: np.random.Generator
) -> Array:
    """Draw one filter for each entry of `ranks`, with a random long-run term of that rank.

    The filters are for the last axis of `levels`. About half of their short-run terms are random,
    and the others are those of `template`.
    """
    count, size = len(ranks), levels.shape[2]
    filters = rng.standard_normal((count, *template.shape))
    kept = rng.random((count, 1, template.shape[1], 1)) < 0.5
    filters = np.where(kept, template, filters)
    filters[:, :, DIFFERENCE] = np.eye(size)
    adjustment, vectors = rng.standard_normal((2, count, size, size))
    # Relations lie mostly along the axes on which the levels vary least.
    vectors /= np.sqrt(np.einsum("tij,tij->j", levels, levels))
    used = np.arange(size) < np.maximum(ranks, 1)[:, None]
    filters[:, :, LEVEL] = (adjustment * used[:, None]) @ vectors
    return filters


def perturbed_starts(filters: Array, rng: np.random.Generator) -> Array:
    """Replace the short-run term of one lag in each filter by a random matrix."""
    count, size, blocks, _ = filters.shape
    perturbed = filters.copy()
    lags = np.arange(count) % (blocks - 2)
    perturbed[np.arange(count), :, lags] = rng.standard_normal((count, size, size))
    return perturbed
