"""The pairs of ranks that compete, and the maximum of the likelihood at each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Parameters, Ranks
from core.types import Array

NO_COINTEGRATION = (0, 0)


@dataclass(frozen=True)
class MecmCandidate:
    ranks: Ranks
    lags: int
    log_likelihood: float
    converged: bool
    rival_gap: float | None
    """How far below this maximum another one lies, if one was found within 2 units."""


class Testable(Protocol):
    """What the pooled trace test needs of the fits of one sample at several pairs of ranks."""

    candidates: dict[Ranks, MecmCandidate]

    def residual_root(self, ranks: Ranks) -> Array:
        """The residuals of the moments' pseudo-observations, in one basis for all ranks."""


class Maxima(Testable, Protocol):
    """The fits of the paper's model to one sample, at several pairs of ranks."""

    def parameters(self, ranks: Ranks) -> Parameters: ...


def rank_pairs(shape: tuple[int, int]) -> list[Ranks]:
    """List all pairs. A rank of 0 on either side removes the whole term, so (0, 0) stands alone."""
    rows, columns = range(1, shape[0] + 1), range(1, shape[1] + 1)
    return [NO_COINTEGRATION, *((r1, r2) for r1 in rows for r2 in columns)]


def contains(larger: Ranks, smaller: Ranks) -> bool:
    """Tell whether the model at the ranks `smaller` is a special case of that at `larger`."""
    return larger[0] >= smaller[0] and larger[1] >= smaller[1]


def neighbouring_pairs(shape: tuple[int, int], wanted: Sequence[Ranks]) -> list[Ranks]:
    """The wanted pairs and those one step away, whose maxima make good starts for them."""
    return [
        (r1, r2)
        for r1, r2 in rank_pairs(shape)
        if any(abs(r1 - ranks[0]) + abs(r2 - ranks[1]) <= 1 for ranks in wanted)
    ]


def count_parameters(shape: tuple[int, int], ranks: Ranks, lags: int, *, free: bool = False) -> int:
    """Count the coefficients: the paper's ψ, less one scale for each Kronecker product.

    With `free`, each lag has an unrestricted matrix.
    """
    long_run = sum(rank * (2 * size - rank) for size, rank in zip(shape, ranks, strict=True))
    each_lag = (shape[0] * shape[1]) ** 2 if free else shape[0] ** 2 + shape[1] ** 2 - 1
    return max(long_run - 1, 0) + lags * each_lag


def parameter_count(moments: SampleMoments, ranks: Ranks) -> int:
    return count_parameters(moments.shape, ranks, moments.lags, free=moments.free_lags)


def free_parameter_count(moments: SampleMoments, ranks: Ranks) -> int:
    """Count the coefficients under free dynamics: those of U₃ and U₄, of α and of the lags."""
    vectors = sum(rank * (size - rank) for size, rank in zip(moments.shape, ranks, strict=True))
    return vectors + moments.n_series * (ranks[0] * ranks[1] + moments.lags * moments.n_series)


def competing_pairs(
    estimate: Ranks, log_likelihoods: Mapping[Ranks, float], shape: tuple[int, int]
) -> list[Ranks]:
    """List the estimate, its neighbours and the pairs that AIC prefers to it, nearest first.

    AIC errs upwards under unit roots, so it rarely ranks a weak true relation below its absence.
    """

    def steps(ranks: Ranks) -> int:
        both = abs(ranks[0] - estimate[0]) + abs(ranks[1] - estimate[1])
        return both - 1 if both and NO_COINTEGRATION in (ranks, estimate) else both

    def half_aic(ranks: Ranks) -> float:
        return count_parameters(shape, ranks, 0) - log_likelihoods[ranks]

    kept = [r for r in log_likelihoods if steps(r) <= 1 or half_aic(r) < half_aic(estimate)]
    return sorted(kept, key=lambda ranks: (steps(ranks), half_aic(ranks)))
