"""Cragg and Donald's test by Gaussian elimination, with the paper's generalised inverse (§2.1).

After r steps of complete pivoting the remaining block is Λ = Φ₁ĤΦ₂′. With Γ = Φ₁ ⊗ Φ₂ the
statistic is T vec(Λ)′ (ΓV̂Γ′)⁺ vec(Λ). V̂ repeats, in Hankel pattern, the covariance Ξ of the
(k+p−1)m² distinct products y_t y_{t−j}′, so only Ξ is ever formed.
"""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack
from scipy.special import chdtrc, chdtri

from core.hankel.moments import Blocks, Moments, block_hankel
from core.hankel.tables import Tests
from core.types import Array, IntArray

# The paper caps the degrees of freedom at the rank of V̂. It prints (k+p−1)m for that rank, but
# its tables follow the true rank, (k+p−1)m².
Freedom = Literal["printed", "covariance_rank"]

_TIMES_AT_ONCE = 512
# Pivots as a share of the largest: below the first is rounding, above the second is sound.
_ZERO_PIVOT, _SOUND_PIVOT = 1e-14, 1e-10
_ZERO_SINGULAR_VALUE = 1e-12


def gaussian_elimination(moments: Moments, blocks: Blocks, freedom: Freedom) -> Tests:
    """For one sample."""
    count = blocks.largest_rank(moments.n_series)
    steps = _Elimination(moments.hankel(blocks)[None], moments.mixing[None])
    root = _covariance_root(moments.white, _mean_products(moments, blocks), blocks)
    statistics = moments.n_obs * np.array([steps.form(0, rank, root) for rank in range(count)])
    degrees = _degrees_of_freedom(moments.n_series, blocks, freedom)
    return Tests(statistics, degrees, chdtrc(degrees, statistics))


def elimination_ranks(
    moments: Moments, blocks: Blocks, freedom: Freedom, alpha: float, min_rank: int
) -> IntArray:
    """What `gaussian_elimination` chooses for each of a stack, from the few tests that decide."""
    m = moments.n_series
    critical = (chdtri(_degrees_of_freedom(m, blocks, freedom), alpha) / moments.n_obs).tolist()
    count, distinct = len(critical), blocks.lags * m * m
    start = min_rank
    while start < count - 1 and (m * blocks.future - start) * (m * blocks.past - start) > distinct:
        start += 1
    steps = _Elimination(moments.hankel(blocks), moments.mixing)
    means = _mean_products(moments, blocks)

    def choose(sample: int) -> int:
        root = _covariance_root(moments.white[sample], means[sample], blocks)
        forms: dict[int, float] = {}
        rank = min_rank
        # With Ξ of full rank the statistic falls as r rises: a large one rejects all lower ranks.
        if root.full_rank and start < count:
            for rank in range(start, min_rank - 1, -1):
                forms[rank] = steps.form(sample, rank, root)
                if forms[rank] > critical[min_rank]:
                    break
        while rank < count and (forms.get(rank) or steps.form(sample, rank, root)) > critical[rank]:
            rank += 1
        return rank

    return np.array([choose(sample) for sample in range(len(moments.white))])


def _degrees_of_freedom(m: int, blocks: Blocks, freedom: Freedom) -> Array:
    ranks = np.arange(blocks.largest_rank(m), dtype=np.float64)
    cap = blocks.lags * (m if freedom == "printed" else m * m)
    degrees: Array = np.minimum((m * blocks.future - ranks) * (m * blocks.past - ranks), cap)
    return degrees


class _Root(NamedTuple):
    """R with V̂ = RR′ for the white series, as rows × columns × factors; whether Ξ has full rank."""

    matrix: Array
    full_rank: bool


def _mean_products(moments: Moments, blocks: Blocks) -> Array:
    products = moments.products(blocks.lags + 1)[..., 1:, :, :]
    return products.reshape(*products.shape[:-3], -1) / moments.n_obs


def _covariance_root(white: Array, mean: Array, blocks: Blocks) -> _Root:
    (m, n_obs), lags = white.shape, blocks.lags
    padded = np.zeros((m, lags + n_obs))
    padded[:, lags:] = white
    # Entry [j, 0, i, t] is series i at time t − 1 − j.
    earlier = as_strided(
        padded[:, lags - 1 :], (lags, 1, m, n_obs), (-8, 0, padded.strides[0], 8), writeable=False
    )
    covariance = -n_obs * mean[:, None] * mean
    for start in range(0, n_obs, _TIMES_AT_ONCE):
        piece = slice(start, start + _TIMES_AT_ONCE)
        products = np.multiply(white[:, None, piece], earlier[..., piece], order="C")
        products = products.reshape(len(mean), -1)
        covariance += products @ products.T
    covariance /= n_obs
    factor, failed = lapack.dpotrf(covariance.T)
    if not failed and factor.diagonal().min() ** 2 > _SOUND_PIVOT:
        return _Root(factor.T.take(_hankel_pattern(m, blocks), axis=0), full_rank=True)
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > _ZERO_SINGULAR_VALUE * max(variances[-1], 1)
    root = axes[:, kept] * np.sqrt(variances[kept])
    return _Root(root[_hankel_pattern(m, blocks)], full_rank=bool(kept.all()))


@cache
def _hankel_pattern(m: int, blocks: Blocks) -> IntArray:
    """Which of the distinct products each element of Ĥ repeats."""
    numbers = np.arange(blocks.lags * m * m, dtype=np.float64).reshape(-1, m, m)
    return block_hankel(numbers, blocks).astype(np.int64)


def _generalised_form(loadings: Array, vector: Array, in_range: bool) -> float:
    """v′(MM′)⁺v. For v in the range of M every generalised inverse gives the same value."""
    if in_range and len(loadings) <= 2 * loadings.shape[1]:
        gram = loadings @ loadings.T
        size = gram.diagonal().max()
        factor, order, rank, _ = lapack.dpstrf(gram.T, tol=_ZERO_PIVOT * size, lower=True)
        if rank and factor[rank - 1, rank - 1] ** 2 > _SOUND_PIVOT * size:
            scores = lapack.dtrtrs(factor[:rank, :rank], vector[order[:rank] - 1], lower=True)[0]
            return float(scores @ scores)
    scores = np.linalg.lstsq(loadings, vector, rcond=_ZERO_SINGULAR_VALUE)[0]
    return float(scores @ scores)


class _Elimination:
    """Steps of complete pivoting on a stack of matrices, taken when first needed."""

    def __init__(self, hankel: Array, mixing: Array) -> None:
        # Φ₁ and Φ₂ start from the map from the white series to those of unit variances.
        m = mixing.shape[-1]
        left, right = (np.kron(np.eye(n // m), mixing).astype(float) for n in hankel.shape[1:])
        self._steps: list[tuple[Array, Array, Array]] = [(left, hankel, right)]

    def form(self, sample: int, rank: int, root: _Root) -> float:
        """vec(Λ)′ (ΓV̂Γ′)⁺ vec(Λ)."""
        while len(self._steps) <= rank:
            self._steps.append(_eliminate(*self._steps[-1]))
        left, remainder, right = (part[sample] for part in self._steps[rank])
        rows, columns, factors = root.matrix.shape
        if not factors:
            return 0.0
        loadings = right @ (left @ root.matrix.reshape(rows, -1)).reshape(-1, columns, factors)
        return _generalised_form(loadings.reshape(-1, factors), remainder.ravel(), root.full_rank)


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
