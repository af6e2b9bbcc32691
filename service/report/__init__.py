"""A result as one self-contained HTML page, with no scripts."""

from typing import Any

from worker.dataset import Dataset
from worker.scan import ScanResult

__all__ = ["render_report"]


def render_report(result: dict[str, Any], data: Dataset | None) -> str:
    """`result` is the JSON of an estimate, a study or a scan; only an estimate has `data`."""
    # Matplotlib is slow to import.
    from service.report.canvas import report_style
    from service.report.html import _TEMPLATES, to_html
    from service.report.scan import scan_page

    if "over" not in result:
        return to_html(result, data)
    with report_style():
        page = scan_page(ScanResult.model_validate(result))
    return _TEMPLATES.get_template("page.html").render(page=page)
