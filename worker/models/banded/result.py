"""What an estimate of the banded model returns."""

from typing import Literal

from pydantic import model_validator

from core.banded import result
from core.banded.options import Method
from core.banded.result import BandedRatioRow, BandedScoreRow
from worker.deriving import derived_from
from worker.models.banded.specs import BandedOptions
from worker.schema import EstimateResult, MethodResult, Record

_ORDER_NOTE = (
    "The order of the columns is part of this model: distance means the number of places apart "
    "in column_order, and another order gives another bandwidth. Set it with prepare.columns."
)


class BandedMethod(MethodResult):
    estimate: int
    table: list[BandedScoreRow] | list[BandedRatioRow]
    """One row for each bandwidth from 1 to `max_bandwidth`."""


@derived_from(result.BandedFit)
class BandedFit(Record):
    order_note: str
    """A reminder that the order of the columns is part of the model."""

    @model_validator(mode="before")
    @classmethod
    def _with_note(cls, fit: object) -> object:
        return vars(fit) | {"order_note": _ORDER_NOTE} if isinstance(fit, result.BandedFit) else fit


class BandedResult(EstimateResult):
    model: Literal["banded"] = "banded"
    estimate: int
    method: Method | Literal["fixed"]
    methods: dict[Method, BandedMethod]
    fit: BandedFit
    options: BandedOptions
