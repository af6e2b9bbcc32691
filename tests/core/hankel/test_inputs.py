import numpy as np
import pytest
from scipy import signal

from core.hankel import estimate, simulate
from core.hankel.fitting.system import frequency_response
from tests import plants

GRID = np.linspace(0, 0.5, 20)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("kind", "order", "inputs", "outputs"),
    [("white", 2, 1, 1), ("coloured", 5, 1, 1), ("held", 4, 1, 1), ("coloured", 3, 2, 3)],
)
def test_the_plant_is_recovered_in_the_units_of_the_data(kind, order, inputs, outputs):
    rng = np.random.default_rng(1)
    trial = plants.experiment(rng, order, kind, inputs=inputs, outputs=outputs, noise=0.05)
    u, y, d = trial.series[:, :inputs], trial.series[:, inputs:], rng.normal(size=(outputs, inputs))
    series = np.hstack([1000 * (y + u @ d.T) + 7, u / 10 - 3])
    names = [f"y{outputs + 1 + column}" for column in range(inputs)]
    result = estimate(series, inputs=names)
    fit, plant = result.fit.realisation, trial.plant
    assert result.estimate == result.methods["bic"].estimate == order
    true = 1e4 * frequency_response(plant.A, plant.B, plant.C, d, GRID)
    ours = frequency_response(fit.a, fit.b, fit.c, fit.d, GRID)
    assert np.abs(ours - true).max() < 0.05 * np.abs(true).max()
    assert np.sqrt(fit.omega.diagonal()) == pytest.approx(50 * y.std(axis=0), rel=0.1)
    assert min(result.fit.validation.explained_share) > 0.98
    assert not codes(result) & {"feedback", "poor_excitation"}
    assert result.forecast.names == [f"y{column + 1}" for column in range(outputs)]


def test_the_gain_k_is_that_of_the_noise():
    u, e = np.random.default_rng(2).normal(size=(2, 5000))
    y = signal.lfilter([0, 2], [1, -0.8], u) + signal.lfilter([1, -0.3], [1, -0.8], e)
    fit = estimate(np.column_stack([u, y]), inputs=["y1"]).fit.realisation
    found = [matrix.item() for matrix in (fit.a, fit.c @ fit.b, fit.c @ fit.k, fit.d)]
    assert found == pytest.approx([0.8, 2, 0.5, 0], abs=0.04)


def test_a_peak_of_the_input_is_no_mode_of_the_plant():
    rng, pole = np.random.default_rng(3), np.exp(2 * np.pi * 0.1 * (-0.02 + 1j * 0.9998))
    u = signal.lfilter([1], [1, 0, 0.9], rng.normal(size=3000))
    y = signal.lfilter([0, 1], np.poly([pole, pole.conjugate()]), u) + rng.normal(size=3000)
    (mode,) = estimate(np.column_stack([u, y]), inputs=["y1"]).fit.modes
    assert abs(mode.frequency - 0.1) < 4 * mode.frequency_se < 1e-3
    assert abs(mode.damping_ratio - 0.02) < 4 * mode.damping_ratio_se < 5e-3


@pytest.mark.parametrize("u", [np.sin(0.3 * np.arange(1000)), 1.0 * (np.arange(1000) > 300)])
def test_a_sine_or_a_step_is_too_poor_for_the_stationary_methods(u):
    y = signal.lfilter([0, 1], [1, -1.2, 0.5], u) + np.random.default_rng(4).normal(0, 0.1, 1000)
    result = estimate(np.column_stack([u, y]), inputs=["y1"], record="stationary")
    assert "poor_excitation" in codes(result)


def test_feedback_is_noticed_and_leaves_the_likelihood_right():
    series = plants.closed_loop(np.random.default_rng(5), 2000)
    result = estimate(series, inputs=["y1"])
    assert "feedback" in codes(result)
    assert result.fit.realisation.a == pytest.approx(np.array([[0.7]]), abs=0.04)


