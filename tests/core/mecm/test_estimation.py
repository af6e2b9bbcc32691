from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

from core.errors import InputError
from core.mecm import estimate
from core.mecm.diagnostics.kronecker_check import check_kronecker
from core.mecm.fitting.moments import sample_moments
from core.mecm.fitting.parameters import identify
from core.mecm.fitting.search import MultistartSearch
from tests.reference import mecm as reference


@pytest.fixture
def run(settings, names_for):
    return lambda series, **changes: estimate(
        series, names_for(series), settings(**changes), horizon=3
    )


def codes(found):
    return {notice.code for notice in found.notices}


def walks(n_obs, *shape, seed=0):
    return np.random.default_rng(seed).standard_normal((n_obs, *shape)).cumsum(axis=0)


@pytest.mark.parametrize("seed", range(3))
def test_mixing_rows_and_columns_changes_only_the_coordinates(draw, run, seed):
    series, _ = draw(seed=seed)
    rng = np.random.default_rng(seed)
    left = rng.standard_normal((2, 2)) * [[1e9], [1e-6]]
    right = rng.standard_normal((3, 3)) * [[1], [1e-4], [1e3]]
    shift = rng.standard_normal((2, 3)) * 100
    plain, mixed = run(series, lags=None), run(left @ (series + shift) @ right.T, lags=None)

    assert mixed.chosen.ranks == plain.chosen.ranks
    assert mixed.sensitivity == plain.sensitivity
    jacobian = 3 * np.linalg.slogdet(left)[1] + 2 * np.linalg.slogdet(right)[1]
    tables = (found.fitted.selections["pooled_trace"].table for found in (plain, mixed))
    for before, after in zip(*tables, strict=True):
        moved = before.log_likelihood - plain.fitted.moments.n_residuals * jacobian
        assert after.log_likelihood == pytest.approx(moved, abs=1e-4)
        assert after.p_value == pytest.approx(before.p_value, abs=1e-4)
    assert mixed.kronecker_check.p_value == pytest.approx(plain.kronecker_check.p_value, abs=1e-4)
    np.testing.assert_allclose(mixed.forecast, left @ (plain.forecast + shift) @ right.T, rtol=1e-5)


def test_transposing_swaps_the_ranks(draw, run):
    series, _ = draw()
    plain, turned = run(series, lags=1).chosen, run(series.mT, lags=1).chosen
    assert (plain.ranks, turned.ranks) == ((1, 2), (2, 1))
    assert turned.log_likelihood == pytest.approx(plain.log_likelihood)


def test_identified_parameters_approach_the_truth(draw, run):
    series, truth = draw(n_obs=20_000, seed=2)
    found, truth = (
        run(series, lags=1, ranks=(1, 2)).identified.parameters,
        identify(truth).parameters,
    )
    np.testing.assert_array_equal(found.u3[:1], np.eye(1))
    np.testing.assert_array_equal(found.u4[:2], np.eye(2))
    assert [np.linalg.norm(m) for m in (found.sigma1, found.phi1[0])] == pytest.approx([1, 1])
    for ours, true in zip(found.vector_form(), truth.vector_form(), strict=True):
        np.testing.assert_allclose(ours, true, atol=0.03)
    np.testing.assert_allclose(found.sigma2, truth.sigma2, atol=0.03)


def test_a_singular_top_block_is_pivoted_by_name(run):
    series = walks(2000, 2, 2)
    series[:, 1] = np.diff(walks(2001, 2, seed=1), axis=0)
    found = run(series)
    assert (found.chosen.ranks, found.identified.row_pivots) == ((1, 2), (1,))
    assert "'b'" in next(notice.message for notice in found.notices if notice.code == "pivoted")


def test_forecasts_of_random_walks_have_a_closed_form(run):
    series = walks(200, 2, 3) + 50 + np.arange(200)[:, None, None]
    found = run(series, ranks=(0, 0))
    fit, steps = found.identified.parameters, np.arange(1, 4)[:, None, None]
    np.testing.assert_allclose(found.forecast, series[-1] + steps * (series[-1] - series[0]) / 199)
    variances = np.outer(np.diag(fit.sigma1), np.diag(fit.sigma2))
    np.testing.assert_allclose(found.forecast_se, np.sqrt(steps * variances))


def test_forecasts_leave_no_residual_and_their_errors_match_simulation(draw, run):
    series, _ = draw(lags=2)
    found = run(series, lags=2, ranks=(1, 2))
    fit, rng = found.identified.parameters, np.random.default_rng(0)
    future = reference.residuals(np.concatenate([series, found.forecast]), fit)[-3:]
    np.testing.assert_allclose(future, 0, atol=1e-9)
    paths = [fit.continue_series(series, fit.errors(3, rng)) for _ in range(1500)]
    np.testing.assert_allclose(found.forecast_se, np.std(paths, axis=0), rtol=0.08)


@pytest.mark.parametrize(("n_obs", "free"), [(200, True), (60, False)])
def test_the_kronecker_check_holds_its_level(draw, n_obs, free):
    checks = []
    for seed in range(40):
        moments = sample_moments(draw(n_obs, (3, 4), (1, 2), 0, seed=seed)[0], 0)
        checks.append(
            check_kronecker(
                moments, MultistartSearch(moments, [(1, 2)], starts=2).parameters((1, 2))
            )
        )
    assert {check.free_vectors for check in checks} == {free}
    assert kstest([check.p_value for check in checks], "uniform").pvalue > 0.01


