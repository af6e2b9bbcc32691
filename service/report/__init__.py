"""A result as one self-contained HTML page, with no scripts."""

from typing import Any

from worker.dataset import Dataset

__all__ = ["render_report"]


def render_report(result: dict[str, Any], data: Dataset | None) -> str:
    """`result` is the JSON of an estimate or of a study; a study has no `data`."""
    from service.report.html import to_html  # Matplotlib is slow to import.

    return to_html(result, data)
