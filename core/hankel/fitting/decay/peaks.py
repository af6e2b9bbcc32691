"""Which poles of a transient fit share one peak of the spectrum.

The frequency and the damping of a real structure change a little with its amplitude. A linear fit
then spends several poles of one shape on a single mode, which must not be reported as several.
"""

import math

import numpy as np
from numpy.typing import NDArray

from core.hankel.fitting.decay.exponentials import ExponentialFit
from core.hankel.fitting.modes import MAX_DAMPING, mac
from core.types import Array, ComplexArray

# Poles share a peak if their shapes have this MAC and the peaks overlap at half their power.
_SAME_SHAPE = 0.9
# A pole of at least this share of another's energy, beside it rather than beneath it, is a mode of
# its own if it is as narrow within this factor.
_COMPARABLE_ENERGY, _COMPARABLE_WIDTH = 0.05, 1.5


def oscillates(exponents: ComplexArray, length: int) -> NDArray[np.bool]:
    """Whether each pole rings: it is lightly damped and makes a cycle and a half in the run."""
    rings: NDArray[np.bool] = (
        (np.abs(exponents.real) < MAX_DAMPING * np.abs(exponents))
        & (exponents.imag * length > 1.5 * math.tau)
        & (exponents.imag < math.pi)
    )
    return rings


def energies(fit: ExponentialFit) -> Array:
    """The sum of squares of each pole's own term, in whitened channels, apart from a constant."""
    rates = 2 * fit.exponents.real + 1e-12
    sizes = np.sum(np.abs(fit.whitening.T @ fit.amplitudes) ** 2, axis=(1, 2))
    sums: Array = sizes * np.expm1(rates * fit.longest) / np.expm1(rates)
    return sums


def group_by_peak(fit: ExponentialFit, extra_bins: int = 1) -> list[list[int]]:
    """The indices of the ringing poles, a list for each peak, with its strongest pole first.

    Peaks count as overlapping if they come within `extra_bins` bins of the Fourier transform.
    """
    ringing = oscillates(fit.exponents, fit.longest)
    shapes = fit.amplitudes.reshape(len(fit.exponents), len(fit.products) * len(fit.runs))
    same_shape, energy = mac(shapes, shapes) > _SAME_SHAPE, energies(fit)
    rates, angles = np.abs(fit.exponents.real), fit.exponents.imag

    def belongs(pole: int, to: int) -> bool:
        gap = abs(angles[pole] - angles[to])
        narrow, broad = sorted((rates[pole], rates[to]))
        overlaps = gap < narrow + broad + extra_bins * math.tau / fit.longest
        neighbour = (
            gap > broad / 2
            and broad < _COMPARABLE_WIDTH * narrow
            and energy[pole] > _COMPARABLE_ENERGY * energy[to]
        )
        return bool(overlaps and same_shape[pole, to] and not neighbour)

    groups: list[list[int]] = []
    for pole in np.argsort(-energy).tolist():
        if ringing[pole]:
            owners = [group for group in groups if belongs(pole, group[0])]
            if owners:
                min(owners, key=lambda group: abs(angles[group[0]] - angles[pole])).append(pole)
            else:
                groups.append([pole])
    return groups
