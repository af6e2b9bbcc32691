from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import curve_fit

from core.diagnostics.confidence import Recovery
from core.errors import InputError
from core.hankel import estimate, simulate
from core.hankel.diagnostics.recovery import recover
from core.hankel.estimation import analyse
from core.hankel.options import Options
from core.hankel.simulation import study
from core.hankel.simulation.design import Design
from core.sample import Sample
from core.simulation.replication import Streams
from tests import plants
from tests.conftest import SHARED_DATA

HEATER = SHARED_DATA / "downloads" / "heater_step.csv"
STEP = 1.0 * (np.arange(400) >= 15)


def lag(time_constant, inputs, delay=0):
    pole = np.exp(-1 / time_constant)
    return signal.lfilter([0] * (delay + 1) + [1 - pole], [1, -pole], inputs)


def noise(size, seed=0, shape=400):
    return size * np.random.default_rng(seed).standard_normal(shape)


def fitted(inputs, outputs, **options):
    return estimate(np.column_stack([inputs, outputs]), inputs=["y1"], **options)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("kind", plants.STEP_KINDS)
def test_the_gain_is_found_within_its_error(kind):
    trial = plants.step_test(np.random.default_rng(3), kind, n_obs=300)
    fit = estimate(trial.series, inputs=["y1"]).fit
    assert abs(fit.gain.item() - trial.gain) < 4 * fit.gain_se.item() < 0.04 * abs(trial.gain)


def test_an_exact_response_gives_the_plant_in_the_units_of_the_data():
    inputs, outputs = 5 + 30 * STEP, -2e3 * lag(40, lag(8, 30 * STEP, 6)) + 1e5
    result = fitted(inputs, outputs, sample_rate=2)
    fit = result.fit
    assert (result.options.record, fit.time_unit, result.estimate) == ("transient", "seconds", 2)
    assert [fit.gain.item(), *fit.time_constants] == pytest.approx([-2e3, 20, 4], rel=1e-3)
    system, steps = fit.realisation, np.arange(400)
    delayed = np.interp(steps - 2 * fit.dead_time, steps, inputs) - system.input_mean
    simulated = signal.dlsim((system.a, system.b, system.c, system.d, 1), delayed)[1]
    assert simulated[:, 0] + system.mean == pytest.approx(outputs, abs=60)


def test_the_error_of_the_gain_is_that_of_a_textbook_regression():
    outputs = 3 * lag(50, STEP) + noise(0.05)
    found, covariance = curve_fit(
        lambda _, k, t, c: k * lag(t, STEP) + c, None, outputs, [3, 50, 0]
    )
    fit = fitted(STEP, outputs).fit
    assert [fit.gain.item(), *fit.time_constants] == pytest.approx(found[:2], rel=1e-3)
    assert fit.gain_se.item() == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.02)


def test_a_log_that_starts_at_the_step_needs_the_inputs_before():
    outputs = 20 + 0.7 * lag(60, np.full(400, 50.0)) + noise(0.1)
    result = fitted(np.full(400, 60), outputs, inputs_before=[10])
    assert result.fit.gain.item() == pytest.approx(0.7, rel=0.01)
    with pytest.raises(InputError, match="inputs_before"):
        fitted(np.full(400, 60), outputs)
    with pytest.raises(InputError, match="one value for each of 'y1'; it has 2") as refusal:
        fitted(np.full(400, 60), outputs, inputs_before=[10, 0])
    assert refusal.value.field == "inputs_before"


def test_a_ramp_is_an_integrator_and_a_small_drift_is_not():
    fit = fitted(STEP, 0.02 * np.cumsum(lag(20, STEP)) + noise(0.05)).fit
    assert (fit.order, fit.integrating, fit.gain) == (2, True, None)
    assert fit.ramp_rate.item() == pytest.approx(0.02, rel=0.01)
    drifting = fitted(STEP, lag(20, STEP) + 0.03 * np.arange(400) / 400 + noise(0.003))
    assert drifting.fit.gain.item() == pytest.approx(1, rel=0.04)


def test_a_step_that_ends_early_is_said_to():
    assert "not_settled" in codes(fitted(STEP, lag(250, STEP) + noise(0.002)))
    assert "not_settled" not in codes(fitted(STEP, lag(50, STEP) + noise(0.002)))


def test_a_ringing_step_gives_its_mode():
    pole = np.exp(2 * np.pi * 0.03 * (-0.1 + 1j * np.sqrt(0.99)))
    outputs = signal.lfilter([0, 0.03], np.poly([pole, pole.conjugate()]), STEP) + noise(0.01)
    (mode,) = fitted(STEP, outputs).fit.modes
    assert abs(mode.frequency - 0.03) < 4 * mode.frequency_se < 1e-3
    assert abs(mode.damping_ratio - 0.1) < 4 * mode.damping_ratio_se < 1e-2


def test_two_inputs_that_step_in_turn_give_a_matrix_of_gains():
    second = 1.0 * (np.arange(400) >= 200)
    states = np.column_stack([lag(10, STEP + 0.5 * second), lag(35, second - 2 * STEP)])
    outputs = states @ [[1, 2], [3, -1]] + noise(0.01, shape=(400, 2))
    series = np.column_stack([STEP + noise(0.002, 1), second, outputs])
    result = estimate(series, inputs=["y1", "y2"])
    assert result.estimate == 2
    assert result.fit.gain == pytest.approx(np.array([[-5, 3.5], [4, 0]]), abs=0.05)
    with pytest.raises(InputError, match="linear combination"):
        estimate(np.column_stack([STEP, 2 * STEP, outputs]), inputs=["y1", "y2"])


