"""What follows from an error correction model for a table, whatever its dynamics.

With the cells taken row by row, every such model is Δy_t = d + αβ′y_{t−1} + Σⱼ Γⱼ Δy_{t−j} + ε_t
with β = U₃ ⊗ U₄. The models differ in how they restrict α, the Γⱼ and the covariance Σ.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import solve_triangular

from core.fitting.error_correction import forecast_errors, half_lives, sum_errors
from core.types import Array


class TableModel(ABC):
    """`u3` is N₁ × r₁, `u4` is N₂ × r₂, and the constant `d` is N₁ × N₂."""

    u3: Array
    u4: Array
    d: Array

    @property
    @abstractmethod
    def lags(self) -> int:
        """The number of lagged differences."""

    @abstractmethod
    def vector_form(self) -> tuple[Array, Array, Array]:
        """Return α and β, each N × r₁r₂, and the Γⱼ as lags × N × N."""

    @abstractmethod
    def error_root(self) -> Array:
        """Return the Cholesky factor of Σ."""

    @abstractmethod
    def residuals(self, blocks: Array, *, centred: bool = False) -> Array:
        """Compute E_t from stacked blocks. If the blocks are `centred`, D is not subtracted."""

    @abstractmethod
    def errors(self, n_obs: int, rng: np.random.Generator) -> Array:
        """Draw normal errors, as time × N₁ × N₂."""

    @property
    def ranks(self) -> tuple[int, int]:
        return self.u3.shape[1], self.u4.shape[1]

    def cointegrated(self, series: Array) -> Array:
        """U₃′ Y_t U₄: time × r₁ × r₂."""
        return self.u3.T @ series @ self.u4

    def spectral_radius(self) -> float:
        """Return the largest root of the recursion for (β′y_t, Δy_t, …) in the paper's Appendix B.

        If it is below 1, the relations and the changes are stationary.
        """
        alpha, beta, phi = self.vector_form()
        relations, size = beta.shape[1], self.lags * self.d.size
        difference = np.hstack([alpha, *phi])
        companion = np.eye(relations + size, k=-self.d.size)
        companion[:relations] = np.eye(relations, relations + size) + beta.T @ difference
        if self.lags:
            companion[relations : relations + self.d.size] = difference
        return float(np.abs(np.linalg.eigvals(companion)).max(initial=0.0))

    def continue_series(self, history: Array, errors: Array) -> Array:
        """Generate the observations that follow `history`, one for each of `errors`."""
        alpha, beta, phi = self.vector_form()
        level = history[-1].ravel()
        differences = np.diff(history[len(history) - self.lags - 1 :], axis=0)
        differences = np.concatenate([differences, errors + self.d]).reshape(-1, self.d.size)
        short_run = np.hstack([np.empty((self.d.size, 0)), *phi[::-1]])
        path = np.empty((len(errors), self.d.size))
        for time in range(len(errors)):
            change = differences[time + self.lags]
            change += alpha @ (level @ beta)
            change += short_run @ differences[time : time + self.lags].ravel()
            level = path[time] = level + change
        return path.reshape(errors.shape)

    def forecast_errors(self, horizon: int) -> Array:
        """Return the standard errors of forecasts 1 to `horizon` steps ahead, if all is known."""
        errors = forecast_errors(*self.vector_form(), self.error_root(), horizon)
        return errors.reshape(horizon, *self.d.shape)

    def forecast_sum_errors(self, horizon: int) -> Array:
        """Return the standard errors of the sums of the first 1, 2, … of those forecasts."""
        errors = sum_errors(*self.vector_form(), self.error_root(), horizon)
        return errors.reshape(horizon, *self.d.shape)

    def half_lives(self) -> list[float | None]:
        """Return the half-life of each relation in U₃′ Y_t U₄, row by row."""
        root = self.error_root()
        return half_lives(*self.vector_form(), root @ root.T)

    def in_adjustment_space(self, effects: Array) -> Array:
        """Project a stack of N₁ × N₂ effects on the columns of α, in the metric Σ⁻¹."""
        alpha, root = self.vector_form()[0], self.error_root()
        whitened = solve_triangular(
            root, np.hstack([alpha, effects.reshape(-1, len(root)).T]), lower=True
        )
        basis = np.linalg.qr(whitened[:, : alpha.shape[1]])[0]
        projected: Array = root @ basis @ (basis.T @ whitened[:, alpha.shape[1] :])
        return projected.T.reshape(effects.shape)
