"""Tests of restrictions, forecasts, responses and half-lives."""

import numpy as np
import pytest
from scipy.optimize import minimize
from statsmodels.datasets import danish_data
from statsmodels.tsa.vector_ar.vecm import VECM

from core import johansen
from core.errors import InputError
from core.fitting.error_correction import half_lives
from core.johansen.fitting.dynamics import impulse_responses
from core.johansen.fitting.likelihood import fit_at_rank
from core.johansen.fitting.regression import regress
from core.johansen.options import Options
from core.options import ConfidenceOptions
from tests.economies import economy
from tests.reference.johansen import regressors

DANISH = {"lags": 1, "deterministic": "restricted_constant", "seasons": 4, "fit_rank": 1}
OPPOSITE = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1]]
ONLY_MONEY = [[1], [0], [0], [0]]


def estimate(series, **options):
    return johansen.estimate(series, methods=["trace"], **options)


@pytest.fixture(scope="module")
def denmark():
    return danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]].to_numpy()


def test_the_danish_restrictions_equal_urcas(denmark):
    fit = estimate(denmark, restrictions={"beta": OPPOSITE, "alpha": ONLY_MONEY}, **DANISH).fit
    beta, alpha, both = (fit.restrictions[name] for name in ("beta", "alpha", "both"))
    assert (beta.statistic, alpha.statistic) == pytest.approx((0.043171, 6.660436), abs=2e-6)
    assert [test.degrees_of_freedom for test in (beta, alpha, both)] == [1, 3, 4]
    assert both.statistic > alpha.statistic
    assert alpha.p_value > alpha.asymptotic_p_value
    np.testing.assert_allclose(both.beta[:2, 0], [1, -1])
    np.testing.assert_allclose(both.alpha[1:], 0, atol=1e-12)
    with_constant = np.block([[np.array(OPPOSITE), np.zeros((4, 1))], [np.eye(4)[3:]]])
    same = estimate(denmark, restrictions={"beta": with_constant}, **DANISH).fit.restrictions[
        "beta"
    ]
    np.testing.assert_allclose([same.statistic, *same.rho[0]], [beta.statistic, *beta.rho[0]])


def test_both_restrictions_equal_a_regression_of_the_only_adjusting_series(denmark):
    options = DANISH | {"seasons": 1, "restrictions": {"beta": OPPOSITE, "alpha": ONLY_MONEY}}
    fit = estimate(denmark, **options).fit
    changes, levels, lagged = regressors(denmark, 1, "restricted_constant")
    given = np.hstack([changes[:, 1:], lagged])
    relation = np.hstack([levels[:, :4] @ OPPOSITE, levels[:, 4:]])
    without, within = (
        np.linalg.lstsq(right, changes[:, 0])[1][0]
        for right in (given, np.hstack([given, relation]))
    )
    ratio = len(changes) * (-np.log1p(-fit.eigenvalues[0]) - np.log(without / within))
    assert fit.restrictions["both"].statistic == pytest.approx(ratio)


def test_the_uk_model_equals_urcas(shared_data):
    data = np.loadtxt(
        shared_data / "uk_ppp_uip.csv", delimiter=",", skiprows=1, usecols=range(1, 8)
    )
    h = [[1, 0, 0], [-1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1]]
    model = {"lags": 1, "deterministic": "constant", "seasons": 4, "exogenous": ["y6", "y7"]}
    result = estimate(data, fit_rank=2, restrictions={"beta": h}, **model)
    trace = [row.statistic for row in result.methods["trace"].table]
    assert trace == pytest.approx([80.746592, 49.420436, 29.259974, 11.665858, 5.190426], abs=1e-6)
    assert result.fit.restrictions["beta"].statistic == pytest.approx(2.760964, abs=1e-6)
    assert result.fit.series_tests[1].weak_exogeneity.statistic == pytest.approx(0.657385, abs=1e-6)


def test_each_series_tests_equal_a_numerical_maximum():
    y = economy(0, 3, 2).values
    fit = estimate(y, lags=1, fit_rank=2).fit
    z0, z1, z2 = regressors(y, 1, "restricted_trend")
    r0, r1 = (z - z2 @ np.linalg.lstsq(z2, z)[0] for z in (z0, z1))

    def deviance(beta):
        left = r0 - r1 @ beta @ np.linalg.lstsq(r1 @ beta, r0)[0]
        return len(r0) * np.linalg.slogdet(left.T @ left)[1]

    def ratio(make, size):
        starts = np.random.default_rng(0).standard_normal((12, size))
        least = min(minimize(lambda p: deviance(make(p)), start).fun for start in starts)
        return least - deviance(np.vstack([fit.beta, fit.rho]))

    first = fit.series_tests[0]
    excluded = ratio(lambda p: np.array([[0, 0], [1, 0], [0, 1], p]), 2)
    stationary = ratio(lambda p: np.array([[1, 0], [0, p[1]], [0, 1], [p[0], p[2]]]), 3)
    assert first.exclusion.statistic == pytest.approx(excluded, abs=0.01)
    assert first.stationarity.statistic == pytest.approx(stationary, abs=0.01)
    assert (first.exclusion.degrees_of_freedom, first.stationarity.degrees_of_freedom) == (2, 1)


