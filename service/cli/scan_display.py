"""A scan's result for a terminal."""

from service.cli.display import show_block
from service.cli.terminal import say, show_settings, show_warnings
from service.presenting import scan_answer
from worker.scan import ScanResult

_MOST_ROWS = 20


def show_scan(result: ScanResult) -> None:
    say(scan_answer.headline(result), "bold")
    for sentence in scan_answer.summary(result):
        say(sentence)
    show_warnings(result.warnings)
    many_windows = result.over.window and len(result.rows) > _MOST_ROWS
    table = scan_answer.spells_table if many_windows else scan_answer.rows_table
    for block in (table(result, _MOST_ROWS), scan_answer.warnings_table(result)):
        if block.rows:
            show_block(block)
    say()
    say(scan_answer.scope(result))
    show_settings("Options", result.options)
