"""A result of hankel in words and tables."""

from collections.abc import Iterator

from service.answer import counted
from service.report.page import Block
from service.report.tables import records_table
from worker.models.hankel import HankelResult


def headline(result: HankelResult) -> str:
    order = result.estimate
    if order == 0:
        return "The state-space order is 0: the past does not help to predict these series."
    return (
        f"The state-space order is {order}: what the past says about the future fits in "
        f"{counted(order, 'state')}."
    )


def fit_tables(result: HankelResult) -> Iterator[Block]:
    if poles := result.fit.poles:
        rows = [{"pole": number, **vars(pole)} for number, pole in enumerate(poles, 1)]
        note = "Frequencies are in cycles per observation. The JSON result has A, B, C and Ω."
        yield records_table("Poles", rows, note=note)
