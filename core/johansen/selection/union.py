"""The statistics of the union bootstrap, which spend fewer parameters than Johansen's.

Γ is shrunk towards diagonal matrices G, so that each series keeps its own lags. Under Zellner's
g-prior around G, a share w of what the lags explain of Δy − ΣG_jΔy_{t−j} and of the levels is left
in them: w = 0 is Johansen's regression, and w = 1 fixes Γ at G. Empirical Bayes gives w = 1/F, at
most 1, for the F statistic of Γ = G. A Γ that is far from diagonal is thus hardly shrunk.

A trend in the relations is seldom needed and costs much power, so the statistics are also taken
without it. benchmarks/accuracy/johansen_ideas.py compares both steps with others.
"""

from typing import NamedTuple

import numpy as np

from core.johansen.fitting.regression import Regression, fast_triangular_factor
from core.types import Array

_ROUNDING = 64 * np.finfo(np.float64).eps


class Shrinkage(NamedTuple):
    """The target and the weight of the shrinkage, for each of a stack of samples."""

    # The diagonals of G, as lags × series.
    own_lags: Array
    # ΣG_jΔy_{t−j}, in the columns of the regression's factor that belong to the lags.
    own_part: Array
    # w, which is 0 where Γ is left free and 1 where it is fixed at G.
    weight: Array


def union_statistics(factors: Array, regression: Regression, rank: int) -> Array:
    """The trace statistic in each deterministic case, then the maximum-eigenvalue statistics.

    `factors` belong to samples with the specification of `regression`. Returns samples ×
    statistics.
    """
    specification, m = regression.specification, regression.n_series
    first, split = specification.n_unrestricted, specification.n_short_run(m)
    # With the trend last among the levels, the case without it just drops a column.
    order = [*range(factors.shape[1] - m - 1, split - 1, -1), *range(-m, 0)]
    rows, width = factors[:, order, first:], split - first
    if width and m > 1:
        shrunk = _shrinkage(factors, regression, rank)
        rows[:, -m:, :width] -= shrunk.own_part
        rows[..., :width] *= np.sqrt(shrunk.weight)[:, None, None]
    else:
        rows = rows[..., width:]
    changes = fast_triangular_factor(rows)[:, -m:]
    correlations = np.linalg.solve(fast_triangular_factor(changes), changes[..., :-m])
    cases = [correlations]
    if specification.deterministic == "restricted_trend":
        cases.append(correlations[..., :-1])
    eigenvalues = np.linalg.eigvalsh(np.stack([case @ case.mT for case in cases], axis=1))
    ratios = -regression.n_residuals * np.log1p(
        -np.minimum(eigenvalues[..., : m - rank], 1 - _ROUNDING)
    )
    return np.hstack([ratios.sum(axis=2), ratios[..., -1]])


def shrunk_lags(gamma: Array, regression: Regression, rank: int) -> Array:
    """Shrink `gamma` towards G, for the model that the bootstrap draws from.

    The factor is √(1 − w) and not 1 − w, so that it lies as far from G as the true Γ seems to.
    """
    if regression.n_series == 1:
        return gamma
    shrunk = _shrinkage(regression.factor[None], regression, rank)
    target = shrunk.own_lags[0, :, :, None] * np.eye(regression.n_series)
    moved: Array = target + np.sqrt(1 - shrunk.weight[0]) * (gamma - target)
    return moved


def _shrinkage(factors: Array, regression: Regression, rank: int) -> Shrinkage:
    """Fit G by generalised least squares, given Johansen's Π at this rank, and find w."""
    specification, m = regression.specification, regression.n_series
    first, split = specification.n_unrestricted, specification.n_short_run(m)
    explained, residuals = factors[:, -m:, first:split], factors[:, -m:, split:]
    if rank:
        cross, residual_factor = residuals[..., :-m], residuals[..., -m:]
        whitened = np.linalg.solve(residual_factor, cross)
        leading = np.linalg.eigh(whitened @ whitened.mT)[1][..., -rank:]
        corrected = residual_factor @ leading @ (leading.mT @ whitened)
        levels = factors[:, split:-m]
        pi = np.linalg.solve(levels[..., split:-m].mT, corrected.mT).mT
        explained = explained - pi @ levels[..., first:split]
        residuals = np.concatenate([cross - corrected, residual_factor], axis=2)
    whitener = np.linalg.inv(fast_triangular_factor(residuals))
    precision, lagged = whitener.mT @ whitener, factors[:, first:split, first:split]
    lags, width = specification.lags, split - first
    by_lag = lagged.reshape(-1, lags, m, width)
    # The slight ridge keeps nearly collinear series solvable.
    ridge = 1 + _ROUNDING * np.eye(width)
    normal = np.tile(precision, (lags, lags)) * (lagged @ lagged.mT) * ridge
    scores = np.einsum("sit,sjit->sji", precision @ explained, by_lag)
    own_lags = np.linalg.solve(normal, scores.reshape(-1, width, 1)).reshape(-1, lags, m)
    own_part = np.einsum("sji,sjit->sit", own_lags, by_lag)
    misfit = whitener @ (explained - own_part)
    wald = (regression.n_residuals - split - rank - m) * np.einsum("sit,sit->s", misfit, misfit)
    restrictions = width * (m - 1)
    return Shrinkage(own_lags, own_part, restrictions / np.maximum(wald, restrictions))
