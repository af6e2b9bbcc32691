import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.banded import bands
from core.banded.fitting.yule_walker import (
    Equations,
    reduced_equations,
    sample_equations,
    yule_walker,
)
from core.banded.process import Process
from core.banded.selection.ratio import ratio_rule, residual_sums
from core.checks import standardise
from tests.reference import banded as reference


def population(process, count):
    size = len(process.a)
    correlated = 0.5 ** np.abs(np.subtract.outer(range(size), range(size)))
    a, b = bands.to_dense(process.a), bands.to_dense(process.b)
    return reference.autocovariances(a, b, correlated, count)


def assert_recovered(found, truth):
    """The 2k − 1 rows next to the first are not identified: some mix of earlier equations fits
    within their bands and can be added to theirs. So too next to the last. Φ is exact."""
    k, size = truth.bandwidth, len(truth.a)
    identified = [0, *range(2 * k, size - 2 * k), size - 1]
    assert_allclose(found.a[identified], truth.a[identified], atol=1e-8)
    assert_allclose(found.b[identified], truth.b[identified], atol=1e-8)
    assert_allclose(found.transition(), truth.transition(), atol=1e-8)


@pytest.mark.parametrize("case", [1, 2])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_population_covariances_give_a_and_b_exactly(draw, case, count):
    process, _ = draw(n_series=24, case=case)
    sigma = [matrix.T for matrix in population(process, count)]
    equations = Equations(np.vstack(sigma[1:]), np.vstack(sigma[:-1]))
    a, b = yule_walker(equations, 2)
    assert_recovered(Process(a, b), process)
    assert ratio_rule(residual_sums(equations, 4), 1e-20).row_bandwidths.max() == 2


def test_reduced_equations_are_exact_on_population_covariances(draw):
    process, _ = draw(n_series=16, bandwidth=1, case=2)
    process = Process(process.a, process.b / 3)
    sigma_0, sigma_1 = population(process, 1)
    # Short bursts between zeros whose sums of products are Σ₁ and Σ₀: pairs make up the first,
    # and lone observations the rest of the second.
    root, zeros = np.linalg.cholesky(sigma_0).T, np.zeros((16, 16))
    first, second = root / np.sqrt(2), np.linalg.solve(root.T, sigma_1.T) * np.sqrt(2)
    lone = np.linalg.cholesky(sigma_0 - first.T @ first - second.T @ second).T
    series = np.stack([first, second, zeros, lone, zeros], axis=1).reshape(-1, 16)
    a, b = reduced_equations(series, 1, 14)
    assert_recovered(Process(a, b), process)


def ill_conditioned(series):
    """A common random walk, some thousand times as large as the rest."""
    return series + 100 * np.random.default_rng(0).normal(size=(len(series), 1)).cumsum(axis=0)


@pytest.mark.parametrize(("n_obs", "n_series"), [(300, 14), (200, 45), (30, 50)])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("spoil", [np.asarray, ill_conditioned])
def test_the_fast_path_matches_the_textbook(draw, n_obs, n_series, count, spoil):
    series = spoil(draw(n_obs=n_obs, n_series=n_series)[1])
    found = yule_walker(sample_equations(series - series.mean(axis=0), count), 2)
    for band, expected in zip(found, reference.yule_walker(series, 2, count), strict=True):
        assert_allclose(bands.to_dense(band), expected, atol=1e-5)
    rss = residual_sums(sample_equations(standardise(series), count), 3)
    estimate, expected = reference.ratio_rule(series, 3, 0.0, count)
    assert_allclose(rss, expected, rtol=1e-5)
    assert ratio_rule(rss, 0.0).estimate == estimate


@pytest.mark.parametrize("kept", [4, 15])
def test_reduced_equations_match_the_textbook(draw, kept):
    series = draw(n_series=25)[1]
    found = reduced_equations(series - series.mean(axis=0), 2, kept)
    for band, expected in zip(found, reference.reduced_equations(series, 2, kept), strict=True):
        assert_allclose(bands.to_dense(band), expected, atol=1e-8)
