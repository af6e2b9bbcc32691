"""The page of a study."""

from service import answer
from service.answer import Result
from service.report.page import Code, Page, Section
from service.report.text import json_lines


def study_page(result: Result) -> Page:
    return Page(
        subject=f"{result['model']} · Monte Carlo study",
        headline=answer.study_headline(result),
        summary=[],
        badges=[],
        warnings=result.get("warnings", []),
        sections=[Section("Reproduce", [Code("study", json_lines(result["spec"]))])],
        version=result.get("version", ""),
    )
