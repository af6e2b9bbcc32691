import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import sunspots

from core.errors import InputError
from core.simulation.replication import Streams
from service.presenting.models import findings, headline
from service.presenting.models.hankel import text
from service.presenting.report import render_report
from tests import plants, vibration
from tests.reference import hankel as reference
from worker.dataset import Dataset
from worker.models.hankel import Hankel, HankelDesign, HankelOptions, HankelResult
from worker.study import run_study
from worker.validation import parse

ROOT = Path(__file__).resolve().parents[3]
MODEL = Hankel()
NOISE = np.random.default_rng(0).standard_normal((400, 2))
SERIES = MODEL.sample(HankelDesign(n_obs=600, family="well_separated"), Streams(1), 0)
TIMES = np.arange(200.0)[:, None]
OWN = {"a": [[0.7, 0], [0, -0.6]], "b": [[1], [0.5]], "c": [[1, -1]]}


def estimate(series, **options):
    data = Dataset.from_array(np.ascontiguousarray(series))
    return MODEL.estimate(data, HankelOptions(**{"seed": 1} | options))


def ranks(result):
    return {name: method.estimate for name, method in result.methods.items()}


def study(design, replications=10, **options):
    spec = {"model": "hankel", "design": design, "options": options}
    return run_study(spec | {"replications": replications, "seed": 1}).cells[0]


def test_white_noise_has_order_zero_and_no_false_alarm():
    result = estimate(NOISE[:, :1])
    assert (result.estimate, ranks(result)["rule_of_thumb"], result.warnings) == (0, 2, [])
    alone = estimate(NOISE[:, :1], methods=["rule_of_thumb"])
    assert "rank_at_limit" in [warning.code for warning in alone.warnings]


def test_defaults_give_every_method_and_can_be_sent_back():
    result = estimate(SERIES)
    assert (result.method, result.estimate, len(result.methods)) == ("likelihood", 3, 7)
    assert result.warnings == []
    assert [row.estimate for row in result.sensitivity] == [3, 3, 3]
    assert HankelResult.model_validate_json(result.model_dump_json()) == result
    again = estimate(SERIES, **result.options.model_dump())
    assert (ranks(again), again.options) == (ranks(result), result.options)
    np.testing.assert_allclose(again.fit.realisation.omega, result.fit.realisation.omega)


def test_white_noise_has_an_empty_realisation():
    result = estimate(NOISE)
    assert (result.estimate, result.fit.poles, result.fit.realisation.c) == (0, [], [[], []])
    assert estimate(NOISE, min_rank=5).estimate == 5


@pytest.mark.parametrize("units", [[1e12, 1, 1e-6], [1e300, -1, 1e-300]])
def test_units_do_not_matter(units):
    assert ranks(estimate((SERIES + 100) * units)) == ranks(estimate(SERIES))


def test_sensitivity_of_a_published_method_is_across_blocks():
    result = estimate(SERIES, methods=["gaussian_elimination"], blocks=3)
    expected = {k: reference.ranks(SERIES, k, k)["gaussian_elimination"] for k in (2, 3, 4)}
    assert {row.value: row.estimate for row in result.sensitivity} == expected
    assert "sensitive_to_setting" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("series", "options", "code"),
    [
        (NOISE.cumsum(axis=0), {}, "looks_nonstationary"),
        (NOISE[:200] + TIMES / 10, {"detrend": False}, "looks_nonstationary"),
        (SERIES[:, :1], {"methods": ["bic"], "blocks": 1}, "rank_at_limit"),
        (SERIES[:100], {"blocks": 4}, "short_sample"),
        (SERIES, {"methods": ["gaussian_elimination"], "blocks": 3}, "elimination_overshoots"),
        (np.sin(TIMES), {}, "exactly_predictable"),
        (np.column_stack([NOISE[1:, 0], NOISE[:-1, 0]]), {}, "exactly_predictable"),
        (NOISE[14:214, :1] - NOISE[:200, :1], {}, "long_memory"),
        (lfilter([1], [1, -1.03], NOISE[:200, :1], axis=0), {}, "unstable_realisation"),
        (SERIES * 1e200, {}, "realisation_standardised"),
        (SERIES, {"blocks": 16}, "methods_left_out"),
        (SERIES[:, :1], {"methods": ["bic"], "blocks": 1}, "residual_serial_correlation"),
    ],
)
def test_doubtful_input_gets_its_warning(series, options, code):
    assert code in [warning.code for warning in estimate(series, **options).warnings]


def test_a_doubt_about_a_method_that_was_not_asked_for_stays_with_its_table():
    result = estimate(SERIES, blocks=3)
    notes = result.methods["gaussian_elimination"].notes
    assert "elimination_overshoots" in {n.code for n in notes} - {w.code for w in result.warnings}


