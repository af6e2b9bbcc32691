"""The simulation design of section 3 of the paper, with narrow rows and correlated errors."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from core.banded import bands
from core.banded.process import Process
from core.declarations import Count, Positive
from core.errors import NumericalError
from core.types import Array, IntArray

BURN_IN = 200
_ATTEMPTS = 200


@dataclass(frozen=True, kw_only=True)
class Design:
    n_obs: Positive = 500
    n_series: Positive = 100
    bandwidth: Count = 3
    case: Literal[1, 2] = 1
    # If set, only this many rows have `bandwidth`; the others have `narrow_bandwidth`.
    wide_rows: Positive | None = None
    narrow_bandwidth: Count = 1
    # Errors at locations i and j have correlation error_correlation^|i − j|.
    error_correlation: Annotated[float, -0.99, 0.99] = 0.0
    shuffled: bool = False


def draw_sample(design: Design, rng: np.random.Generator) -> tuple[Process, Array]:
    process = draw_process(design, rng)
    errors = rng.standard_normal((BURN_IN + design.n_obs, design.n_series))
    series = process.run(_correlate(errors, design.error_correlation), np.zeros(design.n_series))
    return process, series[BURN_IN:]


def draw_process(design: Design, rng: np.random.Generator) -> Process:
    """A and B with spectral norms from U[0.4, 0.8], drawn again until they are stationary."""
    for _ in range(_ATTEMPTS):
        widths = np.full(design.n_series, design.bandwidth)
        if design.wide_rows is not None:
            widths[rng.permutation(design.n_series)[design.wide_rows :]] = design.narrow_bandwidth
        a, b = _draw_band(design, widths, rng), _draw_band(design, widths, rng)
        a[:, design.bandwidth] = 0
        norm_a, norm_b = rng.uniform(0.4, 0.8, size=2)
        if a.any():
            a *= norm_a / bands.spectral_norm(a)
        process = Process(a, b * (norm_b / bands.spectral_norm(b)))
        if norm_a + norm_b < 1 or process.spectral_radius() < 1:
            return process
    raise NumericalError("no_stationary_draw", f"None of {_ATTEMPTS} draws was stationary.")


def signal_to_noise(process: Process, error_correlation: float = 0.0) -> float:
    """tr Var(y) / tr Var((I − A)⁻¹ε)."""
    size = len(process.a)
    impact = process.solve(_correlate(np.eye(size), error_correlation).T)
    variance = impact @ impact.T
    noise = np.trace(variance)
    power = process.transition()
    # Each pass doubles the number of terms in Σⱼ Φʲ·Var·Φʲ′.
    for _ in range(60):
        if np.vdot(power, power) < 1e-9:
            break
        variance += power @ variance @ power.T
        power = power @ power
    return float(np.trace(variance) / noise)


def coefficient_errors(
    estimate: Process, truth: Process, places: IntArray | None = None
) -> tuple[float, float]:
    """‖Â − A‖₂ and ‖B̂ − B‖₂. `places` are the true ones of the estimate's locations."""
    if places is not None and (np.diff(places) != 1).any():
        a, b = (
            np.linalg.norm(bands.to_dense(ours) - bands.to_dense(true)[np.ix_(places, places)], 2)
            for ours, true in ((estimate.a, truth.a), (estimate.b, truth.b))
        )
        return float(a), float(b)
    width = max(estimate.bandwidth, truth.bandwidth)
    return (
        bands.spectral_norm(bands.widen(estimate.a, width) - bands.widen(truth.a, width)),
        bands.spectral_norm(bands.widen(estimate.b, width) - bands.widen(truth.b, width)),
    )


def _draw_band(design: Design, widths: IntArray, rng: np.random.Generator) -> Array:
    shape = design.n_series, 2 * design.bandwidth + 1
    signs = rng.choice([-1.0, 1.0], size=shape)
    if design.case == 1:
        outer, inner = 2 * signs, rng.standard_normal(shape) * (rng.random(shape) >= 0.4)
    else:
        outer, inner = signs * rng.uniform(1.5, 2.5, shape), rng.uniform(-1, 1, shape)
    distance, width = np.abs(bands.offsets(design.bandwidth)), widths[:, None]
    band: Array = outer * (distance == width) + inner * (distance < width)
    return band * bands.inside(design.n_series, design.bandwidth)


def _correlate(errors: Array, correlation: float) -> Array:
    """Run a stationary AR(1) with unit variance along the locations."""
    if correlation == 0:
        return errors
    shocks = errors.copy()
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    for location in range(1, shocks.shape[1]):
        shocks[:, location] += correlation * shocks[:, location - 1]
    return shocks
