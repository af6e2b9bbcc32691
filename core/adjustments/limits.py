"""How breaks and slow regressors move the limit laws of the rank statistics.

Seasonal dummies, impulses and stationary regressors leave the limits as they are. For the others
the limit is simulated twice from the same random walks, with and without them. The ratios of the
two means and of the two variances then scale the tabulated law, and most of the error of
simulation and of the coarse grid cancels.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.adjustments.terms import Break, Regressors, block_means, is_slow
from core.types import Array

_STEPS = 100
_MOST_DRAWS, _MOST_WALKS = 2_000, 24_000
# Breaks keep this many steps from each other and from the ends.
_GAP = 3


@dataclass(frozen=True)
class Slow:
    """The regressors that move the limits, on a grid of `_STEPS`."""

    breaks: tuple[Break, ...] = ()
    exogenous: tuple[tuple[float, ...], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.breaks or self.exogenous)

    @classmethod
    def of(cls, regressors: Regressors) -> "Slow":
        breaks, step = [], 0
        for later, one in zip(range(len(regressors.breaks), 0, -1), regressors.breaks, strict=True):
            step = max(round(_STEPS * one.index / regressors.terms.n_obs), step + _GAP)
            breaks.append(Break(min(step, _STEPS - _GAP * later), one.kind))
        slow = (x / np.abs(x).max() for x in regressors.exogenous.values() if is_slow(x))
        return cls(tuple(breaks), tuple(tuple(block_means(x, _STEPS).tolist()) for x in slow))

    def paths(self) -> tuple[list[Array], list[Array]]:
        """The free ones and the tied ones."""
        grid = np.arange(_STEPS)
        steps = [1.0 * (grid >= one.index) for one in self.breaks if one.kind == "trend"]
        return [*steps, *map(np.array, self.exogenous)], [one.path(grid) for one in self.breaks]


@dataclass(frozen=True)
class Case:
    """Powers of time that are partialled out, and whether the next one joins the levels."""

    n_powers: int
    joins: bool = False
    # In place of one common trend, which a drift dominates.
    replaces: bool = False
    # Whether the tied regressors are partialled out too.
    all_free: bool = False


@dataclass(frozen=True)
class Moments:
    """Without and with the slow regressors (axis 0): the mean and the variance (axis 1)."""

    # By copies − 1 and trends − 1.
    trace: Array
    # By trends − 1, for one copy.
    largest: Array
    # Of the Dickey–Fuller ratio.
    ratio: Array


@lru_cache(maxsize=256)
def simulate(slow: Slow, case: Case, trends: int, copies: int = 1) -> Moments:
    """`copies` are independent sets of trends that share one coefficient matrix, as in mecm."""
    draws = min(_MOST_DRAWS, _MOST_WALKS // (trends * copies))
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((draws, copies, trends, _STEPS))
    # Midpoints, with what happens within the steps added to ∫WW′ as its mean and to ∫W dW′ as
    # Itô's term and Lévy's area. Plain sums would understate the effect of a short regime.
    walks = shocks.cumsum(axis=-1) - shocks / 2
    area = rng.standard_normal((draws, copies, trends, trends)) * np.sqrt(_STEPS / 8)
    all_squares = walks @ walks.mT + _STEPS / 6 * np.eye(trends)
    all_products = walks @ shocks.mT - _STEPS / 2 * np.eye(trends) + area - area.mT
    time = np.linspace(-1, 1, _STEPS)
    powers = [time**power for power in range(case.n_powers + case.joins)]
    found = []
    for free, tied in (([], []), slow.paths()):
        free, tied = [*powers[: case.n_powers], *free], [*powers[case.n_powers :], *tied]
        if case.all_free:
            free, tied = free + tied, []
        basis = np.linalg.qr(np.reshape(free + tied, (-1, _STEPS)).T)[0]
        on_walks, on_shocks = walks @ basis, shocks @ basis
        squares = (all_squares - on_walks @ on_walks.mT).cumsum(axis=1)
        products = (all_products - on_walks @ on_shocks.mT).cumsum(axis=1)
        scores = np.linalg.solve(np.linalg.cholesky(squares), products)
        scores = np.concatenate([on_shocks[..., len(free) :].mT, scores], axis=2)
        blocks = [scores[..., : len(tied) + d - case.replaces, :d] for d in range(1, trends + 1)]
        trace = np.stack([np.sum(block**2, axis=(2, 3)) for block in blocks], axis=-1)
        largest = [np.linalg.eigvalsh(block[:, 0].mT @ block[:, 0])[:, -1] for block in blocks]
        samples = trace, np.transpose(largest), scores[:, 0, len(tied), 0]
        found.append([[sample.mean(axis=0), sample.var(axis=0)] for sample in samples])
    return Moments(*(np.array(pair) for pair in zip(*found, strict=True)))
