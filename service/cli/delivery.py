"""Hand a finished run to the user: on the screen, in files and as an exit code."""

from pathlib import Path

from core.errors import RankspanError
from service.cli import display, terminal
from service.cli.run import Run
from service.cli.scan_display import show_scan
from service.presenting.answer import typed_result
from service.presenting.study_csv import result_csv
from service.presenting.text import remark
from worker.scan import ScanResult
from worker.study import StudyResult


def deliver(
    run: Run,
    *,
    as_json: bool,
    report: Path | None,
    csv: Path | None = None,
    with_forecast: bool = False,
) -> None:
    try:
        if as_json:
            terminal.show_json(run.result)
        elif "over" in run.result:
            show_scan(ScanResult.model_validate(run.result))
        elif isinstance(result := typed_result(run.result), StudyResult):
            display.show_study(result)
        else:
            display.show_estimate_result(result, with_forecast=with_forecast)
    finally:
        # Also when the output went to a pipe that has closed.
        if csv:
            _write(csv, result_csv(run.result))
        if report:
            _write(report, run.draw_report())
    if run.stopped_by:
        raise run.stopped_by


def _write(path: Path, text: str) -> None:
    try:
        path.write_bytes(text.encode())
    except OSError as error:
        raise RankspanError("unwritable_file", f"Cannot write {path}: {error.strerror}.") from None
    remark(f"Wrote {path}.")
