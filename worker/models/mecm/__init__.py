"""The model mecm, as the service offers it."""

from core.automatic import calendar_of
from core.errors import InputError
from core.mecm import estimation
from core.mecm.diagnostics import recovery
from core.mecm.options import Options
from core.mecm.simulation import fitted_design, study
from core.types import Array
from worker.dataset import Dataset
from worker.models.adapter import Adapter
from worker.models.mecm import cost
from worker.models.mecm.presets import PRESETS
from worker.models.mecm.result import MecmResult
from worker.models.mecm.specs import MecmDesign, MecmOptions

__all__ = ["Mecm", "MecmDesign", "MecmOptions", "MecmResult"]


class Mecm(Adapter[MecmOptions, MecmDesign, MecmResult]):
    name = "mecm"
    summary = "The row and column cointegration ranks of a matrix-valued series."
    matrix_valued = True
    presets = PRESETS
    keyed_as = {"student_t": "student"}
    example_design = {"n_obs": 60, "shape": [2, 2], "ranks": [1, 1]}
    options_type, design_type, result_type = MecmOptions, MecmDesign, MecmResult
    estimation, recovery, study, costs = estimation, recovery, study, cost
    fitted_design = fitted_design
    core_options_type = Options

    def posed(
        self, design: MecmDesign, series: Array, options: MecmOptions
    ) -> tuple[Dataset, MecmOptions]:
        return Dataset.from_array(series, calendar_of(design.period)), options

    def check_resizable(self, design: MecmDesign) -> None:
        if design.system is None:
            raise InputError(
                "invalid_field",
                "mecm draws one system for each n_obs, so its hit rate follows no curve. To solve, "
                "give design.system, or like.",
                field="solve",
            )