def test_the_kronecker_check_compares_with_the_plain_vecm(draw, run):
    series, _ = draw(n_obs=400, unstructured_errors=True)
    found = run(series, lags=1, ranks=(1, 2))
    expected = reference.vecm_log_likelihood(series.reshape(400, 6), 2, 1)
    assert found.kronecker_check.unrestricted_log_likelihood == pytest.approx(expected)
    assert "kronecker_misfit" in codes(found)


def test_a_relation_across_rows_and_columns_is_noticed(run):
    series = walks(400, 2, 2)
    series[:, 1, 1] = series[:, 0, 0] + np.random.default_rng(1).standard_normal(400)
    assert run(series, ranks=(0, 0)).kronecker_check.finds_more_relations


def test_more_series_than_observations_skip_the_kronecker_check(run):
    found = run(walks(20, 5, 5), starts=0)
    assert (found.kronecker_check, found.chosen.ranks) == (None, (0, 0))
    assert "short_sample" in codes(found)


def test_doubtful_series_are_warned_about(run):
    series = walks(300, 2, 2)
    assert codes(run(series)) == set()
    assert {"looks_stationary", "full_rank"} <= codes(run(np.diff(series, axis=0)))
    series[:, 0, 0] = series[:, 0, 0].cumsum()
    assert "looks_i2" in codes(run(series))


def test_an_estimate_that_hinges_on_the_lags_is_warned_about(run):
    # Without lags, negatively correlated changes pass for error correction.
    shocks = np.random.default_rng(0).standard_normal((301, 2, 2))
    series = (shocks[1:] - 0.75 * shocks[:-1]).cumsum(axis=0)
    assert "sensitive_to_setting" in codes(run(series, lags=1))
    # The test is wrong with too few lags, so its disagreement says nothing.
    found = run(series, lags=2)
    assert [(row.value, row.estimate) for row in found.sensitivity] == [(1, (2, 1)), (3, (0, 0))]
    assert "sensitive_to_setting" not in codes(found)


@pytest.mark.parametrize(
    ("code", "make"),
    [
        ("constant_series", lambda y: 3.0),
        ("constant_series", lambda y: np.arange(len(y)) / 3),
        ("collinear_series", lambda y: y[:, 0, 0] - 2 * y[:, 0, 1] + np.arange(len(y))),
        ("collinear_series", lambda y: np.sin(np.arange(len(y)))),
        ("extreme_scale", lambda y: y[:, 1, 2] * 1e100),
    ],
)
def test_unusable_series_are_refused_by_name(run, code, make):
    series = walks(80, 2, 3)
    series[:, 1, 2] = make(series)
    with pytest.raises(InputError) as refusal:
        run(series, lags=1)
    assert (refusal.value.code, refusal.value.column) == (code, "b_u")


def test_a_dependent_row_is_refused_in_a_sample_wider_than_long(run):
    series = walks(20, 5, 5)
    series[:, 3] = series[:, 0] + series[:, 1]
    with pytest.raises(InputError, match="Matrix row 'd' is a linear combination of 'a', 'b'"):
        run(series)


@pytest.mark.parametrize(
    ("n_obs", "changes", "field"),
    [
        (9, {}, "series"),
        (30, {"lags": 5}, "lags"),
        (30, {"lags": None, "max_lags": 5}, "max_lags"),
        (30, {"ranks": (3, 1)}, "ranks"),
        (30, {"ranks": (0, 1)}, "ranks"),
        (30, {"min_rank": 3}, "min_rank"),
    ],
)
def test_impossible_settings_are_refused_by_field(run, n_obs, changes, field):
    with pytest.raises(InputError) as refusal:
        run(walks(n_obs, 2, 3), **changes)
    assert refusal.value.field == field


@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize(("ranks", "scale"), [((1, 1), 4.0), ((3, 1), 2.0), ((3, 4), 1.0)])
def test_the_design_has_exactly_the_unit_roots_that_its_ranks_imply(draw, ranks, scale, lags):
    _, truth = draw(20, (3, 4), ranks, lags, scale)
    alpha, beta, phi = truth.vector_form()
    terms = np.diff([-np.eye(12) - alpha @ beta.T, *phi, np.zeros((12, 12))], axis=0)
    companion = np.eye(12 * (lags + 1), k=-12)
    companion[:12] = np.hstack(terms)
    moduli = np.sort(np.abs(np.linalg.eigvals(companion)))[::-1]
    trends = 12 - ranks[0] * ranks[1]
    np.testing.assert_allclose(moduli[:trends], 1, atol=1e-6)
    assert moduli[trends] == pytest.approx(truth.spectral_radius(), abs=1e-6)
    assert moduli[trends] < 0.9
    np.testing.assert_allclose(truth.u1.T @ truth.u1, scale**2 * np.eye(ranks[0]), atol=1e-9)


def test_identification_keeps_the_model(draw):
    series, truth = draw()
    rescaled = replace(truth, u1=truth.u1 * -3, u2=truth.u2 / -3)
    identified = identify(rescaled).parameters
    expected = reference.log_likelihood(series, truth)
    assert reference.log_likelihood(series, identified) == pytest.approx(expected)
    np.testing.assert_allclose(identified.u1, identify(truth).parameters.u1)
