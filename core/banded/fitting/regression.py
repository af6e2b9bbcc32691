"""A panel laid out as a regression of each observation on its past."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import orth

from core.banded.fitting.components import CommonShocks, principal_components
from core.banded.sizes import PAPERS_DYNAMICS, Dynamics
from core.types import Array

_LEAST_RELATIVE_VARIANCE = 0.1


@dataclass(frozen=True)
class Regression:
    """It has one row for each observation after the first `dynamics.memory`.

    The drivers are weighted averages of all the series. Their past enters every
    location's equation with free coefficients, so it is projected out of all variables before the
    bands are tested or fitted (the Frisch–Waugh–Lovell theorem).
    """

    # Standardised time × locations.
    series: Array
    dynamics: Dynamics
    # The unit vectors of the leading principal components, as locations × drivers.
    components: Array
    # The weights that measure the drivers where they are projected out, shaped alike.
    driver_weights: Array
    # The standard deviation of each series apart from the drivers, where there are any.
    own_scale: Array | None = None
    # Estimates of the common shocks, as rows × drivers. If given, they are projected out as well.
    shocks: Array | None = None

    @classmethod
    def of(cls, series: Array, dynamics: Dynamics = PAPERS_DYNAMICS) -> "Regression":
        components = weights = principal_components(series, dynamics.factors)[1]
        if dynamics.factors:
            # Error in the measured drivers biases the bands, and Bartlett's weights have less of it
            # than the components. The floor keeps a driver from being one location alone.
            model = CommonShocks.fit(series, dynamics.factors)
            floor = _LEAST_RELATIVE_VARIANCE * np.median(model.own_variances)
            own_variances = np.maximum(model.own_variances, floor)
            weights = model.loadings / own_variances[:, None]
            weights /= np.linalg.norm(weights, axis=0) + np.finfo(float).tiny
            return cls(series, dynamics, components, weights, np.sqrt(own_variances))
        return cls(series, dynamics, components, weights)

    @property
    def n_obs(self) -> int:
        return len(self.series) - self.dynamics.memory

    @property
    def current(self) -> Array:
        """yₜ, as rows × locations."""
        return self.series[self.dynamics.memory :]

    @property
    def lagged(self) -> Array:
        """A view of yₜ₋₁, yₜ₋₂, …, as rows × locations × lags."""
        return lag_windows(self.series, self.dynamics.memory)[:, :, : self.dynamics.lags]

    @cached_property
    def driver_lags(self) -> Array:
        """The drivers' past, as rows × drivers × lags."""
        return lag_windows(self.series @ self.driver_weights, self.dynamics.memory)

    @property
    def unused_share(self) -> float:
        """The share of the degrees of freedom that is left when the drivers are projected out."""
        return 1 - len(self._controls.T) / self.n_obs

    def row_weights(self, weights: Array | None) -> Array:
        """The last `n_obs` of these weights, with a mean of 1. None stands for equal weights."""
        if weights is None:
            return np.ones(self.n_obs)
        return np.asarray(weights[-self.n_obs :] / weights[-self.n_obs :].mean())

    def centred(self, weights: Array | None = None) -> tuple[Array, Array]:
        """Copies of `current` and `lagged`, passed through the `residual_maker`."""
        partial_out = self.residual_maker(weights)
        return partial_out(self.current), partial_out(self.lagged)

    def residual_maker(self, weights: Array | None = None) -> Callable[[Array], Array]:
        """The function that takes any variables, with one row for each of ours, to their residuals
        in a weighted regression on a constant and the drivers, times the roots of the weights."""
        shares = self.row_weights(weights)
        roots = np.sqrt(shares)[:, None]
        controls = (self._controls - shares @ self._controls / self.n_obs) * roots
        basis = orth(controls) if controls.size else controls

        def partial_out(values: Array) -> Array:
            flat = values.reshape(self.n_obs, -1)
            flat = flat - shares @ flat / self.n_obs
            if weights is not None:
                flat *= roots
            if basis.size:
                flat -= basis @ (basis.T @ flat)
            return flat.reshape(values.shape)

        return partial_out

    def last_observation(self) -> Array:
        """yₜ₋₁ without the drivers, as rows × locations, to be multiplied by centred errors."""
        last = self.lagged[:, :, 0]
        return self.residual_maker()(last) if self.dynamics.factors else last

    @cached_property
    def _controls(self) -> Array:
        past = self.driver_lags.reshape(self.n_obs, -1)
        return past if self.shocks is None else np.hstack([past, self.shocks])


def lag_windows(series: Array, count: int) -> Array:
    """A view of lags 1 … `count` for each time after the first `count`: time × series × lags."""
    return sliding_window_view(series[:-1], count, axis=0)[:, :, ::-1]
