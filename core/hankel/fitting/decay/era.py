"""The eigensystem realisation algorithm (Ho and Kalman 1966; Juang and Pappa 1985).

The samples y_k = C A^k b of a free response fill a block Hankel matrix whose rank is the order.
With the response to an impulse in each input side by side, it is the matrix of equation (1) in the
paper. Its leading left singular vectors span (C, CA, CA², …), from which a shift gives A.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.hankel.fitting.system import powers_times
from core.types import Array

# The size of the Hankel matrix. Its columns come from the start of each run.
_MAX_ROWS, _MAX_COLUMNS = 160, 1_000


@dataclass(frozen=True)
class FreeSystem:
    """Sample k of run j is offsets[j] + c · a^k · b[:, j]."""

    a: Array
    b: Array
    c: Array
    offsets: Array

    @property
    def order(self) -> int:
        return len(self.a)

    def response(self, run: int, length: int) -> Array:
        """Time × outputs, with the offset."""
        with np.errstate(over="ignore", invalid="ignore"):
            states = powers_times(self.a, self.b[:, [run]], length)
            response: Array = (self.c @ states).T + self.offsets[run]
        return response

    def residuals(self, runs: Sequence[Array]) -> list[Array]:
        return [run - self.response(index, len(run)) for index, run in enumerate(runs)]


def hankel_matrix(runs: Sequence[Array], blocks: int, *, centred: bool) -> Array:
    return hankel_windows(runs, blocks, max(_MAX_COLUMNS // len(runs), 50), centred=centred)


def hankel_windows(runs: Sequence[Array], blocks: int, n_columns: int, *, centred: bool) -> Array:
    """(blocks · outputs) × columns: up to `n_columns` windows of each run, side by side.

    `centred` takes the mean out of each row of each run, which removes the offsets.
    """
    parts = []
    for run in runs:
        windows = sliding_window_view(run[: n_columns + blocks - 1], blocks, axis=0)
        part = windows.mT.reshape(len(windows), -1).T
        parts.append(part - part.mean(axis=1, keepdims=True) if centred else part)
    return np.hstack(parts)


class SampleHankel:
    """The singular value decomposition of the runs' Hankel matrix, as near square as may be."""

    def __init__(self, runs: Sequence[Array], *, centred: bool = True) -> None:
        self._runs, self._centred = runs, centred
        self._n_outputs = m = runs[0].shape[1]
        shortest, n_obs = min(map(len, runs)), sum(map(len, runs))
        square = round((n_obs + m) / (m + len(runs)))
        self.blocks = max(2, min(square, shortest - 2, max(_MAX_ROWS // m, 4)))
        matrix = hankel_matrix(runs, self.blocks, centred=centred)
        self._left, self.singular_values, _ = np.linalg.svd(matrix, full_matrices=False)
        # The shift needs one block to spare, and centring uses up one column of each run.
        self.largest_order = min(len(matrix) - m, matrix.shape[1] - len(runs))

    def transition(self, order: int) -> Array:
        """A, from the shift between the first and the last block rows of the singular vectors."""
        observability, m = self._left[:, :order], self._n_outputs
        a: Array = np.linalg.lstsq(observability[:-m], observability[m:])[0]
        return a

    def realise(self, order: int) -> FreeSystem:
        """The system of this order, with each run's first state and offset by least squares."""
        a, c, m = self.transition(order), self._left[: self._n_outputs, :order], self._n_outputs
        b, offsets = np.zeros((order, len(self._runs))), np.zeros((len(self._runs), m))
        for index, run in enumerate(self._runs):
            fitted = run[:_MAX_COLUMNS]
            # An unstable pole that fits only noise could overflow.
            with np.errstate(over="ignore", invalid="ignore"):
                regressors = powers_times(a.T, c.T, len(fitted)).T
            regressors = np.clip(np.nan_to_num(regressors), -1e100, 1e100)
            means = regressors.reshape(len(fitted), m, order).mean(axis=0) * self._centred
            level = fitted.mean(axis=0) * self._centred
            regressors -= np.tile(means, (len(fitted), 1))
            b[:, index] = np.linalg.lstsq(regressors, (fitted - level).ravel())[0]
            offsets[index] = level - means @ b[:, index]
        return FreeSystem(a, b, c, offsets)
