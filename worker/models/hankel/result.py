"""The result of an estimate."""

from pydantic import Field, field_validator

from core.hankel import result
from core.hankel.result import HankelCriterionRow, HankelRatioRow, HankelTestRow
from core.hankel.selection.analysis import Method
from core.hankel.selection.likelihood import HankelLikelihoodRow
from worker.deriving import derived_from
from worker.models.hankel.specs import HankelOptions
from worker.schema import EstimateResult, MethodResult, Record

_MOST_MATRIX_VALUES = 250_000


Rows = (
    list[HankelTestRow]
    | list[HankelLikelihoodRow]
    | list[HankelCriterionRow]
    | list[HankelRatioRow]
)


class HankelMethodResult(MethodResult):
    estimate: int
    table: Rows = Field(union_mode="left_to_right")


@derived_from(result.HankelRealisation, may_be_null=["a", "b", "c", "omega"])
class HankelRealisation(Record):
    @field_validator("a", "b", "c", "omega", "d", "k", mode="before", check_fields=False)
    @classmethod
    def _unless_large(cls, matrix: object) -> object:
        return None if getattr(matrix, "size", 0) > _MOST_MATRIX_VALUES else matrix


@derived_from(result.HankelFit)
class HankelFit(Record):
    pass


class HankelResult(EstimateResult):
    estimate: int
    methods: dict[Method, HankelMethodResult]
    fit: HankelFit
    options: HankelOptions
