"""What the accuracy scripts share: running a study, printing a table, choosing tables by name."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from worker.study import run_study
from worker.study.result import CellResult


def run_cells(replications: int, seed: int, **spec: Any) -> list[CellResult]:
    cells = run_study({"support": 0, **spec, "replications": replications, "seed": seed}).cells
    assert not any(cell.failed for cell in cells)
    return cells


def show(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def print_tables(*tables: Callable[[], None]) -> None:
    """Those named on the command line, or else all, each under its docstring."""
    known = {table.__name__: table for table in tables}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No table {', '.join(sorted(unknown))}; there are: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        print(f"\n## {name}\n\n{known[name].__doc__}\n")
        known[name]()
