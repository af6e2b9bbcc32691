"""Ridge regression for time series, with the ridge set by cross-validation over blocks of time."""

from dataclasses import dataclass

import numpy as np

from core.types import Array

# The ridges that are compared, for each observation of standardised series.
_RIDGES = np.geomspace(1e-7, 1e4, 23)
_FOLDS = 5
# A ridge is credited with its gain less this many standard errors of that gain. A gain that comes
# from one stretch of the sample alone then counts for little.
_STANDARD_ERRORS = 0.5


@dataclass(frozen=True)
class RidgeFit:
    # Regressors × targets.
    coefficients: Array
    # The fall in the mean squared error of the blocks left out, summed over the targets.
    gain: float


class BlockedRidge:
    """Regressions on one centred array of time × regressors."""

    def __init__(self, regressors: Array) -> None:
        self._blocks = np.array_split(regressors, _FOLDS)
        grams = np.stack([block.T @ block for block in self._blocks])
        whole = grams.sum(axis=0)
        # The Gram matrix without each block in turn, and last that of the whole sample.
        squares, self._axes = np.linalg.eigh(np.concatenate([whole - grams, whole[None]]))
        self._squares = np.maximum(squares, 0)[:, :, None]
        self._left_out = self._axes[:-1].mT @ grams @ self._axes[:-1]

    def fit(self, targets: Array) -> RidgeFit:
        """Fit centred time × targets, with one ridge for them all."""
        ridges = len(targets) * _RIDGES
        blocks = zip(self._blocks, np.array_split(targets, _FOLDS), strict=True)
        moments = np.stack([x.T @ y for x, y in blocks])
        whole, axes = moments.sum(axis=0), self._axes[:-1]
        kept, left_out = axes.mT @ (whole - moments), axes.mT @ moments
        # Folds × regressors × ridges. With these, a block's gain 2b′X′y − b′X′Xb needs no b.
        inverses = 1 / (self._squares[:-1] + ridges)
        quadratic = (self._left_out * (kept @ kept.mT)) @ inverses
        gains = np.sum(inverses * (2 * np.vecdot(kept, left_out)[:, :, None] - quadratic), axis=1)
        standard_errors = gains.std(axis=0, ddof=1) * np.sqrt(_FOLDS)
        credited = gains.sum(axis=0) - _STANDARD_ERRORS * standard_errors
        rotated = self._axes[-1].T @ whole / (self._squares[-1] + ridges[credited.argmax()])
        return RidgeFit(self._axes[-1] @ rotated, max(float(credited.max()), 0) / len(targets))
