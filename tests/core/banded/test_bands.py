import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.banded import bands
from core.banded.process import Process
from core.banded.simulation.design import Design, draw_process, signal_to_noise
from tests.reference import banded as reference

SIZES = [(6, 1), (40, 3), (101, 2), (130, 35)]


def random_band(size, k, scale=1.0):
    return (
        scale * np.random.default_rng(size).normal(size=(size, 2 * k + 1)) * bands.inside(size, k)
    )


def test_storage_puts_element_i_j_at_k_plus_j_minus_i():
    band = np.array([[0.0, 1, 2], [3, 4, 5], [6, 7, 0]])
    assert bands.to_dense(band).tolist() == [[1, 2, 0], [3, 4, 5], [0, 6, 7]]


@pytest.mark.parametrize(("size", "k"), SIZES)
def test_band_algebra_matches_dense_algebra(size, k):
    band = bands.identity_minus(random_band(size, k, 0.2 / np.sqrt(k)))
    dense, mask = bands.to_dense(band), bands.to_dense(np.ones_like(band))
    value, gradient = bands.log_determinant(band)
    assert value == pytest.approx(np.linalg.slogdet(dense)[1])
    assert_allclose(bands.to_dense(gradient), np.linalg.inv(dense).T * mask, atol=1e-10)
    assert bands.spectral_norm(band) == pytest.approx(np.linalg.norm(dense, 2))
    left, right = np.random.default_rng(1).normal(size=(2, 9, size))
    products = bands.product_band(left, right, k)
    assert_allclose(bands.to_dense(products), left.T @ right * mask, atol=1e-12)


def test_a_matrix_past_a_singularity_has_no_log_determinant():
    assert bands.log_determinant(np.array([[0.0, 1, 2], [2, 1, 0]]))[0] == -np.inf


@pytest.mark.parametrize("size", [30, 260])
def test_a_process_matches_its_dense_form(size):
    process = draw_process(Design(n_obs=1, n_series=size, bandwidth=2), np.random.default_rng(2))
    a, b = bands.to_dense(process.a), bands.to_dense(process.b)
    phi = np.linalg.solve(np.eye(size) - a, b)
    assert process.spectral_radius() == pytest.approx(np.abs(np.linalg.eigvals(phi)).max())
    errors = np.random.default_rng(3).normal(size=(5, size))
    series = process.run(errors, np.zeros(size))
    assert_allclose(series[1:] - series[1:] @ a.T - series[:-1] @ b.T, errors[1:], atol=1e-12)
    assert_allclose(process.errors(series), errors[1:], atol=1e-12)


def test_the_radius_of_many_equal_roots():
    size = 300
    a = np.array([0.2, 0, 0.2]) * bands.inside(size, 1)
    b = np.array([0, 0.5, 0]) * bands.inside(size, 1)
    assert Process(a, b).spectral_radius() == pytest.approx(0.5 / 0.6, rel=2e-3)


@pytest.mark.parametrize("case", [1, 2])
def test_the_design_follows_the_paper(case):
    design = Design(n_obs=1, n_series=200, bandwidth=3, case=case)
    process = draw_process(design, np.random.default_rng(case))
    assert not process.a[:, 3].any()
    for band in (process.a, process.b):
        assert 0.4 <= np.linalg.norm(bands.to_dense(band), 2) <= 0.8
        outer, inner = np.abs(band[3:-3, [0, 6]]), np.abs(band[3:-3, [1, 2, 4, 5]])
        assert outer.max() / outer.min() == pytest.approx(1 if case == 1 else 2.5 / 1.5, rel=0.02)
        assert np.mean(inner == 0) == pytest.approx(0.4 if case == 1 else 0, abs=0.06)


def test_only_the_wide_rows_reach_the_bandwidth(draw):
    process, _ = draw(n_series=40, bandwidth=3, wide_rows=5)
    assert np.count_nonzero(process.b[:, [0, 1, 5, 6]].any(axis=1)) == 5


def test_errors_have_the_stated_correlation(draw):
    process, series = draw(n_obs=8_000, n_series=6, bandwidth=1, error_correlation=0.6)
    expected = 0.6 ** np.abs(np.subtract.outer(range(6), range(6)))
    assert_allclose(np.cov(process.errors(series).T), expected, atol=0.05)
    a, b = bands.to_dense(process.a), bands.to_dense(process.b)
    total = reference.autocovariances(a, b, expected, 0)[0]
    noise = reference.autocovariances(a, 0 * b, expected, 0)[0]
    assert signal_to_noise(process, 0.6) == pytest.approx(total.trace() / noise.trace())
