"""The simulation design of section 3 of the paper, and departures from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Interval

from core.banded import bands
from core.banded.options import Bandwidth, Factors, Lags
from core.banded.process import Process
from core.banded.simulation.own_system import BandedSystem, OwnSystem, read_system
from core.declarations import Keys, Positive, ServiceLimit
from core.errors import NumericalError
from core.types import Array, IntArray

BURN_IN = 200
_ATTEMPTS = 200
_Locations = Annotated[Positive, ServiceLimit(le=5_000)]


@dataclass(frozen=True, kw_only=True)
class Design:
    n_obs: Annotated[Positive, ServiceLimit(le=10**7)] = 500
    """Observations in each sample (n)."""
    n_series: _Locations = 100
    """Locations (p)."""
    bandwidth: Bandwidth = 3
    """The true bandwidth."""
    case: Literal[1, 2] = 1
    """The paper's two ways to draw A and B. 1: ±2 on the outer diagonals; inside, 0 with
    probability 0.4 and otherwise N(0, 1). 2: ±U[1.5, 2.5] outside and U[−1, 1] inside."""
    wide_rows: _Locations | None = None
    """If set, only this many random rows have `bandwidth`, and the others `narrow_bandwidth`."""
    narrow_bandwidth: Bandwidth = 1
    """The bandwidth of the other rows when `wide_rows` is set."""
    error_correlation: Annotated[float, Interval(ge=-0.99, le=0.99)] = 0.0
    """The errors at two locations have this correlation to the power of their distance."""
    shuffled: bool = False
    """Put the columns in a random order, to study the option `arrangement`."""
    lags: Lags = 1
    """The true number of lags. Each has a matrix that is drawn like B, and the matrices' norms are
    divided by the root of their number."""
    factors: Factors = 0
    """The true number of common drivers. Each is an autoregression of variance 1, with independent
    normal loadings."""
    factor_strength: Annotated[float, Ge(0), ServiceLimit(le=1_000)] = 1.0
    """The standard deviation of the loadings. That of the errors is 1."""
    factor_persistence: Annotated[float, Interval(ge=-0.99, le=0.99)] = 0.7
    """The first autocorrelation of each driver."""
    factors_enter: Literal["series", "equations"] = "series"
    """Whether the drivers are added to the finished series, or to the errors of the equations,
    from where they spread through the band."""
    system: Annotated[Mapping[str, Any], Keys(BandedSystem)] | None = None
    """Your own coefficients, named and shaped as in a result's `fit`. They set the sizes and the
    truth; the manual on studies lists the keys."""


def draw_sample(design: Design, rng: np.random.Generator) -> tuple[Process, Array]:
    """A process of the design, and time × locations from it, with any drivers added."""
    if design.system is not None:
        return _own_sample(design, read_system(design.system), rng)
    process = draw_process(design, rng)
    errors = rng.standard_normal((BURN_IN + design.n_obs, design.n_series))
    errors, start = (
        _correlate(errors, design.error_correlation),
        np.zeros((design.lags, design.n_series)),
    )
    if not design.factors:
        return process, process.run(errors, start)[BURN_IN:]
    drivers = _correlate(
        rng.standard_normal((design.factors, len(errors))), design.factor_persistence
    )
    common = drivers.T @ rng.normal(0, design.factor_strength, (design.factors, design.n_series))
    if design.factors_enter == "equations":
        return process, process.run(errors + common, start)[BURN_IN:]
    return process, (process.run(errors, start) + common)[BURN_IN:]


def _own_sample(design: Design, own: OwnSystem, rng: np.random.Generator) -> tuple[Process, Array]:
    count = own.burn_in + design.n_obs
    errors = _correlate(own.standard_errors(count, rng), design.error_correlation) * own.error_sd
    drivers = _correlate(rng.standard_normal((design.factors, count)), design.factor_persistence)
    common, start = drivers.T @ own.loadings.T, np.zeros((design.lags, design.n_series))
    if design.factors_enter == "equations":
        series = own.process.run(own.intercept + errors + common, start)
    else:
        series = own.process.run(own.intercept + errors, start) + common
    return own.process, series[own.burn_in :] + own.paths.at(design.n_obs)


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
        drawn = [b, *(_draw_band(design, widths, rng) for _ in range(design.lags - 1))]
        norms = np.append(norm_b, rng.uniform(0.4, 0.8, design.lags - 1)) / np.sqrt(design.lags)
        scales = norms / [bands.spectral_norm(band) for band in drawn]
        process = Process.of_lags(a, np.stack(drawn) * scales[:, None, None])
        if norm_a + norms.sum() < 1 or process.spectral_radius() < 1:
            return process
    raise NumericalError("no_stationary_draw", f"None of {_ATTEMPTS} draws was stationary.")


def signal_to_noise(process: Process, error_correlation: float = 0.0) -> float:
    """tr Var(y) / tr Var((I − A)⁻¹ε), without any drivers."""
    size = len(process.a)
    impact = process.solve(_correlate(np.eye(size), error_correlation).T)
    variance = np.pad(impact @ impact.T, (0, size * (process.memory - 1)))
    noise = np.trace(variance)
    power = process.companion()
    # Each pass doubles the number of terms in Σⱼ Φʲ·Var·Φʲ′.
    for _ in range(60):
        if np.vdot(power, power) < 1e-9:
            break
        variance += power @ variance @ power.T
        power = power @ power
    return float(np.trace(variance[:size, :size]) / noise)


def coefficient_errors(
    estimate: Process, truth: Process, places: IntArray | None = None
) -> tuple[float, float]:
    """‖Â − A‖₂ and ‖B̂₁ − B₁‖₂. `places` says where each of the estimate's locations truly is."""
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
    """An unscaled matrix by diagonals, in which row i has the bandwidth widths[i]."""
    shape = design.n_series, 2 * design.bandwidth + 1
    signs = rng.choice([-1.0, 1.0], size=shape)
    if design.case == 1:
        outer, inner = 2 * signs, rng.standard_normal(shape) * (rng.random(shape) >= 0.4)
    else:
        outer, inner = signs * rng.uniform(1.5, 2.5, shape), rng.uniform(-1, 1, shape)
    distance, width = np.abs(bands.offsets(design.bandwidth)), widths[:, None]
    band: Array = np.select([distance == width, distance < width], [outer, inner])
    return band * bands.inside(design.n_series, design.bandwidth)


def _correlate(errors: Array, correlation: float) -> Array:
    """Run a stationary AR(1) with unit variance along each row of these independent errors."""
    if correlation == 0:
        return errors
    shocks = errors.copy()
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    for place in range(1, shocks.shape[1]):
        shocks[:, place] += correlation * shocks[:, place - 1]
    return shocks
