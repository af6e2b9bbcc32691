"""The fit as it is reported: normalised, in the series' own units and with standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from core import result
from core.johansen.fitting import Restricted, restrict
from core.johansen.lags import JohansenLagRow
from core.johansen.options import Options
from core.johansen.regression import Regression, triangular_factor
from core.types import Array, IntArray

# The first r series normalise β unless they carry less than this share of some relation.
_WEAKEST_NORMALISATION = 1e-3


@dataclass(frozen=True)
class Fit:
    """In the series' own units. The rows `normalised_on` of β form the identity matrix."""

    rank: int
    lags: int
    n_residuals: int
    eigenvalues: Array
    alpha: Array
    alpha_se: Array
    beta: Array
    beta_se: Array
    rho: Array
    rho_se: Array
    normalised_on: list[str]
    restricted_terms: list[str]
    unrestricted_terms: list[str]
    pi: Array
    gamma: Array
    phi: Array
    sigma: Array
    log_likelihood: float
    largest_free_root: float
    residuals: Array
    # β′y_t + ρ′d_{t+1} for every observation: the error that the next change corrects.
    cointegrated_series: Array
    lag_table: Sequence[JohansenLagRow]


Result = result.Result[int, Fit, Options]


def fit_rank(
    regression: Regression,
    rank: int,
    names: Sequence[str],
    lag_table: Sequence[JohansenLagRow] = (),
) -> Fit:
    working = restrict(regression, rank)
    specification, scale = regression.specification, regression.scale
    tied = specification.n_restricted
    sigma = working.residuals.T @ working.residuals / regression.n

    rows = _normalising_rows(working.beta[tied:] * np.sqrt(np.diag(sigma))[:, None])
    block = working.beta[tied + rows] / scale[rows, None]
    stacked = np.linalg.solve(block.T, working.beta.T).T
    alpha = working.alpha @ block.T
    inverse_moments = np.sum(block**2, axis=1)
    alpha_se = np.outer(np.sqrt(np.diag(sigma)) * scale, np.sqrt(inverse_moments))

    # From working units to the series' own: y = origin + scale·levels.
    to_units = np.diag(np.concatenate([np.ones(tied), 1 / scale]))
    if specification.deterministic == "restricted_constant":
        to_units[0, 1:] = -regression.origin / scale
    vectors = to_units @ stacked
    vectors[tied + rows] = np.eye(rank)
    vectors_se = _vector_errors(working, block, tied + rows, to_units)
    alpha = scale[:, None] * alpha
    process = working.process()
    phi = working.short_run[:, : specification.n_unrestricted].copy()
    if specification.n_powers:
        phi[:, 0] -= process.pi @ (regression.origin / scale)

    relations = (regression.levels + regression.origin / scale) @ stacked[tied:]
    relations += specification.terms(1, len(relations) + 1)[1].T @ vectors[:tied]
    return Fit(
        rank=rank,
        lags=specification.lags,
        n_residuals=regression.n,
        eigenvalues=regression.eigenvalues,
        alpha=alpha,
        alpha_se=alpha_se,
        beta=vectors[tied:],
        beta_se=vectors_se[tied:],
        rho=vectors[:tied],
        rho_se=vectors_se[:tied],
        normalised_on=[names[row] for row in rows],
        restricted_terms=specification.restricted_names(),
        unrestricted_terms=specification.unrestricted_names(),
        pi=process.pi * (scale[:, None] / scale),
        gamma=process.gamma * (scale[:, None] / scale),
        phi=scale[:, None] * phi,
        sigma=sigma * np.outer(scale, scale),
        log_likelihood=float(regression.log_likelihoods()[rank]),
        largest_free_root=process.largest_free_root(rank),
        residuals=working.residuals * scale,
        cointegrated_series=relations,
        lag_table=lag_table,
    )


def _normalising_rows(beta: Array) -> IntArray:
    rank = beta.shape[1]
    basis = np.linalg.qr(beta)[0]
    if rank == 0 or np.linalg.svdvals(basis[:rank])[-1] > _WEAKEST_NORMALISATION:
        return np.arange(rank)
    return np.sort(qr(basis.T, mode="r", pivoting=True)[1][:rank]).astype(np.int64)


def _vector_errors(working: Restricted, block: Array, fixed: IntArray, to_units: Array) -> Array:
    """The free rows H′β are mixed normal with variance (α′Σ⁻¹α)⁻¹ ⊗ (H′R₁R₁′H)⁻¹."""
    regression = working.regression
    n_series = regression.n_series
    long = slice(regression.specification.n_short_run(n_series), -n_series)
    free = np.setdiff1d(np.arange(len(to_units)), fixed)
    if not (free.size and fixed.size):
        return np.zeros((len(to_units), fixed.size))
    levels_root = triangular_factor(regression.factor[long, long][free])
    by_row = solve_triangular(levels_root, to_units[:, free].T, lower=True)
    sigma_root = triangular_factor(working.residuals.T) / np.sqrt(regression.n)
    speeds_root = triangular_factor(solve_triangular(sigma_root, working.alpha, lower=True).T)
    by_column = solve_triangular(speeds_root, np.linalg.inv(block), lower=True)
    return np.outer(np.linalg.norm(by_row, axis=0), np.linalg.norm(by_column, axis=0))