@pytest.mark.parametrize("kind", ["coloured", "held"])
def test_an_input_that_is_not_named_is_pointed_out(kind):
    result = estimate(plants.experiment(np.random.default_rng(6), 2, kind).series)
    assert any('{"inputs": ["y1"]}' in warning.message for warning in result.warnings)


def test_a_white_series_that_moves_another_a_little_is_no_input():
    series = np.random.default_rng(8).normal(size=(1000, 2))
    series[1:, 1] += series[:-1, 0]
    assert "looks_like_input" not in codes(estimate(series))


def test_the_bootstrap_keeps_the_inputs():
    series = simulate(n_obs=300, order=2, n_series=1, n_inputs=1, family="well_separated")
    confidence = estimate(series, inputs=["y1"], confidence={"draws": 19}).confidence
    assert (min(confidence.plausible), confidence.recovery_rate > 0.8) == (2, True)


def test_a_filter_and_hum_are_no_modes_of_the_plant():
    rng, pole = np.random.default_rng(7), np.exp(2 * np.pi * 0.03 * (-0.03 + 1j))
    u = rng.normal(size=12_000)
    y = signal.lfilter([0, 1], np.poly([pole, pole.conjugate()]), u)
    y += 0.1 * y.std() * (rng.normal(size=len(u)) + 5 * np.sin(0.14 * np.pi * np.arange(len(u))))
    result = estimate(signal.decimate(np.column_stack([u, y]), 4, axis=0), inputs=["y1"])
    found = [each.frequency for each in (*result.fit.modes, *result.fit.tones)]
    assert found == pytest.approx([0.12, 0.28], rel=0.01)
    assert (len(result.fit.tones), result.fit.low_pass_filter) == (1, True)
    assert "feedback" not in codes(result)


def test_a_sweep_shows_the_plant():
    u, pole = signal.chirp(np.arange(3000), 0.001, 3000, 0.3), np.exp(2 * np.pi * (-0.004 + 0.08j))
    y = signal.lfilter([0, 1], np.poly([pole, pole.conjugate()]), u)
    y += 0.05 * y.std() * np.random.default_rng(1).normal(size=len(y))
    result = estimate(np.column_stack([u, y]), inputs=["y1"], methods=["likelihood"])
    (mode,) = result.fit.modes
    assert (mode.frequency, mode.damping_ratio) == pytest.approx((0.08, 0.05), rel=0.02)


def test_a_dead_time_adds_states_but_no_modes():
    u, e = np.random.default_rng(9).normal(size=(2, 1500))
    pole = np.exp(2 * np.pi * (-0.004 + 0.08j))
    y = signal.lfilter([0] * 14 + [1], np.poly([pole, pole.conjugate()]), u) + 0.2 * e
    result = estimate(np.column_stack([u, y]), inputs=["y1"], methods=["likelihood"])
    assert result.estimate == 14
    assert [mode.frequency for mode in result.fit.modes] == pytest.approx([0.08], rel=0.01)


def test_a_slow_plant_is_simulated_and_forecast_without_an_offset():
    rng = np.random.default_rng(2)
    u = np.repeat(rng.choice([0.0, 1.0], 20), 100)
    y = signal.lfilter([0, 0.005], [1, -0.995], np.append(u, 0))
    noise = 0.02 * y.std()
    result = estimate(np.column_stack([u, y[:-1] + rng.normal(0, noise, len(u))]), inputs=["y1"])
    assert result.fit.validation.explained_share[0] > 0.99
    assert result.forecast.mean[0, 0] == pytest.approx(y[-1], abs=noise / 2)
    assert (result.forecast.upper - result.forecast.mean)[0] == pytest.approx(1.96 * noise, rel=0.1)


def test_inputs_at_rest_give_no_explained_share():
    u, e = np.random.default_rng(10).normal(size=(2, 600))
    u[300:] = 0
    y = signal.lfilter([0, 1], [1, -0.8], u) + 0.1 * e
    assert estimate(np.column_stack([u, y]), inputs=["y1"]).fit.validation is None
