"""Plan an estimate: spread bootstrap draws if any, the estimate, then confidence if asked for."""

import io
from typing import Any, ClassVar

import numpy as np

from core.errors import InputError
from core.types import Array
from worker.confidence import requested_confidence, summarise_confidence, tally_recoveries
from worker.dataset import Dataset
from worker.models.base import AnyModel, Cost
from worker.models.table import MODELS
from worker.plan import Batch, Chunk, Inputs, Kind, Output, Plan
from worker.schema import EstimateResult, Options, ResultWarning
from worker.settings import Limits
from worker.tallies import dump_tally, load_tally, merge_tallies
from worker.validation import draw_seed, require_affordable, require_total_work

_DRAWS = "draws:"


class EstimatePlan(Plan, frozen=True):
    kind: ClassVar[Kind] = "estimate"

    options: dict[str, Any]

    @property
    def total(self) -> int:
        return self.ends[-1]

    def run(self, chunk: Chunk, inputs: Inputs) -> Output:
        model = MODELS[self.model]
        options = model.options_type.model_validate(self.options)
        wanted = requested_confidence(options)
        if chunk.stage == "resample":
            buffer = io.BytesIO()
            np.save(buffer, model.resample(inputs.dataset(), options, chunk.pieces))
            return Output(buffer.getvalue(), f"{_DRAWS}{chunk.index:012d}", progress=1)
        if chunk.stage == "estimate":
            content = self._estimate(model, options, inputs).model_dump_json().encode()
            return Output(content, "estimate" if wanted else None, progress=1)
        assert wanted is not None
        parts = inputs.parts()
        result = model.result_type.model_validate_json(parts["estimate"])
        if chunk.stage == "recover":
            tally = tally_recoveries(model, inputs.dataset(), options, result, chunk.pieces)
            return Output(dump_tally(tally), "recoveries", merge_tallies, progress=1)
        tally = load_tally(parts["recoveries"])
        confidence = summarise_confidence(model, result, tally, wanted.level)
        result = result.model_copy(update={"confidence": confidence})
        return Output(result.model_dump_json().encode(), progress=1)

    def _estimate(self, model: AnyModel, options: Options, inputs: Inputs) -> EstimateResult:
        draws: Array | None = None
        if self.batches[0].stage == "resample":
            parts = sorted(inputs.parts().items())
            draws = np.concatenate(
                [np.load(io.BytesIO(part), allow_pickle=False) for _, part in parts]
            )
        data = inputs.dataset()
        result: EstimateResult = model.estimate(data, options, draws)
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
        options = options.model_copy(update={"seed": draw_seed()})
    cost = model.cost(shape, options)
    require_affordable(cost, "The estimate", limits, field="options")
    model.check(data, options)

    def spread(stage: str, draws: int, seconds_each: float) -> Batch:
        require_affordable(Cost(seconds_each, 0), "One bootstrap draw", limits, field="options")
        return Batch.spread_over(stage, draws, seconds_each, chunk_seconds)

    batches = [Batch(stage="estimate", seconds_each=cost.seconds)]
    if resampling := model.resampling(shape, options):
        batches.insert(0, spread("resample", resampling.draws, resampling.seconds_each))
    if wanted := requested_confidence(options):
        batches.append(spread("recover", wanted.draws, model.recovery_seconds(shape, options)))
        batches.append(Batch(stage="summarise", seconds_each=0.01))
    plan = EstimatePlan(model=model.name, batches=batches, options=options.model_dump(mode="json"))
    require_total_work(plan.seconds, limits, field="options")
    return plan
