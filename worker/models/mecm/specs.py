"""The options and the study design."""

from pydantic import model_validator

from core.mecm.options import Options
from core.mecm.simulation.design import Design
from worker.deriving import Spec, derived_from
from worker.models.adjusted import AdjustedOptions

_FIELDS_OF_1_0 = {
    *("seed", "confidence", "methods", "lags", "max_lags", "lag_criterion", "ranks", "min_rank"),
    *("alpha", "optimizer", "starts", "horizon"),
}


@derived_from(Options)
class MecmOptions(AdjustedOptions):
    @model_validator(mode="before")
    @classmethod
    def _as_released(cls, given: object) -> object:
        """The whole `options` of a job or study of release 1.0.0 ask for no adjustments."""
        if isinstance(given, dict) and given.keys() == _FIELDS_OF_1_0:
            return given | {"seasons": 1, "outliers": [], "breaks": [], "exogenous": []}
        return given


@derived_from(Design)
class MecmDesign(Spec):
    pass
