"""The model banded, as the service offers it."""

from core.banded import estimation
from core.banded.diagnostics import recovery
from core.banded.options import Options
from core.banded.simulation import fitted_design, study
from worker.models.adapter import Adapter
from worker.models.banded import cost
from worker.models.banded.presets import PRESETS
from worker.models.banded.result import BandedResult
from worker.models.banded.specs import BandedDesign, BandedOptions

__all__ = ["Banded", "BandedDesign", "BandedOptions", "BandedResult"]


class Banded(Adapter[BandedOptions, BandedDesign, BandedResult]):
    name = "banded"
    summary = (
        "The bandwidth of a spatio-temporal autoregression, with its coefficients and forecasts. "
        "The order of the columns is part of the model."
    )
    presets = PRESETS
    example_design = {"n_obs": 120, "n_series": 10, "bandwidth": 1}
    options_type, design_type, result_type = BandedOptions, BandedDesign, BandedResult
    estimation, recovery, study, costs = estimation, recovery, study, cost
    fitted_design = fitted_design
    core_options_type = Options
