"""The model johansen, as the service offers it."""

from core.automatic import calendar_of
from core.johansen import estimation
from core.johansen.diagnostics import recovery
from core.johansen.options import Options
from core.johansen.simulation import fitted_design, study
from core.types import Array
from worker.dataset import Dataset
from worker.models.adapter import Adapter
from worker.models.base import Resampling
from worker.models.johansen import cost
from worker.models.johansen.result import JohansenResult
from worker.models.johansen.specs import JohansenDesign, JohansenOptions

__all__ = ["Johansen", "JohansenDesign", "JohansenOptions", "JohansenResult"]


class Johansen(Adapter[JohansenOptions, JohansenDesign, JohansenResult]):
    name = "johansen"
    summary = "The cointegration rank of a vector series, with its error correction model."
    example_design = {"n_obs": 80, "n_series": 2, "adjustment": 0.8}
    keyed_as = {"student_t": "student"}
    options_type, design_type, result_type = JohansenOptions, JohansenDesign, JohansenResult
    estimation, recovery, study, costs = estimation, recovery, study, cost
    fitted_design = fitted_design
    core_options_type = Options

    def estimate(
        self, data: Dataset, options: JohansenOptions, draws: Array | None = None
    ) -> JohansenResult:
        with self.located("options"):
            return self.served(
                estimation.analyse(data.sample, self.core_options(options), draws), data
            )

    def resampling(self, shape: tuple[int, ...], options: JohansenOptions) -> Resampling | None:
        return cost.Workload(shape, self.core_options(options)).resampling()

    def resample(self, data: Dataset, options: JohansenOptions, draws: range) -> Array:
        return estimation.resample(data.sample, self.core_options(options), draws)

    def posed(
        self, design: JohansenDesign, series: Array, options: JohansenOptions
    ) -> tuple[Dataset, JohansenOptions]:
        return Dataset.from_array(series, calendar_of(design.period)), options
