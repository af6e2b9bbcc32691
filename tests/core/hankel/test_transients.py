import numpy as np
import pytest
from scipy import signal

from core.errors import InputError
from core.hankel import estimate, simulate
from core.hankel.fitting.decay.exponentials import ExponentialFit
from core.hankel.selection.recognition import is_transient
from tests import vibration


def decay(seed=0, **changes):
    return vibration.decay(np.random.default_rng(seed), **changes)


def codes(result):
    return [warning.code for warning in result.warnings]


def estimate_runs(runs, **options):
    labelled = [
        np.column_stack([np.full(len(run), number), run]) for number, run in enumerate(runs)
    ]
    return estimate(np.vstack(labelled), runs="y1", **options)


def assert_modes(result, record):
    modes = result.fit.modes
    assert [mode.frequency for mode in modes] == pytest.approx(record.frequencies, rel=0.01)
    assert [mode.damping_ratio for mode in modes] == pytest.approx(
        [record.damping] * len(modes), rel=0.15
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"noise": 0},
        {"noise": 0, "quiet": 25},
        {"noise": 0.02, "damping": 0.01},
        {"noise": 0.01, "damping": 0.06},
        {"noise": 0.01, "quiet": 150},
        {"noise": 0.005, "sensors": 1},
    ],
)
def test_a_decay_is_recognised_and_gives_exactly_its_modes(changes):
    record = decay(**changes)
    result = estimate(record.series)
    assert (result.options.record, result.estimate, result.support.level) == (
        "transient",
        8,
        "firm",
    )
    assert result.fit.transient.exact == (changes["noise"] == 0)
    assert 0 < result.fit.transient.starts[0] - changes.get("quiet", 0) <= 4
    assert_modes(result, record)
    for mode, shape in zip(result.fit.modes, record.shapes.T, strict=True):
        assert (mode.shape @ shape) ** 2 > 0.98 * (mode.shape @ mode.shape) * (shape @ shape)


@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (1, 3), (3, 1), (2, 2)])
@pytest.mark.parametrize("order", range(2, 9))
def test_exact_markov_parameters_give_the_order_and_are_reproduced(order, inputs, outputs):
    runs = vibration.markov_parameters(np.random.default_rng(order), order, inputs, outputs)
    result = estimate_runs(runs) if inputs > 1 else estimate(runs[0])
    system = result.fit.realisation
    assert result.estimate == order
    realised = [system.c @ np.linalg.matrix_power(system.a, k) @ system.b for k in range(20)]
    assert realised == pytest.approx(np.stack(runs, axis=2)[1:21], abs=1e-6)


def test_a_response_written_to_six_digits_is_exact():
    record = decay(noise=0)
    result = estimate(np.vectorize(lambda value: float(f"{value:.6g}"))(record.series))
    assert (result.estimate, result.fit.transient.exact) == (8, True)


def test_the_fit_is_the_least_squares_fit():
    series, exponents = decay().series[:103], np.array([-0.01 + 0.3j, -0.2, -0.05 + 1.1j])
    powers = np.exp(np.outer(np.arange(103), exponents))
    regressors = np.column_stack([powers.real, powers.imag[:, [0, 2]], np.ones(103)])
    residuals = series - regressors @ np.linalg.lstsq(regressors, series)[0]
    assert ExponentialFit([series], exponents).residuals[0] == pytest.approx(residuals, abs=1e-9)


def test_coloured_noise_adds_no_mode():
    record = decay(1, noise=0, n_obs=1000)
    noise = signal.lfilter(
        [0.01], [1, -0.8], np.random.default_rng(1).normal(size=(1000, 3)), axis=0
    )
    result = estimate(record.series + noise)
    assert_modes(result, record)
    assert list(result.methods) == ["likelihood"]


def test_a_repeated_pole_shows_in_the_runs_of_two_inputs():
    rng, wave = np.random.default_rng(2), np.exp((-0.01 + 0.5j) * np.arange(300)).imag
    runs = [
        np.outer(wave, shape) + 0.01 * rng.normal(size=(300, 2)) for shape in ([1, 0.2], [0.3, -1])
    ]
    result = estimate_runs(runs)
    assert (result.estimate, len(result.fit.modes)) == (4, 2)
    assert min(result.fit.transient.explained_share) > 0.99


