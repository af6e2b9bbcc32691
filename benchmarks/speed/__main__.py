"""`make bench`: every row against its baseline in the same run. Name parts to run only those."""

import os
import sys
from importlib import import_module

from benchmarks.timing import Growth, Row, show_seconds

PARTS = ("hankel", "mecm", "johansen", "banded", "service", "command")


def _row(row: Row) -> str:
    ratio = row.baseline / row.ours
    verdict = "met" if ratio >= row.target else "MISSED"
    times = f"{show_seconds(row.ours)} | {show_seconds(row.baseline)}"
    cells = f"{row.work} | {row.baseline_name} | {times} | {ratio:.3g}× | {row.target:.3g}×"
    return f"| {cells} | {verdict} | {row.note} |"


def _growth(growth: Growth) -> str:
    seconds = " → ".join(map(show_seconds, growth.seconds))
    memory = " → ".join(f"{size / 2**20:,.1f}" for size in growth.peak_bytes)
    return f"| {growth.work} | {seconds} | {memory} MiB |"


def main(parts: list[str]) -> int:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"No part {', '.join(sorted(unknown))}; there are: {', '.join(PARTS)}.")
    # Before NumPy loads.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    modules = [import_module(f"benchmarks.speed.{part}") for part in parts or PARTS]
    print("| Work | Baseline | Ours | Baseline's | Baseline ÷ ours | Target | | Note |")
    print("|---" * 8 + "|")
    missed = 0
    for module in modules:
        for row in module.rows():
            print(_row(row), flush=True)
            missed += row.baseline / row.ours < row.target
    print("\n| Ten times the size | Time | Peak memory |\n|---|---|---|")
    for module in modules:
        for growth in module.growths():
            print(_growth(growth), flush=True)
    print(f"\nTargets missed: {missed}.")
    return 0


sys.exit(main(sys.argv[1:]))
