"""`design.system` against plain simulations, and studies `like` an estimate."""

import json

import numpy as np
import pytest

from core import banded, johansen, mecm
from core.banded.bands import to_dense
from core.errors import InputError
from core.johansen.simulation.fitted_design import from_fit
from core.sample import Sample
from core.simulation.replication import Streams
from tests.samples import undisturbed
from worker.dataset import Dataset
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Limits
from worker.study import StudyRequest, plan_study, run_study
from worker.study.like import Estimated, plan_like
from worker.validation import parse

VECM = {
    "alpha": [[-0.2], [0.1], [0.0]],
    "beta": [[1.0], [-2.0], [0.5]],
    "gamma": [[[0.3, 0.1, 0.0], [0.0, 0.2, 0.0], [0.1, 0.0, -0.2]]],
    "sigma": [[1.0, 0.5, 0.0], [0.5, 4.0, 0.2], [0.0, 0.2, 0.25]],
    "constant": [0.1, 0.0, -0.1],
}
TABLE = {
    "u1": [[-0.5], [0.1]],
    "u2": [[0.6], [0.0], [0.1]],
    "u3": [[1.0], [-1.0]],
    "u4": [[1.0], [0.5], [-1.0]],
    "phi1": [[[0.5, 0.2], [0.0, 0.4]]],
    "phi2": [[[0.5, 0.0, 0.1], [0.0, 0.3, 0.0], [0.2, 0.0, 0.4]]],
    "d": [[0.1, 0.0, 0.2], [0.0, -0.1, 0.0]],
    "sigma1": [[1.0, 0.3], [0.3, 2.0]],
    "sigma2": [[1.0, 0.0, 0.2], [0.0, 3.0, 0.0], [0.2, 0.0, 0.5]],
}
BAND = {
    "a": [[0.2 * (row > 0), 0.0, 0.1 * (row < 11)] for row in range(12)],
    "b": [[0.25 * (row > 0), 0.3, -0.2 * (row < 11)] for row in range(12)],
    "intercept": [0.5] * 12,
    "error_sd": [1 + row / 4 for row in range(12)],
}
STATES = {"a": [[0.5, 0.6], [-0.6, 0.5]], "b": [[1.0, 0.0], [0.3, 0.5]], "c": [[1, 0], [0.5, 2]]}
SYSTEMS = {"johansen": VECM, "mecm": TABLE, "banded": BAND, "hankel": STATES}
TRUTHS = {"johansen": 1, "mecm": [1, 1], "banded": 1, "hankel": 2}
QUICK = {
    "johansen": {"methods": ["trace"], "lags": 1},
    "mecm": {"lags": 1},
    "banded": {"max_bandwidth": 2},
    "hankel": {"methods": ["bartlett"], "blocks": 2},
}


def arrays(system):
    return {name: np.array(value) for name, value in system.items()}


def normals(shape):
    """The standard normal numbers that `simulate` draws with seed 0, after its burn-in."""
    return Streams(0).data(0).standard_normal((200 + shape[0], *shape[1:]))


def test_johansens_system_follows_its_equation():
    own = arrays(VECM)
    levels = [np.zeros(3), np.zeros(3)]
    for error in normals((50, 3)) @ np.linalg.cholesky(own["sigma"]).T:
        change = own["alpha"] @ own["beta"].T @ levels[-1] + own["constant"] + error
        levels.append(levels[-1] + change + own["gamma"][0] @ (levels[-1] - levels[-2]))
    ours, plain = johansen.simulate(system=own, n_obs=50), np.array(levels[-50:])
    # They differ only in where the common trends start.
    assert np.diff(ours, axis=0) == pytest.approx(np.diff(plain, axis=0))
    assert ours @ own["beta"] == pytest.approx(plain @ own["beta"])


def test_mecms_system_follows_its_equation():
    own = arrays(TABLE)
    rows, columns = (np.linalg.cholesky(own[name]) for name in ("sigma1", "sigma2"))
    tables = [np.zeros((2, 3)), np.zeros((2, 3))]
    for shock in normals((50, 2, 3)):
        pull = own["u1"] @ own["u3"].T @ tables[-1] @ own["u4"] @ own["u2"].T
        short_run = own["phi1"][0] @ (tables[-1] - tables[-2]) @ own["phi2"][0].T
        tables.append(tables[-1] + own["d"] + pull + short_run + rows @ shock @ columns.T)
    ours = mecm.simulate(system=TABLE, n_obs=50)
    assert np.diff(ours, axis=0) == pytest.approx(np.diff(tables[-50:], axis=0))


def test_bandeds_system_follows_its_equation():
    own = arrays(BAND)
    now, before, series = np.eye(12) - to_dense(own["a"]), to_dense(own["b"]), [np.zeros(12)]
    for error in normals((50, 12)) * own["error_sd"]:
        series.append(np.linalg.solve(now, own["intercept"] + before @ series[-1] + error))
    assert banded.simulate(system=BAND, n_obs=50) == pytest.approx(np.array(series[-50:]))


