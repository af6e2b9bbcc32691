"""How firm an answer is said to be, and which warnings come with it."""

import numpy as np
import pytest

from core import banded, hankel, johansen, mecm
from core.diagnostics.residuals import check_residuals, residual_notices
from core.diagnostics.sensitivity import Variation
from core.diagnostics.support import Evidence, judge
from core.types import Notice
from service.presenting import models
from service.presenting.answer import typed_result
from tests.economies import economy
from tests.samples import result_csv

CLEAR = {
    "component": "relation",
    "choice": 1,
    "last_score": 6.0,
    "next_score": 0.0,
    "critical_score": 1.64,
    "relative_power": 1.0,
}


def evidence(**changes):
    return Evidence(
        **CLEAR
        | {
            "similar_share": 0.7,
            "power_statement": "Seen.",
            "lower_answers": [0],
            "higher_answers": [2],
        }
        | changes
    )


@pytest.mark.parametrize(
    ("changes", "variations", "warnings", "level", "alternatives"),
    [
        ({}, [], [], "firm", []),
        ({}, [Variation("lags", 2, 1)], [], "firm", []),
        ({}, [Variation("lags", 2, 3)], [], "tentative", [3]),
        ({}, [], [Notice("looks_i2", "")], "tentative", []),
        ({}, [], [Notice("borderline", "")], "firm", []),
        ({"doubts": ["Narrow."]}, [], [], "tentative", [0]),
        ({"checked": False}, [], [], "tentative", []),
        ({"last_score": 1.7}, [], [], "inconclusive", [0, 2]),
        ({"next_score": 1.5}, [], [], "tentative", [2]),
        ({"choice": 2}, [], [], "inconclusive", [2]),
    ],
)
def test_the_rule(changes, variations, warnings, level, alternatives):
    support = judge(1, evidence(**changes), variations, warnings)
    assert (support.level, support.alternatives) == (level, alternatives)
    assert "Seen." in support.reasons


def test_a_firm_answer_says_why_it_stands_against_most_other_methods():
    def says_why(other_methods):
        support = judge(1, evidence(why_trusted="it is sound"), [], [], other_methods)
        return support.reasons[-1].endswith("trusted because it is sound.")

    assert [says_why(others) for others in ([2, 2, 1], [2, 1], [])] == [True, False, False]


def test_a_longer_sample_is_advised_only_where_the_model_suits_the_data():
    unclear = evidence(next_score=1.5)
    assert "would help" in judge(1, unclear, [], []).reasons[-1]
    assert "would help" not in " ".join(judge(1, unclear, [], [Notice("looks_i2", "")]).reasons)


def test_finding_nothing_is_firm_only_with_power():
    def level(reach, left):
        return judge(
            0, evidence(choice=0, last_score=np.inf, relative_power=reach, next_score=left), [], []
        ).level

    assert (level(1.0, 0.0), level(0.5, 1.45), level(0.05, -6.0)) == (
        "firm",
        "inconclusive",
        "inconclusive",
    )


@pytest.mark.parametrize(
    ("model", "design"),
    [
        (johansen, {"n_obs": 400, "n_series": 3, "rank": 1}),
        (mecm, {"n_obs": 300, "shape": (2, 2)}),
        (hankel, {"n_obs": 2_000, "n_series": 3, "order": 2, "family": "well_separated"}),
        (banded, {"n_obs": 1_000, "n_series": 30, "bandwidth": 1}),
    ],
)
def test_easy_samples_are_mostly_firm_and_unwarned(model, design):
    results = [model.estimate(model.simulate(seed=seed, **design)) for seed in range(8)]
    assert sum(result.support.level == "firm" for result in results) >= 5
    assert sum(bool(result.warnings) for result in results) <= 2


def test_a_bandwidth_that_misses_a_few_wider_rows_is_seldom_firm():
    design = {"n_obs": 500, "n_series": 30, "bandwidth": 2, "wide_rows": 2, "case": 2}
    results = [banded.estimate(banded.simulate(seed=seed, **design)) for seed in range(12)]
    missed = [result.support for result in results if result.estimate == 1]
    hinted = [one for one in missed if "may reach beyond the band" in " ".join(one.reasons)]
    assert len(hinted) >= 0.75 * len(missed) > 2
    assert all(one.level != "firm" and one.alternatives for one in hinted)


def test_a_remark_on_a_method_that_nobody_named_goes_with_its_table():
    series = johansen.simulate(n_obs=60, n_series=4)
    usual, named = johansen.estimate(series), johansen.estimate(series, methods=["trace"])
    assert "short_sample" not in [warning.code for warning in usual.warnings]
    assert [note.code for note in usual.methods["trace"].notes] == ["short_sample"]
    assert "short_sample" in [warning.code for warning in named.warnings]


def test_a_real_but_slight_correlation_of_the_residuals_gets_no_warning():
    noise = np.random.default_rng(0).standard_normal((50_001, 2))
    for weight, warned in ((0.05, False), (0.5, True)):
        checks = check_residuals(noise[1:] + weight * noise[:-1], fitted_parameters=0)
        assert checks[0].p_value < 1e-6
        assert (
            "residual_serial_correlation" in [n.code for n in residual_notices(checks)]
        ) == warned


def test_a_sample_without_power_says_that_it_cannot_tell(client):
    series = np.random.default_rng(1).standard_normal((80, 10)).cumsum(axis=0)
    result = client.estimate("johansen", {"series": series.tolist(), "options": {"draws": 99}})
    assert (result["estimate"], result["support"]["level"]) == (0, "inconclusive")
    assert "would help" in result["support"]["reasons"][-1]
    assert models.headline(typed_result(result)).startswith("The data cannot tell")


def test_a_failed_assumption_is_serious_and_keeps_an_answer_from_being_firm(client):
    series = economy(0, 2, shift_size=15, n_obs=400).values.tolist()
    result = client.estimate("johansen", {"series": series, "options": {"lags": 1}})
    assert {w["code"]: w["severity"] for w in result["warnings"]}["unmodelled_break"] == "serious"
    assert result["support"]["level"] != "firm"


def test_a_study_gives_the_share_and_hit_rate_of_each_level(client):
    design = {"n_obs": 200, "n_series": 2, "period": 4, "seasonal_size": 4}
    spec = {"model": "johansen", "design": design, "options": {"draws": 39}, "seed": 1}
    result = client.result(client.study(spec | {"replications": 30, "support": 10}))
    [cell] = result["cells"]
    assert sum(level["count"] for level in cell["support"].values()) == 10
    assert cell["support"]["firm"]["share"] >= 0.5
    assert cell["support"]["firm"]["hit_rate"] == cell["measures"]["found_seasons"]["mean"] == 1
    assert "firm_hit_rate" in result_csv(result)


def test_a_second_opinion_that_is_borderline_warns_only_if_it_was_named():
    def borderline(notices):
        return [n for n in notices if n.code == "borderline" and "corrected_boot" in n.message]

    walks = (np.random.default_rng(s).normal(size=(60, 2)).cumsum(axis=0) for s in range(200))
    results = ((series, johansen.estimate(series, draws=199)) for series in walks)
    series, result = next(
        pair for pair in results if borderline(pair[1].methods["corrected_bootstrap"].notes)
    )
    assert not borderline(result.warnings)
    named = johansen.estimate(series, draws=199, methods=["bic", "corrected_bootstrap"])
    assert borderline(named.warnings)
