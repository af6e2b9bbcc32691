"""Which part of the model does not split into rows and columns?

Each part is tested with all the others free, so that one fault does not show in the other tests.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtrc, digamma, fdtrc

from core.mecm.fitting.free_parameters import FreeParameters, regression_triangle
from core.mecm.fitting.moments import DIFFERENCE, LEVEL, SampleMoments, kronecker_whitening
from core.mecm.fitting.weighted_kronecker import Factor, KroneckerTerm, improve
from core.types import Array

# The nearest Kronecker products are found when a sweep lowers a Wald statistic by less than this.
_TOLERANCE = 1e-3
_MAX_SWEEPS = 200


@dataclass(frozen=True)
class MecmMisfitParts:
    """For each part, the p-value that it is a Kronecker product; null where nothing is tested."""

    relations: float | None
    """β against Johansen's vectors of the same rank. Null where the ranks restrict nothing, and
    without `free_vectors`."""
    adjustment: float | None
    """α; null at ranks (0, 0)."""
    short_run: float | None
    """The lags' matrices; null without lags, and with an unrestricted `short_run`."""
    covariance: float | None
    """The errors' covariance."""


def misfit_parts(
    moments: SampleMoments, free: FreeParameters, *, free_vectors: bool
) -> MecmMisfitParts:
    """Test each part of `free`, the fit of `moments` under free dynamics."""
    size, (r1, r2) = moments.n_series, free.ranks
    triangle = regression_triangle(moments, free.u3, free.u4)
    regressors, noise = triangle[:-size, :-size], triangle[-size:, -size:]
    lagged, relations = slice(moments.lags * size), slice(moments.lags * size, None)
    degrees = moments.n_residuals - moments.partialled - len(regressors)
    adjustment = short_run = None
    if r1:
        adjustment = _wald_p_value(
            [free.alpha], (r1, r2), regressors[relations, relations], noise, moments.shape, degrees
        )
    if moments.lags and not moments.free_lags:
        # With the relations first, the last block holds the lags with those partialled out.
        reordered = np.hstack([regressors[:, relations], regressors[:, lagged]])
        own = np.linalg.qr(reordered).R[r1 * r2 :, r1 * r2 :]
        short_run = _wald_p_value(
            list(free.gamma), moments.shape, own, noise, moments.shape, degrees
        )
    return MecmMisfitParts(
        relations=relations_p_value(moments, free) if free_vectors else None,
        adjustment=adjustment,
        short_run=short_run,
        covariance=_covariance_p_value(noise.reshape(size, *moments.shape), degrees),
    )


def relations_p_value(moments: SampleMoments, free: FreeParameters) -> float | None:
    """Test β = U₃ ⊗ U₄ against Johansen's vectors by the likelihood ratio, which tends to χ².

    The ratio is too large in a short sample, the more so the slower the adjustment. It is divided
    by the leading terms of Johansen's (2000) Bartlett factor for restrictions on β.
    """
    n, size, rank = moments.n_residuals, moments.n_series, free.ranks[0] * free.ranks[1]
    estimated = sum(r * (side - r) for r, side in zip(free.ranks, moments.shape, strict=True))
    if (restrictions := rank * (size - rank) - estimated) == 0:
        return None
    root = (moments.lags_cleared[0] if moments.lags else moments).root
    changes = np.linalg.qr(root[:, DIFFERENCE].reshape(len(root), -1))[0]

    def squared_correlations(levels: Array) -> Array:
        basis = np.linalg.qr(levels.reshape(len(root), -1))[0]
        correlations: Array = np.linalg.svdvals(changes.T @ basis)[:rank]
        return np.minimum(correlations**2, 1 - 1e-15)

    restricted = squared_correlations(free.cointegrated(root[:, LEVEL]))
    unrestricted = squared_correlations(root[:, LEVEL])
    statistic = n * np.sum(np.log1p(-restricted) - np.log1p(-unrestricted))
    spanned = rank + estimated / rank
    slowness = np.mean(1 / unrestricted - 1)
    regressors = (size + spanned - rank + 1) / 2 + moments.partialled + moments.lags * size
    factor = 1 + (regressors + (2 * size + spanned - 3 * rank - 1) * slowness) / n
    return float(chdtrc(restrictions, max(statistic, 0) / factor))


def _wald_p_value(
    matrices: list[Array],
    inputs: tuple[int, int],
    regressors: Array,
    noise: Array,
    shape: tuple[int, int],
    degrees: int,
) -> float:
    """Test that each of the least-squares `matrices` is a Kronecker product, by minimum χ².

    Each takes a table of the shape `inputs` to one of `shape`. `regressors` and `noise` are roots
    of the cross-products of their regressors and of the residuals, which have these `degrees` of
    freedom. The statistic is referred to F, as Hotelling's T² is, since Σ is estimated.
    """
    whitener = solve_triangular(noise, np.eye(len(noise))).T
    estimate, products = np.hstack(matrices), regressors.T @ regressors
    deviations = np.linalg.norm(noise, axis=0).reshape(shape)
    scales = np.linalg.norm(regressors, axis=0).reshape(-1, *inputs)
    terms = [_nearest_term(m, deviations, scale) for m, scale in zip(matrices, scales, strict=True)]
    distance = np.inf
    for _ in range(_MAX_SWEEPS):
        improve(terms, whitener.T @ whitener, products, estimate @ products)
        error = estimate - np.hstack([term.matrix for term in terms])
        previous, distance = distance, np.sum((whitener @ error @ regressors.T) ** 2)
        if degrees * (previous - distance) < _TOLERANCE:
            break
    kept = len(terms) * (shape[0] * inputs[0] + shape[1] * inputs[1] - 1)
    restrictions, within = estimate.size - kept, degrees - len(noise) + 1
    # Several regressors average out the noise in Σ, which adds degrees of freedom.
    return float(
        fdtrc(
            restrictions, within * min(len(noise), len(products)), distance * within / restrictions
        )
    )


def _nearest_term(matrix: Array, outputs: Array, inputs: Array) -> KroneckerTerm:
    """Start from the nearest Kronecker product, in units in which rows and columns are alike."""
    scales = [
        np.outer(np.exp(np.log(outputs).mean(axis)), np.exp(-np.log(inputs).mean(axis)))
        for axis in (1, 0)
    ]
    blocks = matrix.reshape(*outputs.shape, *inputs.shape).transpose(0, 2, 1, 3)
    rearranged = blocks.reshape(scales[0].size, -1) / np.outer(*scales)
    left, values, right = np.linalg.svd(rearranged, full_matrices=False)
    rows = (values[0] * left[:, 0]).reshape(scales[0].shape) * scales[0]
    return KroneckerTerm(Factor(rows), Factor(right[0].reshape(scales[1].shape) * scales[1]))


def _covariance_p_value(noise: Array, degrees: int) -> float:
    """Test Σ = Σ₁ ⊗ Σ₂ by the likelihood ratio, scaled to have the mean of its χ² limit."""
    size, shape = len(noise), noise.shape[1:]
    whitened = noise.reshape(size, size) @ np.kron(*kronecker_whitening(noise)).T
    statistic = -2 * degrees * np.linalg.slogdet(whitened)[1]
    kept = sum(side * (side + 1) // 2 for side in shape) - 1
    restrictions = size * (size + 1) // 2 - kept
    # This is E ln|Σ̂| for a Wishart matrix, less what the Kronecker fit gains.
    null_mean = (
        -degrees * np.sum(digamma((degrees - np.arange(size)) / 2) + np.log(2 / degrees)) - kept
    )
    return float(chdtrc(restrictions, max(statistic, 0) * restrictions / null_mean))