@pytest.mark.parametrize(
    ("case", "peer_case"), [("constant", "co"), ("restricted_constant", "ci"), ("none", "n")]
)
def test_forecasts_and_responses_equal_statsmodels(denmark, case, peer_case):
    result = estimate(denmark, **DANISH | {"deterministic": case, "lags": 2, "horizon": 7})
    peer = VECM(denmark, k_ar_diff=2, coint_rank=1, deterministic=peer_case, seasons=4).fit()
    ours = result.forecast.mean, result.forecast.lower, result.forecast.upper
    np.testing.assert_allclose(ours, peer.predict(7, alpha=0.05), rtol=1e-6)
    responses, paths = result.fit.impulse_responses, peer.irf(20).orth_irfs
    np.testing.assert_allclose(responses.mean, paths, atol=1e-8)
    variances = np.sum(paths[:5] ** 2, axis=0)
    shares = variances / variances.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(responses.variance_shares[4], shares, atol=1e-6)


def test_confidence_gives_the_responses_bands():
    responses = estimate(economy(1, 2).values, confidence=True).fit.impulse_responses
    assert np.all(responses.lower[1:] < responses.upper[1:])
    # The first series' own impact is its errors' standard deviation, which is 1 ± 1/√(2T).
    assert responses.upper[0, 0, 0] - responses.lower[0, 0, 0] == pytest.approx(0.22, abs=0.08)


def test_the_bands_cover_the_true_responses():
    def covered(seed):
        walks = johansen.simulate(seed=seed, n_obs=60, n_series=2, rank=0, lags=1)
        fit = fit_at_rank(regress(walks, Options(lags=1).specification()), 0)
        found = impulse_responses(fit, 0, ConfidenceOptions(), seed)
        # Each series cumulates an autoregression of 0.5 in its own shock.
        truth = (2 - 0.5**8) * np.eye(2)
        return (found.lower[8] <= truth) & (truth <= found.upper[8])

    assert 0.88 <= np.mean([covered(seed) for seed in range(60)]) < 1


def test_a_half_life_has_its_closed_form():
    alpha, beta = np.array([[-0.1], [0.05]]), np.array([[1.0], [-2.0]])
    sigma, no_lags = np.array([[1, 0.3], [0.3, 2]]), np.zeros((0, 2, 2))
    assert half_lives(alpha, beta, no_lags, sigma) == [pytest.approx(np.log(0.5) / np.log(0.8))]
    assert half_lives(-alpha, beta, no_lags, sigma) == [None]


def test_beta_is_seldom_normalised_on_a_series_outside_the_relation():
    def first(seed):
        outsider = np.random.default_rng(seed + 100).standard_normal(160).cumsum()
        series = np.column_stack([outsider, economy(seed, 2).values])
        return estimate(series, lags=1, fit_rank=1, draws=0).fit.normalised_on == ["y1"]

    assert sum(map(first, range(30))) <= 4


@pytest.mark.parametrize(
    ("restrictions", "word"),
    [
        ({"beta": [[1], [0]]}, "4 rows"),
        ({"beta": [[1], [0, 1], [0], [0]]}, "equal length"),
        ({"alpha": [[1, 2], [1, 2], [0, 0], [0, 0]]}, "independent"),
        ({"alpha": np.eye(4)}, "square"),
        ({"beta": ONLY_MONEY}, "fit_rank"),
    ],
)
def test_a_matrix_of_the_wrong_shape_or_rank_is_refused(denmark, restrictions, word):
    with pytest.raises(InputError, match=word) as caught:
        estimate(denmark, restrictions=restrictions, fit_rank=2)
    assert caught.value.field == f"restrictions.{next(iter(restrictions))}"


def test_restrictions_that_the_rank_does_not_admit_get_a_warning():
    result = estimate(economy(3, 4, 0).values, restrictions={"beta": OPPOSITE})
    assert (result.estimate, result.fit.restrictions) == (0, None)
    assert "restrictions_untested" in [warning.code for warning in result.warnings]


def test_the_deterministic_terms_alone_are_no_relation():
    series, h = economy(0, 3, 2).values, [[1, 0], [1, 0], [0, 0], [0, 1]]
    for options in ({"beta": h}, 2), ({"beta": [[0], [0], [0], [1]]}, None):
        with pytest.raises(InputError, match="in its rows for the series"):
            estimate(series, restrictions=options[0], fit_rank=options[1])
    result = estimate(series, restrictions={"beta": h})
    assert "restrictions_untested" in [warning.code for warning in result.warnings]


def test_a_break_that_is_found_stays_free_in_a_restriction_on_the_trend():
    series, no_trend = economy(0, shift_size=25).values, np.eye(4, 3)
    result = estimate(series, restrictions={"beta": no_trend}, fit_rank=1)
    test = result.fit.restrictions["beta"]
    assert (len(result.fit.restricted_terms), test.degrees_of_freedom) == (2, 1)
    assert test.rho[0, 0] == pytest.approx(0, abs=1e-12)
    h = np.delete(np.eye(5), 3, axis=1)
    whole = estimate(series, breaks=result.options.breaks, restrictions={"beta": h}, fit_rank=1)
    assert test.statistic == pytest.approx(whole.fit.restrictions["beta"].statistic)


def test_at_full_rank_only_the_last_test_decides():
    result = johansen.estimate(economy(0, 3, 3).values, draws=99)
    assert result.estimate == 3
    assert "bootstrap_skipped" not in [warning.code for warning in result.warnings]
