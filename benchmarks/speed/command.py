"""Processor time of whole `rankspan` commands, with modules compiled as an install leaves them."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from compileall import compile_dir

from benchmarks.timing import Growth, Row, show_seconds
from tests.cluster import RANKSPAN, ROOT, environment
from tests.samples import LEVELS

_REPEATS = 7
_FOR_HELP = "import typer.rich_utils"
_FOR_PREVIEW = "import typer, rich.table, numpy, pydantic_settings"


def _seconds(*command: object) -> float:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    times = []
    for _ in range(_REPEATS):
        before = used()
        subprocess.run(list(map(str, command)), env=environment(), capture_output=True, check=True)
        times.append(used() - before)
    return min(times)


def rows() -> Iterator[Row]:
    for package in ("core", "worker", "service"):
        compile_dir(ROOT / package, quiet=1)
    for work, arguments, budget, imports in (
        ("`rankspan --help`", ["--help"], 0.3, _FOR_HELP),
        ("`rankspan preview` of a small file", ["preview", LEVELS], 0.7, _FOR_PREVIEW),
    ):
        note = (
            f"Loading its libraries takes {show_seconds(_seconds(sys.executable, '-c', imports))}"
        )
        yield Row(work, "a budget", _seconds(RANKSPAN, *arguments), budget, 1, note)


def growths() -> list[Growth]:
    return []
