from collections import Counter
from functools import reduce
from operator import add

import numpy as np
import pytest
from statsmodels.stats.proportion import proportion_confint

from core.simulation.replication import Outcome
from core.simulation.summary import summarise_measure, summarise_method, wilson_interval
from core.simulation.tally import Tally


def test_figures_equal_those_of_the_raw_estimates():
    estimates = np.random.default_rng(0).integers(0, 6, 500)
    summary = summarise_method(Counter(estimates.tolist()), 3)
    assert summary.mean == pytest.approx(estimates.mean())
    assert summary.sd == pytest.approx(estimates.std(ddof=1))
    assert summary.rmse == pytest.approx(np.sqrt(np.mean((estimates - 3) ** 2)))
    assert summary.hit_rate == np.mean(estimates == 3)
    assert summary.too_low == pytest.approx(np.mean(estimates < 3))
    assert summary.too_high == pytest.approx(np.mean(estimates > 3))


def test_a_pair_is_a_hit_only_with_both_ranks_right():
    summary = summarise_method({(1, 4): 2, (1, 3): 1, (2, 4): 1}, (1, 4))
    assert summary.hit_rate == 0.5
    assert (summary.mean, summary.too_low, summary.too_high) == ((1.25, 3.75), (0, 0.25), (0.25, 0))
    assert summary.distribution == {"1,3": 0.25, "1,4": 0.5, "2,4": 0.25}


@pytest.mark.parametrize("figure", ["mean", "sd", "rmse", "hit_rate", "too_low", "too_high"])
def test_a_standard_error_matches_the_spread_over_repeated_studies(figure):
    studies = np.random.default_rng(1).multinomial(400, [0.05, 0.2, 0.6, 0.15], size=1_000)
    summaries = [summarise_method(dict(enumerate(counts.tolist())), 2) for counts in studies]
    spread = np.std([getattr(summary, figure) for summary in summaries])
    claimed = np.mean([getattr(summary, f"{figure}_se") for summary in summaries])
    assert claimed == pytest.approx(spread, rel=0.08)


def test_one_replication_claims_no_spread():
    summary = summarise_method({2: 1}, 3)
    assert (summary.rmse, summary.sd, summary.mean_se) == (1, None, None)


@pytest.mark.parametrize("hits", [0, 7, 40])
def test_wilson_interval_matches_statsmodels(hits):
    expected = proportion_confint(hits, 40, method="wilson")
    assert wilson_interval(hits / 40, 40) == pytest.approx(expected, abs=1e-12)


def test_tallies_add_up_to_the_same_bits_in_any_order():
    rng = np.random.default_rng(2)
    values = 1e8 + rng.standard_normal(60) * 10.0 ** rng.integers(-8, 2, 60)
    outcomes = [Outcome({"m": int(value) % 3}, {"error": value}) for value in values]
    parts = [Tally.of_outcomes(outcomes[start : start + 7]) for start in range(0, 60, 7)]
    parts += [Tally.of_failure(n, "singular", f"in {n}") for n in range(60, 70)]
    total = reduce(add, parts)
    assert total == reduce(add, [parts[index] for index in rng.permutation(len(parts))])
    assert total.failures["singular"].examples == (60, 61, 62, 63, 64)
    assert summarise_measure(total.measures["error"]).sd == pytest.approx(values.std(ddof=1))
