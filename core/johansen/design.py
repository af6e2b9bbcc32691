"""The simulation design.

In coordinates z = Q′y, with Q a random rotation drawn anew for each sample,

    Δz_t = −adjustment·diag(I_r, 0) z_{t−1} + (persistence/k) Σ_{j≤k} Δz_{t−j} + Q′ε_t,

so β is the first r columns of Q. Each common trend then gains `drift`·t.
"""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Literal

import numpy as np

from core.arguments import Count, Positive
from core.errors import InputError
from core.johansen.process import Process
from core.types import Array

Errors = Literal["normal", "student_t", "student", "garch", "variance_break"]

_BURN_IN = 100
_STUDENT_FREEDOM = 5
_GARCH_NEWS, _GARCH_MEMORY = 0.3, 0.65
# The standard deviation is multiplied by this in the last third of the sample.
_BREAK_RATIO = 3


@dataclass(frozen=True, kw_only=True)
class Design:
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
        initial = np.zeros((self.lags + 1, self.n_series))
        path = self._whole_process.run(initial, (self._shocks(rng) @ rotation)[None])[0]
        path = path[-self.n_obs - 1 :]
        trends = path[:, self.rank :]
        trends += self.drift * np.arange(self.n_obs + 1)[:, None] - trends[0]
        series: Array = path[1:] @ rotation.T
        return series

    @cached_property
    def _whole_process(self) -> Process:
        return self._process(self.n_series, self.rank)

    def _process(self, n_series: int, rank: int) -> Process:
        pi = np.diag(np.where(np.arange(n_series) < rank, -self.adjustment, 0.0))
        weights = np.full(self.lags, self.persistence / max(self.lags, 1))
        return Process(pi, weights[:, None, None] * np.eye(n_series))

    def _shocks(self, rng: np.random.Generator) -> Array:
        shape = (_BURN_IN + self.n_obs, self.n_series)
        if self.errors in ("student_t", "student"):
            return rng.standard_t(_STUDENT_FREEDOM, shape) * sqrt(1 - 2 / _STUDENT_FREEDOM)
        shocks = rng.standard_normal(shape)
        if self.errors == "variance_break":
            shocks[-(self.n_obs // 3) :] *= _BREAK_RATIO
        elif self.errors == "garch":
            variance = np.ones(self.n_series)
            for shock in shocks:
                shock *= np.sqrt(variance)
                variance = 1 + _GARCH_NEWS * (shock**2 - 1) + _GARCH_MEMORY * (variance - 1)
        return shocks
