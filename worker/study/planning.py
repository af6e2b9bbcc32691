"""Check a study and plan its work, from the start or from where an earlier job ended."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import Any

from core.errors import InputError, LimitError
from core.simulation.solving import Search
from core.simulation.spans import missing
from core.simulation.tally import Tally
from worker.models.base import AnyModel
from worker.plan import Batch, run_locally
from worker.schema import ResultWarning
from worker.settings import Limits
from worker.study.experiment import Experiment
from worker.study.plan import Parts, StudyPlan
from worker.study.request import Cell, StudyRequest, expand, resolve
from worker.study.result import SUPPORT, StudyResult
from worker.study.schedule import Stretch, Work, batched
from worker.study.searching import bounded_search
from worker.tallies import dump_tally
from worker.validation import draw_seed, parse, require_affordable, require_total_work

MOST_KEPT_ROWS = 200_000
# No model runs more methods unasked.
_MOST_DEFAULT_METHODS = 8
# Measured: a row takes up to 130 bytes in its part, and as many in the result.
_ROW_BYTES, _TALLY_BYTES, _CELL_BYTES = 260, 2_048, 8_192
# Each step is a stage of the job, and is replayed for every later one.
_MOST_REPLICATIONS_TO_SOLVE = 50_000
# A search is forecast as if its answer were this many times the design's size.
_GUESSED_GROWTH = 2


def plan_study(request: StudyRequest, limits: Limits, chunk_seconds: float = 1.0) -> StudyPlan:
    """Raises InputError for a study that is impossible or over the limits."""
    return _scheduled(_checked(request, limits), [], limits, chunk_seconds)


def plan_extension(
    earlier: StudyPlan,
    parts: Parts,
    replications: int | None,
    limits: Limits,
    chunk_seconds: float = 1.0,
) -> StudyPlan:
    """The same study with `replications`, which does only what `earlier` left undone."""
    spec = {"support": 0} | earlier.spec | {"replications": replications or earlier.replications}
    if earlier.support_is_default:
        del spec["support"]
    plan = _checked(parse(StudyRequest, spec), limits)
    tallies = earlier.tallies(parts)
    reached = max((span.stop for tally in tallies for span in tally.done), default=0)
    if (excess := reached - plan.numbers[-1].stop) > 0:
        message = (
            f"The study has got beyond that. Ask for at least {plan.replications + excess:,} "
            "replications, or send its spec as a new study."
        )
        raise InputError("invalid_field", message, field="replications")
    # A tally that does not say which replications it holds cannot be continued.
    usable = [t if sum(map(len, t.done)) == t.replications else Tally() for t in tallies]
    notes = [note for note in earlier.notes if note.code != "work_repeated"]
    if earlier.stretches is None and (usable != tallies or not parts):
        message = "The earlier job was stored without its exact totals, so its work is run again."
        notes.append(ResultWarning(code="work_repeated", message=message))
    if Fraction(*plan.judged_share) != Fraction(*earlier.judged_share):
        usable = list(map(_without_support, usable))
    carried = {"notes": notes, "source": earlier.source}
    return _scheduled(plan.model_copy(update=carried), usable, limits, chunk_seconds)


def run_study(spec: Mapping[str, Any], *, chunk_seconds: float = 1.0) -> StudyResult:
    """Run a study in this process, with the same numbers as the service gives."""
    plan = plan_study(parse(StudyRequest, dict(spec)), Limits(), chunk_seconds)
    return StudyResult.model_validate_json(run_locally(plan))


def _without_support(tally: Tally) -> Tally:
    """Which replications are judged depends on how many there are in all."""
    others = {name: seen for name, seen in tally.estimates.items() if not name.startswith(SUPPORT)}
    return replace(tally, estimates=others, judged=())


def _checked(given: StudyRequest, limits: Limits) -> StudyPlan:
    """The plan without its work."""
    if given.like is not None:
        message = "`like` names a job on a server. Without one, use simulate --like result.json."
        raise InputError("invalid_field", message, field="like")
    model, request = resolve(given)
    assert request.replications is not None
    seed = draw_seed() if request.seed is None else request.seed
    cells = expand(model, request, limits)
    for cell in cells:
        try:
            _check_cell(model, cell, limits)
        except InputError as error:
            if len(cells) > 1:
                error.message += f" In the cell: {_differences(cell, cells)}."
            raise
    unused = {name for name in ("solve", "keep_replications") if not getattr(request, name)}
    spec = request.model_dump(mode="json", exclude={"preset", "like", *unused})
    spec["seed"] = seed
    search = _search(model, request, cells, limits) if request.solve else None
    if search:
        spec["solve"]["max_n_obs"] = search.largest
    return StudyPlan(
        model=model.name,
        batches=[],
        spec=spec,
        seed=seed,
        replications=request.replications,
        cells=cells,
        search=search,
        support_is_default=given.support is None and given.preset is None,
    )


def _check_cell(model: AnyModel, cell: Cell, limits: Limits) -> None:
    experiment = Experiment.of(model, cell, seed=0)
    require_affordable(experiment.cost, "One replication", limits, field="design")
    experiment.check()


def _differences(cell: Cell, cells: list[Cell]) -> str:
    return ", ".join(
        f"{name} = {json.dumps(value)[:60]}"
        for name, value in cell.parameters.items()
        if any(other.parameters[name] != value for other in cells)
    )


def _search(model: AnyModel, request: StudyRequest, cells: list[Cell], limits: Limits) -> Search:
    if len(cells) > 1:
        message = f"solve finds one size for one design, but the grid has {len(cells)} cells."
        raise InputError("invalid_field", message, field="grid")
    if request.replications and request.replications > _MOST_REPLICATIONS_TO_SOLVE:
        message = f"With solve, a study may have {_MOST_REPLICATIONS_TO_SOLVE:,} replications."
        raise LimitError("too_much_work", message, field="replications")
    (cell,) = cells
    model.check_resizable(model.design_type.model_validate(cell.design))

    def check(n_obs: int) -> None:
        resized = cell.of_size(n_obs)
        parse(model.design_type, resized.design, "design")
        _check_cell(model, resized, limits)

    assert request.solve is not None
    return bounded_search(request.solve, cell.design["n_obs"], check)


def _scheduled(
    plan: StudyPlan, inherited: Sequence[Tally], limits: Limits, chunk_seconds: float
) -> StudyPlan:
    rows = _kept_rows(plan)
    tallies = [*inherited, *[Tally()] * len(plan.numbers)][: len(plan.numbers)]
    if plan.search:
        staged = _steps(plan, plan.search, tallies, limits, chunk_seconds)
    else:
        cells = (
            work_left(plan, position, tally, plan.experiment(cell))
            for position, (cell, tally) in enumerate(zip(plan.cells, tallies, strict=True))
        )
        batches = batched([cell for cell in cells if cell.stretches], chunk_seconds)
        staged = [("replicate", *batch) for batch in batches]
    replicating = [
        Batch(stage=stage, count=chunks, seconds_each=work.seconds / chunks, spread=True)
        for stage, work, chunks in staged
    ]
    summarising = Batch(stage="summarise", seconds_each=5e-4 * len(tallies) + 1e-5 * rows)
    stored_tallies = sum(
        len({one.tally for one in work.stretches}) * (chunks if plan.keeps_rows else 1)
        for _, work, chunks in staged
    )
    size = _CELL_BYTES * (len(tallies) + 1) + _TALLY_BYTES * stored_tallies + _ROW_BYTES * rows
    # A copy would bring along what the first has cached.
    scheduled = StudyPlan(
        **{name: getattr(plan, name) for name in StudyPlan.model_fields}
        | {
            "batches": [*replicating, summarising],
            "stretches": [work.stretches for _, work, _ in staged],
            "inherited": [dump_tally(tally).decode() for tally in tallies[: len(inherited)]],
            "result_bytes": size + len(json.dumps(plan.spec)),
        }
    )
    require_total_work(scheduled.seconds, limits, field="replications")
    return scheduled


def work_left(plan: StudyPlan, position: int, tally: Tally, experiment: Experiment) -> Work:
    numbers, (judged, of) = plan.numbers[position], plan.judged_share
    to_run = missing(numbers, tally.done)
    to_judge = missing(numbers, tally.judged) if judged else ()
    return Work(
        [
            *(Stretch(position, span.start, span.stop) for span in to_run),
            *(Stretch(position, span.start, span.stop, "judge") for span in to_judge),
        ],
        sum(map(len, to_run)) * experiment.cost.seconds
        + sum(map(len, to_judge)) * judged / of * experiment.judging_seconds,
    )


def _steps(
    plan: StudyPlan, search: Search, tallies: Sequence[Tally], limits: Limits, chunk_seconds: float
) -> list[tuple[str, Work, int]]:
    """The limits must hold even if every step is of the largest size."""
    sizes = min(_GUESSED_GROWTH * search.start, search.largest), search.largest
    likely, worst = (plan.experiment(plan.cells[0].of_size(n_obs)) for n_obs in sizes)
    steps, most_seconds = [], 0.0
    for position, tally in enumerate(tallies):
        work, at_worst = (work_left(plan, position, tally, one) for one in (likely, worst))
        most_seconds += at_worst.seconds
        if work.stretches:
            # Several workers should be able to share a step, since the next must wait for it.
            fewest = max(ceil(10 * at_worst.seconds / limits.time_limit_seconds), 2)
            steps.append((f"step {position}", work, work.chunks(chunk_seconds / 2, fewest)))
    require_total_work(most_seconds, limits, field="solve.max_n_obs")
    return steps


def _kept_rows(plan: StudyPlan) -> int:
    if not plan.keeps_rows:
        return 0
    methods = sum(
        len(cell.options.get("methods") or ()) or _MOST_DEFAULT_METHODS for cell in plan.cells
    )
    rows = methods * plan.numbers[-1].stop
    if rows > MOST_KEPT_ROWS:
        raise LimitError(
            "too_much_work",
            f"keep_replications would keep up to {rows:,} rows, one for each cell, replication and "
            f"method; the limit is {MOST_KEPT_ROWS:,}. Name fewer methods, or split the grid: a "
            "cell keeps its numbers in any grid.",
            field="keep_replications",
        )
    return rows
