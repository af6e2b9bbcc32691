"""The simulation design.

In coordinates z = Q′y, with Q a random rotation drawn anew for each sample,

    Δz_t = −adjustment·diag(I_r, 0) z_{t−1} + (persistence/k) Σ_{j≤k} Δz_{t−j} + Q′ε_t,

so β is the first r columns of Q. Each common trend then gains `drift`·t.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.declarations import Count, Positive
from core.errors import InputError
from core.johansen.fitting.process import Process
from core.simulation.faults import Faults
from core.simulation.shocks import Errors, draw_shocks
from core.types import Array

_BURN_IN = 100


@dataclass(frozen=True, kw_only=True)
class Design(Faults):
    n_obs: Positive = 200
    n_series: Positive = 3
    rank: Count = 1
    lags: Count = 0
    adjustment: float = 0.5
    persistence: float = 0.5
    drift: float = 0.0
    errors: Errors = "normal"

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_obs, self.n_series

    def check(self) -> None:
        if self.rank > self.n_series:
            message = f"The rank {self.rank} exceeds the number of series, {self.n_series}."
            raise InputError("invalid_design", message, field="rank")
        if self.rank and self._process(1, 1).largest_free_root(1) >= 1 - 1e-9:
            message = "This adjustment, persistence and lags give an unstable system."
            raise InputError("unstable_design", message, field="adjustment")

    def sample(self, rng: np.random.Generator) -> Array:
        """As time × series."""
        rotation = np.linalg.qr(rng.standard_normal((self.n_series, self.n_series)))[0]
        shocks = draw_shocks(self.errors, self.n_obs, _BURN_IN, self.n_series, rng)
        initial = np.zeros((self.lags + 1, self.n_series))
        path = self._whole_process.run(initial, (shocks @ rotation)[None])[0]
        path = path[-self.n_obs - 1 :]
        trends = path[:, self.rank :]
        trends += self.drift * np.arange(self.n_obs + 1)[:, None] - trends[0]
        return self.added_to(path[1:] @ rotation.T, rng)

    @cached_property
    def _whole_process(self) -> Process:
        return self._process(self.n_series, self.rank)

    def _process(self, n_series: int, rank: int) -> Process:
        pi = np.diag(np.where(np.arange(n_series) < rank, -self.adjustment, 0.0))
        weights = np.full(self.lags, self.persistence / max(self.lags, 1))
        return Process(pi, weights[:, None, None] * np.eye(n_series))
