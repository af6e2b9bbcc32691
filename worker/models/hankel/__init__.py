"""The model hankel, as the service offers it."""

from typing import Any

from core.hankel import estimation
from core.hankel.diagnostics import recovery
from core.hankel.options import Options
from core.hankel.simulation import fitted_design, study
from core.result import Result
from core.types import Array
from worker.dataset import Dataset
from worker.models.adapter import Adapter
from worker.models.hankel import cost
from worker.models.hankel.presets import PRESETS
from worker.models.hankel.result import HankelResult
from worker.models.hankel.specs import HankelDesign, HankelOptions
from worker.schema import SizeStudy

__all__ = ["Hankel", "HankelDesign", "HankelOptions", "HankelResult"]


class Hankel(Adapter[HankelOptions, HankelDesign, HankelResult]):
    name = "hankel"
    summary = "The order of a state-space system: the rank of its Hankel matrix of autocovariances."
    presets = PRESETS
    example_design = {"n_obs": 100, "n_series": 2, "order": 2}
    keyed_as = {"student": "student_t"}
    options_type, design_type, result_type = HankelOptions, HankelDesign, HankelResult
    estimation, recovery, study, costs = estimation, recovery, study, cost
    fitted_design = fitted_design
    core_options_type = Options
    follows_phase = True

    def posed(
        self, design: HankelDesign, series: Array, options: HankelOptions
    ) -> tuple[Dataset, HankelOptions]:
        data = Dataset.from_array(series)
        inputs = {"inputs": data.summary.names[: design.n_inputs]} if design.n_inputs else {}
        return data, options.model_copy(update=inputs)

    def size_study(self, result: Result[Any, Any, Any]) -> SizeStudy | None:
        is_steady = result.options.record != "transient" and not result.options.runs
        return super().size_study(result) if is_steady else None
