"""From a fit in working units to the reported one: normalised, in the data's units, with errors."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import solve_triangular

from core.fitting.error_correction import half_lives, normalising_rows
from core.johansen.fitting.likelihood import ReducedRankFit
from core.johansen.fitting.regression import Regression, triangular_factor
from core.johansen.fitting.restrictions import RestrictionTests, with_free_terms
from core.johansen.result import JohansenFit, JohansenRestrictedFit
from core.types import Array, IntArray

# The first r series never normalise β if they carry less than this share of some relation.
WEAKEST_NORMALISATION = 1e-3


def describe_fit(working: ReducedRankFit, names: Sequence[str]) -> JohansenFit:
    """The coefficients and their standard errors. The tests and the lag table are left empty."""
    regression, rank = working.regression, working.rank
    specification, scale = regression.specification, regression.scale
    n_terms = specification.n_restricted
    sigma = working.residuals.T @ working.residuals / regression.n_residuals
    error_sizes = np.sqrt(np.diag(sigma))

    def beta_and_errors(rows: IntArray) -> tuple[Array, Array]:
        _, vectors, block = _normalise(regression, working.alpha, working.beta, rows)
        return vectors[n_terms:], _vector_errors(working, block, n_terms + rows)[n_terms:]

    weighted = working.beta[n_terms:] * error_sizes[:, None]
    rows = normalising_rows(weighted, WEAKEST_NORMALISATION, beta_and_errors)
    alpha, vectors, block = _normalise(regression, working.alpha, working.beta, rows)
    # Given β, α is a least-squares coefficient on regressors that are orthonormal in working units.
    alpha_se = np.outer(error_sizes * scale, np.linalg.norm(block, axis=1))
    vectors_se = _vector_errors(working, block, n_terms + rows)
    process = working.process()
    phi = working.short_run[:, : specification.n_unrestricted].copy()
    if specification.n_powers:
        # The constant takes back the origin that was subtracted from the levels.
        phi[:, 0] -= process.pi @ (regression.origin / scale)
    phi[:, specification.n_powers :] /= specification.adjustments.unrestricted_units

    working_beta = vectors[n_terms:] * scale[:, None]
    relations = (regression.levels + regression.origin / scale) @ working_beta
    relations += specification.terms(1, len(relations) + 1)[1].T @ vectors[:n_terms]
    without_outliers = np.delete(relations, specification.adjustments.terms.outliers, axis=0)
    return JohansenFit(
        names=names,
        rank=rank,
        lags=specification.lags,
        n_residuals=regression.n_residuals,
        eigenvalues=regression.eigenvalues,
        alpha=alpha,
        alpha_se=alpha_se,
        beta=vectors[n_terms:],
        beta_se=vectors_se[n_terms:],
        rho=vectors[:n_terms],
        rho_se=vectors_se[:n_terms],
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
        relation_means=without_outliers.mean(axis=0),
        half_lives=half_lives(alpha / scale[:, None], working_beta, process.gamma, sigma),
        lag_table=(),
    )


def restricted_fits(
    tests: RestrictionTests,
    working: ReducedRankFit,
    matrices: Mapping[str, Array],
    names: Sequence[str],
) -> dict[str, JohansenRestrictedFit]:
    """Test and fit under H ("beta") and A ("alpha") in `matrices`, and under both together."""
    regression = working.regression
    n_terms, error_sizes = regression.specification.n_restricted, working.residuals.std(axis=0)
    h, a = matrices.get("beta"), matrices.get("alpha")
    if h is not None:
        h = np.linalg.inv(to_data_units(regression)) @ with_free_terms(h, len(names), n_terms)
    if a is not None:
        a = a / regression.scale[:, None]
    hypotheses = {"beta": (h, None), "alpha": (None, a), "both": (h, a)}
    fits = {}
    for name in [*matrices, "both"] if len(matrices) > 1 else matrices:
        test, alpha, beta = tests.restricted(*hypotheses[name])
        rows = normalising_rows(beta[n_terms:] * error_sizes[:, None], WEAKEST_NORMALISATION)
        alpha, vectors, _ = _normalise(regression, alpha, beta, rows)
        fits[name] = JohansenRestrictedFit(
            **vars(test),
            alpha=alpha,
            beta=vectors[n_terms:],
            rho=vectors[:n_terms],
            normalised_on=[names[row] for row in rows],
        )
    return fits


def to_data_units(regression: Regression) -> Array:
    """The matrix that takes ρ stacked on β from working units to the data's own."""
    n_terms = regression.specification.n_restricted
    matrix = np.diag(np.concatenate([np.ones(n_terms), 1 / regression.scale]))
    if regression.specification.deterministic == "restricted_constant":
        matrix[0, n_terms:] = -regression.origin / regression.scale
    return matrix


def _normalise(
    regression: Regression, alpha: Array, beta: Array, rows: IntArray
) -> tuple[Array, Array, Array]:
    """Make these series' rows of β the identity matrix.

    Returns α and ρ stacked on β, both in the data's units, and the block that was divided out.
    """
    fixed = regression.specification.n_restricted + rows
    block = beta[fixed] / regression.scale[rows, None]
    vectors = to_data_units(regression) @ np.linalg.solve(block.T, beta.T).T
    vectors[fixed] = np.eye(len(rows))
    return regression.scale[:, None] * (alpha @ block.T), vectors, block


def _vector_errors(working: ReducedRankFit, block: Array, fixed: IntArray) -> Array:
    """The standard errors of ρ stacked on β, whose rows `fixed` are normalised.

    The free rows H′β are mixed normal with variance (α′Σ⁻¹α)⁻¹ ⊗ (H′R₁R₁′H)⁻¹, where R₁ holds the
    levels' residuals on the short run (Johansen 1995, chapter 13).
    """
    regression = working.regression
    n_series, to_units = regression.n_series, to_data_units(regression)
    long_run = slice(regression.specification.n_short_run(n_series), -n_series)
    free = np.setdiff1d(np.arange(len(to_units)), fixed)
    if not (free.size and fixed.size):
        return np.zeros((len(to_units), fixed.size))
    levels_factor = triangular_factor(regression.factor[long_run, long_run][free])
    by_row = solve_triangular(levels_factor, to_units[:, free].T, lower=True)
    sigma_factor = triangular_factor(working.residuals.T) / np.sqrt(regression.n_residuals)
    alpha_factor = triangular_factor(solve_triangular(sigma_factor, working.alpha, lower=True).T)
    by_column = solve_triangular(alpha_factor, np.linalg.inv(block), lower=True)
    return np.outer(np.linalg.norm(by_row, axis=0), np.linalg.norm(by_column, axis=0))