@pytest.mark.parametrize(
    ("series", "options", "code", "place"),
    [
        (NOISE[:5], {}, "too_short", "series"),
        (NOISE[:40], {"blocks": 10}, "too_short", "options.blocks"),
        (NOISE[:40], {"lags": 20}, "too_short", "options.lags"),
        (NOISE[:30], {"blocks": 3, "methods": ["robust_wald"]}, "too_short", "options.blocks"),
        (NOISE, {"blocks": 2, "min_rank": 5}, "invalid_field", "options.min_rank"),
        (NOISE * [1, 0], {}, "constant_series", "y2"),
        (np.column_stack([NOISE, NOISE @ [1, 2]]), {}, "collinear_series", "y3"),
    ],
)
def test_unusable_input_is_refused_by_name(series, options, code, place):
    with pytest.raises(InputError) as caught:
        MODEL.check(Dataset.from_array(series), HankelOptions(**options))
    assert (caught.value.code, caught.value.column or caught.value.field) == (code, place)


@pytest.mark.parametrize("seed", range(40))
def test_odd_input_gives_a_result_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    n_obs, m = int(rng.choice([14, 19, 30, 60, 120])), int(rng.integers(1, 5))
    noise, times = rng.standard_normal((n_obs, m)), np.arange(n_obs)[:, None]
    series = [
        noise.cumsum(axis=0).cumsum(axis=0),
        (noise > 1.5) * 1.0,
        np.cos(times * np.arange(1, m + 1)),
        (times % np.arange(2, m + 2)) * 1.0,
        (times == rng.choice([0, 1, n_obs - 2, n_obs - 1], m, replace=False)) * 1.0,
        np.exp(5 * noise),
        1.3**times + noise,
        times ** np.arange(1.0, m + 1),
    ][seed % 8]
    choices = [{"blocks": 3}, {"blocks": [1, 4]}, {"lags": 4}, {"min_rank": 5}, {}, {}]
    methods = [["rule_of_thumb"], ["robust_wald", "gaussian_elimination"], None, None]
    options = choices[rng.integers(6)] | {"methods": methods[rng.integers(4)]}
    data = Dataset.from_array(series)
    try:
        MODEL.check(data, HankelOptions(**options))
    except InputError:
        with pytest.raises(InputError):
            estimate(series, **options)
    else:
        result = estimate(series, **options)
        assert result.fit.order == result.estimate == len(result.fit.poles)
        assert result.estimate in MODEL.candidates(result)


def test_gas_furnace(shared_data):
    series = np.loadtxt(shared_data / "gas-furnace.csv", delimiter=",", skiprows=1)
    result = estimate(series)
    k = result.options.blocks
    assert reference.ranks(series, k, k).items() <= ranks(result).items()
    assert "looks_nonstationary" not in [warning.code for warning in result.warnings]


def test_the_bootstrap_recovers_each_candidate_however_draws_are_split():
    data, result = Dataset.from_array(SERIES), estimate(SERIES)
    assert list(MODEL.candidates(result)) == [1, 2, 3, 4, 5]

    def recover(candidate, draws):
        return MODEL.recover(data, result.options, result, candidate, Streams(2), draws)

    for candidate in (2, 3):
        found = recover(candidate, range(8))
        assert sum(recovery.estimate == candidate for recovery in found) >= 7
        assert found[5:] == recover(candidate, range(5, 8))


@pytest.mark.parametrize("blocks", [None, 3])
def test_a_replication_is_the_estimate_of_its_sample_in_any_batch(blocks):
    design, streams = HankelDesign(n_obs=200, noisy=True, modulus=0.4), Streams(5)
    options = HankelOptions(blocks=blocks)
    outcomes = MODEL.replicate(design, options, streams, range(5))
    assert MODEL.replicate(design, options, streams, range(3, 5)) == outcomes[3:]
    for index, outcome in enumerate(outcomes):
        sample = MODEL.sample(design, streams, index)
        assert ranks(estimate(sample, blocks=blocks)) == outcome.estimates


def test_a_study_of_the_users_own_system():
    cell = study(OWN | {"n_obs": 2000, "omega": [[4]]}, methods=["likelihood"])
    assert (cell.truth, cell.parameters["order"], cell.parameters["n_series"]) == (2, 2, 1)
    assert cell.methods["likelihood"].hit_rate >= 0.9


