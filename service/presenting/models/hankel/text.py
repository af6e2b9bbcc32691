"""A result of hankel in words and tables."""

from collections.abc import Iterator

from service.presenting.answer import counted, listed
from service.presenting.models.hankel.modes_text import (
    composition,
    mode_findings,
    mode_tables,
    modes_headline,
    outputs,
)
from service.presenting.report.page import Block, Paragraph, Table
from service.presenting.report.tables import cut_note, records_table, sentences
from service.presenting.tables import ResultTable
from service.presenting.text import percent, shorten
from worker.models.hankel import HankelResult

_MOST_ROWS = 60
SUBJECT = "the state-space order"


def lead(result: HankelResult) -> str | None:
    """The headline of a record whose modes matter more than its order."""
    return modes_headline(result)


def headline(result: HankelResult) -> str:
    order, inputs = result.estimate, result.options.inputs
    opening = f"The state-space order is {order}"
    if inputs:
        names = (
            listed([shorten(name) for name in inputs])
            if len(inputs) < 4
            else counted(len(inputs), "input")
        )
        opening = f"Driven by {names}, the state-space order is {order}"
    if made_of := composition(result):
        return opening + made_of
    if order == 0:
        return f"{opening}: the past does not help to predict these series."
    return f"{opening}: what the past says about the future fits in {counted(order, 'state')}."


def findings(result: HankelResult) -> Iterator[Paragraph | Table | ResultTable]:
    fit = result.fit
    yield from mode_findings(result)
    if held := fit.validation:
        shares = list(zip(outputs(result), held.explained_share, held.predicted_share, strict=True))
        yield Table(
            "Held-out data",
            ["output", "explained by the inputs", "predicted one step ahead"],
            [[shorten(name), *map(percent, pair)] for name, *pair in shares[:_MOST_ROWS]],
            sentences(
                f"Shares of the variance in the last {held.held_out:,} observations, by a fit that "
                "did not see them.",
                cut_note(_MOST_ROWS, len(shares)),
            ),
        )
    elif result.options.inputs:
        yield Paragraph(
            "The fit was not tried on held-out data. That needs a longer record, with inputs that "
            "vary both early and late in it."
        )


def fit_tables(result: HankelResult) -> Iterator[Block]:
    yield from mode_tables(result)
    if poles := result.fit.poles:
        rows = [{"pole": position, **vars(pole)} for position, pole in enumerate(poles, 1)]
        note = sentences(
            "Frequencies are in cycles per observation. The JSON result has the matrices.",
            "For frequencies and damping, read the modes." if result.fit.modes else "",
        )
        yield records_table("Poles", rows, note=note)
