import numpy as np
import pytest
from scipy import signal

from core.errors import InputError
from core.hankel import estimate
from core.hankel.fitting.modes import find_modes, growing_modes
from core.hankel.selection.moments import Moments
from tests import vibration

KINDS = [
    "clean",
    "filtered",
    "decimated",
    "oversampled",
    "hum_and_drift",
    "close_pair",
    "ten_modes",
]


def modes_of(series, band=(0, 0.5)):
    return find_modes(Moments.of(series), band)


def frequencies(modal):
    return [mode.frequency for mode in modal.modes]


@pytest.mark.parametrize("kind", KINDS)
def test_exactly_the_true_modes_are_found(kind):
    record = getattr(vibration, kind)(np.random.default_rng(1))
    found = modes_of(record.series)
    assert frequencies(found) == pytest.approx(record.frequencies, rel=0.02)
    assert len(found.tones) == (kind == "hum_and_drift")
    assert found.low_pass_filter == (kind in ("filtered", "decimated", "oversampled"))
    for mode, shape in zip(found.modes, record.shapes.T, strict=True):
        assert abs(mode.damping_ratio - record.damping) < 4 * mode.damping_ratio_se
        assert (mode.shape @ shape) ** 2 > 0.9 * (mode.shape @ mode.shape) * (shape @ shape)


def test_the_ripple_at_the_edge_of_a_filter_is_no_mode():
    sections = signal.cheby1(6, 3, 0.8, output="sos")
    records = [vibration.clean(np.random.default_rng(seed)) for seed in range(8)]
    found = [modes_of(signal.sosfilt(sections, each.series, axis=0)).modes for each in records]
    assert list(map(len, found)) == [4] * 8


@pytest.mark.parametrize("pole", [0, 0.9, -0.7, 1])
def test_a_first_order_process_has_no_modes(pole):
    samples = signal.lfilter(
        [1], [1, -pole], np.random.default_rng(2).normal(size=(5, 800, 2)), axis=1
    )
    assert [modes_of(series).modes for series in samples] == [[]] * 5


@pytest.mark.parametrize("seed", range(4))
def test_a_tone_on_the_flank_of_a_mode_is_one_tone_and_no_mode(seed):
    rng = np.random.default_rng(seed)
    record = vibration.vibrate(rng, [0.03, 0.11, 0.23])
    wave = 0.2 * record.series.std() * np.sin(2 * np.pi * 0.1131 * np.arange(len(record.series)))
    # A tone with the very shape of the mode cannot be told from it.
    shape = np.cross(record.shapes[:, 1], [1, 1, 1])
    found = modes_of(record.series + np.outer(wave, shape / np.linalg.norm(shape)))
    assert frequencies(found) == pytest.approx([0.03, 0.11, 0.23], rel=0.02)
    assert [tone.frequency for tone in found.tones] == pytest.approx([0.1131], rel=0.002)


def test_units_and_the_order_of_the_columns_do_not_move_the_modes():
    series = vibration.clean(np.random.default_rng(3)).series
    changed = (series[:, ::-1] + 50) * [1e-9, 1, 1e7]
    assert frequencies(modes_of(changed)) == pytest.approx(frequencies(modes_of(series)), rel=1e-6)


def test_a_very_long_record_keeps_its_slow_and_its_fast_modes():
    record = vibration.vibrate(np.random.default_rng(4), [0.0005, 0.2], 0.02, 400_000, sensors=2)
    assert frequencies(modes_of(record.series)) == pytest.approx([0.0005, 0.2], rel=0.02)


def test_a_band_in_hertz_keeps_its_own_modes_and_poles_say_what_they_are():
    record = vibration.vibrate(np.random.default_rng(5), [0.05, 0.15, 0.3], n_obs=3000)
    result = estimate(record.series, sample_rate=200, band=[20, 40])
    (mode,) = result.fit.modes
    assert (mode.frequency_hz, mode.period) == pytest.approx((30, 1 / 30), rel=0.01)
    assert sorted(pole.kind for pole in result.fit.poles) == ["mode"] * 2 + ["other"] * 4


def test_a_given_order_is_fitted():
    result = estimate(vibration.clean(np.random.default_rng(6)).series[:2000], order=5)
    assert (result.method, result.estimate, result.fit.realisation.a.shape) == ("fixed", 5, (5, 5))
    assert result.methods["likelihood"].estimate == 8


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"band": [0.1, 0.6]}, "band"),
        ({"band": [10, 60], "sample_rate": 100}, "band"),
        ({"band": [0.2, 0.1]}, "band"),
        ({"band": [-0.1, 0.1]}, "band"),
        ({"order": 80}, "order"),
        ({"order": 2, "confidence": True}, "confidence"),
        ({"seasons": 60}, "seasons"),
        ({"inputs": ["valve"]}, "inputs"),
        ({"inputs": ["y1", "y2"]}, "inputs"),
        ({"inputs": ["y1"], "methods": ["gaussian_elimination"]}, "methods"),
    ],
)
def test_impossible_options_are_refused_by_name(options, field):
    with pytest.raises(InputError) as caught:
        estimate(np.random.default_rng(0).normal(size=(100, 2)), **options)
    assert caught.value.field == field


