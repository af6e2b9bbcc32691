"""What a study would run, and how long that would take.

The models' cost formulas are good to a factor of about three, which is enough for cutting chunks
but not for someone who decides whether to wait. So a preview times a few replications of a few
cells on this machine, and scales the formulas of the others by what it saw.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from worker.processes import keep_freed_memory
from worker.schema import Record, ResultWarning
from worker.study.experiment import Experiment
from worker.study.plan import StudyPlan

_PILOT_SECONDS, _MOST_PILOTS = 2.0, 6


class CellPreview(Record):
    parameters: dict[str, Any]
    truth: int | tuple[int, int]
    seconds: float


class StudyPreview(Record):
    model: str
    cells: list[CellPreview]
    replications: int
    """In each cell."""
    total_replications: int
    seconds: float
    """Processor time, summed over the workers. With `solve`, if the answer is near `n_obs`."""
    most_seconds: float | None = None
    """With `solve`, if the search goes on at its `max_n_obs` to the end."""
    timed: bool
    """Whether replications were timed. If one alone takes too long, the formulas stand."""
    warnings: list[ResultWarning]
    spec: dict[str, Any]


@dataclass(frozen=True)
class _Task:
    """Running one cell's replications, or judging those that are due."""

    run: Callable[[range], object]
    forecast_each: float
    count: int

    def timed(self, budget: float) -> tuple[float, float]:
        """Its time over the forecast, and the seconds that its first call took beyond the others.

        Batches double until the budget is half spent. The first call also sets the cell up, so it
        stands for the others only if there is time for no more.
        """
        first = self._seconds(range(1))
        if first > _PILOT_SECONDS:
            return first / self.forecast_each, 0
        count, spent = 0, 0.0
        while spent < budget / 2 and count < self.count:
            size = max(count, 1)
            spent += self._seconds(range(1 + count, 1 + count + size))
            count += size
        return spent / count / self.forecast_each, max(first - spent / count, 0)

    def _seconds(self, numbers: range) -> float:
        started = time.process_time()
        self.run(numbers)
        return time.process_time() - started


def preview_study(plan: StudyPlan) -> StudyPreview:
    keep_freed_memory()
    experiments = [plan.experiment(cell) for cell in plan.cells]
    judged, count = plan.judged_share
    running = [_Task(one.replicate, one.cost.seconds, count) for one in experiments]
    judging = [_Task(one.judge, one.judging_seconds, judged) for one in experiments]
    (to_run, timed), (to_judge, _) = _corrected(running), _corrected(judging)
    seconds = [one + other for one, other in zip(to_run, to_judge, strict=True)]
    most = None
    if plan.search:
        longest = plan.experiment(plan.cells[0].of_size(plan.search.largest))
        most = _rounded(seconds[0] * _growth(experiments[0], longest))
    return StudyPreview(
        model=plan.model,
        cells=[
            CellPreview(parameters=cell.parameters, truth=one.truth, seconds=_rounded(own))
            for cell, one, own in zip(plan.cells, experiments, seconds, strict=True)
        ],
        replications=plan.replications,
        total_replications=plan.total,
        seconds=_rounded(sum(seconds)),
        most_seconds=most,
        timed=timed,
        warnings=plan.notes,
        spec=plan.spec,
    )


def _corrected(tasks: Sequence[_Task]) -> tuple[list[float], bool]:
    """The seconds of each task, and whether any was timed."""
    forecasts = np.array([task.count * task.forecast_each for task in tasks])
    if not forecasts.any():
        return [0.0] * len(tasks), False
    # The pilots are spread evenly over the forecast time, so the costly cells count most.
    marks = (np.arange(_MOST_PILOTS) + 0.5) / _MOST_PILOTS * forecasts.sum()
    drawn = np.searchsorted(forecasts.cumsum(), marks).tolist()
    pilots = list(range(len(tasks))) if len(tasks) <= _MOST_PILOTS else sorted(set(drawn))
    ratios, setups = dict[int, float](), list[float]()
    deadline = time.process_time() + 2 * _PILOT_SECONDS
    for position in pilots:
        if time.process_time() < deadline and tasks[position].forecast_each <= _PILOT_SECONDS:
            ratios[position], setup = tasks[position].timed(_PILOT_SECONDS / 2 / len(pilots))
            setups.append(setup)
    seen = [ratios[position] for position in drawn if position in ratios] or [*ratios.values()]
    usual = float(np.mean(seen)) if seen else 1.0
    # The very first call also loads code and tables, which the other cells need not do again.
    setup = float(np.median(setups[1:] or [0]))
    corrected = [setup + own * ratios.get(at, usual) for at, own in enumerate(forecasts.tolist())]
    return corrected, bool(ratios)


def _growth(shorter: Experiment, longer: Experiment) -> float:
    return longer.cost.seconds / shorter.cost.seconds


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.3g}")
