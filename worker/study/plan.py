"""A study as a job: run its chunks, and gather their tallies into the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from core.errors import RankspanError
from core.simulation.solving import Search, step_numbers
from core.simulation.tally import Tally
from core.types import IntArray
from worker.models.table import MODELS
from worker.plan import Chunk, Inputs, Kind, Output, Plan
from worker.schema import ResultWarning
from worker.study.experiment import Experiment
from worker.study.request import Cell
from worker.study.result import (
    KeptReplications,
    StudyResult,
    StudySource,
    study_warnings,
    summarise_cell,
)
from worker.study.schedule import Stretch, whose_turn
from worker.study.searching import Course
from worker.tallies import dump_tally, load_tally, merge_tallies

Parts = Mapping[str, bytes]


class StudyPlan(Plan, frozen=True):
    """Replications add up in tallies: one for each cell or, in a search, for each step.

    A part is named by the tallies on its lines, as in "3,4,5". Where rows are kept, each chunk has
    a part of its own, as in "3,4,5@17", since merging would copy all earlier rows every time.
    """

    kind: ClassVar[Kind] = "simulation"

    spec: dict[str, Any]
    seed: int
    replications: int
    cells: list[Cell]
    # For each batch but the last. In a stored plan without them, batch i is the whole of cell i.
    stretches: list[list[Stretch]] | None = None
    search: Search | None = None
    # The tallies that an extension took over, in order.
    inherited: list[str] = []
    # Whether `spec` has the default `support`, which an extension works out anew.
    support_is_default: bool = False
    source: StudySource | None = None
    notes: list[ResultWarning] = []

    @property
    def total(self) -> int:
        # An extension may have nothing left but to sum up, which then counts as its one piece.
        return self._new_replications or 1

    @property
    def _new_replications(self) -> int:
        if self.stretches is None:
            return self.replications * len(self.cells)
        return sum(map(_replications_in, self.stretches))

    @cached_property
    def numbers(self) -> list[range]:
        """The replications of each tally."""
        if self.search:
            return step_numbers(self.replications)
        return [range(self.replications)] * len(self.cells)

    @property
    def keeps_rows(self) -> bool:
        return bool(self.spec.get("keep_replications"))

    @property
    def judged_share(self) -> tuple[int, int]:
        """How many replications get a whole estimate, out of how many."""
        return self.spec.get("support", 0), self.numbers[-1].stop

    def judged_among(self, numbers: range) -> Iterator[int]:
        """They are evenly spread, so that the chunks take alike."""
        count, of = self.judged_share
        return (number for number in numbers if number * count % of < count)

    def experiment(self, cell: Cell) -> Experiment:
        return Experiment.of(MODELS[self.model], cell, self.seed, self.keeps_rows)

    def chunk(self, index: int) -> Chunk:
        if self.stretches is None or self.search or index == self.ends[-1] - 1:
            return super().chunk(index)
        position, place = whose_turn(self._chunk_counts, index)
        batch = self.batches[position]
        return Chunk(index, batch.stage, position, range(place, place + 1), batch.seconds_each)

    @cached_property
    def _chunk_counts(self) -> IntArray:
        return np.array([batch.chunks for batch in self.batches[:-1]])

    def run(self, chunk: Chunk, inputs: Inputs) -> Output:
        if chunk.stage == "summarise":
            result = self.partial_result(inputs.parts()).model_dump_json().encode()
            return Output(result, progress=self.total - self._new_replications)
        stretches = self.stretches_of(chunk)
        cells = self._course(inputs.parts()).cells if self.search else self.cells
        tallies = {stretch.tally: Tally() for stretch in stretches}
        for position in tallies:
            own = [one for one in stretches if one.tally == position and one.numbers]
            # A search that has ended early has no cells for its later steps.
            if own and position < len(cells):
                experiment = self.experiment(cells[position])
                tallies[position] = sum((self._tally(experiment, one) for one in own), Tally())
        content, part = b"\n".join(map(dump_tally, tallies.values())), ",".join(map(str, tallies))
        if self.keeps_rows:
            return Output(content, f"{part}@{chunk.index}", None, _replications_in(stretches))
        return Output(content, part, merge_tallies, _replications_in(stretches))

    def stretches_of(self, chunk: Chunk) -> list[Stretch]:
        if self.stretches is None:
            whole = Stretch(chunk.batch, chunk.pieces.start, chunk.pieces.stop)
            return [whole, whole._replace(task="judge")]
        count = self.batches[chunk.batch].count
        return [one.slice(chunk.pieces.start, count) for one in self.stretches[chunk.batch]]

    def _tally(self, experiment: Experiment, stretch: Stretch) -> Tally:
        if stretch.task == "replicate":
            return experiment.replicate(stretch.numbers)
        tally = experiment.judge(self.judged_among(stretch.numbers))
        return replace(tally, judged=(stretch.numbers,))

    def tallies(self, parts: Parts, *, with_rows: bool = True) -> list[Tally]:
        tallies = [Tally()] * len(self.numbers)
        for position, content in enumerate(self.inherited):
            tallies[position] = load_tally(content.encode(), with_rows=with_rows)
        for name, lines in parts.items():
            positions = map(int, name.partition("@")[0].split(","))
            for position, line in zip(positions, lines.splitlines(), strict=True):
                tallies[position] += load_tally(line, with_rows=with_rows)
        return tallies

    def _course(self, parts: Parts, *, with_rows: bool = False) -> Course:
        assert self.search is not None
        tallies = self.tallies(parts, with_rows=with_rows)
        truth = self.experiment(self.cells[0]).truth
        return Course.replayed(self.search, self.cells[0], truth, self.numbers, tallies)

    def partial_result(self, parts: Parts) -> StudyResult:
        return self._result(parts, with_rows=self.keeps_rows)

    def summary_so_far(self, parts: Parts) -> StudyResult:
        """Without the kept rows, which would make every poll of a running study large."""
        return self._result(parts, with_rows=False)

    def _result(self, parts: Parts, *, with_rows: bool) -> StudyResult:
        wanted, solution = sum(map(len, self.numbers)), None
        verdict: list[ResultWarning] = []
        if self.search:
            course = self._course(parts, with_rows=with_rows)
            cells, tallies = course.by_size()
            if course.has_ended:
                wanted = sum(tally.replications for tally in tallies)
                solution, verdict = course.outcome()
        else:
            cells, tallies = self.cells, self.tallies(parts, with_rows=with_rows)
        # All the cells of a search have one truth.
        truths = self._truths * len(cells) if self.search else self._truths
        summaries = list(map(summarise_cell, cells, truths, tallies))
        return StudyResult(
            model=self.model,
            complete=sum(cell.replications for cell in summaries) == wanted,
            seed=self.seed,
            replications=self.replications,
            cells=summaries,
            warnings=[*verdict, *study_warnings(summaries, wanted), *self.notes],
            spec=self.spec,
            solution=solution,
            source=self.source,
            kept_replications=KeptReplications.of(tallies) if with_rows else None,
        )

    @cached_property
    def _truths(self) -> list[Any]:
        return [self.experiment(cell).truth for cell in self.cells]

    def sample_request(self, cell: int, replication: int, parts: Parts) -> dict[str, Any]:
        """All that is needed to draw one replication of the result's `cell` again."""
        cells = self._course(parts).by_size()[0] if self.search else self.cells
        count = self.numbers[-1].stop
        if cell >= len(cells) or replication >= count:
            raise RankspanError(
                "replication_not_found",
                f"The study has cells 0 to {len(cells) - 1} and replications 0 to {count - 1}.",
            )
        drawn = {"cell": cells[cell].model_dump(), "replication": replication}
        return {"model": self.model, "seed": self.seed, **drawn}


def _replications_in(stretches: Sequence[Stretch]) -> int:
    return sum(len(one.numbers) for one in stretches if one.task == "replicate")
