"""A result of hankel in words and tables."""

from collections.abc import Iterator

from core.hankel.fitting.modes import growing_modes
from service.presenting.answer import counted, listed
from service.presenting.models.hankel.modes_text import (
    composition,
    mode_findings,
    mode_tables,
    modes_headline,
)
from service.presenting.models.hankel.plant_text import plant_findings, plant_tables, step_headline
from service.presenting.report.page import Paragraph
from service.presenting.report.tables import sentences
from service.presenting.tables import ResultTable, from_records
from service.presenting.text import shorten
from worker.models.hankel import HankelResult

SUBJECT = "the state-space order"


def lead(result: HankelResult) -> str | None:
    """The headline of a record whose modes or gain matter more than its order."""
    if result.fit.step_test and not growing_modes(result.fit.modes or []):
        return step_headline(result)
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
    if result.fit.integrating:
        return f"{opening}, and the plant integrates."
    if made_of := composition(result):
        return opening + made_of
    if order == 0:
        return f"{opening}: the past does not help to predict these series."
    return f"{opening}: what the past says about the future fits in {counted(order, 'state')}."


def findings(result: HankelResult) -> Iterator[Paragraph | ResultTable]:
    # Nobody makes a step test to learn that it has no modes.
    if result.fit.modes or not result.fit.step_test:
        yield from mode_findings(result)
    yield from plant_findings(result)


def fit_tables(result: HankelResult) -> Iterator[ResultTable]:
    yield from mode_tables(result)
    yield from plant_tables(result)
    if poles := result.fit.poles:
        rows = [{"pole": position, **vars(pole)} for position, pole in enumerate(poles, 1)]
        note = sentences(
            "Frequencies are in cycles per observation. The JSON result has the matrices.",
            "For frequencies and damping, read the modes." if result.fit.modes else "",
        )
        yield from_records("poles", "Poles", rows, note=note)
