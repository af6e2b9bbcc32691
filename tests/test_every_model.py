"""What every model must do, from Python and as a job."""

import dataclasses
import doctest
import json
import pkgutil
import subprocess
import sys
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from pydantic_core import to_jsonable_python

from core.errors import InputError
from tests.samples import small_study
from worker.dataset import Dataset
from worker.estimate import plan_estimate
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Limits
from worker.study import run_study

every_model = pytest.mark.parametrize("name", MODELS)
DESIGNS = {
    "hankel": ({"n_obs": 400, "n_series": 2, "order": 2, "family": "well_separated"}, 2),
    "johansen": ({"n_obs": 150, "n_series": 3, "rank": 1}, 1),
    "mecm": ({"n_obs": 150, "shape": [2, 2], "ranks": [1, 1]}, (1, 1)),
    "banded": ({"n_obs": 300, "n_series": 10, "bandwidth": 1}, 1),
}


def package(name):
    return import_module(f"core.{name}")


@cache
def usual(name):
    series = package(name).simulate(seed=1, **DESIGNS[name][0])
    return series, package(name).estimate(series)


def as_job(name, series, **options):
    model, data = MODELS[name], Dataset.from_array(series)
    return json.loads(
        run_locally(plan_estimate(model, data, model.options_type(**options), Limits()), data)
    )


def choices(result):
    return {method: found.estimate for method, found in result.methods.items()}


@every_model
def test_the_array_alone_gives_a_frozen_result(name):
    _, result = usual(name)
    assert result.estimate == result.methods[result.method].estimate == DESIGNS[name][1]
    assert all(found.table for found in result.methods.values())
    for record, field in (
        (result, "estimate"),
        (result.fit, dataclasses.fields(result.fit)[0].name),
    ):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(record, field, 0)


@every_model
def test_python_and_the_service_have_the_same_defaults(name):
    series, result = usual(name)
    job, model = as_job(name, series), MODELS[name]
    for field in ("estimate", "methods", "warnings", "sensitivity", "options"):
        assert job[field] == to_jsonable_python(getattr(result, field))
    assert model.study.make_design({}) == model.study.make_design(model.design_type().model_dump())


@every_model
def test_the_same_request_gets_the_same_answer_and_its_options_repeat_it(name):
    series, _ = usual(name)
    job = as_job(name, series, confidence={"draws": 19})
    again = package(name).estimate(series, **job["options"])
    assert job["options"]["seed"] == 0
    assert to_jsonable_python(again.options) == job["options"]
    assert to_jsonable_python(again.confidence) == job["confidence"]
    assert to_jsonable_python(choices(again)) == {
        m: v["estimate"] for m, v in job["methods"].items()
    }


@every_model
def test_units_and_origins_do_not_matter(name):
    series, result = usual(name)
    units = np.logspace(-6, 9, series.shape[-1])
    assert choices(package(name).estimate((series + 100) * units)) == choices(result)


@every_model
@pytest.mark.parametrize(
    ("spoil", "options", "code", "place"),
    [
        (lambda y: y[:4], {}, "too_short", "series"),
        (lambda y: y[None, None], {}, "invalid_shape", "series"),
        (lambda y: y[:0], {}, "invalid_shape", "series"),
        (lambda y: [["a"]], {}, "not_numeric", "series"),
        (lambda y: np.where(y == y.flat[0], np.nan, y), {}, "missing_value", None),
        (lambda y: 0 * y + 2, {}, "constant_series", None),
        (lambda y: y, {"methods": ["guess"]}, "invalid_field", "methods"),
        (lambda y: y, {"methods": []}, "invalid_field", "methods"),
        (lambda y: y, {"seed": -1}, "invalid_field", "seed"),
        (lambda y: y, {"lag": 1}, "unknown_field", "lag"),
    ],
)
def test_bad_input_is_refused_by_its_name_in_python(name, spoil, options, code, place):
    with pytest.raises(InputError) as caught:
        package(name).estimate(spoil(usual(name)[0]), **options)
    assert (caught.value.code, caught.value.field) == (code, place)
    assert place or caught.value.column in ("y1", "r1_c1")
    assert "prepare" not in caught.value.message


