"""Hand a finished run to the user: on the screen, in files and as an exit code."""

from collections.abc import Collection

from service.cli import display, terminal
from service.cli.files import Files
from service.cli.run import Run
from service.cli.scan_display import show_scan
from service.cli.study_display import show_study
from service.presenting.answer import typed_result
from worker.scan import ScanResult
from worker.study import StudyResult


def deliver(
    run: Run, *, as_json: bool, files: Files, verbose: bool = False, asked: Collection[str] = ()
) -> None:
    """`asked` names the options that the user gave, since some of them ask to see more."""
    try:
        if as_json:
            terminal.show_json(run.result)
        elif "over" in run.result:
            show_scan(ScanResult.model_validate(run.result))
        elif isinstance(result := typed_result(run.result), StudyResult):
            show_study(result)
        else:
            display.show_estimate_result(result, verbose=verbose, asked=asked)
    finally:
        # Also when the output went to a pipe that has closed.
        files.write(run)
    if run.stopped_by:
        raise run.stopped_by
