"""Realisations of every order at once, by Larimore's canonical variate analysis."""

from dataclasses import dataclass

import numpy as np

from core.hankel.fitting.system import System
from core.hankel.selection.canonical import Variates
from core.hankel.selection.moments import Blocks, Moments
from core.types import Array


@dataclass(frozen=True)
class Subspace:
    """The moments from which a realisation of any order follows.

    The state s_t of order r is the first r canonical variates of the past. `states` is Var(s_t),
    `series` is Var(y_t), and the other matrices are the covariances among s_{t+1}, s_t and y_t that
    their names give.
    """

    blocks: Blocks
    n_inputs: int
    correlations: Array
    states: Array
    next_with_state: Array
    next_with_series: Array
    series_with_state: Array
    series: Array

    @classmethod
    def of(cls, moments: Moments, blocks: Blocks) -> "Subspace":
        """Run the canonical variate analysis with these blocks."""
        m = moments.n_series
        covariance = moments.window_covariance(blocks.lags)
        # A window runs from the farthest future to the farthest past.
        given = moments.given_inputs(covariance, blocks.future)
        rows = blocks.shape(m, moments.n_inputs)[0]
        variates = Variates.of(given[:rows, :rows], given[:rows, rows:], given[rows:, rows:])
        split = m * blocks.future
        past, now = slice(split, None), slice(split - m, split)
        weights = variates.past[:, : len(variates.correlations)]
        following = weights.T @ covariance[split - m : -m]
        # The variates have covariance I given the future inputs, if there are any.
        states = np.eye(weights.shape[1])
        if moments.n_inputs:
            states = weights.T @ covariance[past, past] @ weights
        return cls(
            blocks,
            moments.n_inputs,
            variates.correlations,
            states,
            following[:, past] @ weights,
            following[:, now],
            covariance[now, past] @ weights,
            covariance[now, now],
        )

    def system(self, order: int) -> System:
        """Return the system of this order: regress y_t on s_t, and s_{t+1} on s_t and e_t."""
        with_state, q = self.series_with_state[:, :order], self.n_inputs
        next_with_state = self.next_with_state[:order, :order]
        # Without inputs the states have covariance I, which is its own inverse.
        inverse = np.linalg.inv(self.states[:order, :order]) if q else self.states[:order, :order]
        a, c = next_with_state @ inverse, with_state @ inverse
        omega = self.series - c @ with_state.T
        next_with_errors = self.next_with_series[:order] - a @ with_state.T
        b = np.linalg.solve(omega, next_with_errors.T).T.astype(float)
        if not q:
            return System(a, b, c, omega)
        # The state also predicts a coloured input, which is no part of the plant.
        d = np.linalg.solve(omega[:q, :q], omega[:q, q:]).T.astype(float)
        noise = omega[q:, q:] - d @ omega[:q, q:]
        return System.driven(a - b @ c, b, c[q:] - d @ c[:q], d, noise)
