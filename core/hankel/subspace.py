"""Realisations of every order at once, by Larimore's canonical variate analysis."""

from dataclasses import dataclass

import numpy as np

from core.hankel.canonical import Variates
from core.hankel.moments import Blocks, Moments
from core.hankel.system import System
from core.types import Array


@dataclass(frozen=True)
class Subspace:
    """The state of order r is the first r canonical variates of the past, of covariance I."""

    blocks: Blocks
    correlations: Array
    next_with_state: Array
    next_with_series: Array
    series_with_state: Array
    series: Array

    @classmethod
    def of(cls, moments: Moments, blocks: Blocks) -> "Subspace":
        m = moments.n_series
        covariance = moments.window_covariance(blocks.lags)
        # A window runs from the farthest future to the farthest past.
        split = m * blocks.future
        future, past, now = slice(split), slice(split, None), slice(split - m, split)
        variates = Variates.of(
            covariance[future, future], covariance[future, past], covariance[past, past]
        )
        weights = variates.past[:, : len(variates.correlations)]
        following = weights.T @ covariance[split - m : -m]
        return cls(
            blocks,
            variates.correlations,
            following[:, past] @ weights,
            following[:, now],
            covariance[now, past] @ weights,
            covariance[now, now],
        )

    def system(self, order: int) -> System:
        """By the regressions of y_t on s_t, and of s_{t+1} on s_t and the innovation."""
        a, c = self.next_with_state[:order, :order], self.series_with_state[:, :order]
        omega = self.series - c @ c.T
        b = np.linalg.solve(omega, (self.next_with_series[:order] - a @ c.T).T).T
        return System(a, b.astype(np.float64), c, omega)
