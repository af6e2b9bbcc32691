"""Scans of cointegration ranks."""

from collections.abc import Mapping
from typing import Any

from core.automatic import is_automatic
from core.johansen.estimation import screen
from core.johansen.selection.rank_tests import JohansenTestRow
from core.selection.discoveries import joint_p_value
from worker.models.johansen import Johansen, JohansenOptions
from worker.scan.cuts import Cut
from worker.scan.request import Over
from worker.scan.result import DISCOVERY_RATE
from worker.scan.scanner import Answer, Scanner
from worker.validation import parse


class JohansenScanner(Scanner):
    model: Johansen

    def defaults(self, over: Over, given: Mapping[str, Any]) -> dict[str, Any]:
        # A bootstrap's p-values are too coarse to stand out among thousands.
        checks = "if_related" if over.combinations else "always"
        defaults: dict[str, Any] = {"methods": ["corrected_trace"], "checks": checks}
        # This list of methods is not the user's, so it must not turn the placebo test off.
        asked = parse(JohansenOptions, dict(given), "options")
        if asked.methods is None and is_automatic(asked, "placebo"):
            defaults["placebo"] = "auto"
        return defaults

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
        level = max(decision.options.alpha, DISCOVERY_RATE)
        if p_value is not None and p_value <= level and decision.requires_placebo:
            # Only a row that could be a discovery is worth the placebo test.
            p_value = joint_p_value(p_value, decision.placebo.tests(1)[0].p_value)
        return Answer(decision.rank, [notice.code for notice in warnings], support, p_value)
