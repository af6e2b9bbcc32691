"""Maximum likelihood when each relation has restrictions of its own (Johansen 1995, chapter 7).

With α and the short run concentrated out, 2 ln L / n is a constant plus the `log_ratio`

    ln |β′S₁₁β| − ln |β′(S₁₁ − S₁₀S₀₀⁻¹S₀₁)β|.

It has no closed-form maximum over β_i ∈ S_i and can have several local ones, so a quasi-Newton
search is started from several points. The levels are whitened first, so that S₁₁ = I.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.linalg import block_diag, null_space

from core.johansen.fitting.fixed_coefficients import FixedCoefficients
from core.johansen.fitting.likelihood import ReducedRankFit
from core.johansen.fitting.restrictions import RestrictionTests
from core.types import Array, Matrix

# On random restrictions of 3 to 6 series, 100 starts found no higher maximum than these.
_STARTS = 20
# In the whitened levels, an angle this small means that a direction lies in the span of β.
_IN_SPAN = 1e-7


@dataclass(frozen=True, kw_only=True)
class JohansenRelationsFit:
    """The fit with some coefficients of each relation fixed, and its likelihood ratio test."""

    statistic: float
    degrees_of_freedom: int
    """0 where the restrictions only identify the relations, and so cannot be tested."""
    p_value: float | None
    """With the correction for the sample size. Null without degrees of freedom."""
    asymptotic_p_value: float | None
    identified: list[bool]
    """For each relation. One that is not identified can be mixed with the others at no cost, so its
    free coefficients mean nothing."""
    alpha: Matrix
    alpha_se: Matrix | None
    """Null unless every relation is identified."""
    beta: Matrix
    beta_se: list[list[float | None]]
    """Zero for a fixed coefficient, and null for a free one of an unidentified relation."""
    rho: Matrix
    rho_se: list[list[float | None]]
    normalised_on: list[str]
    """For each relation, the series that sets its scale."""


def fit_each_relation(
    working: ReducedRankFit,
    tests: RestrictionTests,
    fixed: FixedCoefficients,
    to_data_units: Array,
    names: Sequence[str],
) -> JohansenRelationsFit:
    """`to_data_units` takes ρ stacked on β from the regression's working units to the data's."""
    levels, changes = tests.levels, tests.changes
    whitened, triangle = np.linalg.qr(levels.T)
    to_white = triangle @ np.linalg.inv(to_data_units)
    explained = np.linalg.qr(changes.T)[0].T @ whitened
    unexplained = np.eye(len(levels)) - explained.T @ explained

    identified, degrees_of_freedom = fixed.identification()
    bases = [np.linalg.qr(to_white @ fixed.spanning_vectors(at))[0] for at in range(fixed.rank)]
    log_ratio, white = _maximise(bases, unexplained, triangle @ working.beta)
    for at in np.flatnonzero(np.logical_not(identified)):
        # Of its equally good values, take the one that shares nothing with the other relations.
        shared = _within_span(bases[at], np.delete(white, at, axis=1))
        white[:, at] -= shared @ (shared.T @ white[:, at])
    vectors, values = _normalised(np.linalg.solve(to_white, white), fixed, working.regression.scale)

    white = to_white @ vectors
    relations, n = white.T @ whitened.T, working.regression.n_residuals
    alpha = np.linalg.lstsq(relations.T, changes.T)[0].T
    residuals = changes - alpha @ relations
    sigma = residuals @ residuals.T / n
    errors = _vector_errors(
        values, to_white, white, alpha.T @ np.linalg.solve(sigma, alpha), identified
    )
    alpha_se = np.sqrt(np.outer(np.diag(sigma), np.diag(np.linalg.inv(white.T @ white))))
    scale, test = working.regression.scale[:, None], None
    if degrees_of_freedom:
        test = tests.ratio_test(log_ratio, degrees_of_freedom, 0)
    sizes = np.abs(np.nan_to_num(values[fixed.n_terms :]))
    # The first series that is fixed at ±1, or else at anything but 0.
    normalising = np.argmax(np.select([sizes == 1, sizes > 0], [2, 1]), axis=0)
    return JohansenRelationsFit(
        statistic=test.statistic if test else 0.0,
        degrees_of_freedom=degrees_of_freedom,
        p_value=test.p_value if test else None,
        asymptotic_p_value=test.asymptotic_p_value if test else None,
        identified=identified,
        alpha=scale * alpha,
        alpha_se=scale * alpha_se if all(identified) else None,
        beta=vectors[fixed.n_terms :],
        beta_se=errors[fixed.n_terms :],
        rho=vectors[: fixed.n_terms],
        rho_se=errors[: fixed.n_terms],
        normalised_on=[names[row] for row in normalising],
    )


def _maximise(
    bases: Sequence[Array], unexplained: Array, unrestricted: Array
) -> tuple[float, Array]:
    """The highest `log_ratio` with column i of β in the span of `bases[i]`, and that β."""
    design = np.asarray(block_diag(*bases), dtype=np.float64)

    def beta_of(parameters: Array) -> Array:
        return (design @ parameters).reshape(len(bases), -1).T

    def loss_and_gradient(parameters: Array) -> tuple[float, Array]:
        # The ratio depends on the span of β alone, and an orthonormal basis is the most stable.
        basis, triangle = np.linalg.qr(beta_of(parameters))
        moved = unexplained @ basis
        inner = basis.T @ moved
        gradient = 2 * np.linalg.pinv(triangle) @ (np.linalg.solve(inner, moved.T) - basis.T)
        return float(np.linalg.slogdet(inner)[1]), design.T @ gradient.ravel()

    rng, searches = np.random.default_rng(0), []
    for spread in np.geomspace(0.01, 3, _STARTS):
        # The starts lie near the unrestricted relations at first, and then ever farther away.
        mixed = unrestricted @ rng.standard_normal((len(bases), len(bases)))
        start = design.T @ (mixed + spread * rng.standard_normal(mixed.shape)).T.ravel()
        start = design.T @ (beta_of(start) / np.linalg.norm(beta_of(start), axis=0)).T.ravel()
        searches.append(
            scipy.optimize.minimize(loss_and_gradient, start, jac=True, method="BFGS", tol=1e-9)
        )
    best = min(searches, key=lambda search: search.fun)
    return -float(best.fun), beta_of(best.x)


def _within_span(basis: Array, vectors: Array) -> Array:
    """An orthonormal basis of what the span of the orthonormal `basis` shares with `vectors`."""
    cosines = np.linalg.qr(vectors)[0]
    outside = basis - cosines @ (cosines.T @ basis)
    _, sines, directions = np.linalg.svd(outside)
    shared: Array = basis @ directions[sines < _IN_SPAN].T
    return shared


def _normalised(vectors: Array, fixed: FixedCoefficients, scale: Array) -> tuple[Array, Array]:
    """The vectors at the scale of the fixed values, and those values.

    A relation that fixes no series at a value other than 0 is scaled to 1 in its largest series.
    """
    values = fixed.values.copy()
    for vector, column in zip(vectors.T, values.T, strict=True):
        if not np.nan_to_num(column).any():
            column[fixed.n_terms + np.argmax(np.abs(vector[fixed.n_terms :] * scale))] = 1
        largest = np.argmax(np.abs(np.nan_to_num(column)))
        vector *= column[largest] / vector[largest]
    return np.where(np.isnan(values), vectors, values), values


def _vector_errors(
    values: Array, to_white: Array, white: Array, weights: Array, identified: Sequence[bool]
) -> list[list[float | None]]:
    """The standard errors of ρ stacked on β. `weights` is α′Σ⁻¹α.

    The free coefficients φ of vec β = h + Hφ are mixed normal, with the information matrix
    H′(α′Σ⁻¹α ⊗ R₁R₁′)H (Johansen 1995, chapter 13).
    """
    free, directions = np.isnan(values), []
    for at, is_identified in enumerate(identified):
        moves = to_white[:, free[:, at]]
        if not is_identified:
            # Leave out the moves that only mix the relations, about which the data are silent.
            basis = np.linalg.qr(moves)[0]
            moves = basis @ null_space(_within_span(basis, white).T @ basis)
        directions.append(moves)
    design = np.asarray(block_diag(*directions), dtype=np.float64)
    lengths = np.linalg.norm(design, axis=0)
    information = (design / lengths).T @ np.kron(weights, np.eye(len(values))) @ (design / lengths)
    variances = np.diag(np.linalg.inv(information)) / lengths**2
    by_relation = np.split(np.sqrt(np.abs(variances)), np.cumsum([d.shape[1] for d in directions]))
    errors = np.zeros(values.shape)
    for at, is_identified in enumerate(identified):
        errors[free[:, at], at] = by_relation[at] if is_identified else np.nan
    return [[None if np.isnan(error) else float(error) for error in row] for row in errors]
