"""The placebo test by itself, against its definition in the time domain and by its level."""

import numpy as np
import pytest
from scipy.fft import idct
from scipy.linalg import eigh
from scipy.signal import lfilter

from core.adjustments.terms import Break, Terms
from core.selection import placebo
from core.selection.placebo import Cosines, Placebo, largest_ratio, placebo_p_value, placebo_tests

TIME = np.arange(200)


def walks(rng, n_series, n_obs=200):
    return rng.standard_normal((n_obs, n_series)).cumsum(axis=0)


def autoregression(rng, root, n_obs=200):
    return lfilter([1], [1, -root], rng.standard_normal(n_obs))


def durbin_watson(series, paths):
    """The largest ratio, written out with a regression and a generalised eigenvalue problem."""
    terms = np.column_stack([np.ones(len(series)), np.arange(len(series)), *paths])
    levels = series - terms @ np.linalg.lstsq(terms, series)[0]
    changes = np.diff(series, axis=0)
    changes -= changes.mean(axis=0)
    return eigh(changes.T @ changes, levels.T @ levels)[0][-1]


@pytest.mark.parametrize("paths", [[], [1.0 * (TIME > 70), np.maximum(TIME - 120.0, 0)]])
def test_the_statistic_is_the_durbin_watson_ratio_of_the_data_and_of_a_placebo(paths):
    rng = np.random.default_rng(0)
    series = walks(rng, 3) + 0.3 * TIME[:, None]
    cosines = Cosines.of(series, paths)
    [drawn] = cosines.placebos(rng, 1)
    changes = idct(np.vstack([np.zeros(3), drawn.T]), axis=0, norm="ortho")
    in_time = np.vstack([np.zeros(3), changes.cumsum(axis=0)])
    ours = largest_ratio(*cosines.cross_products(np.stack([cosines.coefficients, drawn])))
    np.testing.assert_allclose(ours, [durbin_watson(one, paths) for one in (series, in_time)])


def test_random_walks_have_uniform_p_values():
    rng = np.random.default_rng(1)
    p_values = np.array([placebo_p_value(Cosines.of(walks(rng, 2)), 0.1, s) for s in range(300)])
    assert 0.05 < np.mean(p_values <= 0.1) < 0.14
    assert 0.38 < np.mean(p_values <= 0.5) < 0.57
    assert np.mean(p_values <= 0.01) < 0.025


def test_units_origins_and_trends_change_nothing():
    rng = np.random.default_rng(2)
    series = walks(rng, 3)
    series[:, 1] = series[:, 0] + autoregression(rng, 0.8)
    changed = (series + 50 + np.outer(TIME, [3, -1, 0])) * [1e80, 1, 1e-80]
    first, second = (Placebo(one, Terms(), 0.05, seed=0).tests(3) for one in (series, changed))
    assert [test.p_value for test in first] == pytest.approx([test.p_value for test in second])


@pytest.mark.parametrize("rank", range(4))
def test_the_relations_pass_up_to_the_true_rank_though_the_trends_wander(rank):
    rng, passing = np.random.default_rng(rank), []
    for seed in range(10):
        trends = (0.15 * walks(rng, 3 - rank) + rng.standard_normal((200, 3 - rank))).cumsum(axis=0)
        parts = np.column_stack([trends, *(autoregression(rng, 0.3) for _ in range(rank))])
        series = parts @ np.linalg.qr(rng.standard_normal((3, 3)))[0]
        passing.append(Placebo(series, Terms(), 0.05, seed).passing(3))
    assert passing.count(rank) >= 9


def test_a_stationary_series_always_passes_in_a_long_sample():
    rng = np.random.default_rng(3)
    for seed in range(10):
        series = np.column_stack([walks(rng, 2, 3_000), autoregression(rng, 0.8, 3_000)])
        assert placebo_p_value(Cosines.of(series), 0.1, seed) < 0.01


def test_a_relation_may_bend_at_a_known_break():
    rng = np.random.default_rng(4)
    trend = walks(rng, 1)[:, 0]
    bent = trend + autoregression(rng, 0.5) + np.maximum(TIME - 99, 0)
    series, known = np.column_stack([trend, bent]), Terms(200, breaks=(Break(100, "trend"),))
    assert [Placebo(series, terms, 0.05, 0).passing(1) for terms in (Terms(), known)] == [0, 1]


def test_series_that_differ_in_the_last_digits_still_pass():
    rng = np.random.default_rng(5)
    series = walks(rng, 1) + 1e-8 * rng.standard_normal((200, 2))
    [test] = placebo_tests(Cosines.of(series), 1, 0.1, 0)
    assert test.p_value < 0.01


def test_a_fitted_tail_is_no_lower_than_the_counted_one():
    rng = np.random.default_rng(6)
    cosines = Cosines.of(walks(rng, 2, 60))
    many = largest_ratio(*cosines.cross_products(cosines.placebos(rng, 40_000)))
    observed = np.quantile(many, 1 - 5e-4)
    fitted = [placebo._upper_tail(part, observed) for part in many.reshape(40, -1)]
    assert 4e-4 < np.median(fitted) < 2e-3
