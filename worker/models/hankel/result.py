"""The result of an estimate."""

from pydantic import Field, field_validator

from core.hankel.likelihood import HankelLikelihoodRow
from core.hankel.result import HankelCriterionRow, HankelRatioRow, HankelTestRow
from core.hankel.selection import Method
from core.hankel.system import HankelPole
from worker.models.hankel.specs import HankelOptions
from worker.schema import EstimateResult, Matrix, MethodResult, Record, Vector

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


class HankelRealisation(Record):
    """y_t − mean = C s_t + e_t and s_{t+1} = A s_t + B e_t, in the units of the data.

    A matrix of more than 250,000 values is left out.
    """

    a: Matrix | None
    b: Matrix | None
    c: Matrix | None
    omega: Matrix | None
    """The covariance of e_t."""
    mean: Vector

    @field_validator("a", "b", "c", "omega", mode="before")
    @classmethod
    def _unless_large(cls, matrix: object) -> object:
        return None if getattr(matrix, "size", 0) > _MOST_MATRIX_VALUES else matrix


class HankelFit(Record):
    order: int
    singular_values: Vector
    """Of the Hankel matrix of the series scaled to unit variance."""
    canonical_correlations: Vector
    realisation: HankelRealisation
    poles: list[HankelPole]
    """The eigenvalues of A, the most persistent first."""


class HankelResult(EstimateResult):
    estimate: int
    methods: dict[Method, HankelMethodResult]
    fit: HankelFit
    options: HankelOptions