def test_errors_and_faults_apply_in_each_series_own_units():
    clean = johansen.simulate(system=VECM)
    typo = johansen.simulate(system=VECM, typo_size=10) - clean
    (_,), (series,) = np.nonzero(np.abs(typo) > 1e-9)
    assert typo.sum() == pytest.approx(10 * np.sqrt(VECM["sigma"][series][series]))
    changes = np.diff(johansen.simulate(system=VECM, n_obs=900, errors="variance_break"), axis=0)
    assert changes[-290:].std(axis=0) / changes[:590].std(axis=0) == pytest.approx(3, rel=0.2)


@pytest.mark.parametrize("model", SYSTEMS)
def test_the_system_sets_the_truth_and_the_rows_hold_its_test(model):
    design = {"system": SYSTEMS[model], "n_obs": 400}
    spec = {"model": model, "design": design, "options": QUICK[model], "support": 0, "seed": 1}
    result = undisturbed(spec | {"replications": 5, "keep_replications": True})
    (cell,), kept = result["cells"], result["kept_replications"]
    assert cell["truth"] == TRUTHS[model]
    assert next(iter(cell["methods"].values()))["hit_rate"] >= 0.6
    assert kept["statistic_below"][0] > kept["statistic"][0]


def test_kept_tests_are_those_of_an_estimate_of_the_same_sample():
    options = {"methods": ["corrected_bootstrap", "trace"], "lags": 0, "draws": 199}
    spec = {"model": "johansen", "options": options, "replications": 1, "keep_replications": True}
    plan = plan_study(parse(StudyRequest, spec | {"support": 0, "seed": 1}), Limits())
    kept, experiment = (
        json.loads(run_locally(plan))["kept_replications"],
        plan.experiment(plan.cells[0]),
    )
    data = Dataset.from_array(experiment.sample(0))
    methods = MODELS["johansen"].estimate(data, experiment.options_for(0)).methods
    for row, name in enumerate(kept["method"]):
        below, true = methods[name].table[:2]
        assert (kept["p_value_below"][row], kept["p_value"][row]) == (below.p_value, true.p_value)
        assert kept["statistic"][row] == pytest.approx(true.statistic)


@pytest.mark.parametrize(
    ("model", "changed", "field", "words"),
    [
        ("johansen", {"alpha": [[0.2], [-0.1], [0.0]]}, "system", "explosive"),
        ("johansen", {"alpha": [[0.2], [0.1], [0.0]], "gamma": None}, "system", "I(2)"),
        (
            "johansen",
            {"alpha": [[]] * 3, "beta": [[]] * 3, "gamma": [np.eye(3).tolist()]},
            "system",
            "I(2)",
        ),
        ("johansen", {"alpha": [[0.0]] * 3}, "system.alpha", "not independent"),
        ("johansen", {"beta": [[1.0, -2.0, 0.5]]}, "system.beta", "must be 3 × 1, but it is 1 × 3"),
        ("johansen", {"gamma": [[[0.1], [0.1, 0.2]]]}, "system.gamma", "rows of one length"),
        ("johansen", {"sigma": [[1.0] * 3] * 3}, "system.sigma", "positive definite"),
        (
            "johansen",
            {"residuals": [[1.0, 2.0, 3.0], [2.0, 1.0, 0.0]]},
            "system.residuals",
            "too few",
        ),
        ("johansen", {"alfa": [[1.0]]}, "system.alfa", "not a known field"),
        ("mecm", {"u1": [[0.5], [-0.1]]}, "system", "explosive"),
        ("mecm", {"u2": [[0.6], [0.0]]}, "system.u2", "must be 3 × 1"),
        ("mecm", {"u2": None}, "system.u2", "missing"),
        ("mecm", {"sigma": np.eye(6).tolist()}, "system.sigma", "only one form"),
        ("banded", {"b": [[0.0, 1.1, 0.0]] * 12}, "system", "explosive"),
        ("banded", {"a": np.zeros((12, 12)).tolist()}, "system.a", "by diagonals"),
        ("banded", {"b": [[0.1, 0.1, 0.1]] * 12}, "system.b", "off the edges"),
        ("hankel", {"a": [[1.1, 0.0], [0.0, 0.5]]}, "system.a", "pole of modulus 1.1"),
    ],
)
def test_a_faulty_system_is_refused_by_name(model, changed, field, words):
    with pytest.raises(InputError) as caught:
        run_study({"model": model, "design": {"system": SYSTEMS[model] | changed}})
    assert caught.value.field == f"design.{field}"
    assert words in caught.value.message


@pytest.mark.parametrize("fields", [{"rank": 2}, {"adjustment": 0.1}])
def test_a_field_that_contradicts_the_system_is_refused(fields):
    with pytest.raises(InputError) as caught:
        run_study({"model": "johansen", "design": {"system": VECM, **fields}})
    assert caught.value.field == f"design.{next(iter(fields))}"


def test_mecm_solves_only_for_one_system():
    with pytest.raises(InputError, match=r"design\.system"):
        run_study({"model": "mecm", "solve": {"hit_rate": 0.8}})