@every_model
def test_a_bad_design_is_refused_by_its_name(name):
    with pytest.raises(InputError) as caught:
        package(name).simulate(n_obs=0)
    assert caught.value.field == "n_obs"


@every_model
def test_the_examples_of_the_exports_run(name):
    exports = {export: getattr(package(name), export) for export in package(name).__all__}
    for export, function in exports.items():
        if export.islower():
            example = doctest.DocTestParser().get_doctest(function.__doc__, exports, export, "", 0)
            outcome = doctest.DocTestRunner().run(example, clear_globs=False)
            assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_the_models_load_nothing_of_the_service():
    imports = "; ".join(f"import core.{name}" for name in MODELS)
    script = f"import sys; {imports}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pydantic", "celery", "redis", "worker"} & set(loaded)


STAGES = {"selection", "fitting", "diagnostics", "simulation"}


@every_model
def test_the_folders_look_alike(name):
    for layer, wanted in {
        "core": {"estimation", "options", "result"} | STAGES,
        "worker.models": {"cost", "result", "specs"},
        "service.presenting.models": {"plots", "text"},
    }.items():
        modules = pkgutil.iter_modules(import_module(f"{layer}.{name}").__path__)
        assert wanted <= {module.name for module in modules}


@pytest.mark.parametrize("name", ["hankel", "johansen"])
def test_both_spellings_of_students_t_give_the_same_samples(name):
    spec = small_study(model=name, options={"methods": ["bic"]}, design={"n_obs": 40})
    grid = {"errors": ["student", "student_t", "normal"]}
    first, second, normal = run_study(spec | {"grid": grid}).cells
    assert first.methods == second.methods != normal.methods


N_OBS, N_SERIES = 80, 6
TIME = np.arange(N_OBS, dtype=float)


def with_last(column):
    return lambda series: np.column_stack([series[:, :-1], column(series)])


AWKWARD = {
    "huge and tiny": lambda series: series * [1e300, 1e-300, 1, 1, 1, 1],
    "far from zero": lambda series: series + 1e13,
    "integers": lambda series: np.round(series / 3),
    "twice integrated": lambda series: series.cumsum(axis=0),
    "explosive": lambda series: series + np.outer(1.3**TIME, np.arange(1, 7)),
    "a line": with_last(lambda _: TIME),
    "a spike": with_last(lambda _: 1.0 * (TIME == 40)),
    "a spike at the start": with_last(lambda _: 1.0 * (TIME == 0)),
    "a spike at the end": with_last(lambda _: 1.0 * (TIME == N_OBS - 1)),
    "a step": with_last(lambda _: 1.0 * (TIME > 40)),
    "a sine": with_last(lambda _: np.sin(TIME)),
    "alternating": with_last(lambda _: TIME % 2),
    "a lagged copy": with_last(lambda series: np.append(0, series[:-1, 0])),
    "a near copy": with_last(lambda series: series[:, 0] + 1e-5 * np.cos(TIME**2)),
    "an outlier": with_last(lambda series: series[:, -1] + 1e9 * (TIME == 40)),
    "short": lambda series: series[:17],
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("spoil", AWKWARD.values(), ids=AWKWARD)
def test_refused_with_a_reason_or_finished(model, spoil):
    series = spoil(np.random.default_rng(0).standard_normal((N_OBS, N_SERIES)).cumsum(axis=0))
    data = Dataset.from_array(series.reshape(-1, 2, 3) if model.matrix_valued else series)
    try:
        plan = plan_estimate(model, data, model.options_type(seed=1), Limits())
    except InputError as refusal:
        outcome = refusal.column or refusal.field
    else:
        outcome = json.loads(run_locally(plan, data))["methods"]
    assert outcome
