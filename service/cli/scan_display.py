"""A scan's result for a terminal."""

from service import scan_answer
from service.cli.display import _block, _say, _settings
from worker.scan import ScanResult

_MOST_ROWS = 20


def show_scan(result: ScanResult) -> None:
    _say(scan_answer.headline(result), "bold")
    for sentence in scan_answer.summary(result):
        _say(sentence)
    for warning in result.warnings:
        _say(f"Warning ({warning.code}): {warning.message}", "yellow")
    many_windows = result.over.window and len(result.rows) > _MOST_ROWS
    table = scan_answer.spells_table if many_windows else scan_answer.rows_table
    for block in (table(result, _MOST_ROWS), scan_answer.warnings_table(result)):
        if block.rows:
            _block(block)
    _say()
    _say(scan_answer.scope(result))
    _settings("Options", result.options)
