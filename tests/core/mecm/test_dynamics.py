"""Free dynamics and free variances, and the check that says which part misfits."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.vector_ar.vecm import VECM

from core import johansen, mecm
from core.errors import InputError
from core.mecm.diagnostics.misfit_parts import misfit_parts
from core.mecm.fitting.free_search import FreeSearch
from core.mecm.fitting.free_variances import WeightedFits
from core.mecm.fitting.moments import sample_moments
from core.mecm.options import Options
from core.mecm.selection.candidates import rank_pairs
from core.mecm.selection.neighbour_test import next_pairs
from core.mecm.selection.null_distributions import next_pair_moments
from core.mecm.selection.procedure import fit_near
from core.mecm.simulation.design import draw_system
from core.simulation.replication import Streams
from tests.reference import mecm as reference
from tests.tables import spreads

UNEQUAL = (0.3, 1, 2)
QUICK = {"starts": 2, "max_lags": 1}


@pytest.fixture(scope="module")
def unlike():
    series = spreads(1, shocks=UNEQUAL)
    return series, mecm.estimate(series, **QUICK)


def misfit(result):
    return next((one for one in result.warnings if one.code == "kronecker_misfit"), None)


def test_unlike_countries_get_free_dynamics_and_their_ranks(unlike):
    _, result = unlike
    assert (result.estimate, result.options.dynamics, misfit(result)) == ((1, 3), "free", None)
    assert_allclose(result.fit.free.u3.ravel(), [1, -1], atol=0.03)
    parts = result.fit.kronecker_check.parts
    assert parts.covariance < 1e-10 < 0.005 < min(parts.relations, parts.adjustment)
    # The spread adds its own variance to that of the walk.
    assert_allclose(result.fit.forecast_se[0, 1], np.hypot(1, UNEQUAL), rtol=0.2)


def test_the_released_fields_keep_the_papers_fit_and_the_options_reproduce(unlike):
    series, result = unlike
    assert reference.log_likelihood(series, result.fit) == pytest.approx(result.fit.log_likelihood)
    again = mecm.estimate(series, **vars(result.options))
    assert (again.estimate, again.options) == (result.estimate, result.options)
    assert_allclose(again.forecast.mean, result.forecast.mean, atol=1e-6)


def test_a_written_specification_is_told_which_dynamics_to_send(unlike):
    result = mecm.estimate(unlike[0], lags=0, starts=2)
    assert (result.options.dynamics, result.fit.free) == ("kronecker", None)
    assert misfit(result).severity == "caution"
    assert (
        'covariance. That can hide relations. To allow for it, add the options {"dynamics": "free"}'
        in misfit(result).message
    )
    assert ("dynamics", (1, 3)) in [(row.setting, row.estimate) for row in result.sensitivity]


def test_the_papers_dynamics_stay_where_they_hold():
    assert mecm.estimate(spreads(1), **QUICK).options.dynamics == "kronecker"


def test_relations_that_do_not_split_are_serious_and_get_johansens_rank():
    series = spreads(2, n_obs=300, shocks=(0.3, 0.3, 0.6))
    series[:, 1] += series[:, 0] * [0, 1, -0.5]
    warning = misfit(mecm.estimate(series, **QUICK))
    assert warning.severity == "serious"
    assert "gives rank 3" in warning.message
    options = json.loads(warning.message[warning.message.index("{") : -1])
    assert johansen.estimate(series.reshape(300, 6), **options).estimate == 3


@pytest.mark.parametrize("ranks", [(1, 1), (1, 2), (2, 2), (1, 3)])
def test_the_maxima_are_those_of_a_general_optimiser(ranks):
    series, rng = spreads(3, shocks=UNEQUAL), np.random.default_rng(0)

    def loss(vector):
        u3, u4 = vector[: 2 * ranks[0]].reshape(2, -1), vector[2 * ranks[0] :].reshape(3, -1)
        return -reference.free_fit(series, u3, u4, 1)[0]

    best = min(
        minimize(loss, rng.standard_normal(2 * ranks[0] + 3 * ranks[1])).fun for _ in range(3)
    )
    search = FreeSearch(sample_moments(series, 1), rank_pairs((2, 3)), starts=2)
    assert search.candidates[ranks].log_likelihood > -best - 0.01
    model = search.parameters(ranks).normalised()[0]
    log_likelihood, alpha, gamma, sigma = reference.free_fit(series, model.u3, model.u4, 1)
    assert search.candidates[ranks].log_likelihood == pytest.approx(log_likelihood, abs=0.01)
    assert_allclose(
        np.hstack([model.alpha, *model.gamma, model.sigma]),
        np.hstack([alpha, gamma, sigma]),
        atol=1e-8,
    )


def test_a_single_column_under_free_dynamics_is_a_vecm():
    series = spreads(0, n_obs=2000, shocks=[1])
    peer = VECM(series[:, :, 0], k_ar_diff=1, coint_rank=1, deterministic="co").fit()
    fit = mecm.estimate(series, lags=1, ranks=(1, 1), dynamics="free").fit
    assert_allclose(
        np.hstack([fit.free.u3, fit.free.alpha]), np.hstack([peer.beta, peer.alpha]), atol=1e-6
    )
    assert_allclose(fit.free.u3_se, peer.stderr_beta, rtol=0.02)
    assert_allclose(fit.free.alpha_se, peer.stderr_alpha, rtol=0.02)
    assert_allclose(fit.forecast[:, :, 0], peer.predict(8), atol=1e-6)


@pytest.mark.parametrize("dynamics", ["free", "free_variances"])
def test_the_units_of_rows_and_columns_do_not_matter(dynamics):
    series, units = spreads(4, shocks=UNEQUAL), np.outer([1e6, 1e-3], [1, 1e-4, 1e3])
    plain, scaled = (
        mecm.estimate(one, lags=1, seasons=4, breaks=[{"time": 80}], starts=2, dynamics=dynamics)
        for one in (series, series * units)
    )
    assert scaled.estimate == plain.estimate
    assert_allclose(scaled.forecast.upper / units, plain.forecast.upper, atol=1e-3)
    assert vars(scaled.fit.kronecker_check.parts) == pytest.approx(
        vars(plain.fit.kronecker_check.parts), abs=2e-3
    )


@pytest.mark.parametrize("part", ["adjustment", "short_run", "covariance"])
def test_only_the_part_that_misfits_is_rejected(part):
    design = mecm.Design(
        3000,
        (2, 3),
        (1, 2),
        1,
        volatility_ratio=5 if part == "covariance" else 1,
        speed_ratio=6 if part == "adjustment" else 1,
    )
    series, truth = mecm.simulate(design), draw_system(design, Streams(0)).parameters
    if part == "short_run":
        phi = np.diag([0.3, -0.3, 0, 0, 0.3, -0.3])[None]
        truth = replace(truth, phi1=truth.phi1[:0], phi2=truth.phi2[:0], phi=phi)
        series = truth.continue_series(series[:2], truth.errors(600, np.random.default_rng(0)))
    moments = sample_moments(series, 1)
    model = FreeSearch(moments, [(1, 2)], starts=2).parameters((1, 2))
    parts = vars(misfit_parts(moments, model, free_vectors=True))
    assert [name for name, p_value in parts.items() if p_value < 0.005] == [part]


def test_the_limits_of_the_free_test_are_sound_for_every_admitted_shape():
    for shape in [(1, 2), (1, 64), (2, 32), (3, 21), (5, 5), (8, 8)]:
        for ranks in rank_pairs(shape):
            for larger in next_pairs(ranks, shape):
                mean, variance = next_pair_moments(shape, ranks, larger)
                assert mean ** (2 / 3) < variance < 3 * mean, (shape, ranks, larger)


def test_walks_of_unequal_variance_get_no_relation_from_the_free_test():
    settings = Options(lags=0, starts=0, methods=["pooled_trace"], dynamics="free")
    samples = [spreads(seed, shocks=UNEQUAL, roots=1) for seed in range(15)]
    found = [mecm.fit(one, settings.settings(one.shape)).headline for one in samples]
    assert found.count((0, 0)) >= 14


def test_a_large_table_gets_free_variances_and_more_of_its_relations():
    shocks = np.geomspace(0.2, 2, 8)
    series = spreads(0, n_obs=75, shocks=shocks, roots=0)
    result = mecm.estimate(series, lags=0, starts=0, dynamics="auto", methods=["pooled_trace"])
    assert (result.options.dynamics, result.estimate) == ("free_variances", (1, 8))
    assert mecm.fit(series, Options(lags=0, starts=0).settings(series.shape)).headline != (1, 8)
    assert_allclose(result.fit.forecast_se[0, 1], np.hypot(1, shocks), rtol=0.35)


@pytest.mark.parametrize("short_run", ["kronecker", "unrestricted"])
def test_with_like_errors_the_weighted_fit_is_the_papers(draw, short_run):
    series, _ = draw(n_obs=5000)
    settings = Options(lags=1, starts=2, short_run=short_run).settings(series.shape)
    papers = fit_near(series, (1, 2), settings)
    fits = WeightedFits(
        replace(sample_moments(series, 1), free_lags=short_run != "kronecker"), papers
    )
    fits.fit(replace(papers, u1=0.5 * papers.u1))
    (alpha, beta, gamma), expected = fits.parameters((1, 2)).vector_form(), papers.vector_form()
    assert_allclose(alpha @ beta.T, expected[0] @ expected[1].T, atol=0.01)
    assert_allclose(gamma, expected[2], atol=0.01)


@pytest.mark.parametrize("dynamics", ["free", "free_variances"])
def test_confidence_draws_from_the_chosen_dynamics(dynamics):
    options = {"lags": 0, "starts": 0, "dynamics": dynamics, "placebo": True}
    result = mecm.estimate(
        spreads(0, shocks=UNEQUAL, roots=0.2), confidence={"draws": 3}, **options
    )
    rows = {row.candidate: row for row in result.confidence.candidates}
    assert (result.estimate, rows[1, 3].recovery_rate, rows[1, 2].failed) == ((1, 3), 1, 0)
    assert rows[2, 3].recovery_rate < 1


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((30, 3, 4), {"dynamics": "free"}),
        ((900, 9, 9), {"dynamics": "free"}),
        ((300, 2, 40), {"dynamics": "free_variances"}),
        ((100, 2, 2), {"dynamics": "free", "optimizer": "gradient_ascent"}),
    ],
)
def test_dynamics_that_cannot_be_carried_are_refused_by_name(shape, options):
    with pytest.raises(InputError) as refusal:
        mecm.estimate(np.random.default_rng(0).standard_normal(shape), **options)
    assert refusal.value.field == "dynamics"


def test_the_design_spreads_the_volatilities_and_the_speeds():
    walks = mecm.simulate(n_obs=5000, ranks=(0, 0), volatility_ratio=7)
    deviations = np.diff(walks, axis=0).std(axis=0)
    assert deviations.max() / deviations.min() == pytest.approx(7, rel=0.06)
    system = draw_system(mecm.Design(shape=(2, 3), ranks=(1, 3), speed_ratio=4), Streams(0))
    (alpha, beta, _), slowed = system.parameters.vector_form(), system.with_speeds.alpha
    assert_allclose(np.sort(np.diag(beta.T @ slowed) / np.diag(beta.T @ alpha)), [0.25, 0.5, 1])
