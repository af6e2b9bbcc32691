"""The user's own coefficients, as `design.system`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.banded import bands
from core.banded.process import Process
from core.errors import InputError, NumericalError
from core.simulation.own_system import (
    UNIT_ROOT_TOLERANCE,
    Given,
    Numbers,
    Paths,
    Rows,
    SharedKeys,
    burn_in_for,
    read_once,
)
from core.types import Array

# The design's fields that shape only the systems that are drawn.
UNUSED = ("case", "wide_rows", "narrow_bandwidth", "factor_strength")


@dataclass(frozen=True, kw_only=True)
class BandedSystem(SharedKeys):
    """yₜ = intercept + Ayₜ + B₁yₜ₋₁ + B₂yₜ₋₂ + … + εₜ."""

    a: Rows
    """By diagonals, as in `fit`: entry [i][k + j − i] is element (i, j), and 0 off the edges. The
    true bandwidth is that of the farthest diagonal, in any matrix, that is not all 0."""
    b: Rows
    """B₁, stored like `a`."""
    further_lags: list[Rows] | None = None
    """B₂, B₃ and so on, each stored like `a`."""
    intercept: Numbers | None = None
    """One for each location; 0 by default."""
    error_sd: Numbers | None = None
    """Each location's errors' standard deviation; 1 by default."""
    loadings: Rows | None = None
    """Locations × common drivers, which follow `factor_persistence` and `factors_enter`."""


@dataclass(frozen=True)
class OwnSystem:
    process: Process
    intercept: Array
    error_sd: Array
    loadings: Array
    residuals: Array | None
    paths: Paths
    burn_in: int

    def standard_errors(self, count: int, rng: np.random.Generator) -> Array:
        """Time × locations, of variance 1 and independent.

        Each location draws from its own residuals. Whole rows would turn the chance correlations
        of so many locations into a true structure, which a longer sample takes for a wider band.
        """
        shape = count, len(self.error_sd)
        if self.residuals is None:
            return rng.standard_normal(shape)
        drawn = np.take_along_axis(self.residuals, rng.integers(len(self.residuals), size=shape), 0)
        return np.asarray(drawn / self.error_sd)


@read_once
def read_system(system: Mapping[str, Any]) -> OwnSystem:
    given = Given(system, BandedSystem)
    process = _process(given)
    size = len(process.a)
    residuals = given.residuals(size, whole_rows=False)
    error_sd = given.array("error_sd", size) if "error_sd" in given else np.ones(size)
    if not (error_sd > 0).all():
        raise given.fault("error_sd", "must be positive")
    try:
        radius = process.spectral_radius()
    except (NumericalError, np.linalg.LinAlgError):
        raise given.fault("a", "makes I − A singular", "unstable_design") from None
    if not radius < 1 - UNIT_ROOT_TOLERANCE:
        fault = "is explosive" if radius > 1 + UNIT_ROOT_TOLERANCE else "has a unit root"
        message = f"The system {fault}: its spectral radius is {radius:.6g}, and must be below 1."
        raise InputError("unstable_design", message, field="system")
    return OwnSystem(
        process,
        given.zeros_or("intercept", size),
        error_sd if residuals is None else residuals.std(axis=0),
        given.zeros_or("loadings", size, "drivers"),
        residuals,
        Paths.of(given, size),
        burn_in_for(radius),
    )


def sizes(system: Mapping[str, Any]) -> dict[str, Any]:
    """The design's fields that the system sets."""
    own = read_system(system)
    return {
        "n_series": len(own.process.a),
        "bandwidth": own.process.bandwidth,
        "lags": own.process.memory,
        "factors": own.loadings.shape[1],
    }


def _process(given: Given) -> Process:
    a = given.array("a", "locations", "diagonals")
    (size, width), by_diagonals = a.shape, "must be stored by diagonals, as in a result's fit"
    if width % 2 == 0 or width > size:
        raise given.fault("a", f"{by_diagonals}: locations × (2k + 1), but it is {size} × {width}")
    b, further = given.array("b", size, width), given.zeros_or("further_lags", "lags", size, width)
    outside = 1 - bands.inside(size, width // 2)
    for name, band in (("a", a), ("b", b), ("further_lags", further)):
        if (band * outside).any():
            raise given.fault(name, f"{by_diagonals}, with 0 for the entries off the edges")
    if a[:, width // 2].any():
        raise given.fault("a", f"{by_diagonals}, with 0 on the main one, which is the middle")
    used = np.vstack([a, b, *further]).any(axis=0)
    bandwidth = int(np.abs(bands.offsets(width // 2)[used]).max(initial=0))
    return Process(a, b, tuple(further)).narrowed(bandwidth)
