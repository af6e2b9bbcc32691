"""A job as a fixed sequence of chunks, numbered from 0.

Chunks run in stages: those of one stage in any order and on any worker, and a stage only after
the one before it. The last chunk gives the result. The plan is stored with the job.
"""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby
from typing import ClassVar, Literal, Protocol

from pydantic import BaseModel

from worker.dataset import Dataset
from worker.processes import keep_freed_memory

Kind = Literal["estimate", "simulation", "scan"]
Queue = Literal["quick", "bulk"]

# Work that is forecast to take longer must not occupy the slot kept for quick estimates.
_QUICK_SECONDS = 2.0


class Batch(BaseModel, frozen=True):
    """`count` like pieces of work (replications, draws or rows), `per_chunk` in each chunk."""

    stage: str
    count: int = 1
    per_chunk: int = 1
    seconds_each: float
    spread: bool = False

    @classmethod
    def spread_over(cls, stage: str, count: int, seconds_each: float, seconds: float) -> "Batch":
        """Even chunks of about `seconds` each."""
        chunks = min(count, max(1, round(count * seconds_each / seconds)))
        per_chunk = -(-count // chunks)
        return cls(
            stage=stage, count=count, per_chunk=per_chunk, seconds_each=seconds_each, spread=True
        )

    @property
    def chunks(self) -> int:
        return -(-self.count // self.per_chunk)

    @property
    def queue(self) -> Queue:
        return "bulk" if self.spread or self.seconds_each > _QUICK_SECONDS else "quick"


@dataclass(frozen=True)
class Chunk:
    index: int
    stage: str
    batch: int
    pieces: range
    seconds: float


@dataclass(frozen=True)
class Output:
    """What a chunk leaves behind: a named part, or the job's result when `part` is None."""

    content: bytes
    part: str | None = None
    # Combines `content` with what other chunks have already put in the same part.
    merge: Callable[[bytes, bytes], bytes] | None = None
    progress: int = 0
    # With an estimate's result: the JSON of its `Answer`, which is kept in the job's record.
    answer: str = ""


class Inputs(Protocol):
    def content(self) -> bytes | bytearray:
        """The job's data, as stored."""

    def dataset(self) -> Dataset: ...

    def parts(self) -> Mapping[str, bytes]: ...


class Plan(BaseModel, frozen=True):
    kind: ClassVar[Kind]
    # Whether a stopped job keeps its `partial_result`, and whether a poll shows it before that.
    has_partial_result: ClassVar[bool] = True
    partial_while_running: ClassVar[bool] = True

    model: str
    batches: list[Batch]
    # A forecast of what the job will add to the store; admission keeps that room free.
    result_bytes: int = 16_384

    @property
    @abstractmethod
    def total(self) -> int:
        """What the chunks' `Output.progress` adds up to."""

    @abstractmethod
    def run(self, chunk: Chunk, inputs: Inputs) -> Output: ...

    def partial_result(self, parts: Mapping[str, bytes]) -> BaseModel | None:
        """The result so far, for the kinds of job that have one."""
        return None

    def result_json(self, parts: Mapping[str, bytes]) -> bytes:
        """The JSON of `partial_result`, or nothing."""
        result = self.partial_result(parts)
        return result.model_dump_json().encode() if result else b""

    def summary_so_far(self, parts: Mapping[str, bytes]) -> BaseModel | None:
        """What a poll shows of `partial_result`."""
        return self.partial_result(parts)

    @property
    def seconds(self) -> float:
        return sum(batch.count * batch.seconds_each for batch in self.batches)

    @cached_property
    def ends(self) -> list[int]:
        """For each batch, the index after its last chunk."""
        return list(accumulate(batch.chunks for batch in self.batches))

    def stages(self) -> list[tuple[int, Queue]]:
        """For each stage, the index after its last chunk and its queue."""
        grouped = groupby(zip(self.ends, self.batches, strict=True), lambda pair: pair[1].stage)
        lasts = [list(members)[-1] for _, members in grouped]
        return [(end, batch.queue) for end, batch in lasts]

    def chunk(self, index: int) -> Chunk:
        position = bisect_right(self.ends, index)
        batch = self.batches[position]
        start = (index - (self.ends[position] - batch.chunks)) * batch.per_chunk
        pieces = range(start, min(start + batch.per_chunk, batch.count))
        return Chunk(index, batch.stage, position, pieces, len(pieces) * batch.seconds_each)


class LocalRun:
    """Runs a plan in this process, with no store or queue."""

    def __init__(self, plan: Plan, data: Dataset | bytes | None = None) -> None:
        self._plan = plan
        self._data = data
        self._parts: dict[str, bytes] = {}

    def content(self) -> bytes:
        if self._data is None:
            raise ValueError("this plan needs data")
        return self._data.to_bytes() if isinstance(self._data, Dataset) else self._data

    def dataset(self) -> Dataset:
        return self._data if isinstance(self._data, Dataset) else Dataset.from_bytes(self.content())

    def parts(self) -> Mapping[str, bytes]:
        return self._parts

    def finish(self, on_progress: Callable[[int], object] = lambda done: None) -> bytes:
        """The result's JSON. `on_progress` gets how much of `plan.total` is done."""
        keep_freed_memory()
        done = 0
        for index in range(self._plan.ends[-1]):
            output = self._plan.run(self._plan.chunk(index), self)
            self._keep(output)
            done += output.progress
            on_progress(done)
        return output.content

    def _keep(self, output: Output) -> None:
        if output.part is not None:
            earlier = self._parts.get(output.part)
            merged = output.merge(earlier, output.content) if earlier and output.merge else None
            self._parts[output.part] = merged or output.content


def run_locally(plan: Plan, data: Dataset | bytes | None = None) -> bytes:
    return LocalRun(plan, data).finish()
