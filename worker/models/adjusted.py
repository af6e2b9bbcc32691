"""The options that johansen and mecm share."""

from collections.abc import Callable
from typing import Self

from core.adjustments import options
from core.sample import Time
from worker.deriving import Spec, derived_from
from worker.schema import Options


@derived_from(options.BreakOption)
class Break(Spec):
    pass


@derived_from(options.AdjustedOptions)
class AdjustedOptions(Options):
    def with_times(self, exact: Callable[[Time, str], Time]) -> Self:
        update: dict[str, object] = {}
        if isinstance(self.outliers, list):
            update["outliers"] = [exact(time, "outliers") for time in self.outliers]
        if isinstance(self.breaks, list):
            update["breaks"] = [
                one.model_copy(update={"time": exact(one.time, "breaks")}) for one in self.breaks
            ]
        return self.model_copy(update=update)
