"""The result of an estimate."""

from typing import Literal

from pydantic import model_validator

from core.mecm import result
from core.mecm.selection.methods import MecmRow
from worker.deriving import derived_from
from worker.models.mecm.specs import MecmOptions
from worker.schema import EstimateResult, MethodResult, Record

_MOST_LISTED_VALUES = 1_000_000


class MecmSelection(MethodResult):
    estimate: tuple[int, int]
    table: list[MecmRow]


@derived_from(result.MecmFit)
class MecmFit(Record):
    cointegrated_step: int
    """Above 1, only one observation in this many is listed, to keep the result small."""

    @model_validator(mode="before")
    @classmethod
    def _cut_to_size(cls, fit: object) -> object:
        if not isinstance(fit, result.MecmFit):
            return fit
        step = max(-(-fit.cointegrated_series.size // _MOST_LISTED_VALUES), 1)

        def listed(model: result.MecmFit | result.MecmFreeFit) -> dict[str, object]:
            relations = model.cointegrated_series[::step] if model.cointegrated_names else ()
            return vars(model) | {"cointegrated_series": relations}

        return listed(fit) | {"cointegrated_step": step, "free": fit.free and listed(fit.free)}


class MecmResult(EstimateResult):
    model: Literal["mecm"] = "mecm"
    estimate: tuple[int, int]
    """The row rank and the column rank."""
    methods: dict[str, MecmSelection]
    """By method. Given `options.ranks`, the headline is an added entry named `fixed`."""
    fit: MecmFit
    options: MecmOptions
