"""What an optimiser hands to the selection: one maximum for each pair of ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from core.mecm.fitting.moments import Moments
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


class Maxima(Protocol):
    candidates: dict[Ranks, MecmCandidate]

    def parameters(self, ranks: Ranks) -> Parameters: ...

    def residual_root(self, ranks: Ranks) -> Array:
        """The residuals of the moments' pseudo-observations, in one basis for all ranks."""


def rank_pairs(shape: tuple[int, int]) -> list[Ranks]:
    """A rank of 0 on either side removes the whole term, so (0, 0) stands for all such pairs."""
    rows, columns = range(1, shape[0] + 1), range(1, shape[1] + 1)
    return [NO_COINTEGRATION, *((r1, r2) for r1 in rows for r2 in columns)]


def pairs_near(shape: tuple[int, int], wanted: Sequence[Ranks]) -> list[Ranks]:
    """The wanted pairs and those one step away, whose maxima make good starts for them."""
    return [
        (r1, r2)
        for r1, r2 in rank_pairs(shape)
        if any(abs(r1 - ranks[0]) + abs(r2 - ranks[1]) <= 1 for ranks in wanted)
    ]


def count_parameters(shape: tuple[int, int], ranks: Ranks, lags: int, *, free: bool = False) -> int:
    """The paper's ψ, less the one scale that each Kronecker product cannot identify."""
    long_run = sum(rank * (2 * size - rank) for size, rank in zip(shape, ranks, strict=True))
    each_lag = (shape[0] * shape[1]) ** 2 if free else shape[0] ** 2 + shape[1] ** 2 - 1
    return max(long_run - 1, 0) + lags * each_lag


def parameters_of(moments: Moments, ranks: Ranks) -> int:
    return count_parameters(moments.shape, ranks, moments.lags, free=moments.free_lags)


def competing_pairs(
    estimate: Ranks, log_likelihoods: Mapping[Ranks, float], shape: tuple[int, int]
) -> list[Ranks]:
    """The estimate, its neighbours and the pairs that AIC prefers to it, nearest first.

    AIC errs upwards under unit roots, so it rarely ranks a weak true relation below its absence.
    """

    def steps(ranks: Ranks) -> int:
        both = abs(ranks[0] - estimate[0]) + abs(ranks[1] - estimate[1])
        return both - 1 if both and NO_COINTEGRATION in (ranks, estimate) else both

    def loss(ranks: Ranks) -> float:
        return count_parameters(shape, ranks, 0) - log_likelihoods[ranks]

    kept = [r for r in log_likelihoods if steps(r) <= 1 or loss(r) < loss(estimate)]
    return sorted(kept, key=lambda ranks: (steps(ranks), loss(ranks)))
