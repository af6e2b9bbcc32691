"""Plan an estimate: spread bootstrap draws if any, the estimate, then confidence if asked for."""

import io
from typing import Any, ClassVar

import numpy as np

from core.diagnostics.confidence import Bootstrap
from core.errors import InputError
from core.options import SharedOptions
from core.result import Level
from core.types import Estimate
from worker.dataset import Dataset
from worker.models.base import AnyModel, Cost, Spread, bootstrapped
from worker.models.table import MODELS
from worker.plan import Batch, Chunk, Inputs, Kind, Output, Plan
from worker.schema import EstimateResult, Options, Record, ResultWarning
from worker.settings import Limits
from worker.tallies import dump_tally, load_tally, merge_tallies
from worker.validation import require_affordable, require_total_work

_DRAWS = "draws:"


class Answer(Record):
    """An estimate in brief, for lists of jobs."""

    estimate: Estimate
    support: Level | None


def _final(result: EstimateResult) -> Output:
    answer = Answer(
        estimate=result.estimate, support=result.support.level if result.support else None
    )
    return Output(result.model_dump_json().encode(), progress=1, answer=answer.model_dump_json())


class EstimatePlan(Plan, frozen=True):
    kind: ClassVar[Kind] = "estimate"
    has_partial_result: ClassVar[bool] = False
    partial_while_running: ClassVar[bool] = False

    options: dict[str, Any]

    @property
    def total(self) -> int:
        return self.ends[-1]

    def run(self, chunk: Chunk, inputs: Inputs) -> Output:
        model = MODELS[self.model]
        options = model.options_type.model_validate(self.options)
        wanted = options.wanted_confidence
        if chunk.stage == "resample":
            assert isinstance(model, Spread)
            buffer = io.BytesIO()
            np.save(buffer, model.resample(inputs.dataset(), options, chunk.pieces))
            return Output(buffer.getvalue(), f"{_DRAWS}{chunk.index:012d}", progress=1)
        if chunk.stage == "estimate":
            result = self._estimate(model, options, inputs)
            if wanted:
                return Output(result.model_dump_json().encode(), "estimate", progress=1)
            return _final(result)
        parts = inputs.parts()
        result = model.result_type.model_validate_json(parts["estimate"])
        bootstrap = Bootstrap.of(bootstrapped(model), inputs.dataset(), options, result)
        if chunk.stage == "recover":
            tally = bootstrap.tally(chunk.pieces)
            return Output(dump_tally(tally), "recoveries", merge_tallies, progress=1)
        confidence = bootstrap.summarise(load_tally(parts["recoveries"]), wanted.level)
        return _final(result.model_copy(update={"confidence": confidence}))

    def _estimate(self, model: AnyModel, options: Options, inputs: Inputs) -> EstimateResult:
        data = inputs.dataset()
        if self.batches[0].stage == "resample" and isinstance(model, Spread):
            parts = sorted(inputs.parts().items())
            draws = [np.load(io.BytesIO(part), allow_pickle=False) for _, part in parts]
            result: EstimateResult = model.estimate(data, options, np.concatenate(draws))
        else:
            result = model.estimate(data, options)
        from_reading = [ResultWarning.model_validate(notice) for notice in data.notices]
        return result.model_copy(update={"warnings": [*from_reading, *result.warnings]})


def plan_estimate(
    model: AnyModel, data: Dataset, options: Options, limits: Limits, chunk_seconds: float = 1.0
) -> EstimatePlan:
    """Raises InputError for data or options that are unusable or over the limits."""
    shape = data.values.shape
    if 0 in shape:
        raise InputError("empty_series", "There are no observations.", field="series")
    if options.seed is None:
        options = options.model_copy(update={"seed": SharedOptions.seed})
    cost = model.cost(shape, options)
    require_affordable(cost, "The estimate", limits, field="options")
    model.check(data, options)

    def spread(stage: str, draws: int, seconds_each: float) -> Batch:
        require_affordable(Cost(seconds_each, 0), "One bootstrap draw", limits, field="options")
        return Batch.spread_over(stage, draws, seconds_each, chunk_seconds)

    batches = [Batch(stage="estimate", seconds_each=cost.seconds)]
    if isinstance(model, Spread) and (resampling := model.resampling(shape, options)):
        batches.insert(0, spread("resample", resampling.draws, resampling.seconds_each))
    if wanted := options.wanted_confidence:
        seconds = bootstrapped(model).recovery_seconds(shape, options)
        batches.append(spread("recover", wanted.draws, seconds))
        batches.append(Batch(stage="summarise", seconds_each=0.01))
    # Measured: 3 to 20 KB for small fits, and 110 KB at 20 to 30 series.
    size = 16_384 + min(300 * data.values[0].size ** 2, data.values.nbytes)
    size += 60 * options.horizon * data.values[0].size
    given = options.model_dump(mode="json")
    plan = EstimatePlan(model=model.name, batches=batches, result_bytes=size, options=given)
    require_total_work(plan.seconds, limits, field="options")
    return plan
