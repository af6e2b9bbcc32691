"""The user's own coefficients, as `design.system`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.simulation.error_correction import ErrorCorrection
from core.simulation.own_system import Given, Paths, Rows, SharedKeys, read_once
from core.types import Array

# The design's fields that shape only the systems that are drawn.
UNUSED = ("scale", "drift", "unstructured_errors", "volatility_ratio", "speed_ratio")
# The same before any product is formed: see `ErrorCorrection.check`.
_MOST_CELLS = 600


@dataclass(frozen=True, kw_only=True)
class MecmSystem(SharedKeys):
    """ΔY_t = D + U₁U₃′ Y_{t−1} U₄U₂′ + Σⱼ Φ₁ⱼ ΔY_{t−j} Φ₂ⱼ′ + E_t. Series are the N cells, row by
    row."""

    u3: Rows
    """The rows' cointegrating vectors, N₁ × r₁. For a rank of 0, an empty row for each."""
    u4: Rows
    """The columns' cointegrating vectors, N₂ × r₂."""
    u1: Rows | None = None
    """The rows' adjustment coefficients, N₁ × r₁."""
    u2: Rows | None = None
    """The columns' adjustment coefficients, N₂ × r₂."""
    alpha: Rows | None = None
    """In place of `u1` and `u2`: each cell's adjustment to each relation, N × r₁r₂."""
    phi1: list[Rows] | None = None
    """The rows' short run, lags × N₁ × N₁; none by default."""
    phi2: list[Rows] | None = None
    """The columns' short run, lags × N₂ × N₂."""
    gamma: list[Rows] | None = None
    """In place of `phi1` and `phi2`: lags × N × N, as in `fit.free.gamma` or `fit.phi`."""
    d: Rows | None = None
    """The constant, N₁ × N₂; 0 by default."""
    sigma1: Rows | None = None
    """The rows' factor of the errors' covariance; the identity matrix by default."""
    sigma2: Rows | None = None
    """The columns' factor."""
    sigma: Rows | None = None
    """In place of `sigma1` and `sigma2`: N × N."""


@read_once
def read_system(system: Mapping[str, Any]) -> ErrorCorrection:
    given = Given(system, MecmSystem)
    u3, u4 = _vectors(given)
    (n_rows, n_columns), cells = (len(u3), len(u4)), len(u3) * len(u4)
    beta = np.kron(u3, u4).astype(np.float64)
    if _is_free(given, "alpha", "u1", "u2") or not beta.size:
        alpha = given.zeros_or("alpha", *beta.shape)
    else:
        alpha = np.kron(given.array("u1", *u3.shape), given.array("u2", *u4.shape)).astype(float)
    if _is_free(given, "gamma", "phi1", "phi2") or not ("phi1" in given or "phi2" in given):
        gamma = given.zeros_or("gamma", "lags", cells, cells)
    else:
        phi1 = given.array("phi1", "lags", n_rows, n_rows)
        phi2 = given.array("phi2", len(phi1), n_columns, n_columns)
        if len(phi1) * cells > _MOST_CELLS:
            raise given.fault("phi1", f"has too many lags for {cells} cells")
        gamma = np.einsum("lij,lkm->likjm", phi1, phi2).reshape(-1, cells, cells)
    if _is_free(given, "sigma", "sigma1", "sigma2"):
        root = given.covariance_root("sigma", cells)
    else:
        roots = given.covariance_root("sigma1", n_rows), given.covariance_root("sigma2", n_columns)
        root = np.kron(*roots).astype(np.float64)
    constant = given.zeros_or("d", n_rows, n_columns).ravel()
    model = ErrorCorrection(
        alpha, beta, gamma, constant, root, given.residuals(cells), Paths.of(given, cells)
    )
    model.check("alpha" if "alpha" in given else "u1 or u2", "u3 or u4")
    return model


def sizes(system: Mapping[str, Any]) -> dict[str, Any]:
    """The design's fields that the system sets."""
    lags = len(read_system(system).gamma)
    shape, ranks = zip(*(side.shape for side in _vectors(Given(system, MecmSystem))), strict=True)
    return {"shape": list(shape), "ranks": list(ranks), "lags": lags}


def _vectors(given: Given) -> tuple[Array, Array]:
    u3, u4 = given.array("u3", "rows", "row rank"), given.array("u4", "columns", "column rank")
    for name, (size, rank) in (("u3", u3.shape), ("u4", u4.shape)):
        if not size or rank > size:
            raise given.fault(name, f"must have a column for each relation, not {size} × {rank}")
    if len(u3) * len(u4) > _MOST_CELLS:
        raise given.fault(
            "u3", f"and u4 make {len(u3) * len(u4)} cells; the limit is {_MOST_CELLS}"
        )
    if bool(u3.size) != bool(u4.size):
        raise given.fault("u3", "and u4 must both have relations, or both have none")
    return u3, u4


def _is_free(given: Given, whole: str, *factors: str) -> bool:
    """Whether a matrix is given whole, and not as the factors of a Kronecker product."""
    if whole in given and any(len(given.items_of(factor)) for factor in factors):
        raise given.fault(whole, f"stands in place of {' and '.join(factors)}; give only one form")
    return whole in given
