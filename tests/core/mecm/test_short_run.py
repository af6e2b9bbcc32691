"""The unrestricted short run of Remark 2."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import mecm
from core.errors import InputError
from tests.reference import mecm as reference

FREE = {"short_run": "unrestricted"}


@pytest.fixture(scope="module")
def system(draw):
    truth, rng = draw(ranks=(1, 1))[1], np.random.default_rng(3)
    phi = rng.normal(0, 0.2, (1, 6, 6))
    truth = replace(truth, phi1=truth.phi1[:0], phi2=truth.phi2[:0], phi=phi, d=truth.d + 0.1)
    assert truth.spectral_radius() < 1
    return truth.continue_series(np.zeros((2, 2, 3)), truth.errors(1500, rng)), truth


def test_the_ranks_the_lags_and_the_matrix_are_found(system):
    series, truth = system
    result = mecm.estimate(series, **FREE)
    assert (result.estimate, result.fit.lags, len(result.fit.phi1)) == ((1, 1), 1, 0)
    assert_allclose(result.fit.phi, truth.phi, atol=0.1)
    assert result.methods["bic"].table[0].n_parameters == 36
    assert result.fit.kronecker_check.p_value > 0.01
    assert result.fit.u3_se.max() > 0
    advice = {one.code: one.message for one in mecm.estimate(series, lags=1).warnings}
    assert "columns: the short run." in advice["kronecker_misfit"]


@pytest.mark.parametrize("seasons", [1, 4])
def test_given_the_relations_the_rest_is_least_squares(system, seasons):
    series = system[0][:200]
    fit = mecm.estimate(series, lags=2, ranks=(1, 2), seasons=seasons, **FREE).fit
    levels = series.reshape(200, 6)
    changes, dummies = np.diff(levels, axis=0), np.eye(seasons)[np.arange(198) % seasons]
    pull = levels[2:] @ np.kron(fit.u1 @ fit.u3.T, fit.u2 @ fit.u4.T).T
    regressors = np.hstack([changes[1:], changes[:-1], dummies])
    solution = np.linalg.lstsq(regressors[:-1], changes[2:] - pull[:-1])[0]
    assert_allclose(np.hstack(list(fit.phi)), solution[:12].T, atol=1e-7)
    assert_allclose(fit.forecast[0].ravel(), levels[-1] + pull[-1] + regressors[-1] @ solution)


def test_a_single_column_is_johansens_model(system):
    series = system[0][:200].reshape(200, 6, 1)
    fit = mecm.estimate(series, lags=2, ranks=(2, 1), **FREE).fit
    assert fit.log_likelihood == pytest.approx(reference.vecm_log_likelihood(series[:, :, 0], 2, 2))


def test_with_no_lags_the_two_models_are_one(system):
    free, usual = (mecm.estimate(system[0][:200], lags=0, **more).fit for more in (FREE, {}))
    assert (free.log_likelihood, free.phi.shape) == (usual.log_likelihood, (0, 6, 6))


def test_it_needs_more_observations(system):
    with pytest.raises(InputError, match=r"26 observations .* unrestricted short run"):
        mecm.estimate(system[0][:24], lags=2, **FREE)
