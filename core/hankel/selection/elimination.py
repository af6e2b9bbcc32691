"""Cragg and Donald's test by Gaussian elimination, with the paper's generalised inverse (§2.1).

After r steps of complete pivoting the remaining block is Λ = Φ₁ĤΦ₂′. With Γ = Φ₁ ⊗ Φ₂ the
statistic is T vec(Λ)′ (ΓV̂Γ′)⁺ vec(Λ). V̂ repeats, in Hankel pattern, the covariance Ξ of the
(k+p−1)m² distinct products y_t y_{t−j}′, so only Ξ is ever formed.
"""

import math
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.linalg import blas, lapack
from scipy.special import chdtrc, chdtri

from core.hankel.selection.moments import Blocks, Moments, block_hankel
from core.hankel.selection.tables import RankTests
from core.types import Array, IntArray

# The paper caps the degrees of freedom at the rank of V̂. It prints (k+p−1)m for that rank, but
# its tables follow the true rank, (k+p−1)m².
DegreesOfFreedomCap = Literal["printed", "covariance_rank"]

# The work is done in pieces of these sizes, which stay in the processor's cache.
_BYTES_AT_ONCE, _MIN_TIMES_AT_ONCE = 2**18, 512
_LOADINGS_AT_ONCE = 2**17
# A Cholesky pivot below the first share of the largest is rounding error. Above the second it can
# be trusted, and between the two a singular value decomposition decides.
_ZERO_PIVOT, _RELIABLE_PIVOT = 1e-14, 1e-10
_ZERO_SINGULAR_VALUE = 1e-12
# In single precision, a statistic's relative error is below this divided by Ξ's smallest pivot.
_SINGLE_PRECISION_ERROR = 1e-5


def gaussian_elimination(moments: Moments, blocks: Blocks, cap: DegreesOfFreedomCap) -> RankTests:
    """Test every rank of one sample."""
    count = blocks.largest_rank(moments.n_series)
    steps = _Elimination(moments.hankel(blocks)[None], moments.mixing[None])
    factors = _CovarianceFactors.of(
        moments.white[None], _mean_products(moments, blocks)[None], blocks
    )
    only = np.zeros(1, dtype=np.int64)
    quadratic_forms = [steps.quadratic_forms(only, rank, factors)[0] for rank in range(count)]
    statistics = moments.n_obs * np.array(quadratic_forms)
    degrees = _degrees_of_freedom(moments.n_series, blocks, cap)
    return RankTests(statistics, degrees, chdtrc(degrees, statistics))


