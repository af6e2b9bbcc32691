"""The options of an estimate and the design of a study."""

from typing import Any

from pydantic import model_validator

from core.hankel import options
from core.hankel.simulation.design import Design
from worker.deriving import Spec, derived_from
from worker.schema import Options


@derived_from(options.Options)
class HankelOptions(Options):
    pass


@derived_from(Design)
class HankelDesign(Spec):
    @model_validator(mode="before")
    @classmethod
    def _size_from_own_system(cls, values: Any) -> Any:
        if isinstance(values, dict):
            own = {"order": values.get("a"), "n_series": values.get("c")}
            return {
                name: len(rows) for name, rows in own.items() if isinstance(rows, list)
            } | values
        return values
