"""Cut a study's work into chunks, in an order that keeps its cells abreast.

A batch holds one large cell or several small ones, and each of its chunks takes an equal slice of
every cell in it. The batches take turns in proportion to their numbers of chunks. So a study that
is stopped after a third of its chunks has about a third of every cell.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Literal, NamedTuple

import numpy as np

from core.types import IntArray

# A study is cut into this many rounds, so that no cell is ahead of another by over a twentieth.
# Setting a cell up takes about a millisecond in each round, so very small cells get fewer.
_MOST_ROUNDS, _FEWEST_ROUNDS, _LEAST_SLICE_SECONDS = 20, 6, 0.01
# Every chunk rewrites the tallies of all its cells.
_MOST_CELLS_IN_BATCH = 32


class Stretch(NamedTuple):
    """Consecutive replications of one tally: to run, or to judge the `support` of those due."""

    tally: int
    start: int
    stop: int
    task: Literal["replicate", "judge"] = "replicate"

    @property
    def numbers(self) -> range:
        return range(self.start, self.stop)

    def slice(self, index: int, of: int) -> "Stretch":
        start, stop = (self.start - (-len(self.numbers) * at // of) for at in (index, index + 1))
        return self._replace(start=start, stop=stop)


@dataclass(frozen=True)
class Work:
    """What is left to do for one cell or several, and the forecast time of it."""

    stretches: Sequence[Stretch]
    seconds: float

    @property
    def longest(self) -> int:
        return max(len(stretch.numbers) for stretch in self.stretches)

    def chunks(self, chunk_seconds: float, at_least: int = 1) -> int:
        return min(self.longest, max(round(self.seconds / chunk_seconds), at_least))


def batched(cells: Sequence[Work], chunk_seconds: float) -> list[tuple[Work, int]]:
    """Each batch with its number of chunks, which take up to about `chunk_seconds`."""
    rounds = _rounds(cells, chunk_seconds)
    groups: list[list[Work]] = []
    for cell in cells:
        room = min(rounds, cell.longest) * chunk_seconds - cell.seconds
        last = groups[-1] if groups else []
        if 0 < len(last) < _MOST_CELLS_IN_BATCH and sum(one.seconds for one in last) <= room:
            last.append(cell)
        else:
            groups.append([cell])
    batches = (
        Work([s for cell in group for s in cell.stretches], sum(cell.seconds for cell in group))
        for group in groups
    )
    return [(batch, batch.chunks(chunk_seconds, rounds)) for batch in batches]


def _rounds(cells: Sequence[Work], chunk_seconds: float) -> int:
    if len(cells) < 2:
        return 1
    seconds = sum(cell.seconds for cell in cells)
    affordable = max(int(seconds / len(cells) / _LEAST_SLICE_SECONDS), _FEWEST_ROUNDS)
    return min(_MOST_ROUNDS, affordable, ceil(10 * seconds / chunk_seconds))


def whose_turn(counts: IntArray, index: int) -> tuple[int, int]:
    """Which batch the chunk `index` belongs to, and its place there, given their `counts`."""
    rounds = int(counts.max())

    def before(round_: int) -> IntArray:
        return -(-round_ * counts // rounds)

    current = bisect_right(range(rounds), index, key=lambda round_: int(before(round_).sum())) - 1
    places = before(current)
    batch = np.flatnonzero(before(current + 1) > places)[index - places.sum()]
    return int(batch), int(places[batch])
