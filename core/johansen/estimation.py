"""The maximum likelihood fit at a given rank."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from core.johansen.process import Process
from core.johansen.regression import Regression, passes, triangular_factor
from core.johansen.specification import Specification
from core.types import Array, IntArray

# The first r series normalise β unless they carry less than this share of some relation.
_WEAKEST_NORMALISATION = 1e-3


@dataclass(frozen=True)
class Restricted:
    """A fit in the regression's working units, with `beta` stacking ρ on β and β′S₁₁β = I/n."""

    regression: Regression
    alpha: Array
    beta: Array
    # (Φ, Γ_1, …, Γ_k) side by side.
    short_run: Array
    residuals: Array

    def process(self) -> Process:
        pi = self.alpha @ self.beta[-self.regression.n_series :].T
        return Process(pi, lag_matrices(self.short_run, self.regression.specification))

    def deterministic_part(self) -> Array:
        """αρ′d_t + ΦD_t, as time × series."""
        specification = self.regression.specification
        free, tied = specification.terms(specification.lags + 1, len(self.regression.levels))
        part: Array = free.T @ self.short_run[:, : len(free)].T
        return part + tied.T @ (self.beta[: len(tied)] @ self.alpha.T)


@dataclass(frozen=True)
class Fit:
    """In the series' own units. The rows `normalised_on` of β form the identity matrix."""

    rank: int
    alpha: Array
    alpha_se: Array
    beta: Array
    beta_se: Array
    rho: Array
    rho_se: Array
    normalised_on: tuple[int, ...]
    pi: Array
    gamma: Array
    phi: Array
    sigma: Array
    log_likelihood: float
    largest_free_root: float
    residuals: Array
    # β′y_t + ρ′d_{t+1} for every observation: the error that the next change corrects.
    cointegrated_series: Array


def coefficients(
    factors: Array,
    specification: Specification,
    n_series: int,
    rank: int,
    strengths: Array | float = 1,
) -> tuple[Array, Array, Array]:
    """α, β and the short-run terms of `Restricted`, for one factor or a stack of them."""
    split = specification.n_short_run(n_series)
    short, long, changes = slice(split), slice(split, -n_series), slice(-n_series, None)
    cross = factors[..., changes, long]
    directions = np.zeros((*factors.shape[:-2], cross.shape[-1], 0))
    if rank:
        whitened = np.linalg.solve(factors[..., changes, changes], cross)
        directions = np.linalg.svd(whitened)[2][..., :rank, :].mT
    alpha = cross @ directions * strengths
    beta = _solve_transposed(factors[..., long, long], directions)
    left = factors[..., changes, short] - alpha @ (beta.mT @ factors[..., long, short])
    return alpha, beta, _solve_transposed(factors[..., short, short], left.mT).mT


def lag_matrices(short_run: Array, specification: Specification) -> Array:
    """Γ_1, …, Γ_k out of the short-run terms, as lags × series × series."""
    n_series = len(short_run)
    gamma = short_run[:, specification.n_unrestricted :]
    return gamma.reshape(n_series, specification.lags, n_series).swapaxes(0, 1)


def restrict(regression: Regression, rank: int, strengths: Array | float = 1) -> Restricted:
    """`strengths` multiply the columns of α; the short run is fitted given that."""
    n_series = regression.n_series
    alpha, beta, short_run = coefficients(
        regression.factor, regression.specification, n_series, rank, strengths
    )
    weights = np.hstack([-short_run, -alpha @ beta.T, np.eye(n_series)]).T
    parts = passes(regression.levels[None], regression.specification)
    residuals = np.concatenate([part[0].T @ weights for part in parts])
    return Restricted(regression, alpha, beta, short_run, residuals)


def fit_rank(regression: Regression, rank: int) -> Fit:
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
        alpha=alpha,
        alpha_se=alpha_se,
        beta=vectors[tied:],
        beta_se=vectors_se[tied:],
        rho=vectors[:tied],
        rho_se=vectors_se[:tied],
        normalised_on=tuple(rows.tolist()),
        pi=process.pi * (scale[:, None] / scale),
        gamma=process.gamma * (scale[:, None] / scale),
        phi=scale[:, None] * phi,
        sigma=sigma * np.outer(scale, scale),
        log_likelihood=float(regression.log_likelihoods()[rank]),
        largest_free_root=process.largest_free_root(rank),
        residuals=working.residuals * scale,
        cointegrated_series=relations,
    )


def _solve_transposed(factors: Array, right: Array) -> Array:
    return np.asarray(np.linalg.solve(factors.mT, right), dtype=np.float64)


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
