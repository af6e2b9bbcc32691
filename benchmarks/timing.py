"""What every speed benchmark shares: the clock, and the row that `make bench` prints."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """`ours` and `baseline` are seconds for the same work, measured in the same run."""

    work: str
    baseline_name: str
    ours: float
    baseline: float
    # The least acceptable baseline / ours.
    target: float
    note: str = ""


@dataclass(frozen=True)
class Growth:
    """Seconds and peak bytes at the usual size and at ten times that size."""

    work: str
    seconds: tuple[float, float]
    peak_bytes: tuple[int, int]


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs, which other load on the machine barely moves."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and NumPy hold at once for `work`, beyond its input."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def growth(work: str, usual: Callable[[], object], tenfold: Callable[[], object]) -> Growth:
    seconds = cpu_seconds(usual, 2), cpu_seconds(tenfold, 1)
    return Growth(work, seconds, (peak_bytes(usual), peak_bytes(tenfold)))


def show_seconds(seconds: float) -> str:
    return (
        f"{seconds:,.0f} s"
        if seconds >= 100
        else (f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms")
    )
