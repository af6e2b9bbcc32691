"""The process yₜ = Ayₜ + B₁yₜ₋₁ + B₂yₜ₋₂ + … + εₜ, whose matrices are banded.

With one lag this is the model of Gao, Ma, Wang and Yao (arXiv:1803.01699). Common drivers add a
term of low rank in the past of all locations. Series are time × locations throughout.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, SuperLU, eigs, splu

from core.banded import bands
from core.errors import NumericalError
from core.types import Array

# Up to this size a dense transition matrix is quicker than solving with the bands.
_DENSE_SIZE = 200
_POWER_ITERATIONS = 2_000
# A driver that drifts is given a root of exactly 1, which is computed only to about this accuracy.
UNIT_ROOT_TOLERANCE = 1e-6


@dataclass(frozen=True)
class CommonTerm:
    """Σₗ effects · weightsₗ′ · yₜ₋ₗ: a few weighted sums of the past that act on all locations."""

    # Locations × sums.
    effects: Array
    # Lags × locations × sums.
    weights: Array


@dataclass(frozen=True)
class Process:
    """`a`, `b` (which is B₁) and each of `further_lags` are stored by diagonals; see `bands`."""

    a: Array
    b: Array
    further_lags: tuple[Array, ...] = ()
    common: CommonTerm | None = None

    @classmethod
    def of_lags(cls, a: Array, lag_bands: Array, common: CommonTerm | None = None) -> "Process":
        """`lag_bands` is lags × locations × diagonals."""
        return cls(a, lag_bands[0], tuple(lag_bands[1:]), common)

    @property
    def bandwidth(self) -> int:
        return bands.bandwidth_of(self.a)

    @property
    def lag_bands(self) -> Array:
        """B₁, B₂, … as lags × locations × diagonals."""
        return np.stack([self.b, *self.further_lags])

    @property
    def memory(self) -> int:
        """How many past observations determine the next one."""
        return max(1 + len(self.further_lags), len(self.common.weights) if self.common else 0)

    def solve(self, right: Array) -> Array:
        """(I − A)⁻¹·right."""
        return self._lu.solve(right)

    def narrowed(self, bandwidth: int) -> "Process":
        """The process without the diagonals beyond this bandwidth."""
        kept = slice(self.bandwidth - bandwidth, self.bandwidth + bandwidth + 1)
        return Process.of_lags(self.a[:, kept], self.lag_bands[:, :, kept], self.common)

    def rescaled(self, scale: Array) -> "Process":
        """The process of the series multiplied by `scale`."""
        common, column = self.common, scale[:, None]
        if common:
            common = CommonTerm(common.effects * column, common.weights / column)
        a, lag_bands = (bands.rescaled(band, scale) for band in (self.a, self.lag_bands))
        return Process.of_lags(a, lag_bands, common)

    def damped(self, divisor: float) -> "Process":
        """The process whose roots are those of this one over `divisor`."""
        powers, common = divisor ** np.arange(1.0, self.memory + 1)[:, None, None], self.common
        if common:
            common = CommonTerm(common.effects, common.weights / powers[: len(common.weights)])
        lag_bands = self.lag_bands
        return Process.of_lags(self.a, lag_bands / powers[: len(lag_bands)], common)

    def transition(self) -> Array:
        """The reduced form's matrices Φₗ = (I − A)⁻¹Bₗ side by side, with any common term."""
        return self.solve(self._from_state(np.eye(len(self.a) * self.memory)))

    def companion(self) -> Array:
        """The matrix that takes the state (yₜ₋₁, yₜ₋₂, …) one step on."""
        size = len(self.a)
        return np.vstack([self.transition(), np.eye(size * (self.memory - 1), size * self.memory)])

    def advance(self, state: Array) -> Array:
        """The companion matrix times `state`, which is a vector or has one state in each column."""
        return np.concatenate([self.solve(self._from_state(state)), state[: -len(self.a)]])

    def errors(self, series: Array) -> Array:
        """εₜ for every observation after the first `memory`."""
        memory = self.memory
        errors = bands.to_sparse(bands.identity_minus(self.a)) @ series[memory:].T
        for lag, band in enumerate((self.b, *self.further_lags), 1):
            errors -= bands.to_sparse(band) @ series[memory - lag : -lag].T
        if self.common:
            lags = enumerate(self.common.weights, 1)
            sums = np.sum([series[memory - lag : -lag] @ weights for lag, weights in lags], axis=0)
            errors -= self.common.effects @ sums.T
        return np.ascontiguousarray(errors.T)

    def run(self, errors: Array, past: Array) -> Array:
        """The observations that these errors drive after `past`, of which `memory` rows count."""
        size = len(self.a)
        series = np.ascontiguousarray(self.solve(errors.T).T)
        state = np.atleast_2d(past)[::-1][: self.memory].ravel()
        transition = self.transition() if size <= _DENSE_SIZE else None
        for observation in series:
            observation += self.advance(state)[:size] if transition is None else transition @ state
            state = np.concatenate([observation, state[:-size]])
        return series

    def spectral_radius(self) -> float:
        """That of the companion matrix. The process is stationary if it is below 1."""
        size = len(self.a) * self.memory
        if self.bandwidth == 0 and self.memory == 1:
            return float(np.abs(self.b).max())
        if size <= _DENSE_SIZE:
            return float(np.abs(np.linalg.eigvals(self.companion())).max())
        operator = LinearOperator((size, size), self.advance, dtype=np.float64)
        start = np.cos(np.arange(size) ** 2.0)
        try:
            roots = eigs(
                operator, k=4, ncv=40, v0=start, tol=1e-8, maxiter=60, return_eigenvectors=False
            )
        except ArpackError:
            return self._growth_rate(start)
        return float(np.abs(roots).max())

    def _growth_rate(self, state: Array) -> float:
        """The spectral radius by power iteration, for when many roots have nearly one modulus."""
        growth = np.empty(_POWER_ITERATIONS)
        for step in range(len(growth)):
            state = self.advance(state)
            growth[step] = np.linalg.norm(state)
            if growth[step] == 0:
                return 0.0
            state /= growth[step]
        return float(np.exp(np.log(growth[len(growth) // 2 :]).mean()))

    def _from_state(self, state: Array) -> Array:
        """Σₗ Bₗyₜ₋ₗ and the common term, from the state (yₜ₋₁, yₜ₋₂, …)."""
        total: Array = self._lags_side_by_side @ state[: self._lags_side_by_side.shape[1]]
        if self.common:
            weights = self.common.weights.reshape(-1, self.common.weights.shape[2])
            total += self.common.effects @ (weights.T @ state[: len(weights)])
        return total

    @cached_property
    def _lags_side_by_side(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.hstack([bands.to_sparse(one) for one in self.lag_bands]))

    @cached_property
    def _lu(self) -> "SuperLU[np.float64]":
        try:
            return splu(bands.to_sparse(bands.identity_minus(self.a)).tocsc(), "NATURAL")
        except RuntimeError as error:
            raise NumericalError("singular_fit", "The fitted I − A is singular.") from error
