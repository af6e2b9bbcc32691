"""How breaks and slow regressors move the asymptotic null distributions of the rank statistics.

Seasonal dummies, impulses and stationary regressors leave those distributions as they are. For the
other terms the limit is simulated twice from the same random walks, with and without them. The
ratios of the two means and of the two variances then scale the tabulated distribution, and most of
the error of simulation and of the coarse grid cancels.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.adjustments.terms import Break, Regressors, block_means, is_slow
from core.types import Array

# The steps of each random walk, and the most samples and walks that one simulation draws.
_STEPS = 100
_MOST_DRAWS, _MOST_WALKS = 2_000, 24_000
# Breaks keep this many steps from each other and from the ends.
_GAP = 3


@dataclass(frozen=True)
class SlowRegressors:
    """The breaks and slowly varying regressors, which move the limits, on the simulation's grid."""

    breaks: tuple[Break, ...] = ()
    exogenous: tuple[tuple[float, ...], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.breaks or self.exogenous)

    @classmethod
    def of(cls, regressors: Regressors) -> "SlowRegressors":
        terms, breaks, step = regressors.terms, [], 0
        for later, one in zip(range(len(regressors.breaks), 0, -1), regressors.breaks, strict=True):
            step = max(round(_STEPS * one.index / terms.n_obs), step + _GAP)
            breaks.append(Break(min(step, _STEPS - _GAP * later), one.kind))
        columns = list(regressors.exogenous.values())
        if terms.cycles and terms.n_obs:
            columns += terms.wave_columns(np.arange(terms.n_obs))
        slow = (x / np.abs(x).max() for x in columns if is_slow(x))
        return cls(tuple(breaks), tuple(tuple(block_means(x, _STEPS).tolist()) for x in slow))

    def paths(self) -> tuple[list[Array], list[Array]]:
        """The unrestricted regressors, and those that are restricted to the relations."""
        grid = np.arange(_STEPS)
        steps = [1.0 * (grid >= one.index) for one in self.breaks if one.kind == "trend"]
        return [*steps, *map(np.array, self.exogenous)], [one.path(grid) for one in self.breaks]


@dataclass(frozen=True)
class Case:
    """The deterministic case of a rank test."""

    n_powers: int
    """How many powers of time are partialled out: 1 for the constant, 2 with the trend."""
    joins: bool = False
    """Whether the next power joins the levels."""
    replaces: bool = False
    """Whether that power replaces one common trend, which a drift dominates."""
    all_free: bool = False
    """Whether the restricted regressors are partialled out too, as in a Dickey–Fuller test."""


@dataclass(frozen=True)
class NullMoments:
    """The simulated moments of the statistics under the null hypothesis.

    In each array, axis 0 is without and with the slow regressors, and axis 1 is the mean and the
    variance.
    """

    trace: Array
    """Of the trace statistic, by the number of copies − 1 and of common trends − 1."""
    largest: Array
    """Of the maximum-eigenvalue statistic for one copy, by the number of common trends − 1."""
    ratio: Array
    """Of the Dickey–Fuller t ratio."""


@lru_cache(maxsize=256)
def simulate(slow: SlowRegressors, case: Case, trends: int, copies: int = 1) -> NullMoments:
    """Simulate the functionals of Brownian motion W in Johansen (1995), Theorem 6.1.

    `copies` are independent sets of common trends that share one coefficient matrix, as in mecm.
    """
    draws = min(_MOST_DRAWS, _MOST_WALKS // (trends * copies))
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((draws, copies, trends, _STEPS))
    # The integrals use the midpoint of each step. What happens within the steps is added to ∫WW′
    # as its mean, and to ∫W dW′ as Itô's term and Lévy's area. Plain sums would understate the
    # effect of a short regime.
    walks = shocks.cumsum(axis=-1) - shocks / 2
    area = rng.standard_normal((draws, copies, trends, trends)) * np.sqrt(_STEPS / 8)
    all_squares = walks @ walks.mT + _STEPS / 6 * np.eye(trends)
    all_products = walks @ shocks.mT - _STEPS / 2 * np.eye(trends) + area - area.mT
    time = np.linspace(-1, 1, _STEPS)
    powers = [time**power for power in range(case.n_powers + case.joins)]
    moments = []
    for unrestricted, restricted in (([], []), slow.paths()):
        unrestricted = [*powers[: case.n_powers], *unrestricted]
        restricted = [*powers[case.n_powers :], *restricted]
        if case.all_free:
            unrestricted, restricted = unrestricted + restricted, []
        basis = np.linalg.qr(np.reshape(unrestricted + restricted, (-1, _STEPS)).T)[0]
        on_walks, on_shocks = walks @ basis, shocks @ basis
        squares = (all_squares - on_walks @ on_walks.mT).cumsum(axis=1)
        products = (all_products - on_walks @ on_shocks.mT).cumsum(axis=1)
        scores = np.linalg.solve(np.linalg.cholesky(squares), products)
        scores = np.concatenate([on_shocks[..., len(unrestricted) :].mT, scores], axis=2)
        # The statistics for d common trends come from the leading block of the scores.
        extra_rows = len(restricted) - case.replaces
        blocks = [scores[..., : extra_rows + d, :d] for d in range(1, trends + 1)]
        trace = np.stack([np.sum(block**2, axis=(2, 3)) for block in blocks], axis=-1)
        largest = [np.linalg.eigvalsh(block[:, 0].mT @ block[:, 0])[:, -1] for block in blocks]
        samples = trace, np.transpose(largest), scores[:, 0, len(restricted), 0]
        moments.append([[sample.mean(axis=0), sample.var(axis=0)] for sample in samples])
    return NullMoments(*(np.array(pair) for pair in zip(*moments, strict=True)))
