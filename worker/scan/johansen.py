"""Scans of cointegration ranks."""

from core.johansen.tables import JohansenTestRow
from worker.models.johansen import Johansen, JohansenOptions, JohansenResult
from worker.scan.scanner import Scanner


class JohansenScanner(Scanner):
    model: Johansen
    # A bootstrap's p-values are too coarse to stand out among thousands.
    defaults = {"methods": ["corrected_trace"]}

    def p_value(self, result: JohansenResult) -> float | None:
        rank_0 = result.methods[result.method].table[0]
        return rank_0.p_value if isinstance(rank_0, JohansenTestRow) else None

    def finest_p_value(self, shape: tuple[int, ...], options: JohansenOptions) -> float:
        own = self.model.core_options(options)
        draws: int = own.draws_for(shape) if own.methods[0] in own.bootstraps else 0
        return 1 / (draws + 1) if draws else 0.0
