"""How a model answers the rows of a scan. Any model can, by `estimate`; a subclass does better."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from core.errors import RankspanError
from core.result import Support
from core.types import Cost, Estimate
from worker.failures import explain_failure
from worker.models.base import AnyModel, Spread
from worker.scan.cuts import Cut


@dataclass(frozen=True)
class Answer:
    estimate: Estimate
    # Codes.
    warnings: Sequence[str]
    support: Support | None = None
    p_value: float | None = None


class Scanner:
    # For the options that a scan's request leaves out.
    defaults: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, model: AnyModel) -> None:
        self.model = model

    def p_value(self, result: Any) -> float | None:
        """Of no structure at all, where the result tests that."""
        return None

    def finest_p_value(self, shape: tuple[int, ...], options: Any) -> float:
        """The least that `p_value` can be."""
        return 0.0

    def cost(self, shape: tuple[int, ...], options: Any) -> Cost:
        """Of one row, as `answer_all` makes it."""
        cost = self.model.cost(shape, options)
        if isinstance(self.model, Spread) and (draws := self.model.resampling(shape, options)):
            return Cost(cost.seconds + draws.draws * draws.seconds_each, cost.memory_bytes)
        return cost

    def answer_all(self, cuts: Sequence[Cut]) -> Iterable[Answer | RankspanError]:
        """A chunk's rows, in order. However they are batched, each must equal its `answer`."""
        return map(self.answer, cuts)

    def answer(self, cut: Cut) -> Answer | RankspanError:
        try:
            # An estimate makes its own checks, so `check` would only repeat them.
            result = self.model.estimate(cut.dataset(), cut.options)
        except Exception as error:
            if failure := explain_failure(error):
                return failure
            raise
        codes = [warning.code for warning in result.warnings]
        return Answer(result.estimate, codes, result.support, self.p_value(result))
