"""Run a study on every core of this machine, with no store or queue."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice

from core.errors import RankspanError
from worker.plan import LocalRun, Output
from worker.processes import die_with_parent, keep_freed_memory
from worker.resources import usable_cores, usable_memory_bytes
from worker.study.plan import StudyPlan

# Less work than this is done before further processes could help.
_LEAST_SECONDS = 0.5
# The plan of a child process, which gets it once and not with every chunk.
_plan: StudyPlan


class ParallelRun(LocalRun):
    """The numbers are those of one process, since tallies add up exactly in any order."""

    def __init__(self, plan: StudyPlan, pool: ProcessPoolExecutor, processes: int) -> None:
        super().__init__(plan)
        self._pool, self._processes = pool, processes

    def finish(self, on_progress: Callable[[int], object] = lambda done: None) -> bytes:
        done = start = 0
        for end, _ in self._plan.stages()[:-1]:
            for output in self._outputs(iter(range(start, end))):
                self._keep(output)
                done += output.progress
                on_progress(done)
            start = end
        return self._plan.run(self._plan.chunk(start), self).content

    def _outputs(self, indices: Iterator[int]) -> Iterator[Output]:
        # A stage reads only what the stages before it have left.
        earlier = dict(self.parts())
        running: set[Future[Output]] = set()
        try:
            while True:
                for index in islice(indices, 2 * self._processes - len(running)):
                    running.add(self._pool.submit(_run_chunk, index, earlier))
                if not running:
                    return
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        except BrokenProcessPool:
            message = "A process of the study was killed, probably for want of memory."
            raise RankspanError("worker_lost", message) from None


@contextmanager
def run_on_every_core(plan: StudyPlan) -> Iterator[LocalRun]:
    """Enter it before starting any thread, since it may fork."""
    sizes = [plan.cells[0].of_size(plan.search.largest)] if plan.search else plan.cells
    memory = max(plan.experiment(cell).cost.memory_bytes for cell in sizes)
    fitting = int(usable_memory_bytes() / 2 / max(memory, 1))
    processes = min(usable_cores(), plan.ends[-1] - 1, fitting)
    if processes < 2 or plan.seconds < _LEAST_SECONDS:
        yield LocalRun(plan)
        return
    # A fork has the models loaded already, but is safe only on Linux.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(processes, context, _start_child, (plan.model_dump_json(),)) as pool:
        try:
            pool.submit(int).result()  # The first call starts the processes.
            yield ParallelRun(plan, pool, processes)
        finally:
            # After Ctrl-C nobody wants to wait for the chunks that are under way.
            for child in set(multiprocessing.active_children()) - others:
                child.kill()


def _start_child(plan: str) -> None:
    global _plan
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    die_with_parent()
    keep_freed_memory()
    _plan = StudyPlan.model_validate_json(plan)


class _Earlier(LocalRun):
    def __init__(self, parts: Mapping[str, bytes]) -> None:
        super().__init__(_plan)
        self._parts = dict(parts)


def _run_chunk(index: int, parts: Mapping[str, bytes]) -> Output:
    return _plan.run(_plan.chunk(index), _Earlier(parts))
