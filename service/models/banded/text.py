"""A result of banded in words and tables."""

from collections.abc import Iterator

from service.answer import counted
from service.report.page import Block, Paragraph
from service.report.tables import records_table
from worker.models.banded import BandedResult


def headline(result: BandedResult) -> str:
    bandwidth = result.estimate
    if bandwidth == 0:
        return "The bandwidth is 0: each series depends on its own past alone."
    return (
        f"The bandwidth is {bandwidth}: in the order given, each series depends on up to "
        f"{counted(bandwidth, 'neighbour')} on each side."
    )


def findings(result: BandedResult) -> Iterator[Paragraph]:
    if held := result.fit.forecast:
        yield Paragraph(
            f"One step ahead over the last {counted(len(held.steps), 'observation')}, the mean "
            f"squared error is {held.mse:.4g}; a random walk's is {held.random_walk_mse:.4g}."
        )


def fit_tables(result: BandedResult) -> Iterator[Block]:
    fit = result.fit
    yield Paragraph(fit.order_note)
    columns = {
        "series": fit.column_order,
        "own_bandwidth": fit.row_bandwidths,
        "intercept": fit.intercept,
        "error_sd": fit.error_sd,
        "next_forecast": fit.next_forecast,
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    yield records_table("By series", rows)
