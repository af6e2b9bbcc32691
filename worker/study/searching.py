"""A study that solves for the sample size: its limits, and its course so far.

Nothing but the tallies is stored. Each step's size follows from the tallies of the steps before
it, so any worker can replay the search, and a retry or an extension takes the same course.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from core.errors import InputError
from core.simulation.solving import Search, Solution, Trial
from core.simulation.tally import Tally
from core.types import Estimate
from worker.schema import ResultWarning
from worker.study.request import Cell, Solve
from worker.study.result import SUPPORT

_USUAL_REACH, _LEAST_USUAL_LIMIT = 20, 2_000


def bounded_search(solve: Solve, start: int, check: Callable[[int], object]) -> Search:
    """`check` raises InputError for a size that cannot be run; `start` can be."""

    def can_run(n_obs: int) -> bool:
        try:
            check(n_obs)
        except InputError:
            return False
        return True

    smallest = bisect_left(range(start), True, key=can_run)
    if solve.max_n_obs is None:
        longer = range(start, max(_USUAL_REACH * start, _LEAST_USUAL_LIMIT) + 1)
        largest = longer[bisect_left(longer, True, key=lambda n_obs: not can_run(n_obs)) - 1]
    else:
        largest = solve.max_n_obs
        try:
            check(largest)
        except InputError as error:
            error.field = "solve.max_n_obs"
            raise
    if largest <= smallest:
        message = f"The search needs room above {smallest}, the shortest sample that can be used."
        raise InputError("invalid_field", message, field="solve.max_n_obs")
    return Search(solve.hit_rate, start, smallest, largest)


@dataclass(frozen=True)
class Course:
    """The steps whose sizes are known: the finished ones, and the one under way."""

    search: Search
    cells: Sequence[Cell]
    tallies: Sequence[Tally]
    finished: Sequence[Trial]

    @classmethod
    def replayed(
        cls,
        search: Search,
        cell: Cell,
        truth: Estimate,
        numbers: Sequence[range],
        tallies: Sequence[Tally],
    ) -> "Course":
        cells: list[Cell] = []
        finished: list[Trial] = []
        for wanted, tally in zip(numbers, tallies, strict=True):
            if (n_obs := search.next_size(finished)) is None:
                break
            cells.append(cell.of_size(n_obs))
            if tally.replications < len(wanted):
                break
            methods = (
                seen for name, seen in tally.estimates.items() if not name.startswith(SUPPORT)
            )
            first = next(methods, None)
            finished.append(
                Trial(n_obs, first[truth], first.total()) if first else Trial(n_obs, 0, 0)
            )
        return cls(search, cells, tallies[: len(cells)], finished)

    @property
    def has_ended(self) -> bool:
        return len(self.finished) == len(self.cells)

    def by_size(self) -> tuple[list[Cell], list[Tally]]:
        """A cell and its tally for each size, the shortest first."""
        cells = {cell.design["n_obs"]: cell for cell in self.cells}
        totals = dict.fromkeys(sorted(cells), Tally())
        for cell, tally in zip(self.cells, self.tallies, strict=True):
            totals[cell.design["n_obs"]] += tally
        return [cells[n_obs] for n_obs in totals], list(totals.values())

    def outcome(self) -> tuple[Solution | None, list[ResultWarning]]:
        solution, wanted = self.search.solution(self.finished), f"{self.search.hit_rate:.0%}"
        if solution is None:
            longest = max(step.n_obs for step in self.finished)
            there = [step for step in self.finished if step.n_obs == longest]
            count = sum(step.count for step in there)
            advice = (
                "Raise solve.max_n_obs if the rate is still rising. A test at the 5% level stays "
                "near 95% however long the sample."
                if longest == self.search.largest
                else "The rate rises too slowly to place the answer; more replications may."
            )
            message = (
                f"No sample of up to {longest:,} observations was found to reach {wanted}. At that "
                f"size the method was right in {sum(step.hits for step in there):,} of {count:,} "
                f"samples. {advice}"
            )
            return None, [ResultWarning(code="no_size_suffices", message=message)]
        if solution.n_obs == self.search.smallest:
            message = (
                f"Even {solution.n_obs:,} observations, the fewest that can be analysed, reach "
                f"{wanted}. That is usual where the truth has nothing to find, such as a rank of "
                "0. To learn how much data would show a relation, put one in the design."
            )
            return solution, [ResultWarning(code="smallest_size_suffices", message=message)]
        return solution, []
