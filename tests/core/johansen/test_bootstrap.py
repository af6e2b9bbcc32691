from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from core.johansen.fitting.regression import regress
from core.johansen.fitting.specification import CASES, Specification
from core.johansen.options import Options
from core.johansen.selection.bootstrap import Bootstrap, make_sampler
from core.johansen.selection.bootstrap_tests import rejection_count
from core.johansen.selection.methods import RankSelector
from core.johansen.simulation.design import Design
from tests.reference.johansen import bootstrap_sample, johansen

DESIGN = Design(
    n_obs=60, n_series=3, rank=1, lags=1, adjustment=0.5, persistence=0.5, drift=0, errors="normal"
)
ONE_LAG = Specification(lags=1, deterministic="restricted_trend")


def regressions(count, **changes):
    design, rng = replace(DESIGN, **changes), np.random.default_rng(11)
    return [regress(design.sample(rng), replace(ONE_LAG, lags=design.lags)) for _ in range(count)]


def rejection_rate(samples, method):
    return np.mean(
        [
            RankSelector(alpha=0.05, draws=39, seed=seed).estimate(regression, method) > 0
            for seed, regression in enumerate(samples)
        ]
    )


@pytest.mark.parametrize("kind", ["bootstrap", "wild_bootstrap"])
@pytest.mark.parametrize("case", CASES)
def test_samples_follow_the_textbook_recursion(case, kind):
    series = DESIGN.sample(np.random.default_rng(0)) * [1, 30, 0.1] + 7
    regression = regress(series, Options(deterministic=case, seasons=4).specification(2))
    ours = make_sampler(regression, 1, kind, 0).samples(np.random.default_rng(1), 1)[0]

    fit, rng = johansen(series, 2, case, 4, rank=1), np.random.default_rng(1)
    centred = fit.residuals - fit.residuals.mean(axis=0)
    if kind == "bootstrap":
        shocks = centred[rng.integers(57, size=57)]
    else:
        shocks = centred * np.sign(rng.random((57, 1)) - 0.5)
    expected = bootstrap_sample(series, 2, case, fit, shocks, 4)
    np.testing.assert_allclose(regression.origin + regression.scale * ours, expected, atol=1e-6)


@pytest.mark.parametrize("kind", get_args(Bootstrap))
def test_early_stopping_and_drawing_ahead_change_nothing(kind):
    selector = RankSelector(alpha=0.1, draws=119, seed=3)
    for regression in regressions(6, n_series=5, rank=4, n_obs=120):
        sequence = selector.bootstrap_tests(regression, kind)
        selection = sequence.select()
        made = np.concatenate([sequence.precompute(range(1)), sequence.precompute(range(1, 3))])
        assert sequence.select(made) == selection
        assert sequence.estimate() == selection.estimate
        for test in selection.table:
            assert (test.statistic > test.critical_value) == (test.p_value <= 0.1)


@pytest.mark.parametrize("kind", ["corrected_bootstrap", "bootstrap", "wild_bootstrap"])
def test_p_values_do_not_depend_on_the_coordinates(kind):
    rng = np.random.default_rng(2)
    series = DESIGN.sample(rng)
    changed = (series @ rng.standard_normal((3, 3)) + np.arange(60)[:, None]) * [1e12, 1, 1e-6]
    selector = RankSelector(alpha=0.05, draws=99, seed=0)
    first, second = (selector.select(regress(y, ONE_LAG), kind).table for y in (series, changed))
    assert [test.p_value for test in first] == [test.p_value for test in second]


def test_the_correction_holds_the_level_under_persistence():
    samples = regressions(120, n_series=10, rank=0, n_obs=50, persistence=0.6)
    assert rejection_rate(samples, "trace") > 0.9
    assert rejection_rate(samples, "corrected_bootstrap") < 0.11
    assert rejection_rate(samples, "union_bootstrap") < 0.11
    assert rejection_rate(samples, "wild_bootstrap") > 0.15


def test_only_wild_draws_survive_a_variance_break():
    samples = regressions(120, rank=0, lags=0, n_obs=100, errors="variance_break")
    assert rejection_rate(samples, "bootstrap") > 0.2
    assert rejection_rate(samples, "wild_bootstrap") < 0.14
    assert rejection_rate(samples, "union_bootstrap") < 0.14


def test_one_strong_relation_is_found_more_often_than_by_the_trace():
    samples = regressions(60, n_series=8, lags=0, n_obs=150)
    gain = rejection_rate(samples, "corrected_bootstrap") - rejection_rate(samples, "bootstrap")
    assert gain > 0.1


def test_the_union_finds_weak_relations_more_often():
    samples = regressions(80, n_series=5, n_obs=100, adjustment=0.3)
    rates = [rejection_rate(samples, kind) for kind in ("union_bootstrap", "corrected_bootstrap")]
    assert rates[0] > rates[1] + 0.1


def test_an_explosive_fit_falls_back_on_corrected_trace():
    series = DESIGN.sample(np.random.default_rng(0)) + 1.25 ** np.arange(60)[:, None]
    regression, selector = regress(series, ONE_LAG), RankSelector(alpha=0.05, draws=99, seed=0)
    without_draws = selector.select(regression, "corrected_trace").table[0]
    assert selector.select(regression, "bootstrap").table[0] == without_draws


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.07, 0.29])
def test_rejection_count_matches_the_p_value(alpha):
    for draws in range(400):
        rejecting = sum((count + 1) / (draws + 1) <= alpha for count in range(draws + 1))
        assert rejection_count(alpha, draws) == rejecting
