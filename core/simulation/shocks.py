"""Errors of unit variance for the study designs."""

from math import sqrt
from typing import Literal

import numpy as np

from core.types import Array

# "student" is the spelling of release 1.0.0.
Errors = Literal["normal", "student_t", "student", "garch", "variance_break"]

_DEGREES_OF_FREEDOM = 5
# The GARCH(1, 1) coefficients of the last squared error and of the last variance.
_GARCH_ALPHA, _GARCH_BETA = 0.3, 0.65
# The standard deviation is multiplied by this in the last third of the sample.
_BREAK_RATIO = 3


def draw_shocks(kind: str, n_obs: int, burn_in: int, width: int, rng: np.random.Generator) -> Array:
    """Independent series of errors, as (`burn_in` + `n_obs`) × `width`."""
    shape = (burn_in + n_obs, width)
    if kind in ("student_t", "student"):
        return rng.standard_t(_DEGREES_OF_FREEDOM, shape) * sqrt(1 - 2 / _DEGREES_OF_FREEDOM)
    shocks = rng.standard_normal(shape)
    if kind == "variance_break":
        shocks[-(n_obs // 3) :] *= _BREAK_RATIO
    elif kind == "garch":
        variance = np.ones(width)
        for shock in shocks:
            shock *= np.sqrt(variance)
            variance = 1 + _GARCH_ALPHA * (shock**2 - 1) + _GARCH_BETA * (variance - 1)
    return shocks
