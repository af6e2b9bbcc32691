"""Studies that stop and go on, keep their rows, search for a size and forecast their time."""

import json
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest

from core.errors import InputError, NumericalError
from tests.samples import small_study, undisturbed
from worker.models.table import MODELS
from worker.plan import LocalRun
from worker.settings import Limits
from worker.study import StudyPlan, StudyRequest, plan_extension, plan_study, run_study
from worker.study.parallel import run_on_every_core
from worker.study.preview import preview_study
from worker.validation import parse

GRID = small_study(design={}, grid={"n_obs": [60, 100, 3_000]}, replications=60)
SEARCH = small_study(design={"n_obs": 100, "order": 2}, solve={"hit_rate": 0.7}, replications=300)


def stored(plan):
    return StudyPlan.model_validate_json(plan.model_dump_json())


def planned(spec, chunk_seconds=0.002):
    return stored(plan_study(parse(StudyRequest, spec), Limits(), chunk_seconds))


def parts_after(plan, indices):
    run = LocalRun(plan)
    for index in indices:
        run._keep(plan.run(plan.chunk(index), run))
    return run.parts()


def extended(plan, parts, replications=None):
    return stored(plan_extension(plan, parts, replications, Limits(), 0.002))


def test_a_study_stopped_after_a_third_has_a_third_of_every_cell():
    plan = planned(GRID | {"replications": 600}, chunk_seconds=0.02)
    run = LocalRun(plan)

    def stop(done):
        if done >= plan.total / 3:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        run.finish(stop)
    counts = [cell.replications for cell in plan.partial_result(run.parts()).cells]
    assert counts == pytest.approx([200] * 3, abs=0.1 * 600)


def test_every_replication_is_in_exactly_one_chunk():
    plan = planned(small_study(design={}, grid={"n_obs": [60, 70, 80, 9_000]}, replications=37))
    seen = Counter(
        (stretch.tally, number)
        for index in range(plan.ends[-1] - 1)
        for stretch in plan.stretches_of(plan.chunk(index))
        for number in stretch.numbers
    )
    assert seen == Counter((cell, number) for cell in range(4) for number in range(37))


@pytest.mark.parametrize("fields", [{}, {"keep_replications": True}])
def test_extensions_of_scattered_work_give_one_whole_run_and_repeat_nothing(fields):
    plan, spec = planned(GRID | fields), GRID | fields
    for replications in (60, 90):
        parts = parts_after(plan, range(0, plan.ends[-1] - 1, 2))
        done = sum(cell.replications for cell in plan.partial_result(parts).cells)
        plan = extended(plan, parts, replications)
        assert 0 < plan.total == 3 * replications - done
    assert json.loads(LocalRun(plan).finish()) == undisturbed(spec | {"replications": 90})


def test_an_extension_judges_the_replications_that_a_whole_run_would():
    spec = small_study(design={"n_obs": 60, "n_series": 1, "order": 1}, replications=4, support=3)
    plan = planned(spec)
    longer = extended(plan, parts_after(plan, range(plan.ends[-1] - 1)), 9)
    result = json.loads(LocalRun(longer).finish())
    assert result == undisturbed(spec | {"replications": 9})
    assert sum(level["count"] for level in result["cells"][0]["support"].values()) == 3
    assert extended(planned(spec | {"support": None}), {}, 900).spec["support"] == 90


def test_an_extension_cannot_undo_work_but_may_have_none():
    plan = planned(small_study())
    parts = parts_after(plan, range(plan.ends[-1] - 1))
    with pytest.raises(InputError, match="at least 50"):
        extended(plan, parts, 49)
    assert json.loads(LocalRun(extended(plan, parts)).finish()) == undisturbed(small_study())


