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
_NO_ADJUSTMENTS = {"seasons": 1, "outliers": [], "breaks": [], "exogenous": []}
_FIELDS_OF_1_1 = {*_FIELDS_OF_1_0, *_NO_ADJUSTMENTS, "pairs", "short_run"}
_PAPERS_MODEL = {"dynamics": "kronecker", "placebo": False}


@derived_from(Options)
class MecmOptions(AdjustedOptions):
    @model_validator(mode="before")
    @classmethod
    def _as_released(cls, given: object) -> object:
        """The whole `options` of a released job or study ask for nothing that came later."""
        if not isinstance(given, dict):
            return given
        if given.keys() == _FIELDS_OF_1_0:
            return given | _NO_ADJUSTMENTS | _PAPERS_MODEL
        return given | _PAPERS_MODEL if given.keys() == _FIELDS_OF_1_1 else given


@derived_from(Design)
class MecmDesign(Spec):
    pass
