"""A methods paragraph that an author can adapt, from the resolved options."""

from collections.abc import Iterator

from service.presenting import answer, models
from service.presenting.adjustments import allowed_for
from service.presenting.answer import listed, show_estimate
from service.presenting.report.page import Block, Paragraph
from service.presenting.text import p_value, shorten
from worker.schema import DataSummary, EstimateResult

_TRANSFORMS = {"log": "logarithms", "diff": "first differences", "log_diff": "log differences"}
_MENDS = {
    "missing_filled": "Missing values were filled in.",
    "gaps_filled": "Absent times were filled in.",
    "rows_dropped": "Times with missing values were left out.",
    "gaps_ignored": "Gaps in time were ignored.",
}
_CHECKS = {
    "serial_correlation": "serial correlation",
    "arch": "changing variance",
    "normality": "skewness or heavy tails",
    "error_correlation": "correlation between locations",
}
_MOST_NAMED = 6


def methods_section(result: EstimateResult) -> Iterator[Block]:
    yield Paragraph(methods_paragraph(result))
    yield Paragraph(
        "A draft to adapt. Say which settings you chose and which were found from the data, and "
        f"report the warnings. The manual's {result.model}.md defines each method, and "
        "residual-checks.md each check; CITATION.cff has the citation.",
        muted=True,
    )


def methods_paragraph(result: EstimateResult) -> str:
    codes = {warning.code for warning in result.warnings}
    sentences = [
        *_data(result.data),
        *(sentence for code, sentence in _MENDS.items() if code in codes),
        *models.method_sentences(result),
        allowed_for(result.adjustments).replace("This allows", "The model allows", 1),
        *_evidence(result),
        f"The computations used rankspan {result.version}.",
    ]
    return " ".join(filter(None, sentences))


def _data(data: DataSummary) -> Iterator[str]:
    yield f"The data are {answer.what_was_read(data)}"
    transform = data.prepare.get("transform", "none")
    by_series = transform if isinstance(transform, dict) else {"the series": transform}
    for kind, words in _TRANSFORMS.items():
        if names := [shorten(name) for name, given in by_series.items() if given == kind]:
            yield f"We took {words} of {'several' if names[_MOST_NAMED:] else listed(names)}."


def _evidence(result: EstimateResult) -> Iterator[str]:
    if others := [
        f"{show_estimate(found.estimate)} ({name})"
        for name, found in result.methods.items()
        if name != result.method
    ]:
        yield f"For comparison, the data gave {listed(others)}."
    if confidence := result.confidence:
        plausible = listed([show_estimate(one) for one in confidence.plausible] or ["none"])
        yield (
            f"Of the nearby values, a parametric bootstrap at the {confidence.level * 100:g}% "
            f"level left {plausible} plausible."
        )
    if checks := [
        f"{p_value(check.p_value)} for {_CHECKS.get(check.name, check.name)}"
        for check in result.residual_checks
    ]:
        yield f"The software's checks of the residuals gave p-values of {listed(checks)}."
