"""The simulation design.

In coordinates z = Q′y, with Q a random rotation drawn anew for each sample,

    Δz_t = −adjustment·diag(I_r, 0) z_{t−1} + (persistence/k) Σ_{j≤k} Δz_{t−j} + Q′ε_t,

so β is the first r columns of Q. Each common trend then gains `drift`·t.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from core.declarations import Count, Keys, Positive, ServiceLimit
from core.errors import InputError
from core.fitting.process import Process
from core.johansen.simulation.own_system import JohansenSystem, read_system
from core.simulation.faults import Faults
from core.simulation.shocks import Errors, draw_shocks
from core.types import Array

_BURN_IN = 100


@dataclass(frozen=True, kw_only=True)
class Design(Faults):
    """`rank` random orthonormal combinations of the series are stationary."""

    n_obs: Annotated[Positive, ServiceLimit(ge=5, le=10_000_000)] = 200
    """Observations in each sample, after 100 of burn-in."""
    n_series: Annotated[Positive, ServiceLimit(le=2_000)] = 3
    """Series in each sample."""
    rank: Annotated[Count, ServiceLimit(le=2_000)] = 1
    """The true rank. With 0 and no lags, the series are independent random walks."""
    lags: Annotated[Count, ServiceLimit(le=50)] = 0
    """The true number of lagged differences. In a grid, the estimator's are `options.lags`."""
    adjustment: Annotated[float, ServiceLimit(gt=0, lt=2)] = 0.5
    """The share of each disequilibrium that is corrected in one step."""
    persistence: Annotated[float, ServiceLimit(gt=-1, lt=1)] = 0.5
    """The sum of the coefficients on a series' own lagged differences, which are equal."""
    drift: Annotated[float, ServiceLimit(ge=-100, le=100)] = 0.0
    """The mean step of each common trend; the errors have variance 1. Set it when you study
    `deterministic: constant`."""
    errors: Errors = "normal"
    """`student_t` (also spelt `student`) has 5 degrees of freedom; `garch` is GARCH(1,1) with 0.3
    and 0.65; `variance_break` triples the standard deviation in the last third."""
    system: Annotated[Mapping[str, Any], Keys(JohansenSystem)] | None = None
    """Your own coefficients, named and shaped as in a result's `fit`. They set the sizes and the
    truth; the manual on studies lists the keys."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_obs, self.n_series

    def check(self) -> None:
        if self.rank > self.n_series:
            message = f"The rank {self.rank} exceeds the number of series, {self.n_series}."
            raise InputError("invalid_design", message, field="rank")
        if (
            self.system is None
            and self.rank
            and self._process(1, 1).largest_free_root(1) >= 1 - 1e-9
        ):
            message = "This adjustment, persistence and lags give an unstable system."
            raise InputError("unstable_design", message, field="adjustment")

    def sample(self, rng: np.random.Generator) -> Array:
        """Draw one sample, as time × series."""
        if self.system is not None:
            return read_system(self.system).sample(self, self.n_obs, self.errors, rng)
        rotation = np.linalg.qr(rng.standard_normal((self.n_series, self.n_series)))[0]
        shocks = draw_shocks(self.errors, self.n_obs, _BURN_IN, self.n_series, rng)
        initial = np.zeros((self.lags + 1, self.n_series))
        path = self._whole_process.run(initial, (shocks @ rotation)[None])[0]
        path = path[-self.n_obs - 1 :]
        trends = path[:, self.rank :]
        trends += self.drift * np.arange(self.n_obs + 1)[:, None] - trends[0]
        return self.added_to(path[1:] @ rotation.T, rng, relations=rotation[:, : self.rank])

    @cached_property
    def _whole_process(self) -> Process:
        return self._process(self.n_series, self.rank)

    def _process(self, n_series: int, rank: int) -> Process:
        pi = np.diag(np.where(np.arange(n_series) < rank, -self.adjustment, 0.0))
        weights = np.full(self.lags, self.persistence / max(self.lags, 1))
        return Process(pi, weights[:, None, None] * np.eye(n_series))