@pytest.mark.parametrize(
    ("design", "options", "field"),
    [
        (OWN | {"a": [[1.0, 0], [0, 0.5]]}, {}, "design.a"),
        (OWN | {"b": [[1, 2], [3]]}, {}, "design.b"),
        (OWN | {"omega": [[-1]]}, {}, "design.omega"),
        (OWN | {"order": 3}, {}, "design.a"),
        ({"a": [[0.5]], "c": [[1]]}, {}, "design.b"),
        ({"modulus": 1.0}, {}, "design.modulus"),
        ({"n_obs": 50}, {"blocks": 10}, "options.blocks"),
        ({"n_obs": 5}, {}, "design.n_obs"),
        ({"n_obs": 50, "n_series": 30}, {"blocks": 500}, "design.n_obs"),
    ],
)
def test_an_impossible_design_is_refused(design, options, field):
    with pytest.raises(InputError) as caught:
        study(design, **options)
    assert caught.value.field == field


def test_the_preset_agrees_with_the_published_means():
    spec = {"preset": "hankel-paper", "design": {"n_obs": 250, "modulus": 0.6, "noisy": True}}
    cells = run_study(spec | {"replications": 400}).cells
    with (ROOT / "benchmarks/accuracy/hankel_published.csv").open() as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if (row["n_obs"], row["modulus"], row["noisy"]) == ("250", "0.6", "1")
        ]
    assert len(rows) == 15
    for row in rows:
        ours = cells[int(row["blocks"]) - 2].methods[row["method"]].mean
        tolerance = 0.6 if row["method"] == "rule_of_thumb" else 0.15
        assert ours == pytest.approx(float(row["mean"]), abs=tolerance)


@pytest.mark.parametrize(
    ("design", "truth"),
    [
        ({"n_inputs": 1, "excitation": "coloured"}, 4),
        ({"n_inputs": 2, "excitation": "held_binary"}, 4),
        ({"tone": 1.0, "tone_frequency": 0.25}, 6),
        ({"filter_order": 2, "filter_cutoff": 0.45}, 8),
    ],
)
def test_a_study_finds_the_modes_behind_inputs_a_tone_or_a_filter(design, truth):
    structure = {"family": "lightly_damped", "order": 4, "n_series": 2, "n_obs": 2000}
    cell = study(structure | design, 3, methods=["likelihood"], modes=True)
    assert (cell.truth, cell.measures["modes_right"].mean) == (truth, 1)


def test_the_headline_says_what_the_order_is_made_of():
    result = estimate(vibration.decimated(np.random.default_rng(0)).series, sample_rate=50.0)
    made_of = f"four modes, and {result.estimate - 8} states that look like a low-pass filter."
    assert text.headline(result).endswith(made_of)
    assert headline(result).startswith("Four modes, at 4.12, ")
    *_, modes = findings(result)
    assert modes.headers[:4] == ["mode", "frequency_hz", "frequency_hz_se", "damping_percent"]
    assert "Stabilisation diagram" in render_report(result.model_dump(mode="json"), None)


def test_sunspots_have_a_cycle_of_about_eleven_years():
    data = Dataset.from_array(sunspots.load_pandas().data[["SUNACTIVITY"]].to_numpy())
    data = replace(data, summary=data.summary.model_copy(update={"frequency": "annual"}))
    (mode,) = MODEL.estimate(data, HankelOptions()).fit.modes
    assert (round(mode.period), mode.period_unit) == (11, "years")


def test_the_report_of_a_driven_system_has_its_response_and_a_simulation():
    result = estimate(plants.experiment(np.random.default_rng(0), 2).series, inputs=["y1"])
    page = render_report(result.model_dump(mode="json"), None)
    assert "Frequency response" in page
    assert "Measured against simulated output" in page


def test_without_modes_the_headline_says_what_the_order_means():
    assert "the past does not help" in headline(estimate(NOISE))
    assert headline(estimate(lfilter([1], [1, -0.7], NOISE[:, :1], 0))).endswith("in 1 state.")


def test_a_scan_over_windows_keeps_the_inputs(client):
    series = plants.experiment(np.random.default_rng(0), 2, "coloured", 900).series
    body = {
        "series": series.tolist(),
        "names": ["valve", "level"],
        "options": {"inputs": ["valve"]},
    }
    job = client.submit("/v1/scans/hankel", body | {"over": {"window": 600, "step": 300}})
    assert [row["estimate"] for row in client.result(job)["rows"]] == [2, 2]


@pytest.mark.parametrize(("rate", "bound"), [(0.0, "1e-30"), (1e40, "1e[+]30")])
def test_an_extreme_bound_is_written_short(rate, bound):
    with pytest.raises(InputError, match=f"equal to {bound}[.]$"):
        parse(HankelOptions, {"sample_rate": rate})