def elimination_ranks(
    moments: Moments, blocks: Blocks, cap: DegreesOfFreedomCap, alpha: float, min_rank: int
) -> IntArray:
    """Return the rank that `gaussian_elimination` chooses for each sample of a stack.

    A study needs only the choice, so only the few tests that decide it are computed. Ξ is first
    summed in single precision, and again in double precision only where that could change a
    decision.
    """
    m = moments.n_series
    critical = chdtri(_degrees_of_freedom(m, blocks, cap), alpha) / moments.n_obs
    count, distinct = len(critical), blocks.lags * m * m
    # The search starts at the lowest rank whose Λ has no more elements than there are products.
    start = min_rank
    while start < count - 1 and (m * blocks.future - start) * (m * blocks.past - start) > distinct:
        start += 1
    steps = _Elimination(moments.hankel(blocks), moments.mixing)
    means = _mean_products(moments, blocks)
    ranks = np.full(len(means), min_rank)

    def decide(samples: IntArray, *, single: bool) -> IntArray:
        """Set the ranks of these samples, and return those that rounding leaves in doubt."""
        factors = _CovarianceFactors.of(
            moments.white[samples], means[samples], blocks, single=single
        )
        quadratic_forms = np.full((len(samples), count), np.nan)

        def test(rank: int, wanted: NDArray[np.bool]) -> None:
            if (wanted := wanted & np.isnan(quadratic_forms[:, rank])).any():
                quadratic_forms[wanted, rank] = steps.quadratic_forms(
                    samples[wanted], rank, factors.subset(wanted)
                )

        # With Ξ of full rank the statistic falls as r rises: a large one rejects all lower ranks.
        chosen, unsettled = np.full(len(samples), min_rank), factors.full_rank.copy()
        for rank in range(min(start, count - 1), min_rank - 1, -1):
            test(rank, unsettled)
            large = quadratic_forms[:, rank] > critical[min_rank] * (1 + factors.error)
            chosen[large], unsettled[large] = rank, False
        for rank in range(chosen.min(), count):
            if rank > chosen.max():
                break
            test(rank, (chosen == rank) & (factors.error < 1))
            chosen += (chosen == rank) & (quadratic_forms[:, rank] > critical[rank])
        ranks[samples] = chosen
        close = np.abs(quadratic_forms / critical - 1) < factors.error[:, None]
        doubtful: IntArray = samples[close.any(axis=1) | (factors.error >= 1)]
        return doubtful

    size = max(1, _LOADINGS_AT_ONCE // (math.prod(blocks.shape(m)) * distinct))
    single = True
    for first in range(0, len(ranks), size):
        samples = np.arange(first, min(first + size, len(ranks)))
        if (doubtful := decide(samples, single=single)).size:
            decide(doubtful, single=False)
            # In some designs Ξ is never well enough conditioned for single precision.
            single = 2 * len(doubtful) <= len(samples)
    return ranks


def _degrees_of_freedom(m: int, blocks: Blocks, cap: DegreesOfFreedomCap) -> Array:
    """Return min{(mk−r)(mp−r), the cap} for each rank r."""
    ranks = np.arange(blocks.largest_rank(m), dtype=np.float64)
    largest = blocks.lags * (m if cap == "printed" else m * m)
    degrees: Array = np.minimum((m * blocks.future - ranks) * (m * blocks.past - ranks), largest)
    return degrees


class _CovarianceFactors(NamedTuple):
    """For each sample, a matrix R with Ξ = RR′ for the whitened series."""

    factors: Array
    full_rank: NDArray[np.bool]
    # A bound on the relative error that rounding may have put into each sample's statistics.
    error: Array
    # See `_hankel_pattern`.
    pattern: IntArray

    @classmethod
    def of(
        cls, white: Array, means: Array, blocks: Blocks, *, single: bool = False
    ) -> "_CovarianceFactors":
        covariances = _product_moments(white, blocks.lags, np.float32 if single else np.float64)
        covariances -= means[:, :, None] * means[:, None]
        factors, failed = np.empty_like(covariances), np.empty(len(white), dtype=bool)
        for sample, covariance in enumerate(covariances):
            factors[sample].T[:], failed[sample] = lapack.dpotrf(covariance.T)
        pivots = np.where(failed, 0, factors.diagonal(0, 1, 2).min(axis=1) ** 2)
        sizes = covariances.diagonal(0, 1, 2).max(axis=1)
        pattern = _hankel_pattern(white.shape[1], blocks)
        if single:
            error = _SINGLE_PRECISION_ERROR * np.maximum(sizes, 1) / np.maximum(pivots, 1e-30)
            return cls(factors, error < 1, error, pattern)
        full_rank = pivots > _RELIABLE_PIVOT
        for sample in np.flatnonzero(~full_rank).tolist():
            variances, axes = np.linalg.eigh(covariances[sample])
            kept = variances > _ZERO_SINGULAR_VALUE * max(variances[-1], 1)
            factors[sample], full_rank[sample] = axes * np.sqrt(variances * kept), kept.all()
        return cls(factors, full_rank, np.zeros(len(white)), pattern)

    def subset(self, kept: NDArray[np.bool]) -> "_CovarianceFactors":
        if kept.all():
            return self
        return _CovarianceFactors(
            self.factors[kept], self.full_rank[kept], self.error[kept], self.pattern
        )


def _mean_products(moments: Moments, blocks: Blocks) -> Array:
    """Return the mean of each distinct product y_t y_{t−j}′: samples × distinct products."""
    products = moments.products(blocks.lags + 1)[..., 1:, :, :]
    return products.reshape(*products.shape[:-3], -1) / moments.n_obs


def _product_moments(white: Array, lags: int, precision: type[np.floating]) -> Array:
    """Return the uncentred second moments of the D distinct products: samples × D × D."""
    count, m, n_obs = white.shape
    padded = np.zeros((count, m, lags + n_obs), precision)
    padded[..., lags:] = white
    # Entry [s, j, i, t] is series i of sample s at time t − 1 − j.
    earlier = sliding_window_view(padded, n_obs, axis=2)[:, :, lags - 1 :: -1].swapaxes(1, 2)
    distinct = lags * m * m
    step = max(_MIN_TIMES_AT_ONCE, _BYTES_AT_ONCE // (distinct * padded.itemsize))
    sums = np.zeros((count, distinct, distinct))
    for sample in range(count):
        now, before = padded[sample, :, None, lags:], earlier[sample, :, None]
        for start in range(0, n_obs, step):
            piece = slice(start, start + step)
            products = np.multiply(now[..., piece], before[..., piece], order="C")
            products = products.reshape(distinct, -1)
            sums[sample] += products @ products.T
    sums /= n_obs
    return sums


@cache
def _hankel_pattern(m: int, blocks: Blocks) -> IntArray:
    """Return, for each element of Ĥ, the index of the distinct product that it repeats."""
    numbers = np.arange(blocks.lags * m * m, dtype=np.float64).reshape(-1, m, m)
    return block_hankel(numbers, blocks).astype(np.int64)


def _pseudoinverse_forms(loadings: Array, vectors: Array, in_range: NDArray[np.bool]) -> Array:
    """Return v′(MM′)⁺v for each vector v and matrix of loadings M.

    Where v lies in the range of M every generalised inverse gives that value, so a pivoted Cholesky
    factor can replace the singular value decomposition.
    """
    quadratic_forms = np.full(len(vectors), np.nan)
    if in_range.any() and loadings.shape[1] <= 2 * loadings.shape[2]:
        grams = loadings @ loadings.mT
        sizes = grams.diagonal(0, 1, 2).max(axis=1).tolist()
        for at in np.flatnonzero(in_range).tolist():
            size, gram = sizes[at], grams[at].T
            factor, order, rank, _ = lapack.dpstrf(gram, _ZERO_PIVOT * size, True, True)
            if rank and factor[rank - 1, rank - 1] ** 2 > _RELIABLE_PIVOT * size:
                scores = blas.dtrsv(factor[:rank, :rank], vectors[at][order[:rank] - 1], lower=True)
                quadratic_forms[at] = scores @ scores
    for at in np.flatnonzero(np.isnan(quadratic_forms)).tolist():
        scores = np.linalg.lstsq(loadings[at], vectors[at], rcond=_ZERO_SINGULAR_VALUE)[0]
        quadratic_forms[at] = scores @ scores
    return quadratic_forms


class _Elimination:
    """Gaussian elimination with complete pivoting on a stack of matrices, one step at a time."""

    def __init__(self, hankel: Array, mixing: Array) -> None:
        # Φ₁ and Φ₂ start from the map from the white series to those of unit variances.
        m = mixing.shape[-1]
        left, right = (np.kron(np.eye(n // m), mixing).astype(float) for n in hankel.shape[1:])
        self._steps: list[tuple[Array, Array, Array]] = [(left, hankel, right)]

    def quadratic_forms(self, samples: IntArray, rank: int, factors: _CovarianceFactors) -> Array:
        """Return vec(Λ)′ (ΓV̂Γ′)⁺ vec(Λ) after `rank` steps, for the given samples."""
        while len(self._steps) <= rank:
            self._steps.append(_eliminate(*self._steps[-1]))
        left, remainder, right = (part[samples] for part in self._steps[rank])
        (rows, columns), (count, distinct, _) = factors.pattern.shape, factors.factors.shape
        half = left @ factors.factors.take(factors.pattern, axis=1).reshape(count, rows, -1)
        loadings = right[:, None] @ half.reshape(count, -1, columns, distinct)
        return _pseudoinverse_forms(
            loadings.reshape(count, -1, distinct), remainder.reshape(count, -1), factors.full_rank
        )


def _eliminate(left: Array, remainder: Array, right: Array) -> tuple[Array, Array, Array]:
    """Take one step of complete pivoting, and return the new Φ₁, Λ and Φ₂."""
    count, _, columns = remainder.shape
    each = np.arange(count)
    row, column = np.divmod(np.abs(remainder).reshape(count, -1).argmax(axis=1), columns)
    pivot = remainder[each, row, column][:, None]
    pivot = np.where(pivot == 0, 1.0, pivot)

    def step(multipliers: Array, place: IntArray) -> Array:
        """Return the matrix that subtracts multiples of one row from the rest, and drops it."""
        size = multipliers.shape[1]
        matrix = np.tile(np.eye(size), (count, 1, 1))
        matrix[each, :, place] = -multipliers
        others: Array = matrix[np.arange(size) != place[:, None]]
        return others.reshape(count, size - 1, size)

    on_rows = step(remainder[each, :, column] / pivot, row)
    on_columns = step(remainder[each, row] / pivot, column)
    return on_rows @ left, on_rows @ remainder @ on_columns.mT, on_columns @ right
