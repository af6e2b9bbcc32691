"""The fit as it is reported: normalised, in the series' own units and with standard errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from core import result
from core.diagnostics.unit_roots import UnitRoot
from core.fitting.error_correction import half_lives, normalising_rows
from core.johansen.fitting.dynamics import Responses
from core.johansen.fitting.likelihood import ReducedRankFit
from core.johansen.fitting.regression import Regression, triangular_factor
from core.johansen.fitting.restrictions import (
    JohansenRatioTest,
    JohansenSeriesTests,
    RestrictionTests,
    with_free_terms,
)
from core.johansen.options import Options
from core.johansen.selection.lags import JohansenLagRow
from core.types import Array, IntArray

# The first r series never normalise β if they carry less than this share of some relation.
WEAKEST_NORMALISATION = 1e-3


@dataclass(frozen=True)
class RestrictedFit(JohansenRatioTest):
    """The test, and the estimates under the restriction."""

    alpha: Array
    beta: Array
    rho: Array
    normalised_on: list[str]


@dataclass(frozen=True)
class Fit(result.ReportedFit):
    """In the series' own units. The rows `normalised_on` of β form the identity matrix."""

    names: Sequence[str]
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
    relation_means: Array
    half_lives: list[float | None]
    lag_table: Sequence[JohansenLagRow] = ()
    unit_roots: Sequence[UnitRoot] = ()
    series_tests: Sequence[JohansenSeriesTests] = ()
    se_factor: float | None = None
    restrictions: Mapping[str, RestrictedFit] | None = None
    impulse_responses: Responses | None = None

    def weighted_beta(self) -> Array:
        """In units of the errors."""
        weighted: Array = self.beta * np.sqrt(np.diag(self.sigma))[:, None]
        return weighted


Result = result.Result[int, Fit, Options]


def describe_fit(working: ReducedRankFit, names: Sequence[str]) -> Fit:
    regression, rank = working.regression, working.rank
    specification, scale = regression.specification, regression.scale
    tied = specification.n_restricted
    sigma = working.residuals.T @ working.residuals / regression.n_residuals
    spreads = np.sqrt(np.diag(sigma))

    def normalised(rows: IntArray) -> tuple[Array, Array]:
        _, vectors, block = _normalise(regression, working.alpha, working.beta, rows)
        return vectors[tied:], _vector_errors(working, block, tied + rows)[tied:]

    weighted = working.beta[tied:] * spreads[:, None]
    rows = normalising_rows(weighted, WEAKEST_NORMALISATION, normalised)
    alpha, vectors, block = _normalise(regression, working.alpha, working.beta, rows)
    alpha_se = np.outer(spreads * scale, np.linalg.norm(block, axis=1))
    vectors_se = _vector_errors(working, block, tied + rows)
    process = working.process()
    phi = working.short_run[:, : specification.n_unrestricted].copy()
    if specification.n_powers:
        phi[:, 0] -= process.pi @ (regression.origin / scale)
    phi[:, specification.n_powers :] /= specification.adjustments.free_units

    in_working_units = vectors[tied:] * scale[:, None]
    relations = (regression.levels + regression.origin / scale) @ in_working_units
    relations += specification.terms(1, len(relations) + 1)[1].T @ vectors[:tied]
    ordinary = np.delete(relations, specification.adjustments.terms.outliers, axis=0)
    return Fit(
        names=names,
        rank=rank,
        lags=specification.lags,
        n_residuals=regression.n_residuals,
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
        relation_means=ordinary.mean(axis=0),
        half_lives=half_lives(alpha / scale[:, None], in_working_units, process.gamma, sigma),
    )


def restricted_fits(
    tests: RestrictionTests,
    working: ReducedRankFit,
    matrices: Mapping[str, Array],
    names: Sequence[str],
) -> dict[str, RestrictedFit]:
    """Under each of `matrices`, and under both."""
    regression = working.regression
    tied, spreads = regression.specification.n_restricted, working.residuals.std(axis=0)
    h, a = matrices.get("beta"), matrices.get("alpha")
    if h is not None:
        h = np.linalg.inv(_to_units(regression)) @ with_free_terms(h, len(names), tied)
    if a is not None:
        a = a / regression.scale[:, None]
    hypotheses = {"beta": (h, None), "alpha": (None, a), "both": (h, a)}
    fits = {}
    for name in [*matrices, "both"] if len(matrices) > 1 else matrices:
        test, alpha, beta = tests.restricted(*hypotheses[name])
        weighted = beta[tied:] * spreads[:, None]
        rows = normalising_rows(weighted, WEAKEST_NORMALISATION)
        alpha, vectors, _ = _normalise(regression, alpha, beta, rows)
        fits[name] = RestrictedFit(
            **vars(test),
            alpha=alpha,
            beta=vectors[tied:],
            rho=vectors[:tied],
            normalised_on=[names[row] for row in rows],
        )
    return fits


def _to_units(regression: Regression) -> Array:
    """Takes (ρ, β) from working units to the series' own, where y = origin + scale·levels."""
    tied = regression.specification.n_restricted
    to_units = np.diag(np.concatenate([np.ones(tied), 1 / regression.scale]))
    if regression.specification.deterministic == "restricted_constant":
        to_units[0, tied:] = -regression.origin / regression.scale
    return to_units


def _normalise(
    regression: Regression, alpha: Array, beta: Array, rows: IntArray
) -> tuple[Array, Array, Array]:
    """α and (ρ, β) in the series' own units, and the block of β that became the identity."""
    fixed = regression.specification.n_restricted + rows
    block = beta[fixed] / regression.scale[rows, None]
    vectors = _to_units(regression) @ np.linalg.solve(block.T, beta.T).T
    vectors[fixed] = np.eye(len(rows))
    return regression.scale[:, None] * (alpha @ block.T), vectors, block


def _vector_errors(working: ReducedRankFit, block: Array, fixed: IntArray) -> Array:
    """The free rows H′β are mixed normal with variance (α′Σ⁻¹α)⁻¹ ⊗ (H′R₁R₁′H)⁻¹."""
    regression = working.regression
    n_series, to_units = regression.n_series, _to_units(regression)
    long = slice(regression.specification.n_short_run(n_series), -n_series)
    free = np.setdiff1d(np.arange(len(to_units)), fixed)
    if not (free.size and fixed.size):
        return np.zeros((len(to_units), fixed.size))
    levels_root = triangular_factor(regression.factor[long, long][free])
    by_row = solve_triangular(levels_root, to_units[:, free].T, lower=True)
    sigma_root = triangular_factor(working.residuals.T) / np.sqrt(regression.n_residuals)
    speeds_root = triangular_factor(solve_triangular(sigma_root, working.alpha, lower=True).T)
    by_column = solve_triangular(speeds_root, np.linalg.inv(block), lower=True)
    return np.outer(np.linalg.norm(by_row, axis=0), np.linalg.norm(by_column, axis=0))
