"""How a model answers the rows of a scan. Any model can, by `estimate`; a subclass does better."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from core.errors import RankspanError
from core.result import Support
from core.types import Cost, Estimate
from worker.failures import explain_failure
from worker.models.base import AnyModel, Spread
from worker.scan.cuts import Cut
from worker.scan.request import Over


@dataclass(frozen=True)
class Answer:
    estimate: Estimate
    # The codes of the warnings.
    warnings: Sequence[str]
    support: Support | None = None
    # The p-value of the hypothesis of no structure at all, where the model tests that.
    p_value: float | None = None


class Scanner:
    def __init__(self, model: AnyModel) -> None:
        self.model = model

    def defaults(self, over: Over, given: Mapping[str, Any]) -> dict[str, Any]:
        """Values for the options that a scan's request leaves out of those `given`."""
        return {}

    def finest_p_value(self, shape: tuple[int, ...], options: Any) -> float:
        """The smallest p-value that a row can have."""
        return 0.0

    def cost(self, shape: tuple[int, ...], options: Any) -> Cost:
        """The forecast for one row."""
        cost = self.model.cost(shape, options)
        if isinstance(self.model, Spread) and (draws := self.model.resampling(shape, options)):
            return Cost(cost.seconds + draws.draws * draws.seconds_each, cost.memory_bytes)
        return cost

    def answer(self, cut: Cut) -> Answer | RankspanError:
        try:
            return self.estimate(cut)
        except Exception as error:
            if failure := explain_failure(error):
                return failure
            raise

    def estimate(self, cut: Cut) -> Answer:
        # An estimate makes its own checks, so `check` would only repeat them.
        result = self.model.estimate(cut.dataset(), cut.options)
        return Answer(result.estimate, [notice.code for notice in result.warnings], result.support)
