"""Restrictions on each relation, and the short run, against urca, gretl and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS
from statsmodels.datasets import danish_data
from statsmodels.tsa.vector_ar.vecm import VECM

from core import johansen
from core.errors import InputError

DANISH = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]].reset_index(drop=True)
PLAIN = {"methods": ["trace"], "lags": 1, "deterministic": "constant", "draws": 0}


def restricted(series, relations, **options):
    result = johansen.estimate(series, restrictions={"relations": relations}, **PLAIN | options)
    return result.fit.restrictions["relations"]


@pytest.mark.parametrize(("rank", "statistic", "df"), [(2, 9.019475, 2), (3, 5.703275, 1)])
def test_a_relation_that_is_known_in_full(rank, statistic, df):
    # urca 1.3-3: bh5lrtest(ca.jo(x, K = 2, season = 4), H = c(0, 0, 1, -1), r = rank)
    spread = {"lrm": 0, "lry": 0, "ibo": 1, "ide": -1}
    fit = restricted(DANISH, [spread, *[{}] * (rank - 1)], seasons=4)
    assert (fit.statistic, fit.degrees_of_freedom) == pytest.approx((statistic, df), abs=2e-6)
    assert fit.identified == [True] + [False] * (rank - 1)
    assert fit.alpha_se is None


def test_euro_money_demand_as_in_gretls_guide(shared_data):
    relations = [
        {"m_p": 1, "infl": 0, "rs": 0},
        {"m_p": 0, "infl": 1, "rs": 0, "y": 0},
        {"m_p": 0, "infl": 0, "rl": 1, "rs": -1, "y": 0},
    ]
    euro = pd.read_csv(shared_data / "euro_m3.csv", index_col=0)
    fit = restricted(euro, relations)
    assert (fit.statistic, fit.degrees_of_freedom) == pytest.approx((1.47635, 3), abs=1e-5)
    assert fit.beta[[2, 4, 2], [0, 0, 1]] == pytest.approx([1.6108, -1.3304, -0.671], abs=1e-3)
    assert all(fit.identified)
    # The guide's coefficients differ in the fourth digit, and are a little less likely than ours.
    relations[0] |= {"rl": 1.6108, "y": -1.3304}
    relations[1] |= {"rl": -0.671}
    assert 0 < restricted(euro, relations).statistic - fit.statistic < 1e-4


@pytest.mark.parametrize("case", ["restricted_constant", "constant", "restricted_trend"])
def test_restrictions_that_only_identify_give_the_unrestricted_fit(case):
    fit = johansen.estimate(DANISH, fit_rank=2, **PLAIN | {"deterministic": case}).fit
    first, second = fit.normalised_on
    own = restricted(DANISH, [{first: 1, second: 0}, {first: 0, second: 1}], deterministic=case)
    assert (own.normalised_on, own.degrees_of_freedom, own.p_value) == ([first, second], 0, None)
    for name in ("alpha", "alpha_se", "beta", "beta_se", "rho", "rho_se"):
        found = np.reshape(getattr(own, name), getattr(fit, name).shape)
        np.testing.assert_allclose(found, getattr(fit, name), rtol=1e-4, atol=1e-7)


def test_the_same_zero_in_every_relation_is_the_test_of_exclusion():
    options = PLAIN | {"restrictions": {"relations": [{"ide": 0}, {"ide": 0}]}, "draws": 99}
    fit = johansen.estimate(DANISH, **options).fit
    own, exclusion = fit.restrictions["relations"], fit.series_tests[3].exclusion
    assert (own.statistic, own.p_value) == pytest.approx((exclusion.statistic, exclusion.p_value))
    assert (own.degrees_of_freedom, own.identified) == (2, [False, False])


def test_an_identified_relation_does_not_depend_on_how_the_others_are_written():
    demand = {"lrm": 1, "lry": -1, "ide": 0}
    loose, tight = (restricted(DANISH, [demand, other]) for other in ({}, {"lrm": 0, "lry": 1}))
    assert loose.statistic == pytest.approx(tight.statistic)
    assert loose.beta_se[2][0] == pytest.approx(tight.beta_se[2][0], rel=1e-3)


def test_units_do_not_matter():
    usual = restricted(DANISH, [{"lrm": 1, "lry": -1}])
    scaled = restricted((DANISH + 50) * [1, 1e6, 1e-5, 1], [{"lrm": 2, "lry": -2e-6}])
    assert scaled.statistic == pytest.approx(usual.statistic, rel=1e-6)
    assert scaled.beta[2, 0] == pytest.approx(2e5 * usual.beta[2, 0], rel=1e-4)


@pytest.mark.parametrize(
    ("relations", "options", "words"),
    [
        ([{"money": 1}], {}, "names 'money' in relation 1"),
        ([{"trend": 0}], {}, "names 'trend'"),
        ([{}, dict.fromkeys(DANISH, 0)], {}, "every series at 0 in relation 2"),
        ([dict.fromkeys(DANISH, 1), dict.fromkeys(DANISH, -2)], {}, "contradictory: relation 2"),
        ([{}], {"fit_rank": 2}, "fit_rank is 2"),
        ([{}] * 5, {}, "there are 4 series"),
        ([{"lrm": "1"}], {}, "a number for 'lrm'"),
        ([], {}, "one object for each"),
    ],
)
def test_faulty_restrictions_are_refused_by_name(relations, options, words):
    with pytest.raises(InputError, match=words) as caught:
        restricted(DANISH, relations, **options)
    assert caught.value.field == "restrictions.relations"


@pytest.mark.parametrize(
    ("case", "theirs"), [("constant", "co"), ("restricted_constant", "ci"), ("none", "n")]
)
def test_the_short_runs_errors_equal_statsmodels(case, theirs):
    fit = johansen.estimate(DANISH, fit_rank=2, **PLAIN | {"lags": 2, "deterministic": case}).fit
    peer = VECM(DANISH.to_numpy(), k_ar_diff=2, coint_rank=2, deterministic=theirs).fit()
    np.testing.assert_allclose(np.hstack(fit.gamma_se), peer.stderr_gamma, rtol=1e-5)
    if fit.normalised_on == ["lrm", "lry"]:
        np.testing.assert_allclose(fit.alpha_se, peer.stderr_alpha, rtol=1e-5)
    if case == "constant":
        np.testing.assert_allclose(fit.phi_se, peer.stderr_det_coef, rtol=1e-5)


def test_granger_causality_is_the_f_test_in_a_var_with_one_more_lag():
    levels, tests = DANISH.to_numpy(), johansen.estimate(DANISH, **PLAIN).fit.granger
    lags = np.column_stack([levels[2:-1], levels[1:-2], levels[:-3], np.ones(len(levels) - 3)])
    assert len(tests) == 12
    for test in tests:
        cause, effect = (list(DANISH).index(name) for name in (test.cause, test.effect))
        peer = OLS(levels[3:, effect], lags).fit().f_test(np.eye(13)[[cause, 4 + cause]])
        assert test.p_value == pytest.approx(peer.pvalue, rel=1e-6)


def test_the_service_fits_at_the_number_of_relations_and_tabulates_it(client):
    options = PLAIN | {"restrictions": {"relations": [{"lrm": 1, "lry": -1, "ide": 0}, {}]}}
    body = {"series": DANISH.to_numpy().tolist(), "names": list(DANISH), "options": options}
    job = client.submit("/v1/estimates/johansen", body)
    fit = client.result(job)["fit"]
    assert (fit["rank"], fit["restrictions"]["relations"]["identified"]) == (2, [True, False])
    assert "Relation 2 is not identified" in client.get(f"/v1/jobs/{job}/report").text
    rows = client.get(f"/v1/jobs/{job}/tables/short_run").json()["rows"]
    assert rows[3][:3] == ["Δlry(−1)", fit["gamma"][0][0][1], fit["gamma_se"][0][0][1]]