def test_kept_rows_give_the_summary_and_its_paired_differences(monkeypatch):
    replicate = MODELS["hankel"].replicate

    def fragile(design, options, streams, replications):
        if 7 in replications:
            raise NumericalError("singular_sample", "Singular.")
        return replicate(design, options, streams, replications)

    monkeypatch.setattr(MODELS["hankel"], "replicate", fragile)
    result = run_study(small_study(keep_replications=True), chunk_seconds=0.002)
    kept, (cell,) = result.kept_replications, result.cells
    assert result.cells == run_study(small_study()).cells
    assert kept.replication == sorted([*range(50), *set(range(50)) - {7}])
    assert (kept.failure[14], kept.method[14]) == ("singular_sample", None)
    hits = {
        name: np.array(
            [e == 3 for m, e in zip(kept.method, kept.estimate, strict=True) if m == name]
        )
        for name in cell.methods
    }
    gains = 1.0 * hits["bic"] - hits["bartlett"]
    paired = cell.differences["bic"]
    assert gains.any()
    assert (paired.against, paired.hit_rate) == ("bartlett", pytest.approx(gains.mean()))
    assert paired.hit_rate_se == pytest.approx(gains.std(ddof=1) / 7)


def test_a_fresh_study_at_the_solution_has_the_rate():
    result = run_study(SEARCH | {"replications": 2_000})
    design = SEARCH["design"] | {"n_obs": result.solution.n_obs}
    (fresh,) = run_study(small_study(design=design, replications=2_000, seed=2)).cells
    assert result.solution.lower <= result.solution.n_obs <= result.solution.upper
    assert fresh.methods["bartlett"].hit_rate == pytest.approx(0.7, abs=0.04)


def test_a_search_takes_the_same_course_when_it_is_stopped_and_extended():
    plan = planned(SEARCH | {"replications": 100})
    parts = parts_after(plan, range(plan.ends[3] + 1))
    stopped = plan.partial_result(parts)
    assert (stopped.complete, stopped.solution) == (False, None)
    result = json.loads(LocalRun(extended(plan, parts, 300)).finish())
    assert result == undisturbed(SEARCH) == undisturbed(result["spec"])


def test_a_search_says_when_no_size_will_do():
    result = run_study(SEARCH | {"solve": {"hit_rate": 0.99, "max_n_obs": 60}})
    assert (result.complete, result.solution) == (True, None)
    assert [warning.code for warning in result.warnings] == ["no_size_suffices"]


@pytest.mark.parametrize(
    ("spec", "field"),
    [
        (SEARCH | {"grid": {"modulus": [0.5, 0.6]}}, "grid"),
        (SEARCH | {"solve": {"hit_rate": 80}}, "solve.hit_rate"),
        (SEARCH | {"solve": {"hit_rate": 0.8, "max_n_obs": 3}}, "solve.max_n_obs"),
        (small_study(keep_replications=True, replications=100_001), "keep_replications"),
    ],
)
def test_a_faulty_spec_is_refused_by_field(spec, field):
    with pytest.raises(InputError) as caught:
        planned(spec)
    assert caught.value.field == field


def test_a_preview_is_within_a_factor_of_two_even_if_the_formula_is_not(monkeypatch):
    spec, cost = GRID | {"replications": 400}, MODELS["hankel"].replication_cost

    def tenfold(design, options):
        usual = cost(design, options)
        return type(usual)(10 * usual.seconds, usual.memory_bytes)

    monkeypatch.setattr(MODELS["hankel"], "replication_cost", tenfold)
    preview = preview_study(planned(spec))
    start = time.process_time()
    run_study(spec, chunk_seconds=10)
    assert 0.5 < preview.seconds / (time.process_time() - start) < 2
    assert (len(preview.cells), preview.total_replications) == (3, 1_200)


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
@pytest.mark.parametrize("spec", [GRID, SEARCH])
def test_several_processes_give_the_numbers_of_one(spec, monkeypatch):
    monkeypatch.setattr("worker.study.parallel._LEAST_SECONDS", 0)
    monkeypatch.setattr("worker.study.parallel.usable_cores", lambda: 2)
    with run_on_every_core(planned(spec, 0.02)) as run:
        assert type(run) is not LocalRun
        assert json.loads(run.finish()) == undisturbed(spec)
