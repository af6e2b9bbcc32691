"""The rank tests and the cointegrating relations."""

from collections.abc import Iterator

from service.report.evidence import evidence_plots
from service.report.page import Block
from service.report.relations import relation_plots
from worker.dataset import Dataset
from worker.models.johansen import JohansenResult


def plots(result: JohansenResult, data: Dataset | None) -> Iterator[Block]:
    yield from evidence_plots(result, "rank")
    yield from relation_plots(result, data, result.fit.normalised_on)