def estimated(model, series, options, frequency=None):
    data, options = Dataset.from_array(series, frequency), {"seed": 0, **options}
    result = MODELS[model].estimate(data, MODELS[model].options_type(**options))
    return Estimated(json.loads(result.model_dump_json()), data, options)


def like(source, **fields):
    request = parse(StudyRequest, {"replications": 3, "support": 0, "seed": 1} | fields)
    return plan_like(request, source, Limits())


def own_sample(model, n_obs):
    design = MODELS[model].design_type(system=SYSTEMS[model], n_obs=n_obs)
    return MODELS[model].sample(MODELS[model].sized(design), Streams(3), 0)


@pytest.mark.parametrize("model", SYSTEMS)
def test_a_study_like_an_estimate_has_its_moments_and_repeats_from_its_spec(model):
    series = own_sample(model, 3_000)
    source = estimated(model, series, QUICK[model])
    plan = like(source)
    result = json.loads(run_locally(plan))
    assert result["cells"][0]["truth"] == source.result["estimate"] == TRUTHS[model]
    assert result["cells"] == undisturbed(result["spec"])["cells"]
    assert len(plan.spec["design"]["system"]["residuals"]) > 2_500

    def correlations(values):
        changes = np.diff(values.reshape(3_000, -1), axis=0)
        return np.corrcoef(np.hstack([changes[1:], changes[:-1]]).T)

    for one in (plan, like(Estimated(source.result))):
        drawn = one.experiment(one.cells[0]).sample(0)
        assert correlations(drawn) == pytest.approx(correlations(series), abs=0.1)


def test_like_keeps_seasons_breaks_and_the_requests_options():
    series = own_sample("johansen", 160) + np.tile([[6.0], [0.0], [-6.0], [0.0]], (40, 3))
    series[100:, 0] += 30
    source = estimated("johansen", series, {"methods": ["trace"], "alpha": 0.01}, "quarterly")
    plan = like(source, design={"n_obs": 300})
    assert plan.spec["options"] == {"methods": ["trace"], "alpha": 0.01, "checks": "always"}
    drawn = plan.experiment(plan.cells[0]).sample(0)
    again = estimated("johansen", drawn, {"methods": ["trace"]}, "quarterly").result
    seasons, shift = again["adjustments"][:2]
    assert (seasons["period"], shift["time"]) == (4, 101)
    assert shift["size"] == pytest.approx(30, abs=5)


def test_like_weakens_a_relation_that_was_not_found_and_says_so():
    series = johansen.simulate(n_obs=100, n_series=2, adjustment=0.1, seed=1)
    options = {"methods": ["trace"], "lags": 0}
    source = estimated("johansen", series, options)
    assert source.result["estimate"] == 0
    plan = like(source, **source.result["size_study"])
    system, fit = (
        plan.spec["design"]["system"],
        johansen.estimate(series, fit_rank=1, **options).fit,
    )
    (share,) = set(np.round(np.ravel(system["alpha"] / fit.alpha), 6))
    assert np.array(system["beta"]) == pytest.approx(fit.beta)
    assert 0.1 <= share < 0.7
    assert "although the estimate was 0" in plan.notes[0].message
    assert f"cut to {share:.0%}" in plan.notes[0].message
    with pytest.raises(InputError, match="--data"):
        like(Estimated(source.result), design={"rank": 1})


def test_like_drives_a_plant_with_its_own_inputs():
    rng = np.random.default_rng(0)
    inputs, outputs = 50 * rng.standard_normal(600), np.zeros(600)
    for time in range(1, 600):
        outputs[time] = 0.7 * outputs[time - 1] + 0.1 * inputs[time - 1] + rng.standard_normal()
    plan = like(estimated("hankel", np.column_stack([outputs, inputs]), {"inputs": ["y2"]}))
    drawn = plan.experiment(plan.cells[0]).sample(0)
    assert np.corrcoef(drawn[:, 0], inputs)[0, 1] == pytest.approx(1)
    # The errors have 4% of the output's variance, and only they differ.
    assert np.corrcoef(drawn[:, 1], outputs)[0, 1] == pytest.approx(0.96, abs=0.02)


@pytest.mark.parametrize("adjustment", [0.3, 0.5])
def test_the_weakened_adjustment_is_typically_a_little_below_the_true_one(adjustment):
    fitted, weakened = [], []
    for seed in range(1_000, 1_061):
        series = johansen.simulate(n_obs=100, adjustment=adjustment, seed=seed)
        result = johansen.estimate(series, methods=["trace"], lags=0, fit_rank=1, draws=0)
        system = from_fit(result, Sample.of(series), result.options, result.options).design[
            "system"
        ]
        fitted.append(-np.vdot(result.fit.alpha, result.fit.beta))
        weakened.append(-np.vdot(system["alpha"], system["beta"]))
    # Over 300 samples the medians are 0.23 and 0.45; less the whole null mean, 0.11 and 0.30.
    assert adjustment - 0.13 < np.median(weakened) < adjustment < np.median(fitted)
