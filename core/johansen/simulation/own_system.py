"""The user's own coefficients, as `design.system`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from core.simulation.error_correction import ErrorCorrection
from core.simulation.own_system import Given, Numbers, Paths, Rows, SharedKeys, read_once

# The design's fields that shape only the systems that are drawn.
UNUSED = ("adjustment", "persistence", "drift")


@dataclass(frozen=True, kw_only=True)
class JohansenSystem(SharedKeys):
    """Δy_t = constant + αβ′y_{t−1} + Σ_j Γ_j Δy_{t−j} + ε_t."""

    alpha: Rows
    """Series × rank. For a rank of 0, an empty row for each series."""
    beta: Rows
    """Series × rank."""
    gamma: list[Rows] | None = None
    """Lags × equations × series; none by default."""
    sigma: Rows | None = None
    """The errors' covariance; the identity matrix by default."""
    constant: Numbers | None = None
    """One for each equation; 0 by default."""


@read_once
def read_system(system: Mapping[str, Any]) -> ErrorCorrection:
    given = Given(system, JohansenSystem)
    alpha = given.array("alpha", "series", "rank")
    n_series, rank = alpha.shape
    if not n_series or rank > n_series:
        raise given.fault("alpha", f"must be series × rank, but it is {n_series} × {rank}")
    model = ErrorCorrection(
        alpha,
        given.array("beta", n_series, rank),
        given.zeros_or("gamma", "lags", n_series, n_series),
        given.zeros_or("constant", n_series),
        given.covariance_root("sigma", n_series),
        given.residuals(n_series),
        Paths.of(given, n_series),
    )
    model.check("alpha", "beta")
    return model


def sizes(system: Mapping[str, Any]) -> dict[str, Any]:
    """The design's fields that the system sets."""
    model = read_system(system)
    return {"n_series": len(model.beta), "rank": model.rank, "lags": len(model.gamma)}