def test_the_steel_frame_has_the_modes_that_pyoma2_finds(shared_data):
    found = modes_of(np.load(shared_data / "steel_frame.npy")[:, :5].astype(float), (0, 12.4 / 256))
    listed = [1.230, 1.434, 2.100, 4.016, 4.774, 6.681, 7.615, 9.665, 12.168]
    assert 256 * np.array(frequencies(found)) == pytest.approx(listed, rel=0.005)
    assert all(0 < mode.damping_ratio < 0.006 for mode in found.modes)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(("factor", "driven"), [(5, False), (20, True), (1e4, True)])
def test_a_growing_oscillation_has_negative_damping_and_a_serious_warning(factor, driven):
    record = vibration.growing(np.random.default_rng(7), factor, driven=driven)
    result = estimate(record.series, record="stationary", methods=["likelihood"])
    growing, stable = result.fit.modes
    assert growing.frequency == pytest.approx(record.frequencies[0], rel=0.01)
    assert abs(growing.damping_ratio - record.damping) < 3 * growing.damping_ratio_se
    assert (growing.support, stable.damping_ratio > 0) == ("firm", True)
    assert (result.warnings[0].code, result.warnings[0].severity) == (
        "growing_oscillation",
        "serious",
    )
    assert result.support.level != "firm"


def test_growth_is_found_when_it_begins_late_in_a_long_record():
    rng = np.random.default_rng(8)
    record = vibration.growing(rng, 30, driven=False, n_obs=500, others=0)
    series = np.vstack([0.1 * rng.standard_normal((8000, 3)), record.series])
    (mode,) = growing_modes(modes_of(series).modes)
    assert mode.damping_ratio == pytest.approx(record.damping, rel=0.15)


def test_light_damping_is_reported_as_estimated_and_is_no_alarm():
    records = [
        vibration.vibrate(np.random.default_rng(seed), [0.04], 0.002, 900) for seed in range(40)
    ]
    modes = [mode for record in records for mode in modes_of(record.series).modes]
    assert growing_modes(modes) == []
    assert any(mode.damping_ratio < 0 for mode in modes)


def test_the_grid_event_grows(shared_data):
    voltages = np.loadtxt(shared_data / "grid_oscillation.csv", delimiter=",", skiprows=1)[:, 1:]
    result = estimate(voltages[1800:2550], sample_rate=30, methods=["likelihood"])
    (mode,) = growing_modes(result.fit.modes)
    assert mode.frequency_hz == pytest.approx(1.13, abs=0.01)
    assert -0.02 < mode.damping_ratio < -0.007


@pytest.mark.parametrize("locked", [True, False])
def test_a_harmonic_is_told_from_a_mode_at_the_same_multiple_by_its_phase(locked):
    rng = np.random.default_rng(9)
    first = vibration.vibrate(rng, [0.06], 0.005, sensors=1, noise=0).series[:, 0]
    other = vibration.vibrate(rng, [0.12], 0.005, sensors=1, noise=0).series[:, 0]
    first /= first.std()
    second = first**2 - 1 if locked else other / other.std()
    series = np.outer(first, [1, 0.5]) + 0.1 * np.outer(second, [1, -1])
    modes = modes_of(series + 0.03 * rng.standard_normal(series.shape)).modes
    expected = (0, "tentative") if locked else (None, "firm")
    assert [(mode.harmonic_of, mode.support) for mode in modes] == [(None, "firm"), expected]


def test_a_mode_beyond_the_edge_of_a_filter_is_not_firm():
    rng = np.random.default_rng(10)
    series = vibration.anti_aliased(vibration.vibrate(rng, [0.1]), cutoff=0.2).series
    found = modes_of(series + 0.002 * vibration.vibrate(rng, [0.35]).series)
    assert found.filter_edge == pytest.approx(0.2, rel=0.1)
    assert frequencies(found) == pytest.approx([0.1, 0.35], rel=0.02)
    assert [mode.support for mode in found.modes] == ["firm", "tentative"]


def test_no_resonance_of_the_fit_is_left_out_of_the_modes_without_a_word():
    record = vibration.vibrate(
        np.random.default_rng(11), [0.1, 0.13], 0.2, 6000, sensors=1, noise=0.001
    )
    result = estimate(record.series, methods=["likelihood"], order=4)
    assert (result.estimate, len(result.fit.modes)) == (4, 1)
    assert "unlisted_poles" in codes(result)
