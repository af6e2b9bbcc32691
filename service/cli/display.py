"""Estimates as tables for a terminal."""

from collections.abc import Collection, Iterator

from service.cli.terminal import say, show_columns, show_settings, show_table, show_warnings
from service.presenting import answer, estimate_tables, models, size_study
from service.presenting.excerpts import formatted
from service.presenting.report import page
from service.presenting.tables import ResultTable
from worker.schema import EstimateResult

_BRIEF_ROWS, _VERBOSE_ROWS = 20, 60


def show_block(
    block: page.Block | None, most_rows: int = _VERBOSE_ROWS, *, titled: bool = False
) -> None:
    """Paragraphs and tables. Other blocks are for the report alone."""
    if isinstance(block, ResultTable):
        block = formatted(block, most_rows)
    if isinstance(block, page.Paragraph):
        say(block.text, "dim" if block.muted else "")
    elif isinstance(block, page.Table):
        # A terminal has no highlight, so a marked row gets a star.
        rows = [
            [*row, "*"] if at in block.marked_rows else row for at, row in enumerate(block.rows)
        ]
        headers = [*block.headers, ""] if block.marked_rows else block.headers
        show_table(headers, rows, block.title if titled else "")
        if block.note:
            say(block.note, "dim")


def show_estimate_result(result: EstimateResult, *, verbose: bool, asked: Collection[str]) -> None:
    """The answer and what bears on it. The options in `asked` bring what they ask for too."""
    say(models.headline(result), "bold")
    if result.support:
        say(answer.firmness(result.support))
    if verbose or "methods" in asked or result.method == "fixed":
        say(answer.agreement(result))
    for block in models.findings(result):
        if verbose or not (isinstance(block, page.Paragraph) and block.detail):
            show_block(block, _VERBOSE_ROWS if verbose else _BRIEF_ROWS)
    if "horizon" in asked:
        show_block(estimate_tables.forecast_table(result))
    if result.confidence:
        say(answer.trust(result.confidence))
        say(result.confidence.note, "dim")
    show_warnings([one for one in result.warnings if verbose or one.severity != "info"])
    if verbose:
        for detail in _details(result):
            show_block(detail, titled=True)
    if study := result.size_study:
        say()
        say(f"{size_study.question(study)} Save this with --json as result.json, and run:")
        say(f"  {size_study.command(study)}")
    say()
    say(f"Read {answer.what_was_analysed(result)}")
    show_columns(result.data)
    if verbose:
        options = answer.fields_of(result.options)
        show_settings("Options", {name: options[name] for name in options if name != "methods"})
    else:
        say("--verbose prints more. --report writes a page, a workbook or LaTeX tables.", "dim")


def _details(result: EstimateResult) -> Iterator[page.Block | None]:
    yield from models.fit_tables(result)
    yield estimate_tables.methods_table(result)
    if result.method in result.methods:
        yield estimate_tables.evidence_table(result, result.method)
    yield estimate_tables.sensitivity_table(result)
    yield estimate_tables.residual_checks_table(result)
