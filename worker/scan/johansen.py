"""Scans of cointegration ranks."""

from typing import Any

from core.johansen.estimation import screen
from core.johansen.selection.rank_tests import JohansenTestRow
from worker.models.johansen import Johansen, JohansenOptions
from worker.scan.cuts import Cut
from worker.scan.request import Over
from worker.scan.scanner import Answer, Scanner


class JohansenScanner(Scanner):
    model: Johansen

    def defaults(self, over: Over) -> dict[str, Any]:
        # A bootstrap's p-values are too coarse to stand out among thousands.
        checks = "if_related" if over.combinations else "always"
        return {"methods": ["corrected_trace"], "checks": checks}

    def finest_p_value(self, shape: tuple[int, ...], options: JohansenOptions) -> float:
        own = self.model.core_options(options)
        draws: int = own.draws_for(shape) if own.headline_method in own.bootstraps else 0
        return 1 / (draws + 1) if draws else 0.0

    def estimate(self, cut: Cut) -> Answer:
        with self.model.located("options"):
            decision, warnings, support = screen(
                cut.dataset().sample, self.model.core_options(cut.options)
            )
        rank_0 = decision.headline.table[0]
        p_value = rank_0.p_value if isinstance(rank_0, JohansenTestRow) else None
        return Answer(decision.rank, [notice.code for notice in warnings], support, p_value)
