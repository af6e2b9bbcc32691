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
from core.hankel.selection.tables import Tests
from core.types import Array, IntArray

# The paper caps the degrees of freedom at the rank of V̂. It prints (k+p−1)m for that rank, but
# its tables follow the true rank, (k+p−1)m².
Freedom = Literal["printed", "covariance_rank"]

_BYTES_AT_ONCE, _TIMES_AT_LEAST = 2**18, 512
_LOADINGS_AT_ONCE = 2**17
# Pivots as a share of the largest: below the first is rounding, above the second is sound.
_ZERO_PIVOT, _SOUND_PIVOT = 1e-14, 1e-10
_ZERO_SINGULAR_VALUE = 1e-12
# Single precision moves a statistic by less than this share, over the smallest pivot of Ξ.
_SINGLE_ERROR = 1e-5


def gaussian_elimination(moments: Moments, blocks: Blocks, freedom: Freedom) -> Tests:
    """For one sample."""
    count = blocks.largest_rank(moments.n_series)
    steps = _Elimination(moments.hankel(blocks)[None], moments.mixing[None])
    roots = _Roots.of(moments.white[None], _mean_products(moments, blocks)[None], blocks)
    only = np.zeros(1, dtype=np.int64)
    forms = [steps.forms(only, rank, roots)[0] for rank in range(count)]
    statistics = moments.n_obs * np.array(forms)
    degrees = _degrees_of_freedom(moments.n_series, blocks, freedom)
    return Tests(statistics, degrees, chdtrc(degrees, statistics))


