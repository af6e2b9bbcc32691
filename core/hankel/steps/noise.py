"""What a simulation leaves of the outputs: an autoregression that all outputs share.

Real disturbances are smooth. If they were taken as white, further poles would be fitted to them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from core.hankel.selection.canonical import whitener
from core.types import Array

# The noise is taken to be at least this share of an output's range, so that no state is fitted to
# the rounding of an exact response.
NOISE_FLOOR = 3e-5
_MAX_LAGS, _OBSERVATIONS_PER_LAG = 20, 20


@dataclass(frozen=True)
class Noise:
    """The noise model, held as the two matrices that whiten it: over time, and across outputs."""

    start: Array
    """The lower triangular matrix that whitens the first lags + 1 errors of a run. Its last row,
    reversed, is the filter that whitens all later ones."""
    across: Array
    """The matrix that then makes the outputs uncorrelated, of variance 1: outputs × outputs."""

    @classmethod
    def white(cls, n_outputs: int) -> "Noise":
        return cls(np.eye(1), np.eye(n_outputs))

    @classmethod
    def fit(cls, errors: list[Array]) -> "Noise":
        """Fit each run's time × outputs by the Yule–Walker equations, with the lags by BIC."""
        n_obs, n_outputs = sum(map(len, errors)), errors[0].shape[1]
        most = min(_MAX_LAGS, n_obs // _OBSERVATIONS_PER_LAG, min(map(len, errors)) // 2)
        across = _across(errors)
        standard = [run @ across.T for run in errors]
        sums = [sum(np.vdot(run[j:], run[:-j]) for run in standard) for j in range(1, most + 1)]
        start = whitener(toeplitz([1.0, *(float(total) / (n_obs * n_outputs) for total in sums)]))
        # The diagonal holds 1/σ for the innovations of an autoregression of each length.
        deviances = -2 * n_obs * n_outputs * np.log(start.diagonal())
        size = 1 + int(np.argmin(deviances + math.log(n_obs) * np.arange(most + 1)))
        noise = cls(start[:size, :size] / start[size - 1, size - 1], across)
        return cls(noise.start, _across([noise.filtered(run) for run in errors]))

    @property
    def lags(self) -> int:
        return len(self.start) - 1

    def filtered(self, values: Array) -> Array:
        """Return time × columns without the serial correlation. No early row is lost, since the
        few before a step fix the level from which the gain is measured."""
        if not self.lags:
            return values
        # It is imported here because the import takes half a second.
        from scipy.signal import lfilter

        result: Array = lfilter(self.start[-1, ::-1], [1, 0], values, axis=0)
        result[: len(self.start)] = self.start @ values[: len(self.start)]
        return result

    def deviance(self, n_obs: int, n_runs: int) -> float:
        """Return −2 ln L, up to a constant, of the errors that this noise was fitted to."""
        in_time = n_runs * len(self.across) * np.log(self.start.diagonal()).sum()
        return -2 * float(n_obs * np.log(self.across.diagonal()).sum() + in_time)

    def continued(self, errors: Array, shocks: Array) -> Array:
        """Return the errors that follow `errors` under these innovations, of variance 1."""
        weights, lags = -self.start[-1, :-1], self.lags
        path = np.concatenate([errors[len(errors) - lags :], shocks @ np.linalg.inv(self.across).T])
        for time in range(lags, len(path)):
            path[time] += weights @ path[time - lags : time]
        return path[lags:]


def _across(errors: list[Array]) -> Array:
    joined = np.concatenate(errors)
    return whitener(joined.T @ joined / len(joined) + NOISE_FLOOR**2 * np.eye(joined.shape[1]))
