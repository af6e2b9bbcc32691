import numpy as np
import pytest

from core.johansen.fitting.regression import regress
from core.johansen.fitting.specification import Specification
from core.johansen.selection.lags import choose_lags, lag_limit
from core.johansen.simulation.design import Design
from tests.reference.johansen import johansen

BASE = Specification(lags=0, deterministic="restricted_trend")


def samples(count, n_obs, n_series, rank, lags):
    shape = {"n_obs": n_obs, "n_series": n_series, "rank": rank, "lags": lags}
    design = Design(**shape, adjustment=0.3, persistence=0.6, drift=0.1, errors="normal")
    rng = np.random.default_rng(4)
    return [design.sample(rng) for _ in range(count)]


@pytest.mark.parametrize(
    "design", [(500, 3, 1, 0), (500, 3, 1, 2), (100, 15, 0, 0), (100, 8, 0, 1)]
)
def test_finds_the_lags(design):
    most = lag_limit(*design[:2], BASE, None)
    chosen = [choose_lags(regress(series, BASE), most).lags for series in samples(40, *design)]
    assert np.mean(np.array(chosen) == design[-1]) >= 0.8


def test_the_usual_criteria_share_one_sample():
    (series,) = samples(1, 100, 2, 1, 1)
    for row in choose_lags(regress(series, BASE), 3).table:
        fit = johansen(series[3 - row.lags :], row.lags, "restricted_trend", rank=2)
        parameters = fit.long_run.size + fit.short_run.size
        assert row.bic == pytest.approx(np.log(96) * parameters - 2 * fit.log_likelihood)
        assert row.aic == pytest.approx(2 * parameters - 2 * fit.log_likelihood)


def test_the_limit_leaves_enough_observations():
    for n_series in (1, 2, 5, 20):
        for n_obs in range(BASE.fewest_observations(n_series), 300):
            most = Specification(lags=lag_limit(n_obs, n_series, BASE, 100), deterministic="trend")
            assert most.fewest_observations(n_series) <= n_obs


def test_a_variance_break_is_not_taken_for_lags():
    spread = np.where(np.arange(200) < 130, 1, 3)[:, None]
    walks = (np.random.default_rng(5).standard_normal((40, 200, 4)) * spread).cumsum(axis=1)
    assert np.mean([choose_lags(regress(series, BASE), 5).lags == 0 for series in walks]) >= 0.75


def test_the_choice_is_the_tables_least_criterion():
    series = np.random.default_rng(3).standard_normal((60, 81, 2))
    weights = np.linspace(0, 0.5, 60)[:, None, None]
    samples = (series[:, 1:] + weights * series[:, :-1]).cumsum(axis=1)
    choices = [choose_lags(regress(sample, BASE), 4) for sample in samples]
    assert {0, 1} <= {choice.lags for choice in choices}
    for choice in choices:
        assert choice.lags == min(choice.table, key=lambda row: row.criterion).lags
