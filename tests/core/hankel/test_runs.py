import numpy as np
import pandas as pd
import pytest
from scipy import signal

from core.errors import InputError
from core.hankel import estimate, simulate
from core.hankel.fitting.predictor import regression_pole_variances
from core.hankel.selection.likelihood import OrderSearch
from core.hankel.selection.moments import Moments
from core.hankel.selection.pooled import moments_of_runs
from tests import plants

OPTIONS = {"inputs": ["y1"], "methods": ["likelihood", "robust_wald", "bic"]}
TRIAL = plants.several_runs(np.random.default_rng(4), 2)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_pooled_windows_are_those_within_each_run():
    lengths, values = [30, 4, 50], np.random.default_rng(0).normal(size=(84, 2))
    moments = moments_of_runs(values + np.repeat([[5], [-9], [70]], lengths, axis=0), lengths, 0)
    whole = [run.white.T for run in moments.runs if run.n_obs > 5]
    windows = [np.hstack([run[5 - lag : len(run) - lag] for lag in range(6)]) for run in whole]
    centred = np.vstack([each - each.mean(axis=0) for each in windows])
    assert moments.window_covariance(5) == pytest.approx(centred.T @ centred / 70, abs=1e-8)


def test_runs_give_the_order_and_the_gain_whatever_their_offsets_labels_and_arrangement():
    result = estimate(TRIAL.series, runs="y3", **OPTIONS)
    assert {found.estimate for found in result.methods.values()} == {2}
    assert (
        abs(result.fit.gain.item() - TRIAL.gain)
        < 4 * result.fit.gain_se.item()
        < 0.05 * abs(TRIAL.gain)
    )
    assert (result.support.level, result.fit.validation.explained_share[0] > 0.99) == ("firm", True)
    frame = pd.DataFrame(TRIAL.series + TRIAL.series[:, 2:] * [3, 40, 0], columns=["u", "y", "run"])
    frame["run"] = "test " + frame["run"].astype(str)
    interleaved = frame.iloc[np.argsort(np.arange(1_200) % 300, kind="stable")]
    other = estimate(interleaved, runs="run", **OPTIONS)
    assert other.fit.gain == pytest.approx(result.fit.gain, rel=1e-4)
    assert other.forecast.mean[0] == pytest.approx(result.forecast.mean[0] + 120, abs=1e-3)


def test_joined_runs_are_not_firm_and_their_joins_are_named():
    result = estimate(TRIAL.series[:, :2], **OPTIONS)
    (warning,) = (each for each in result.warnings if each.code == "looks_like_runs")
    assert (result.support.level != "firm", "301, 601, 901" in warning.message) == (True, True)


def test_an_outlier_is_no_join():
    series = plants.experiment(np.random.default_rng(1), 2).series
    series[700, 1] += 5 * series[:, 1].std()
    assert "looks_like_runs" not in codes(estimate(series, **OPTIONS))


def test_a_plant_that_changes_is_not_firm():
    series = plants.experiment(np.random.default_rng(1), 2).series
    series[1_400:, 1] *= -1
    assert "poor_validation" in codes(estimate(series, **OPTIONS))


def test_runs_without_inputs():
    system = {"a": [[0.5, -0.7], [0.7, 0.5]], "b": [[1], [0]], "c": [[1, 0]]}
    parts = [simulate(n_obs=200, seed=seed, **system) + 9 * seed for seed in range(6)]
    series = np.column_stack([np.vstack(parts), np.arange(1_200) // 200])
    result = estimate(series, runs="y2", confidence={"draws": 19}, methods=["bic", "likelihood"])
    assert (result.estimate, result.confidence.recovery_rate > 0.8) == (2, True)
    assert result.fit.poles[0].modulus == pytest.approx(np.hypot(0.5, 0.7), abs=0.03)


@pytest.mark.parametrize(
    ("rows", "options", "field", "words"),
    [
        (910, {}, "runs", "run '3' has 10"),
        (1_200, {"runs": "batch"}, "runs", "'batch'"),
        (1_200, {"runs": "y1"}, "runs", "both an input"),
        (1_200, {"seasons": 4}, "seasons", "cannot be combined"),
        (1_200, {"lags": 290}, "lags", "of each run"),
    ],
)
def test_refusals_name_their_cause(rows, options, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        estimate(TRIAL.series[:rows], **OPTIONS | {"runs": "y3"} | options)
    assert refusal.value.field == field


def test_an_integrator_is_named_and_simulated():
    trial = plants.integrating(np.random.default_rng(2))
    result = estimate(trial.series, **OPTIONS)
    fit = result.fit
    assert (result.estimate, fit.integrating, fit.gain, result.adjustments) == (2, True, None, [])
    assert fit.ramp_rate.item() == pytest.approx(trial.gain, rel=0.02)
    assert fit.validation.explained_share[0] > 0.95
    assert not codes(result) & {"looks_nonstationary", "unstable_realisation"}


def test_a_drifting_disturbance_is_no_integrator():
    u, e, walk = np.random.default_rng(3).normal(size=(3, 3_000))
    y = signal.lfilter([0, 0.6], [1, -0.8], u) + 0.05 * e + 0.01 * walk.cumsum()
    fit = estimate(np.column_stack([u, y]), **OPTIONS).fit
    assert [fit.gain.item(), *fit.time_constants] == pytest.approx([3, -1 / np.log(0.8)], rel=0.03)


def test_the_errors_of_a_large_fit_agree_with_the_information_matrix():
    series = simulate(n_obs=3_000, order=4, n_series=4, n_inputs=1, family="lightly_damped")
    search = OrderSearch(Moments.of(series, 1), 8)
    fitted = search.realise(4)
    right = np.linalg.eig(fitted.system.a).eigenvectors
    vectors = np.linalg.inv(right), right.T
    quick = regression_pole_variances(fitted.predictor, search._covariance, *vectors)
    exact = search.pole_errors(fitted.predictor, *vectors)
    assert np.sqrt(quick / search.n_errors) == pytest.approx(exact, rel=0.3)


def test_replayed_options_keep_the_warning_of_a_long_memory():
    series = np.diff(np.random.default_rng(1).normal(size=302), 2)
    series = np.column_stack([series, np.diff(np.random.default_rng(2).normal(size=304), 4)])
    found = estimate(series, methods=["likelihood"])
    assert "long_memory" in codes(found) & codes(estimate(series, **vars(found.options)))
