"""The user's own error correction model, for johansen and, with its cells in a row, for mecm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.errors import InputError
from core.fitting.process import Process
from core.simulation.faults import Faults
from core.simulation.own_system import UNIT_ROOT_TOLERANCE, Paths, burn_in_for
from core.simulation.shocks import draw_shocks
from core.types import Array

# The roots are found when a study is submitted, which at this size takes about half a second.
_MOST_STATES = 600


@dataclass(frozen=True)
class ErrorCorrection:
    """Δy_t = constant + αβ′y_{t−1} + Σ_j Γ_j Δy_{t−j} + ε_t, to which `paths` are then added."""

    alpha: Array
    beta: Array
    gamma: Array
    constant: Array
    # The errors' covariance is this times its transpose.
    error_root: Array
    residuals: Array | None
    paths: Paths

    @property
    def rank(self) -> int:
        return int(self.beta.shape[1])

    def check(self, alpha_name: str, beta_name: str) -> None:
        """Refuse a system that is not I(1) of this rank (Johansen 1995, Theorem 4.2)."""
        if (states := len(self.beta) * (len(self.gamma) + 1)) > _MOST_STATES:
            message = f"The system's series × (lags + 1) are {states}; the limit is {_MOST_STATES}."
            raise InputError("invalid_design", message, field="system")
        unit = self._units[:, None]
        for name, matrix in ((alpha_name, self.alpha / unit), (beta_name, self.beta * unit)):
            lengths = np.linalg.norm(matrix, axis=0)
            if self.rank and (
                not lengths.all() or np.linalg.matrix_rank(matrix / lengths) < self.rank
            ):
                message = (
                    f"The columns of system.{name} are not independent, so the rank would be lower "
                    "than their number. Leave out those that add nothing."
                )
                raise InputError("invalid_design", message, field=f"system.{name}")
        if self._root > 1 + UNIT_ROOT_TOLERANCE:
            message = (
                f"The system is explosive: it has a root of modulus {self._root:.6g}. Check the "
                f"signs of system.{alpha_name}, and the size of the short run."
            )
            raise InputError("unstable_design", message, field="system")
        if self._root > 1 - UNIT_ROOT_TOLERANCE:
            roots = np.linalg.eigvals(self._process.companion())
            is_i2 = np.sum(np.abs(roots - 1) < 1e-3) > len(self.beta) - self.rank
            fault = "is I(2)" if is_i2 else "has a cycle that never dies out"
            message = (
                f"The system {fault}: it has more roots of modulus 1 than its "
                f"{len(self.beta) - self.rank} common trends."
            )
            raise InputError("unstable_design", message, field="system")

    def sample(self, faults: Faults, n_obs: int, errors: str, rng: np.random.Generator) -> Array:
        """Time × series. The faults' sizes are in each series' own errors' standard deviations."""
        burn_in, n_series = burn_in_for(self._root), len(self.beta)
        if self.residuals is not None and errors == "normal":
            shocks = rng.choice(self.residuals, burn_in + n_obs)
        else:
            shocks = draw_shocks(errors, n_obs, burn_in, n_series, rng) @ self.error_root.T
        initial, unit = np.zeros((len(self.gamma) + 1, n_series)), self._units
        path = self._process.run(initial, ((shocks + self.constant) / unit)[None])[0][-n_obs - 1 :]
        # The common trends start from zero, and the relations from their steady state.
        relations = self.beta * unit[:, None]
        basis = np.linalg.qr(relations).Q
        series = path[1:] - (path[0] - basis @ (basis.T @ path[0]))
        return faults.added_to(series, rng, relations=relations) * unit + self.paths.at(n_obs)

    @cached_property
    def _units(self) -> Array:
        if self.residuals is not None:
            return np.asarray(self.residuals.std(axis=0))
        return np.asarray(np.linalg.norm(self.error_root, axis=1))

    @cached_property
    def _process(self) -> Process:
        """In units of the errors, so that series of unlike sizes lose no digits."""
        ratios = self._units / self._units[:, None]
        return Process(self.alpha @ self.beta.T * ratios, self.gamma * ratios)

    @cached_property
    def _root(self) -> float:
        try:
            return self._process.largest_free_root(self.rank)
        except np.linalg.LinAlgError:  # The coefficients' products overflow.
            return np.inf
