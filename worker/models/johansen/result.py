"""The result of an estimate."""

from typing import Literal

from pydantic import model_validator

from core.johansen import result
from core.johansen.fitting import each_relation
from core.johansen.selection.methods import Method
from core.johansen.selection.rank_tests import JohansenCriterionRow, JohansenTestRow
from worker.deriving import Record, derived_from
from worker.models.johansen.specs import JohansenOptions
from worker.schema import EstimateResult, MethodResult

_MOST_POINTS = 2_000
_MOST_RELATIONS = 20
_MOST_SQUARE_VALUES = 500_000


class JohansenMethodResult(MethodResult):
    estimate: int
    table: list[JohansenTestRow] | list[JohansenCriterionRow]
    """A bootstrap's table ends at the first rank that is not rejected."""


@derived_from(result.JohansenRestrictedFit)
class JohansenRestrictedFit(Record):
    pass


@derived_from(each_relation.JohansenRelationsFit)
class JohansenRelationsFit(Record):
    pass


class JohansenRestrictedFits(Record):
    beta: JohansenRestrictedFit | None = None
    alpha: JohansenRestrictedFit | None = None
    both: JohansenRestrictedFit | None = None
    relations: JohansenRelationsFit | None = None


@derived_from(result.JohansenFit, may_be_null=["pi", "gamma", "sigma"])
class JohansenFit(Record):
    cointegrated_step: int
    """`cointegrated_series` holds every so many observations."""
    restrictions: JohansenRestrictedFits | None = None

    @model_validator(mode="before")
    @classmethod
    def _cut_to_size(cls, fit: object) -> object:
        if not isinstance(fit, result.JohansenFit):
            return fit
        step = -(-len(fit.cointegrated_series) // _MOST_POINTS)
        relations = fit.cointegrated_series[::step, :_MOST_RELATIONS]
        fields = vars(fit) | {"cointegrated_series": relations, "cointegrated_step": step}
        large = fit.pi.size + fit.gamma.size + fit.sigma.size > _MOST_SQUARE_VALUES
        return fields | dict.fromkeys(("pi", "gamma", "gamma_se", "sigma") if large else ())


class JohansenResult(EstimateResult):
    model: Literal["johansen"] = "johansen"
    estimate: int
    method: Method
    methods: dict[Method, JohansenMethodResult]
    fit: JohansenFit
    options: JohansenOptions
