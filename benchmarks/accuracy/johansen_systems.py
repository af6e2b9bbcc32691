"""Systems that are less kind than the study design, whose Γ is a multiple of the identity."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.fitting.process import Process
from core.johansen.simulation.design import Design
from core.simulation.shocks import draw_shocks
from core.types import Array

ShortRun = Literal["none", "diagonal", "dense"]
SHORT_RUNS: tuple[ShortRun, ...] = ("none", "diagonal", "dense")
BURN_IN = 100
CORRELATION, STRONGEST_LAG, LARGEST_ROOT = 0.3, 0.6, 0.97


@dataclass(frozen=True)
class System:
    alpha: Array
    beta: Array
    gamma: Array
    # The mean step of each series.
    slopes: Array

    @property
    def root(self) -> Array:
        """Of the errors' covariance."""
        covariance = CORRELATION + (1 - CORRELATION) * np.eye(len(self.beta))
        return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)

    def process(self, rank: int | None = None) -> Process:
        """With the first `rank` relations alone."""
        return Process(self.alpha[:, :rank] @ self.beta[:, :rank].T, self.gamma)

    def is_stable(self) -> bool:
        rank = self.beta.shape[1]
        ranks = range(max(rank - 1, 0), rank + 1)
        return all(self.process(r).largest_free_root(r) < LARGEST_ROOT for r in ranks)

    def samples(
        self,
        rng: np.random.Generator,
        count: int,
        n_obs: int,
        errors: str = "normal",
        rank: int | None = None,
    ) -> Array:
        """As samples × time × series."""
        m = len(self.beta)
        shocks = draw_shocks(errors, n_obs, BURN_IN, count * m, rng).reshape(-1, count, m)
        start = np.zeros((len(self.gamma) + 1, m))
        paths = self.process(rank).run(start, shocks.swapaxes(0, 1) @ self.root.T)
        samples: Array = paths[:, -n_obs:] + np.outer(np.arange(n_obs), self.slopes)
        return samples


@dataclass(frozen=True, kw_only=True)
class Varied(Design):
    """A new system for each sample, with correlated errors.

    A diagonal Γ is uniform on (0, 0.6). A dense one is normal, scaled to a largest root of 0.6.
    """

    short_run: ShortRun = "diagonal"
    # The mean step of each relation.
    trend: float = 0.0

    def system(self, rng: np.random.Generator) -> System:
        while True:
            axes = np.linalg.qr(rng.standard_normal((self.n_series, self.n_series)))[0]
            beta = axes[:, : self.rank]
            steps = np.where(np.arange(self.n_series) < self.rank, self.trend, self.drift)
            system = System(-self.adjustment * beta, beta, self.gamma(rng), axes @ steps)
            if system.is_stable():
                return system

    def gamma(self, rng: np.random.Generator) -> Array:
        m = self.n_series
        if self.short_run == "none":
            return np.zeros((0, m, m))
        if self.short_run == "diagonal":
            return np.diag(rng.uniform(0, STRONGEST_LAG, m))[None]
        dense = rng.standard_normal((1, m, m))
        scaled: Array = STRONGEST_LAG * dense / np.abs(np.linalg.eigvals(dense)).max()
        return scaled

    def sample(self, rng: np.random.Generator) -> Array:
        sample: Array = self.system(rng).samples(rng, 1, self.n_obs, self.errors)[0]
        return sample
