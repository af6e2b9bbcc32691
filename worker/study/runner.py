"""Plan a study as chunks of replications, run them, and gather the result."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from core.diagnostics.confidence import Bootstrap
from core.errors import InputError
from core.simulation.replication import Outcome, Streams
from core.simulation.tally import Tally
from core.types import Array
from worker.models.base import AnyModel, Cost, bootstrapped, studied
from worker.models.table import MODELS
from worker.plan import Batch, Chunk, Inputs, Kind, Output, Plan, run_locally
from worker.schema import Options, Spec
from worker.settings import Limits
from worker.study.request import Cell, StudyRequest, expand, resolve
from worker.study.result import SUPPORT, StudyResult, study_warnings, summarise_cell
from worker.tallies import dump_tally, load_tally, merge_tallies
from worker.validation import draw_seed, parse, require_affordable, require_total_work

_ANSWER_ONLY = {"horizon": 0, "confidence": False}
# What the fit and the checks of a small sample take, beyond thrice the time of its selection.
_WHOLE_ESTIMATE_SECONDS = 0.02


@dataclass(frozen=True)
class Experiment:
    """One cell, ready to run."""

    model: AnyModel
    design: Spec
    options: Options
    streams: Streams

    @classmethod
    def of(cls, model: AnyModel, cell: Cell, seed: int) -> "Experiment":
        design = model.design_type.model_validate(cell.design)
        # Keyed by the design's values and not by its place, a cell keeps its samples in any grid.
        # Defaults are left out so that a design field added later changes no sample.
        identity = json.dumps(design.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
        for spelling, keyed in model.keyed_as.items():
            identity = identity.replace(f'"{spelling}"', f'"{keyed}"')
        key = int.from_bytes(hashlib.sha256(identity.encode()).digest()[:16])
        options = model.options_type.model_validate(cell.options)
        return cls(model, design, options, Streams(seed, (key,)))

    def sample(self, replication: int) -> Array:
        return studied(self.model).sample(self.design, self.streams, replication)

    def options_for(self, replication: int) -> Options:
        """The options that give this replication's estimates from its sample."""
        return self.options.model_copy(update={"seed": self.streams.method_seed(replication)})

    def cost(self, judged_share: float = 0) -> Cost:
        cost = studied(self.model).replication_cost(self.design, self.options)
        wanted = self.options.wanted_confidence
        # Coverage needs a full estimate, and a bootstrap where that misses: say one time in five.
        factor = 3 + wanted.draws / 5 if wanted else 1
        whole = judged_share * (_WHOLE_ESTIMATE_SECONDS + 3 * cost.seconds)
        return replace(cost, seconds=max(cost.seconds * factor + whole, 1e-5))

    def outcomes(
        self, replications: range, judged: Callable[[int], bool] = lambda _: False
    ) -> Iterator[Outcome]:
        """Those that are `judged` also give their estimate under the name of its `support`."""
        model, wanted = studied(self.model), self.options.wanted_confidence
        outcomes = model.replicate(self.design, self.options, self.streams, replications)
        for replication, outcome in zip(replications, outcomes, strict=True):
            if wanted or judged(replication):
                series, options = self.sample(replication), self.options_for(replication)
                data, options = self.model.posed(self.design, series, options)
                result = self.model.estimate(data, options.model_copy(update=_ANSWER_ONLY))
                if result.support and judged(replication):
                    level = {SUPPORT + result.support.level: result.estimate}
                    outcome = replace(outcome, estimates={**outcome.estimates, **level})
            if wanted:
                bootstrap = Bootstrap.of(bootstrapped(self.model), data, options, result)
                covered = float(bootstrap.covers(model.truth(self.design), wanted))
                outcome = replace(outcome, measures={**outcome.measures, "coverage": covered})
            yield outcome


class StudyPlan(Plan, frozen=True):
    """Batch i holds the replications of cell i, which add up in the part named i."""

    kind: ClassVar[Kind] = "simulation"

    spec: dict[str, Any]
    seed: int
    replications: int
    cells: list[Cell]

    @property
    def total(self) -> int:
        return self.replications * len(self.cells)

    def experiment(self, cell: int) -> Experiment:
        return Experiment.of(MODELS[self.model], self.cells[cell], self.seed)

    def run(self, chunk: Chunk, inputs: Inputs) -> Output:
        if chunk.stage == "summarise":
            return Output(self.partial_result(inputs.parts()).model_dump_json().encode())
        outcomes = partial(self.experiment(chunk.batch).outcomes, judged=self._is_judged)
        tally = Tally.of_run(outcomes, chunk.pieces)
        return Output(dump_tally(tally), str(chunk.batch), merge_tallies, len(chunk.pieces))

    def _is_judged(self, replication: int) -> bool:
        """Evenly spread, so that the chunks take alike."""
        count: int = self.spec.get("support", 0)
        return replication * count % self.replications < count

    def partial_result(self, parts: Mapping[str, bytes]) -> StudyResult:
        model = MODELS[self.model]
        cells = [
            summarise_cell(
                cell,
                studied(model).truth(model.design_type.model_validate(cell.design)),
                load_tally(parts.get(str(position))),
            )
            for position, cell in enumerate(self.cells)
        ]
        return StudyResult(
            model=self.model,
            complete=all(cell.replications == self.replications for cell in cells),
            seed=self.seed,
            replications=self.replications,
            cells=cells,
            warnings=study_warnings(cells, self.replications),
            spec=self.spec,
        )


def plan_study(request: StudyRequest, limits: Limits, chunk_seconds: float = 1.0) -> StudyPlan:
    """Raises InputError for a study that is impossible or over the limits."""
    model, request = resolve(request)
    assert request.replications is not None
    seed = draw_seed() if request.seed is None else request.seed
    cells = expand(model, request, limits)
    batches = []
    for cell in cells:
        experiment = Experiment.of(model, cell, seed)
        try:
            cost = experiment.cost((request.support or 0) / request.replications)
            require_affordable(cost, "One replication", limits, field="design")
            studied(model).check_design(experiment.design, experiment.options)
        except InputError as error:
            if len(cells) > 1:
                error.message += f" In the cell: {_differences(cell, cells)}."
            raise
        batches.append(
            Batch.spread_over("replicate", request.replications, cost.seconds, chunk_seconds)
        )
    plan = StudyPlan(
        model=model.name,
        batches=[*batches, Batch(stage="summarise", seconds_each=5e-4 * len(cells))],
        result_bytes=8_192 * (len(cells) + 1),
        spec=request.model_dump(mode="json", exclude={"preset"}) | {"seed": seed},
        seed=seed,
        replications=request.replications,
        cells=cells,
    )
    require_total_work(plan.seconds, limits, field="replications")
    return plan


def _differences(cell: Cell, cells: list[Cell]) -> str:
    return ", ".join(
        f"{name} = {json.dumps(value)[:60]}"
        for name, value in cell.parameters.items()
        if any(other.parameters[name] != value for other in cells)
    )


def run_study(spec: Mapping[str, Any], *, chunk_seconds: float = 1.0) -> StudyResult:
    """Run a study in this process, with the same numbers as the service gives."""
    plan = plan_study(parse(StudyRequest, dict(spec)), Limits(), chunk_seconds)
    return StudyResult.model_validate_json(run_locally(plan))
