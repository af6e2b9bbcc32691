"""Samples of an error correction model with given coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.types import Array

# Values produced by one matrix product: more saves Python steps, fewer saves arithmetic.
_VALUES_PER_STEP = 48


@dataclass(frozen=True)
class Process:
    """Δy_t = Πy_{t−1} + Σ_j Γ_j Δy_{t−j} + u_t, with `gamma` as lags × series × series."""

    pi: Array
    gamma: Array

    def companion(self) -> Array:
        """The companion matrix, which moves (y_{t−k−1}, …, y_{t−1}) on by one step."""
        n_series = len(self.pi)
        padded = np.concatenate([[-np.eye(n_series) - self.pi], self.gamma, [0 * self.pi]])
        companion = np.eye((len(self.gamma) + 1) * n_series, k=n_series)
        companion[-n_series:] = np.concatenate(np.diff(padded, axis=0)[::-1], axis=1)
        return companion

    def largest_free_root(self, rank: int) -> float:
        """The largest modulus of the companion matrix's roots, apart from the m − r unit roots.

        It is below 1 in an I(1) model.
        """
        roots = np.linalg.eigvals(self.companion())
        free = roots[np.argsort(np.abs(roots - 1))[len(self.pi) - rank :]]
        return float(np.abs(free).max(initial=0))

    def run(self, initial: Array, shocks: Array) -> Array:
        """Continue the k + 1 `initial` rows with the `shocks` u_t: samples × time × series.

        Returns the samples with their initial rows. Those of an explosive process may overflow.
        """
        count, n, n_series = shocks.shape
        with np.errstate(over="ignore", invalid="ignore"):
            responses = self._responses
            state, step = initial.size, responses.shape[1]
            end = state + n * n_series
            # Each stretch holds its shocks until its values replace them.
            path = np.empty((count, end + (state - end) % step))
            path[:, :state], path[:, end:] = initial.ravel(), 0
            path[:, state:end] = shocks.reshape(count, -1)
            for start in range(state, end, step):
                path[:, start : start + step] = path[:, start - state : start + step] @ responses
        return path[:, :end].reshape(count, -1, n_series)

    @cached_property
    def _responses(self) -> Array:
        """The matrix that takes the last k + 1 observations and the next shocks to new ones."""
        n_series = len(self.pi)
        coefficients = self.companion()[-n_series:].T
        state = len(coefficients)
        responses = np.eye(state + max(1, _VALUES_PER_STEP // n_series) * n_series)
        for start in range(state, len(responses), n_series):
            earlier = responses[:, start - state : start]
            responses[:, start : start + n_series] += earlier @ coefficients
        return responses[:, state:].copy()
