"""The default on series with the shapes of real ones, and what it then says."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.accuracy.real_series import read_pools, read_stationary
from core.johansen import estimate, simulate
from core.johansen.estimation import analyse, screen
from core.johansen.options import Options
from core.johansen.simulation import study
from core.johansen.simulation.design import Design
from core.sample import Sample
from core.simulation.replication import Streams

REAL = Path(__file__).parents[4] / "shared" / "data"
QUICK = Options(methods=["union_bootstrap"], placebo=True, draws=39)
WANDERING = {"n_series": 2, "rank": 0, "wandering_growth": 0.15}


def ranks(count, placebo=True, **design):
    options = replace(QUICK, placebo=placebo)
    outcomes = study.replicate(Design(**design), options, Streams(1), range(count))
    return np.array([outcome.estimates["union_bootstrap"] for outcome in outcomes])


def codes(result):
    return {warning.code: warning.severity for warning in result.warnings}


@pytest.mark.parametrize(
    ("shape", "most"),
    [
        ({"wandering_growth": 0.15}, 0.1),
        ({"slope_change": 0.8}, 0.15),
        ({"transitory_size": 1.5}, 0.2),
    ],
)
def test_unrelated_series_seldom_get_a_relation(shape, most):
    assert np.mean(ranks(50, n_series=2, rank=0, **shape) > 0) <= most


def test_a_relation_is_found_though_the_common_trend_wanders():
    design = WANDERING | {"rank": 1}
    assert np.mean(ranks(30, **design) == 1) >= 0.85
    assert np.mean(ranks(30, placebo=False, **design) == 1) < 0.6


@pytest.mark.skipif(not (REAL / "gvar.csv").exists(), reason="The real series are absent.")
def test_real_prices_are_unrelated_unless_a_relation_is_planted():
    rng, rings = np.random.default_rng(0), read_stationary(REAL)
    pool = read_pools(REAL, "reporting")["US prices, wages and money"]
    assert sum(screen(pool.unrelated(rng, 2), QUICK)[0].rank > 0 for _ in range(30)) <= 3
    assert sum(screen(pool.planted(rng, rings, 3), QUICK)[0].rank == 1 for _ in range(15)) >= 12


@pytest.fixture(scope="module")
def misleading():
    """Unrelated series with wandering growth, in which the rank tests find a relation."""
    samples = (simulate(seed=seed, **WANDERING) for seed in range(20))
    return next(one for one in samples if estimate(one, lags=1, methods=["trace"]).estimate == 2)


def test_wandering_growth_is_named_and_no_longer_sample_is_advised(misleading):
    result = estimate(misleading, draws=99)
    assert result.estimate == result.methods[result.method].estimate == 0
    assert codes(result).keys() >= {"looks_i2", "placebo_lowered_rank"}
    assert "inflation" in next(one.message for one in result.warnings if one.code == "looks_i2")
    assert result.support.level != "firm"
    assert "would help" not in " ".join(result.support.reasons)
    assert [(test.rank, test.p_value > 0.1) for test in result.fit.placebo] == [(1, True)]
    assert {row.estimate for row in result.sensitivity} == {0}


def test_the_resolved_options_repeat_the_placebo_test(misleading):
    result = estimate(misleading, draws=99)
    assert result.options.placebo is True
    again = analyse(Sample.of(misleading), result.options)
    assert (again.estimate, again.fit.placebo) == (0, result.fit.placebo)


@pytest.mark.parametrize("written", [{"lags": 1}, {"methods": ["trace"]}, {"placebo": False}])
def test_what_the_user_wrote_keeps_its_rank_and_gets_a_serious_warning(misleading, written):
    result = estimate(misleading, draws=99, **written)
    assert result.estimate > 0
    assert result.options.placebo is False
    assert codes(result)["placebo_failed"] == "serious"
    advised = estimate(misleading, draws=99, **written | {"placebo": True})
    assert advised.estimate == 0
    assert advised.methods[advised.method].table == result.methods[result.method].table


def test_a_study_and_an_estimate_agree():
    design, streams = Design(n_series=2, rank=0, transitory_size=1.5), Streams(1)
    alone = [
        screen(Sample.of(study.sample(design, streams, at)), replace(QUICK, seed=seed))[0].rank
        for at, seed in ((at, streams.method_seed(at)) for at in range(15))
    ]
    assert alone == ranks(15, n_series=2, rank=0, transitory_size=1.5).tolist()


def with_third_series(seed, loading):
    rng = np.random.default_rng(seed)
    walks = rng.standard_normal((200, 2)).cumsum(axis=0)
    third = loading * walks[:, 0] + lfilter([1], [1, -0.5], rng.standard_normal(200))
    return estimate(np.column_stack([walks, third]), names=["a", "b", "c"], draws=39)


def test_a_stationary_series_is_told_from_a_relation():
    alone = [with_third_series(seed, 0) for seed in range(8)]
    named = [result for result in alone if result.fit.stationary == ["c"]]
    assert len(named) >= 7
    assert all("looks_stationary" in codes(result) for result in named)
    assert "c is stationary by itself" in named[0].summary()
    assert not any(with_third_series(seed, 0.5).fit.stationary for seed in range(8))


def test_full_rank_is_not_firm_while_a_series_has_a_unit_root(misleading):
    result = estimate(misleading, lags=1, methods=["trace"])
    assert "does not reject a unit root" in " ".join(result.support.reasons)
    assert 1 in result.support.alternatives
    noise = np.random.default_rng(0).standard_normal((400, 2))
    result = estimate(noise, draws=199)
    assert (result.estimate, result.support.level) == (2, "firm")


def test_an_open_rank_shows_the_relations_that_it_would_give():
    series = simulate(n_obs=60, n_series=4, adjustment=0.1)
    result = estimate(series, draws=99)
    assert (result.estimate, result.fit.next_relation.rank) == (0, 1)
    at_that_rank = estimate(series, draws=99, fit_rank=1).fit
    np.testing.assert_array_equal(result.fit.next_relation.beta, at_that_rank.beta)
    firm = estimate(simulate(n_obs=500), draws=199)
    assert (firm.support.level, firm.fit.next_relation) == ("firm", None)


def test_every_relation_passes_where_twice_alpha_exceeds_one(misleading):
    result = estimate(misleading, alpha=0.6, methods=["trace"], placebo=True, draws=0)
    assert result.estimate == len(result.fit.placebo) == 2
