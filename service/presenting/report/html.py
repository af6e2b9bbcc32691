"""Fill the templates. This is the one place where text is escaped."""

from base64 import b64encode
from dataclasses import replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from service.presenting.answer import typed_result
from service.presenting.excerpts import formatted
from service.presenting.naming import JobNames
from service.presenting.report.canvas import report_style
from service.presenting.report.estimate import estimate_page
from service.presenting.report.page import Block, Page
from service.presenting.report.scan import scan_page
from service.presenting.report.study import study_page
from service.presenting.tables import ResultTable
from service.presenting.text import WARNING_TITLES, visible
from worker.dataset import Dataset
from worker.scan import ScanResult
from worker.study import StudyResult

_MOST_ROWS = 120
# Two years of months for ten series, so that a usual forecast is shown whole.
_MOST_FORECAST_ROWS = 240


def _finalise(value: object) -> object:
    # Markup is a subclass of str, and comes only from the templates.
    return visible(value) if type(value) is str else value


_TEMPLATES = Environment(
    loader=PackageLoader("service.presenting.report"),
    autoescape=True,
    finalize=_finalise,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["warning_titles"] = WARNING_TITLES
_TEMPLATES.filters["base64"] = lambda content: b64encode(content).decode()


def to_html(result: dict[str, Any], data: Dataset | None, names: JobNames) -> str:
    with report_style():
        page = _page(result, data)
    sections = [replace(one, blocks=[*map(_as_text, one.blocks)]) for one in page.sections]
    return _TEMPLATES.get_template("page.html").render(
        page=replace(page, sections=sections), caption=names.caption()
    )


def _as_text(block: Block) -> Block:
    if not isinstance(block, ResultTable):
        return block
    return formatted(block, _MOST_FORECAST_ROWS if block.name == "forecast" else _MOST_ROWS)


def _page(result: dict[str, Any], data: Dataset | None) -> Page:
    if "over" in result:
        return scan_page(ScanResult.model_validate(result))
    typed = typed_result(result)
    return study_page(typed) if isinstance(typed, StudyResult) else estimate_page(typed, data)
