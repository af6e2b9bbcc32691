from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space
from statsmodels.tsa.vector_ar.vecm import VECM

from core.mecm.fitting.moments import sample_moments, stack_blocks
from core.mecm.fitting.parameters import identify
from core.mecm.fitting.search import MultistartSearch
from core.mecm.fitting.standard_errors import standard_errors
from core.mecm.selection.candidates import neighbouring_pairs

NAMES = "u1", "u2", "u3", "u4", "phi1", "phi2"


def fitted(series, ranks, lags):
    moments = sample_moments(series, lags)
    search = MultistartSearch(moments, neighbouring_pairs(moments.shape, [ranks]), starts=2)
    return identify(search.parameters(ranks)), moments


def textbook(identified, series):
    """The sandwich from numerical derivatives of every residual, within the constraints."""
    fit = identified.parameters
    matrices = [getattr(fit, name) for name in NAMES]
    ends = np.cumsum([matrix.size for matrix in matrices])

    def split(vector):
        parts = zip(NAMES, np.split(vector, ends[:-1]), matrices, strict=True)
        return {name: part.reshape(matrix.shape) for name, part, matrix in parts}

    def derivative(function):
        at = np.concatenate([matrix.ravel() for matrix in matrices])
        moved = [
            function(replace(fit, **split(at + step))) - function(replace(fit, **split(at - step)))
            for step in 1e-5 * np.eye(len(at))
        ]
        return np.stack(moved, axis=-1) / 2e-5

    def constraints(p):
        fixed = p.u3[list(identified.row_pivots)], p.u4[list(identified.column_pivots)]
        return np.hstack([*map(np.ravel, fixed), *(np.sum(m**2) for m in (p.u1, *p.phi1))])

    blocks = stack_blocks(series, fit.lags)
    blocks -= blocks.mean(axis=0)

    def residuals(p):
        return p.residuals(blocks, centred=True).reshape(len(blocks), -1)

    basis = null_space(derivative(constraints))
    jacobian = derivative(residuals) @ basis
    weighted = np.linalg.solve(np.kron(fit.sigma1, fit.sigma2), jacobian)
    omega = residuals(fit).T @ residuals(fit) / (len(blocks) - 1 - basis.shape[1] / fit.d.size)
    bread = basis @ np.linalg.inv((jacobian.mT @ weighted).sum(axis=0))
    covariance = bread @ (weighted.mT @ omega @ weighted).sum(axis=0) @ bread.T
    return split(np.sqrt(np.abs(np.diag(covariance))))


@pytest.mark.parametrize(("ranks", "lags"), [((1, 1), 0), ((2, 2), 2), ((3, 1), 1)])
def test_they_equal_the_sandwich_from_numerical_derivatives(draw, ranks, lags):
    series, _ = draw(shape=(3, 4), ranks=ranks, lags=lags, unstructured_errors=True)
    identified, moments = fitted(series, ranks, lags)
    found, expected = standard_errors(identified, moments), textbook(identified, series)
    for name in NAMES[:4]:
        np.testing.assert_allclose(getattr(found, name), expected[name], rtol=1e-5, atol=1e-8)


def test_a_single_column_has_the_errors_of_a_vecm():
    rng = np.random.default_rng(0)
    series = rng.standard_normal((2000, 3, 1)).cumsum(axis=0)
    series[:, 0] = series[:, 1] - 2 * series[:, 2] + rng.standard_normal((2000, 1))
    peer = VECM(series[:, :, 0], k_ar_diff=1, coint_rank=1, deterministic="co").fit()
    found = standard_errors(*fitted(series, (1, 1), 1))
    np.testing.assert_allclose(found.u3, peer.stderr_beta, rtol=0.01)


def test_those_of_the_vectors_follow_the_units(draw):
    series, _ = draw(shape=(3, 3), ranks=(1, 1))
    rows, columns = np.array([1, 1e6, 1e-5]), np.array([1, 1e-4, 1e3])
    plain = standard_errors(*fitted(series, (1, 1), 1))
    scaled = standard_errors(*fitted(series * np.outer(rows, columns), (1, 1), 1))
    np.testing.assert_allclose(scaled.u3 * rows[:, None], plain.u3, rtol=1e-3)
    np.testing.assert_allclose(scaled.u4 * columns[:, None], plain.u4, rtol=1e-3)


def test_there_are_none_without_relations_or_spare_observations(draw):
    series, _ = draw()
    assert standard_errors(*fitted(series, (0, 0), 1)) is None
    assert standard_errors(*fitted(series, (1, 2), 1), partialled=len(series)) is None
