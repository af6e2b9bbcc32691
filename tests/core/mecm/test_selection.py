import numpy as np
import pytest
from scipy.stats import kstest

from core.mecm import fit
from core.mecm.fitting.moments import sample_moments
from core.mecm.fitting.search import MultistartSearch
from core.mecm.selection.candidates import competing_pairs, count_parameters, rank_pairs
from core.mecm.selection.lags import select_lags
from core.mecm.selection.methods import criterion
from core.mecm.selection.null_distributions import (
    first_relation_p_value,
    null_moments,
    trace_p_value,
)
from core.mecm.selection.pooled_trace import smallest_accepted


def test_parameters_are_counted_without_the_free_scales():
    assert count_parameters((3, 4), (0, 0), 0) == 0
    assert count_parameters((3, 4), (1, 1), 1) == (5 + 7 - 1) + (9 + 16 - 1)
    # A single row is a VECM, with r(2N − r) + pN² parameters.
    assert count_parameters((1, 5), (1, 2), 3) == 2 * 8 + 3 * 25


def test_criteria_follow_their_definitions(draw, settings):
    fitted = fit(draw(n_obs=102)[0], settings(methods=("aic", "bic", "hq"), lags=1))
    for name, penalty in {"aic": 2, "bic": np.log(100), "hq": 2 * np.log(np.log(100))}.items():
        table = fitted.selections[name].table
        expected = [-2 * row.log_likelihood + penalty * row.n_parameters for row in table]
        np.testing.assert_allclose([row.criterion for row in table], expected)
        assert fitted.selections[name].estimate == table[np.argmin(expected)].ranks


# Osterwald-Lenum (1992), Table 1.1*: 5% points with an unrestricted constant and no drift.
@pytest.mark.parametrize(
    ("trends", "trace", "largest"), [(1, 8.18, 8.18), (2, 17.95, 14.90), (4, 48.28, 27.14)]
)
def test_the_limits_for_one_row_are_johansens(trends, trace, largest):
    assert trace_p_value(trace, (1, trends), (0, 0)) == pytest.approx(0.05, abs=0.02)
    assert first_relation_p_value(largest, (1, trends)) == pytest.approx(0.05, abs=0.02)


def test_the_limits_stay_sound_beyond_the_simulated_shapes():
    for shape in [(1, 300), (2, 100), (30, 30), (25, 40)]:
        assert all(null_moments(shape, ranks).min() > 0 for ranks in rank_pairs(shape)[:-1])
        assert first_relation_p_value(1.0, shape) > 0.99
        assert first_relation_p_value(1e5, shape) < 1e-6


def test_p_values_are_uniform_where_the_limit_is_exact(settings):
    p_values = []
    for series in np.random.default_rng(0).standard_normal((60, 200, 2, 3)):
        series[:, 1] = series[:, 1].cumsum(axis=0)
        table = fit(series, settings(starts=0)).selections["pooled_trace"].table
        p_values.append(next(row.p_value for row in table if row.ranks == (1, 3)))
    assert kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.parametrize("ranks", [(0, 0), (1, 1), (3, 1), (1, 4), (2, 2), (3, 4)])
def test_finds_none_reduced_partly_full_and_full_ranks(draw, settings, ranks):
    series, _ = draw(n_obs=250, shape=(3, 4), ranks=ranks, lags=0, drift=0.2)
    assert fit(series, settings()).headline == ranks


def test_random_walks_of_unequal_variances_are_not_cointegrated(settings):
    rng = np.random.default_rng(2)
    found = []
    for _ in range(20):
        walks = rng.standard_normal((200, 3, 4)).cumsum(axis=0) * rng.lognormal(size=(3, 4))
        found.append(fit(walks, settings(starts=0)).headline)
    assert found.count((0, 0)) >= 19


def test_min_rank_rules_out_smaller_ranks(draw, settings):
    fitted = fit(draw(ranks=(0, 0), lags=0)[0], settings(min_rank=1))
    assert [found.estimate for found in fitted.selections.values()] == [(1, 1), (1, 1)]


def test_the_best_fitting_of_the_smallest_accepted_pairs_is_chosen():
    p_values = {(1, 1): 0.001, (1, 3): 0.02, (2, 2): 0.4, (2, 3): 0.9, (3, 4): 1.0}
    assert smallest_accepted(p_values, 0.01) == (2, 2)
    assert smallest_accepted(p_values, 0.0001) == (1, 1)


@pytest.mark.parametrize("name", ["bic", "aic"])
@pytest.mark.parametrize("lags", [0, 1])
def test_the_lag_bounds_agree_with_fitting_every_order_and_pair(draw, name, lags):
    common = sample_moments(draw(shape=(2, 2), ranks=(1, 2), lags=lags, seed=4)[0], 2)
    pairs = rank_pairs((2, 2))
    chosen, rows = select_lags(common, name, pairs, starts=8)
    exact = []
    for moments in map(common.with_lags, range(3)):
        found = MultistartSearch(moments, pairs, starts=8).candidates.values()
        exact.append(min(criterion(name, c.log_likelihood, c.ranks, moments) for c in found))
    assert chosen == np.argmin(exact)
    for row, value in zip(rows, exact, strict=True):
        assert row.at_least - 1e-3 < value < row.at_most + 1e-3


@pytest.mark.parametrize("ranks", [None, (1, 2)])
def test_a_long_sample_reveals_the_lag_order(draw, settings, ranks):
    series, _ = draw(n_obs=2000, lags=2, seed=1)
    fitted = fit(series, settings(lags=None, max_lags=3, ranks=ranks))
    assert (fitted.moments.lags, fitted.moments.n_residuals) == (2, 1997)


def test_competing_pairs_are_neighbours_and_those_that_aic_prefers():
    flat = dict.fromkeys(rank_pairs((3, 4)), 0.0)
    assert competing_pairs((1, 1), flat, (3, 4)) == [(1, 1), (0, 0), (2, 1), (1, 2)]
    assert competing_pairs((0, 0), flat | {(2, 3): 50.0}, (3, 4)) == [(0, 0), (1, 1), (2, 3)]
