"""Fill the templates. This is the one place where text is escaped."""

from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from service.answer import typed_result
from service.report.canvas import report_style
from service.report.estimate import estimate_page
from service.report.study import study_page
from service.text import visible
from worker.dataset import Dataset
from worker.study import StudyResult


def _finalise(value: object) -> object:
    # Markup is a subclass of str, and comes only from the templates.
    return visible(value) if type(value) is str else value


_TEMPLATES = Environment(
    loader=PackageLoader("service.report"),
    autoescape=True,
    finalize=_finalise,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["base64"] = lambda content: b64encode(content).decode()


def to_html(result: dict[str, Any], data: Dataset | None) -> str:
    typed = typed_result(result)
    with report_style():
        page = study_page(typed) if isinstance(typed, StudyResult) else estimate_page(typed, data)
    return _TEMPLATES.get_template("page.html").render(page=page)
