"""The recommended method and the realisation, on systems whose order is known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from core.hankel import estimate, simulate
from core.hankel.fitting.description import describe
from core.hankel.fitting.system import System, minimal_order, poles, respond
from core.hankel.selection.analysis import Analysis, Settings
from core.hankel.selection.moments import Moments
from core.hankel.simulation.design import Design, draw_samples
from tests.reference import hankel as reference

SYSTEM = System(
    a=np.array([[0.6, -0.5], [0.5, 0.6]]),
    b=np.array([[0.5, 0.01], [0.2, -0.03]]),
    c=np.array([[1.0, 0.3], [5.0, -10.0]]),
    omega=np.array([[1.0, 4.0], [4.0, 100.0]]),
)


def fit_order(analysis, order):
    return describe(analysis, analysis.search.realise(order), None)


def analyse(series):
    return Analysis(Moments.of(series), Settings())


def arma(ma, ar, n_obs=3000, seed=1):
    return lfilter(ma, ar, np.random.default_rng(seed).standard_normal(n_obs + 500))[500:, None]


@pytest.mark.parametrize(
    ("ma", "ar", "order"),
    [
        ([1], [1], 0),
        ([1], [1, -0.5], 1),
        ([1, -0.95], [1], 1),
        ([1, 0.5], [1, -1.2, 0.8], 2),
        ([1], [1, 0, 0, 0, 0, 0, 0, -0.5], 7),
    ],
)
def test_the_order_of_an_arma_process_is_its_higher_degree(ma, ar, order):
    analysis = analyse(arma(ma, ar))
    assert analysis.rank("likelihood") == analysis.rank("bic") == order
    assert analysis.largest_rank("bic") > order


def test_a_tail_beyond_the_memory_adds_no_states_in_a_long_sample():
    moments = Moments.of(arma([1, -0.995], [1], 200_000))
    assert Analysis(moments, Settings(lags=4)).rank("likelihood") == 1


def test_three_lightly_damped_modes_are_found_in_one_noisy_channel():
    frequencies, damping = np.array([0.05, 0.17, 0.31]), 0.01
    series = 0.1 * np.random.default_rng(0).standard_normal((4000, 1))
    for seed, angle in enumerate(2 * np.pi * frequencies, start=1):
        radius = np.exp(-damping * angle)
        mode = arma([1], [1, -2 * radius * np.cos(angle), radius**2], 4000, seed)
        series += mode / mode.std()
    analysis = analyse(series)
    assert analysis.rank("likelihood") == 6
    found = poles(fit_order(analysis, 6).realisation.a)
    assert_allclose(sorted(pole.frequency for pole in found)[::2], frequencies, atol=0.002)
    assert_allclose([pole.damping_ratio for pole in found], damping, atol=0.006)


def test_the_realisation_has_the_true_impulse_responses_in_the_units_of_the_data():
    design = Design(n_obs=100_000).with_system(SYSTEM)
    analysis = analyse(draw_samples(design, [np.random.default_rng(0)])[0] + 50)
    assert analysis.rank("likelihood") == 2
    fitted = fit_order(analysis, 2).realisation
    units = np.array([1, 10])
    assert_allclose(fitted.omega, SYSTEM.omega, rtol=0.03)
    for lag in range(4):
        ours, true = (s.c @ np.linalg.matrix_power(s.a, lag) @ s.b for s in (fitted, SYSTEM))
        assert_allclose((ours - true) * units / units[:, None], 0, atol=0.02)


def test_the_realisation_agrees_with_exact_maximum_likelihood():
    series = arma([1, 0.6], [1, -0.7], 2000)
    _, ar, ma, variance = ARIMA(series[:, 0], order=(1, 0, 1)).fit().params
    system = fit_order(analyse(series), 1).realisation
    ours = system.a.item(), (system.b * system.c - system.a).item(), system.omega.item()
    assert_allclose(ours, [ar, ma, variance], atol=0.015)


def test_mixing_the_series_changes_neither_the_order_nor_the_fits_up_to_it():
    series = draw_samples(Design(n_obs=500, noisy=True), [np.random.default_rng(3)])[0]
    mixed = series @ np.array([[1e6, 0, 1], [2e6, 1e-6, 1], [0, 3e-6, -1]]) + [1e9, 0, 5]
    first, second = analyse(series), analyse(mixed)
    assert first.rank("likelihood") == second.rank("likelihood")
    criteria = [[row.criterion for row in each.search.table()[:3]] for each in (first, second)]
    assert_allclose(*criteria, atol=0.05)


@pytest.mark.parametrize("n_obs", [1, 16, 333])
def test_the_response_by_strides_equals_the_recursion(n_obs):
    errors = np.random.default_rng(0).standard_normal((n_obs, 2))
    matrices = SYSTEM.a, SYSTEM.b, SYSTEM.c
    expected = reference.run_system(*matrices, errors)
    assert_allclose(respond(*matrices, errors) + errors, expected, atol=1e-12)


def test_the_response_of_many_series_equals_the_recursion():
    rng = np.random.default_rng(0)
    matrices = SYSTEM.a, rng.standard_normal((2, 300)), rng.standard_normal((300, 2))
    errors = rng.standard_normal((50, 300))
    expected = reference.run_system(*matrices, errors)
    assert_allclose(respond(*matrices, errors) + errors, expected, atol=1e-10)


def test_states_that_cannot_be_seen_or_that_cancel_do_not_count():
    one = np.ones((1, 1))
    unseen = System(np.diag([0.5, 0.3]), np.ones((2, 1)), np.array([[1.0, 0.0]]), one)
    all_pass = System(0.5 * one, -1.5 * one, one, one)
    assert [minimal_order(system) for system in (SYSTEM, unseen, all_pass)] == [2, 1, 0]


@pytest.mark.parametrize("errors", ["normal", "student_t", "garch"])
def test_errors_have_variance_one_and_only_garch_clusters(errors):
    design = Design(n_obs=200_000, order=0, n_series=1, errors=errors)
    squares = draw_samples(design, [np.random.default_rng(0)]).ravel() ** 2
    assert squares.mean() == pytest.approx(1, abs=0.04)
    # For GARCH(1,1), α(1 − αβ − β²)/(1 − 2αβ − β²).
    expected = 0.179 if errors == "garch" else 0
    assert np.corrcoef(squares[1:], squares[:-1])[0, 1] == pytest.approx(expected, abs=0.03)


def test_the_quick_search_finds_the_thorough_ones_order_and_nearly_its_fit():
    series = simulate(n_obs=6000, order=5, family="well_separated")
    quick, thorough = estimate(series), estimate(series, search="thorough")
    assert (quick.options.search, quick.estimate, thorough.estimate) == ("quick", 5, 5)
    np.testing.assert_allclose(
        quick.fit.realisation.omega, thorough.fit.realisation.omega, atol=2e-3
    )
    np.testing.assert_allclose(quick.fit.residuals, thorough.fit.residuals, atol=0.1)
    assert estimate(series, **vars(quick.options)).methods == quick.methods
