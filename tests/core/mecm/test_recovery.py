from dataclasses import replace

import numpy as np
import pytest

from core.mecm import fit
from core.mecm.diagnostics.recovery import candidate_model, recover_once, weakened


def long_run(parameters):
    alpha, beta, _ = parameters.vector_form()
    return alpha @ beta.T


def test_weakening_removes_the_faint_relation_whatever_the_basis(draw):
    series, truth = draw(n_obs=400, shape=(3, 3), ranks=(2, 1), lags=0)
    strong = replace(truth, u1=truth.u1 * [1, 0])
    mixing = np.array([[1.0, 2.0], [-3.0, 0.5]])
    faint = replace(
        truth, u1=(truth.u1 * [1, 1e-4]) @ mixing, u3=truth.u3 @ np.linalg.inv(mixing).T
    )
    cut = weakened(faint, series, (1, 1), 0.0)
    assert np.linalg.matrix_rank(cut.u1, tol=1e-10) == 1
    assert long_run(cut) == pytest.approx(long_run(strong), abs=1e-3)
    assert long_run(weakened(faint, series, (1, 1), 1.0)) == pytest.approx(long_run(faint))


def test_weakening_keeps_the_mean_change(draw):
    series, truth = draw(lags=0, ranks=(2, 2), drift=0.5)

    def mean_change(p):
        return p.d + p.u1 @ p.cointegrated(series + 5).mean(axis=0) @ p.u2.T

    for kept in (0, 0), (1, 1):
        assert mean_change(weakened(truth, series + 5, kept, 0.3)) == pytest.approx(
            mean_change(truth)
        )


def test_relations_fitted_to_noise_are_not_recovered(draw, settings):
    series, _ = draw(n_obs=60, shape=(3, 4), ranks=(0, 0), lags=0)
    quick = settings(methods=("pooled_trace",), starts=2)
    fitted = fit(series, quick)
    assert fitted.headline == (0, 0)
    reached = {ranks: c.log_likelihood for ranks, c in fitted.maxima.candidates.items()}
    model = candidate_model(
        series, quick, candidate=(2, 3), estimate=(0, 0), log_likelihoods=reached
    )
    rng = np.random.default_rng(0)
    assert sum(recover_once(series, model, quick, rng) == (0, 0) for _ in range(10)) >= 7