@pytest.mark.parametrize("motion", [0, 1])
def test_repeated_steps_share_a_plant(motion):
    trial = plants.repeated_steps(np.random.default_rng(1), "one lag", motion=motion, n_obs=100)
    fit = estimate(trial.series, inputs=["y1"], runs="y3").fit
    assert (fit.order, fit.step_test.at_rest) == (1, not motion)
    assert fit.gain.item() == pytest.approx(trial.gain, rel=0.02)


def test_a_long_record_is_averaged_but_reported_by_single_observations():
    step = 1.0 * (np.arange(20_500) >= 1_001)
    fit = fitted(step, 2 * lag(2_000, step) + noise(0.02, shape=len(step))).fit
    system = fit.realisation
    assert fit.step_test.block_length == 3
    found = [system.a.item(), (system.c @ system.b).item(), fit.gain.item(), *fit.time_constants]
    assert found == pytest.approx([np.exp(-1 / 2_000), 1e-3, 2, 2_000], rel=0.01)


def test_a_written_specification_stays_stationary_and_the_options_repeat_a_result():
    outputs = lag(30, STEP) + noise(0.01)
    written = fitted(STEP, outputs, lags=5)
    assert written.options.record == "stationary"
    assert {"looks_like_step_test", "poor_excitation"} <= codes(written)
    found = fitted(STEP, outputs)
    again = estimate(np.column_stack([STEP, outputs]), **vars(found.options))
    assert (again.options, again.fit.gain) == (found.options, found.fit.gain)
    with pytest.raises(InputError, match="cannot take this value of lags"):
        fitted(STEP, outputs, record="transient", lags=5)


@pytest.mark.parametrize("inputs", [lag(8, STEP), np.clip(np.arange(-15, 385) / 20, 0, 1)])
def test_a_step_may_take_its_time(inputs):
    fit = fitted(inputs + noise(0.002, 1), lag(40, inputs) + noise(0.01)).fit
    assert fit.gain.item() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("start", [0, 20])
def test_a_pulse_is_no_step(start):
    pulse = np.zeros(400)
    pulse[start : start + 6] = 1
    assert fitted(pulse, lag(10, pulse) + noise(0.001)).options.record == "stationary"


@pytest.mark.parametrize("is_step", [True, False])
def test_the_forecast_follows_the_inputs_that_are_given(is_step):
    inputs = np.append(STEP if is_step else noise(1, 5), [-3, -3, 4, 4])
    outputs = 7 + lag(5, inputs)
    values = np.column_stack([inputs[:400] + 2, outputs[:400] + noise(0.01)])
    sample, options = Sample(values, ["u", "y"]), Options(inputs=["u"], horizon=6)
    ahead = analyse(replace(sample, future={"u": inputs[400:] + 2}), options).forecast
    assert ahead.mean[:4, 0] == pytest.approx(outputs[400:], abs=0.02)
    assert (ahead.upper - ahead.mean)[:4, 0] == pytest.approx([0.02] * 4, rel=0.15)
    assert "first 4 steps" in ahead.assumptions[0]


def test_the_bootstrap_rules_out_a_lower_order():
    outputs = lag(5, STEP[:60]) + noise(0.02, shape=60)
    options = fitted(STEP[:60], outputs).options
    sample = Sample.of(np.column_stack([STEP[:60], outputs]))
    result = analyse(sample, options)
    assert [
        each.estimate for each in recover(sample, options, result, 1, Streams(0), range(3))
    ] == [1] * 3
    draws = recover(sample, options, result, 0, Streams(0), range(3))
    assert draws == [Recovery(0, False)] * 3


def test_the_design_makes_steps_and_decays():
    own = {"a": [[0.5]], "b": [[1.0]], "c": [[2.0]], "n_obs": 6, "n_before": 2, "noise_share": 0}
    assert simulate(excitation="decay", **own).ravel().tolist() == [0, 0, 2, 1, 0.5, 0.25]
    stepped = simulate(excitation="step", n_inputs=1, **own)
    assert np.abs(stepped.T).tolist() == [[0, 0, 1, 1, 1, 1], [0, 0, 0, 2, 3, 3.5]]
    with pytest.raises(InputError, match="n_inputs must be at least 1"):
        simulate(excitation="step")
    sizes = {"order": 2, "n_series": 1, "n_obs": 200, "family": "lightly_damped", "damping": 0.03}
    for design in (
        Design(excitation="step", n_inputs=1, **sizes),
        Design(excitation="decay", **sizes),
    ):
        study.check(design, Options(modes=True))
        for outcome in study.replicate(design, Options(modes=True), Streams(1), range(2)):
            assert (next(iter(outcome.estimates.values())), outcome.measures["modes_right"]) == (
                2,
                1,
            )


@pytest.mark.skipif(not HEATER.exists(), reason="the record is not there")
def test_a_real_heater():
    table = np.loadtxt(HEATER, delimiter=",", skiprows=1)
    assert fitted(table[:, 3], table[:, 1]).fit.gain.item() == pytest.approx(0.697, rel=0.02)
