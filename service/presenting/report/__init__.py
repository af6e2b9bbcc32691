"""A result as one self-contained HTML page, with no scripts."""

from typing import Any

from service.presenting.naming import JobNames
from worker.dataset import Dataset

__all__ = ["render_report"]


def render_report(
    result: dict[str, Any], data: Dataset | None, names: JobNames | None = None
) -> str:
    """`result` is the JSON of an estimate, a study or a scan; only an estimate has `data`."""
    # Matplotlib is slow to import.
    from service.presenting.report.html import to_html

    return to_html(result, data, names or JobNames())