def elimination_ranks(
    moments: Moments, blocks: Blocks, freedom: Freedom, alpha: float, min_rank: int
) -> IntArray:
    """What `gaussian_elimination` chooses for each of a stack, from the few tests that decide.

    Ξ is first summed in single precision, and again only where that could change a decision.
    """
    m = moments.n_series
    critical = chdtri(_degrees_of_freedom(m, blocks, freedom), alpha) / moments.n_obs
    count, distinct = len(critical), blocks.lags * m * m
    start = min_rank
    while start < count - 1 and (m * blocks.future - start) * (m * blocks.past - start) > distinct:
        start += 1
    steps = _Elimination(moments.hankel(blocks), moments.mixing)
    means = _mean_products(moments, blocks)
    ranks = np.full(len(means), min_rank)

    def decide(samples: IntArray, *, single: bool) -> IntArray:
        """Set their ranks, and return those that are in doubt."""
        roots = _Roots.of(moments.white[samples], means[samples], blocks, single=single)
        forms = np.full((len(samples), count), np.nan)

        def test(rank: int, wanted: NDArray[np.bool]) -> None:
            if (wanted := wanted & np.isnan(forms[:, rank])).any():
                forms[wanted, rank] = steps.forms(samples[wanted], rank, roots.of_those(wanted))

        # With Ξ of full rank the statistic falls as r rises: a large one rejects all lower ranks.
        chosen, unsettled = np.full(len(samples), min_rank), roots.full_rank.copy()
        for rank in range(min(start, count - 1), min_rank - 1, -1):
            test(rank, unsettled)
            large = forms[:, rank] > critical[min_rank] * (1 + roots.error)
            chosen[large], unsettled[large] = rank, False
        for rank in range(chosen.min(), count):
            if rank > chosen.max():
                break
            test(rank, (chosen == rank) & (roots.error < 1))
            chosen += (chosen == rank) & (forms[:, rank] > critical[rank])
        ranks[samples] = chosen
        close = np.abs(forms / critical - 1) < roots.error[:, None]
        doubtful: IntArray = samples[close.any(axis=1) | (roots.error >= 1)]
        return doubtful

    size = max(1, _LOADINGS_AT_ONCE // (math.prod(blocks.shape(m)) * distinct))
    single = True
    for first in range(0, len(ranks), size):
        samples = np.arange(first, min(first + size, len(ranks)))
        if (doubtful := decide(samples, single=single)).size:
            decide(doubtful, single=False)
            # In some designs Ξ is never sound enough.
            single = 2 * len(doubtful) <= len(samples)
    return ranks


def _degrees_of_freedom(m: int, blocks: Blocks, freedom: Freedom) -> Array:
    ranks = np.arange(blocks.largest_rank(m), dtype=np.float64)
    cap = blocks.lags * (m if freedom == "printed" else m * m)
    degrees: Array = np.minimum((m * blocks.future - ranks) * (m * blocks.past - ranks), cap)
    return degrees


class _Roots(NamedTuple):
    """For each sample, R with Ξ = RR′ for the white series."""

    factors: Array
    full_rank: NDArray[np.bool]
    # By what share rounding may have moved a statistic.
    error: Array
    pattern: IntArray

    @classmethod
    def of(cls, white: Array, means: Array, blocks: Blocks, *, single: bool = False) -> "_Roots":
        covariances = _product_moments(white, blocks.lags, np.float32 if single else np.float64)
        covariances -= means[:, :, None] * means[:, None]
        factors, failed = np.empty_like(covariances), np.empty(len(white), dtype=bool)
        for sample, covariance in enumerate(covariances):
            factors[sample].T[:], failed[sample] = lapack.dpotrf(covariance.T)
        pivots = np.where(failed, 0, factors.diagonal(0, 1, 2).min(axis=1) ** 2)
        sizes = covariances.diagonal(0, 1, 2).max(axis=1)
        error = single * _SINGLE_ERROR * np.maximum(sizes, 1) / np.maximum(pivots, 1e-30)
        full_rank = error < 1 if single else pivots > _SOUND_PIVOT
        for sample in () if single else np.flatnonzero(~full_rank).tolist():
            variances, axes = np.linalg.eigh(covariances[sample])
            kept = variances > _ZERO_SINGULAR_VALUE * max(variances[-1], 1)
            factors[sample], full_rank[sample] = axes * np.sqrt(variances * kept), kept.all()
        return cls(factors, full_rank, error, _hankel_pattern(white.shape[1], blocks))

    def of_those(self, kept: NDArray[np.bool]) -> "_Roots":
        if kept.all():
            return self
        return _Roots(self.factors[kept], self.full_rank[kept], self.error[kept], self.pattern)


def _mean_products(moments: Moments, blocks: Blocks) -> Array:
    products = moments.products(blocks.lags + 1)[..., 1:, :, :]
    return products.reshape(*products.shape[:-3], -1) / moments.n_obs


def _product_moments(white: Array, lags: int, precision: type[np.floating]) -> Array:
    """The mean squares and cross-products of the distinct products, for each of a stack."""
    count, m, n_obs = white.shape
    padded = np.zeros((count, m, lags + n_obs), precision)
    padded[..., lags:] = white
    # Entry [s, j, i, t] is series i of sample s at time t − 1 − j.
    earlier = sliding_window_view(padded, n_obs, axis=2)[:, :, lags - 1 :: -1].swapaxes(1, 2)
    distinct = lags * m * m
    step = max(_TIMES_AT_LEAST, _BYTES_AT_ONCE // (distinct * padded.itemsize))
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
    """Which of the distinct products each element of Ĥ repeats."""
    numbers = np.arange(blocks.lags * m * m, dtype=np.float64).reshape(-1, m, m)
    return block_hankel(numbers, blocks).astype(np.int64)


def _generalised_forms(loadings: Array, vectors: Array, in_range: NDArray[np.bool]) -> Array:
    """v′(MM′)⁺v for each. For v in the range of M every generalised inverse gives that value."""
    forms = np.full(len(vectors), np.nan)
    if in_range.any() and loadings.shape[1] <= 2 * loadings.shape[2]:
        grams = loadings @ loadings.mT
        sizes = grams.diagonal(0, 1, 2).max(axis=1).tolist()
        for at in np.flatnonzero(in_range).tolist():
            size, gram = sizes[at], grams[at].T
            factor, order, rank, _ = lapack.dpstrf(gram, _ZERO_PIVOT * size, True, True)
            if rank and factor[rank - 1, rank - 1] ** 2 > _SOUND_PIVOT * size:
                scores = blas.dtrsv(factor[:rank, :rank], vectors[at][order[:rank] - 1], lower=True)
                forms[at] = scores @ scores
    for at in np.flatnonzero(np.isnan(forms)).tolist():
        scores = np.linalg.lstsq(loadings[at], vectors[at], rcond=_ZERO_SINGULAR_VALUE)[0]
        forms[at] = scores @ scores
    return forms


class _Elimination:
    """Steps of complete pivoting on a stack of matrices, taken when first needed."""

    def __init__(self, hankel: Array, mixing: Array) -> None:
        # Φ₁ and Φ₂ start from the map from the white series to those of unit variances.
        m = mixing.shape[-1]
        left, right = (np.kron(np.eye(n // m), mixing).astype(float) for n in hankel.shape[1:])
        self._steps: list[tuple[Array, Array, Array]] = [(left, hankel, right)]

    def forms(self, samples: IntArray, rank: int, roots: _Roots) -> Array:
        """vec(Λ)′ (ΓV̂Γ′)⁺ vec(Λ) for these samples, which have these roots."""
        while len(self._steps) <= rank:
            self._steps.append(_eliminate(*self._steps[-1]))
        left, remainder, right = (part[samples] for part in self._steps[rank])
        (rows, columns), (count, distinct, _) = roots.pattern.shape, roots.factors.shape
        half = left @ roots.factors.take(roots.pattern, axis=1).reshape(count, rows, -1)
        loadings = right[:, None] @ half.reshape(count, -1, columns, distinct)
        return _generalised_forms(
            loadings.reshape(count, -1, distinct), remainder.reshape(count, -1), roots.full_rank
        )


def _eliminate(left: Array, remainder: Array, right: Array) -> tuple[Array, Array, Array]:
    count, _, columns = remainder.shape
    each = np.arange(count)
    row, column = np.divmod(np.abs(remainder).reshape(count, -1).argmax(axis=1), columns)
    pivot = remainder[each, row, column][:, None]
    pivot = np.where(pivot == 0, 1.0, pivot)

    def step(multipliers: Array, place: IntArray) -> Array:
        """Subtracts multiples of one row from the others, and drops that row."""
        size = multipliers.shape[1]
        matrix = np.tile(np.eye(size), (count, 1, 1))
        matrix[each, :, place] = -multipliers
        others: Array = matrix[np.arange(size) != place[:, None]]
        return others.reshape(count, size - 1, size)

    on_rows = step(remainder[each, :, column] / pivot, row)
    on_columns = step(remainder[each, row] / pivot, column)
    return on_rows @ left, on_rows @ remainder @ on_columns.mT, on_columns @ right
