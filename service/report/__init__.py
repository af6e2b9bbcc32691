"""A result as one self-contained HTML page, with no scripts."""

from typing import Any

from service.report.canvas import report_style
from service.report.estimate import estimate_page
from service.report.html import to_html
from service.report.study import study_page
from worker.dataset import Dataset

__all__ = ["render_report"]


def render_report(result: dict[str, Any], data: Dataset | None) -> str:
    """`result` is the JSON of an estimate or of a study; a study has no `data`."""
    with report_style():
        page = study_page(result) if "cells" in result else estimate_page(result, data)
    return to_html(page)
