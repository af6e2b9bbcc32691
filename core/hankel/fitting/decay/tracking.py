"""Whether a mode keeps its frequency and damping as it dies away.

A least-squares fit follows the first, largest cycles. In a real structure the damping is often
higher there, which the fit's standard errors do not show. So the mode is isolated and fitted again
in successive stretches. Where these disagree, their mean is reported, as a logarithmic decrement
over the decay would give it, and their spread is the error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from core.hankel.fitting.decay.exponentials import ExponentialFit
from core.hankel.fitting.decay.noise import local_noise

# A stretch lasts one time constant, and at least this many cycles and samples.
_MIN_CYCLES, _MIN_SAMPLES = 3, 24
# The mode is followed for this many stretches, while its decay rate has this relative error.
_MAX_STRETCHES, _MAX_RELATIVE_ERROR = 6, 0.25
# The stretches disagree if they do so at this level, and spread by this share of the decay rate.
_LEVEL, _MATERIAL_SPREAD = 1e-4, 0.03


@dataclass(frozen=True)
class ChangingPole:
    """The mean exponent of the stretches, and the standard deviations of its two parts."""

    exponent: complex
    decay_spread: float
    angle_spread: float


def track(fit: ExponentialFit, poles: Sequence[int]) -> ChangingPole | None:
    """Follow the sum of `poles`, the first of which leads. None if it does not change."""
    leading = complex(fit.exponents[poles[0]])
    shortest = min(map(len, fit.runs))
    time_constant = min(1 / max(abs(leading.real), 1e-12), shortest // 2)
    length = int(max(time_constant, _MIN_CYCLES * math.tau / leading.imag, _MIN_SAMPLES))
    parts = [part @ fit.whitening for part in fit.part(poles)]
    axis = np.linalg.eigh(np.sum([part.T @ part for part in parts], axis=0)).eigenvectors[:, -1:]
    isolated = [
        (part + residuals @ fit.whitening) @ axis
        for part, residuals in zip(parts, fit.residuals, strict=True)
    ]
    exponents, errors = [], []
    for index in range(min(shortest // length, _MAX_STRETCHES)):
        stretches = [run[index * length : (index + 1) * length] for run in isolated]
        own = ExponentialFit(stretches, np.array([leading])).refined()
        error = own.standard_errors()[0] * math.sqrt(local_noise(own, leading.imag, length))
        if error < _MAX_RELATIVE_ERROR * abs(leading.real):
            exponents.append(own.exponents[0])
            errors.append(error)
    if len(exponents) < 2:
        return None
    values, weights = np.array(exponents), np.array(errors) ** -2
    statistic = weights @ np.abs(values - np.average(values, weights=weights)) ** 2
    spreads = float(values.real.std(ddof=1)), float(values.imag.std(ddof=1))
    significant = chdtrc(2 * len(values) - 2, statistic) < _LEVEL
    if significant and math.hypot(*spreads) > _MATERIAL_SPREAD * abs(leading.real):
        return ChangingPole(complex(values.mean()), *spreads)
    return None
