"""All that shows one model is in its folder: `text` for words and tables, `methods` and `plots`.

`plots` is imported only for a report, since Matplotlib is slow to load.
"""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from service.presenting.adjustments import adjustments_table, allowed_for
from service.presenting.answer import show_estimate
from service.presenting.report.page import Block, Paragraph, Table
from service.presenting.tables import ResultTable
from worker.dataset import Dataset
from worker.schema import EstimateResult

_LEADS = {
    "tentative": "Tentatively, ",
    "inconclusive": "The data are inconclusive. At best guess, ",
}


def _view(result: EstimateResult, part: str) -> ModuleType | None:
    """None for a model that has no folder, or for a result that was read as the frame alone."""
    folder = f"{__name__}.{result.model}"
    known = type(result) is not EstimateResult and find_spec(folder)
    return import_module(f"{folder}.{part}") if known else None


def headline(result: EstimateResult) -> str:
    view, estimate = _view(result, "text"), show_estimate(result.estimate)
    level = result.support.level if result.support else "firm"
    # A model may have something better to lead with, such as the modes of a vibration record.
    if view and hasattr(view, "lead") and (lead := view.lead(result)):
        answer = lead
    elif result.method == "fixed":
        answer = f"The model was fitted at {estimate}, as you asked."
    elif level == "inconclusive" and result.estimate in (0, (0, 0)):
        subject = getattr(view, "SUBJECT", "the answer")
        answer = f"The data cannot tell {subject}: {estimate} is not rejected, but it may be more."
    else:
        answer = view.headline(result) if view else f"The estimate is {estimate}."
        answer = _LEADS[level] + answer[0].lower() + answer[1:] if level in _LEADS else answer
    return f"{answer} {allowed_for(result.adjustments)}".rstrip()


def findings(result: EstimateResult) -> Iterator[Paragraph | Table | ResultTable]:
    """What the terminal and the top of the report say beyond the headline."""
    if (view := _view(result, "text")) and hasattr(view, "findings"):
        yield from view.findings(result)


def fit_tables(result: EstimateResult) -> Iterator[Block]:
    if result.adjustments:
        yield adjustments_table(result.adjustments)
    if view := _view(result, "text"):
        yield from view.fit_tables(result)


def method_sentences(result: EstimateResult) -> Iterator[str]:
    if view := _view(result, "methods"):
        yield from view.sentences(result)
    else:
        yield f"The method {result.method} gave {show_estimate(result.estimate)}."


def plots(result: EstimateResult, data: Dataset | None) -> Iterator[Block]:
    if view := _view(result, "plots"):
        yield from view.plots(result, data)
