"""The study runner, in this process."""

import numpy as np
import pytest

from core.errors import InputError
from tests.samples import small_study
from worker.models.table import MODELS
from worker.plan import LocalRun
from worker.settings import Limits
from worker.study import StudyRequest, plan_study, run_study
from worker.validation import parse


def plan(spec, chunk_seconds=1.0):
    return plan_study(parse(StudyRequest, spec), Limits(), chunk_seconds)


@pytest.mark.parametrize("model", MODELS)
def test_chunk_size_changes_nothing(model):
    design = dict(MODELS[model].example_design)
    spec = {"model": model, "design": design, "replications": 5, "seed": 2}
    assert run_study(spec, chunk_seconds=1e-9) == run_study(spec, chunk_seconds=1e3)


def test_order_of_arrival_changes_nothing():
    study = plan(small_study(), chunk_seconds=1e-9)
    outputs = [study.run(study.chunk(index), LocalRun(study)) for index in range(50)]
    merged = b""
    for index in np.random.default_rng(0).permutation(50):
        merged = outputs[index].merge(merged, outputs[index].content)
    assert study.partial_result({"0": merged}) == run_study(small_study())


def test_a_cell_keeps_its_numbers_in_any_grid():
    alone = run_study(small_study(design={"n_obs": 100, "modulus": 0.4})).cells[0]
    grid = {"modulus": [0.8, 0.4], "n_obs": [150, 100], "blocks": [3, 2]}
    options = {"methods": ["bartlett", "bic"]}
    cells = run_study(small_study(design={}, options=options, grid=grid)).cells
    assert cells[-1].parameters == alone.parameters | {"blocks": 2}
    assert cells[-1].methods == alone.methods
    assert cells[0].methods != alone.methods


def test_a_drawn_seed_is_reported_and_repeats_the_study():
    first, second = (run_study(small_study(seed=None)) for _ in range(2))
    assert first.seed != second.seed
    assert run_study(first.spec) == first


def test_a_failed_replication_is_counted_and_explained(monkeypatch):
    model = MODELS["hankel"]
    replicate = model.replicate

    def fragile(design, options, streams, replications):
        if {7, 30} & set(replications):
            raise np.linalg.LinAlgError("Singular matrix")
        return replicate(design, options, streams, replications)

    monkeypatch.setattr(model, "replicate", fragile)
    result = run_study(small_study())
    cell = result.cells[0]
    assert (cell.replications, cell.failed) == (50, 2)
    assert (cell.failures[0].message, cell.failures[0].examples) == ("Singular matrix", [7, 30])
    assert cell.methods["bic"].hit_rate * 48 == pytest.approx(
        round(cell.methods["bic"].hit_rate * 48)
    )
    assert [warning.code for warning in result.warnings] == ["failed_replications"]


def test_a_plans_size_does_not_grow_with_its_replications():
    small, large = (plan(small_study(replications=n)).model_dump_json() for n in (10**3, 10**8))
    assert len(large) < len(small) + 50


def test_a_presets_fields_can_be_overridden():
    whole = plan({"preset": "hankel-paper"})
    assert (len(whole.cells), whole.replications) == (54, 2_000)
    part = plan({"preset": "hankel-paper", "design": {"n_obs": 99}, "grid": {"blocks": [2]}})
    assert len(part.cells) == 6
    assert {(c.design["n_obs"], c.parameters["blocks"]) for c in part.cells} == {(99, 2)}


@pytest.mark.parametrize(
    ("spec", "field"),
    [
        (small_study(grid={"n_obs": [100]}), "grid.n_obs"),
        (small_study(grid={"modulus": ["high"]}), "grid.modulus"),
        (small_study(grid={"modulus": []}), "grid.modulus"),
        (small_study(grid={"order": list(range(50)), "n_series": list(range(50))}), "grid"),
        (small_study(options={"seed": 1}), "options.seed"),
        ({"preset": "hankel"}, "preset"),
        ({"preset": "hankel-paper", "model": "mecm"}, "model"),
    ],
)
def test_a_faulty_spec_is_refused_by_field(spec, field):
    with pytest.raises(InputError) as caught:
        plan(spec)
    assert caught.value.field == field
