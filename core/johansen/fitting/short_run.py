"""Inference on the short run: the standard errors of Γ and Φ, and tests of Granger causality."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtrc, fdtrc

from core.johansen.fitting.likelihood import ReducedRankFit, lag_matrices
from core.johansen.fitting.regression import Regression, is_nonsingular, triangular_factor
from core.johansen.fitting.restrictions import MOST_TESTED_SERIES
from core.types import Array


@dataclass(frozen=True)
class JohansenGrangerTest:
    """That the past of `cause` does not help to predict `effect`, given all the other series."""

    cause: str
    effect: str
    statistic: float
    """The Wald statistic, with the maximum likelihood variance of the errors."""
    degrees_of_freedom: int
    p_value: float
    """From the F distribution, which allows for the sample size."""
    asymptotic_p_value: float
    """From χ²."""


def short_run_errors(working: ReducedRankFit) -> tuple[Array, Array]:
    """The standard errors of Γ (lags × equations × series) and Φ (series × terms), in data units.

    β converges so fast that it counts as known. The rest is least squares on the short-run terms
    and the relations, with the maximum likelihood Σ, as in statsmodels.
    """
    regression = working.regression
    specification, scale, m = regression.specification, regression.scale, regression.n_series
    split = specification.n_short_run(m)
    regressors = np.vstack(
        [regression.factor[:split], working.beta.T @ regression.factor[split:-m]]
    )
    # Each column picks one reported coefficient out of those of the regression.
    picks = np.eye(len(regressors), split)
    if specification.n_powers:
        # The reported constant takes back the origin that was subtracted from the levels.
        picks[split:, 0] = -working.beta[-m:].T @ (regression.origin / scale)
    spreads = np.zeros(0)
    if split:
        spreads = np.linalg.norm(
            solve_triangular(triangular_factor(regressors), picks, lower=True), axis=0
        )
    errors = np.outer(scale * np.sqrt(np.mean(working.residuals**2, axis=0)), spreads)
    phi_se = errors[:, : specification.n_unrestricted].copy()
    phi_se[:, specification.n_powers :] /= specification.adjustments.unrestricted_units
    return lag_matrices(errors, specification) / scale, phi_se


def granger_tests(regression: Regression, names: Sequence[str]) -> list[JohansenGrangerTest]:
    """A test for each ordered pair; none for over 30 series, or if one more lag does not fit.

    The test is lag-augmented, after Toda and Yamamoto (1995): the VAR in levels, of order
    p = k + 1, is fitted with one lag more, and only the first p are tested. The statistic is then
    χ² whatever the rank. In the error correction form those p coefficients are Π + Γ₁, Γ₂ − Γ₁, …,
    Γ_p − Γ_{p−1}.
    """
    m, order = regression.n_series, regression.specification.lags + 1
    needed = regression.specification.with_lags(order).fewest_observations(m)
    if not 1 < m <= MOST_TESTED_SERIES or len(regression.levels) < needed:
        return []
    if not is_nonsingular(longer := regression.with_lags(order)):
        return []
    factor, n, size = longer.factor, longer.n_residuals, len(longer.factor) - m
    variances = np.sum(factor[-m:, -m:] ** 2, axis=1) / n
    tests = []
    for cause, name in enumerate(names):
        lagged = longer.specification.n_unrestricted + m * np.arange(order) + cause
        contrasts = np.zeros((size, order))
        contrasts[lagged, np.arange(order)] = 1
        contrasts[lagged[:-1], np.arange(1, order)] = -1
        contrasts[size - m + cause, 0] = 1
        tested = np.linalg.qr(solve_triangular(factor[:size, :size], contrasts, lower=True))[0]
        wald = np.sum((factor[-m:, :size] @ tested) ** 2, axis=1) / variances
        corrected = fdtrc(order, n - size, wald * (n - size) / (n * order))
        columns = zip(
            names, wald.tolist(), corrected.tolist(), chdtrc(order, wald).tolist(), strict=True
        )
        tests += [
            JohansenGrangerTest(name, effect, statistic, order, *p_values)
            for effect, statistic, *p_values in columns
            if effect != name
        ]
    return tests