def test_damping_that_changes_with_amplitude_gives_one_mode_and_its_harmonic():
    times = np.arange(3000)
    wave = np.exp(-0.002 * times) / (2 - np.exp(-0.002 * times)) * np.cos(0.2 * times)
    noise = 1e-4 * np.random.default_rng(3).normal(size=3000)
    result = estimate(wave + 0.1 * wave**3 + noise)
    mode, harmonic = result.fit.modes
    assert (mode.support, harmonic.harmonic_of, harmonic.support) == ("firm", 0, "tentative")
    assert 0.01 < mode.damping_ratio < 0.02
    assert mode.damping_ratio_se > 0.001
    assert "response_misfit" in codes(result)


def test_a_free_growth_is_warned_of():
    result = estimate(decay(damping=-0.005, modes=1, noise=0.002).series)
    assert (result.options.record, codes(result)) == ("transient", ["growing_oscillation"])
    assert result.fit.modes[0].damping_ratio == pytest.approx(-0.005, rel=0.05)


def test_the_forecast_continues_the_response():
    series = decay(damping=0.005).series
    ahead = estimate(series[:-30], horizon=30).forecast
    assert np.mean((ahead.lower < series[-30:]) & (series[-30:] < ahead.upper)) > 0.88
    assert np.all(ahead.upper - ahead.lower < 0.1 * np.abs(series).max())


def test_units_offsets_and_the_resolved_options_do_not_change_the_result():
    series = decay().series
    first = estimate(series)
    moved = estimate((series[:, ::-1] + 40) * [1e-9, 1, 1e160], **vars(first.options))
    dampings = [[mode.damping_ratio for mode in each.fit.modes] for each in (first, moved)]
    assert dampings[1] == pytest.approx(dampings[0], rel=0.005)


def test_stationary_and_wandering_records_are_no_transients():
    rng = np.random.default_rng(4)
    records = [vibration.vibrate(rng, [0.04], 0.005, 600).series for _ in range(10)]
    records += [rng.normal(size=(100, 2)).cumsum(axis=0) for _ in range(10)]
    records += [simulate(n_obs=50, seed=seed) for seed in range(10)]
    records += [np.arange(50.0)[:, None], np.sin(np.arange(50.0))[:, None]]
    assert not any(is_transient([series]) for series in records)


def test_a_written_specification_is_kept_and_warned_of():
    result = estimate(decay().series, lags=6, methods=["bic"])
    assert (result.options.record, result.fit.transient) == ("stationary", None)
    assert "looks_transient" in codes(result)


def test_a_stationary_record_that_is_called_a_transient_is_warned_of():
    series = vibration.clean(np.random.default_rng(5)).series[:1500]
    result = estimate(series, record="transient")
    assert (result.support.level, "response_misfit" in codes(result)) == ("inconclusive", True)


@pytest.mark.parametrize("order", [0, 3, 13])
def test_a_given_order_is_fitted(order):
    result = estimate(decay().series, order=order)
    assert (result.fit.realisation.a.shape, result.methods["likelihood"].estimate) == (
        (order, order),
        8,
    )


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 3},
        {"confidence": True},
        {"methods": ["robust_wald"]},
        {"seasons": 4},
        {"detrend": True},
        {"order": 61},
        {"blocks": 200},
    ],
)
def test_options_that_do_not_suit_a_transient_are_refused_by_name(options):
    with pytest.raises(InputError) as caught:
        estimate(decay().series, record="transient", **options)
    assert caught.value.field == next(iter(options))


def test_the_beam_has_few_firm_modes_and_its_first_is_not_split(shared_data):
    series = np.loadtxt(shared_data / "beam_decay.csv", delimiter=",", skiprows=1)[:, 1:]
    modes = estimate(series, sample_rate=2048).fit.modes
    firm = [mode.frequency_hz for mode in modes if mode.support == "firm"]
    assert firm[:4] == pytest.approx([7.87, 50, 141, 288], rel=0.015)
    assert len(firm) <= 12
    assert modes[1].frequency_hz > 15
    assert modes[0].damping_ratio == pytest.approx(0.0062, rel=0.2)


def test_a_record_with_nothing_after_its_first_sample_is_refused():
    with pytest.raises(InputError, match="no response to fit"):
        estimate(np.eye(40)[:, 0], record="transient")
