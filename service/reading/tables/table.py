"""A table of text, held by column in about as much memory as the file takes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress, count, islice

import numpy as np
from numpy.typing import NDArray

from core.checks import quote_names
from core.types import IntArray
from service.reading.cells import EMPTY, MISSING, NUMBER, TEXT, TIME, kind
from service.reading.context import Reading, shown

SEPARATOR = "\0"
BLOCK_CELLS = 400_000
Codes = NDArray[np.int32]
_SAMPLE = 12
_NUMERIC_START = re.compile(r"[<>~≈]?\s*[-+−]?[.,]?\d")


@dataclass(eq=False)
class Column:
    name: str
    # From 1, as in the file.
    position: int
    # Each block is a run of cells joined by SEPARATOR.
    blocks: list[str]
    # The header cells that make up the name, where several rows do.
    parts: tuple[str, ...] = ()
    # The name with the rest of its words, where they run over several header rows.
    full_name: str = ""
    # The cells of the header rows that did not give the name, such as a unit.
    notes: str = ""

    @property
    def title(self) -> str:
        return shown(self.name) if self.name else str(self.position)

    @property
    def reference(self) -> str | int:
        """How `prepare` can name this column."""
        return self.name or self.position

    def cells(self) -> Iterator[str]:
        return chain.from_iterable(block.split(SEPARATOR) for block in self.blocks)

    @cached_property
    def coded(self) -> tuple[Codes, list[str]]:
        """Each row's index into the distinct labels, which are in order of appearance."""
        index = defaultdict[str, int](count().__next__)
        codes = map(index.__getitem__, map(str.strip, self.cells()))
        return np.fromiter(codes, np.int32), list(index)

    def filled_down(self) -> tuple[Codes, list[str]]:
        """As `coded`, for a column whose labels stand only on the first row of each group."""
        codes, labels = self.coded
        if "" not in labels or not labels[0]:
            return codes, labels
        blank = labels.index("")
        if np.mean(codes == blank) < 0.4:
            return codes, labels
        codes = codes[np.maximum.accumulate(np.arange(len(codes)) * (codes != blank))]
        return (codes - (codes > blank)).astype(np.int32), labels[:blank] + labels[blank + 1 :]

    @cached_property
    def sample(self) -> list[str]:
        """The first few cells that hold something."""
        for block in self.blocks:
            for splits in (_SAMPLE, -1):
                cells = block.split(SEPARATOR, splits)[: _SAMPLE if splits > 0 else None]
                filled = (
                    c.strip() for c in dict.fromkeys(cells) if kind(c) not in (EMPTY, MISSING)
                )
                if found := list(islice(filled, _SAMPLE)):
                    return found
        return []

    @property
    def has_words(self) -> bool:
        """True also for labels that start with digits, such as "15-24" and "10Y"."""
        return self.role == TEXT or (self.role == NUMBER and TEXT in map(kind, self.sample))

    @cached_property
    def role(self) -> str:
        """NUMBER, TIME, TEXT or EMPTY. Some numbers among text make a faulty NUMBER."""
        if not self.sample:
            return EMPTY
        usual, votes = Counter(map(kind, self.sample)).most_common(1)[0]
        if usual != TEXT and votes > len(self.sample) / 2:
            return usual
        codes, labels = self.coded
        numeric = np.array([_NUMERIC_START.match(label) is not None for label in labels])
        filled = np.array([bool(label) for label in labels])
        mostly_text = numeric[codes].sum() < filled[codes].sum() / 10 and numeric.mean() <= 0.5
        return TEXT if mostly_text else TIME if usual == TIME else NUMBER


def combine_codes(columns: Sequence[Codes]) -> tuple[Codes, IntArray]:
    """Codes for the rows' combinations in order of appearance, and the first row of each."""
    combined = np.zeros(len(columns[0]), np.int64)
    for codes in columns:
        combined = combined * (int(codes.max()) + 1) + codes
        if combined.max() > 4 * len(codes):
            combined = np.unique(combined, return_inverse=True)[1]
    firsts = np.full(combined.max() + 1, len(combined))
    np.minimum.at(firsts, combined, np.arange(len(combined)))
    firsts = np.sort(firsts[firsts < len(combined)])
    renumbered = np.zeros(combined.max() + 1, np.int32)
    renumbered[combined[firsts]] = np.arange(len(firsts))
    return renumbered[combined], firsts


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    # The file's number for each row.
    lines: Codes
    has_header: bool = True
    # Whether the header lacks a name for the first column, as R writes it.
    short_header: bool = False
    # Whether numbers were stored as numbers, so that a point is never a thousands separator.
    typed: bool = False
    # Samples a second, where a line above the table states it.
    sample_rate: float | None = None

    def find(self, reference: str | int, setting: str, reading: Reading) -> Column:
        text = str(reference).strip()
        matches = chain(
            (c for c in self.columns if isinstance(reference, str) and c.name == text),
            (c for c in self.columns if c.full_name and c.full_name == reference),
            (
                c
                for c in self.columns
                if isinstance(reference, str) and c.name.lower() == text.lower()
            ),
            (c for c in self.columns if str(c.position) == text),
        )
        if found := next(matches, None):
            return found
        names = quote_names([column.name or str(column.position) for column in self.columns], 20)
        message = f"prepare.{setting} names {shown(text)}, but the columns are {names}."
        raise reading.error("unknown_column", message, setting, column=text)

    def split(self, groups: Sequence[IntArray]) -> list["Table"]:
        """A table for each group of rows, from one pass over each column."""
        parts: list[list[Column]] = [[] for _ in groups]
        for column in self.columns:
            cells = np.array(list(column.cells()), dtype=object)
            for columns, rows in zip(parts, groups, strict=True):
                pieces = np.split(rows, range(BLOCK_CELLS, len(rows), BLOCK_CELLS))
                blocks = [SEPARATOR.join(cells[piece]) for piece in pieces]
                columns.append(replace(column, blocks=blocks))
        pairs = zip(parts, groups, strict=True)
        return [replace(self, columns=own, lines=self.lines[rows]) for own, rows in pairs]

    def where(self, keep: NDArray[np.bool_]) -> "Table":
        columns = []
        for column in self.columns:
            blocks, start = [], 0
            for block in column.blocks:
                cells = block.split(SEPARATOR)
                if kept := list(compress(cells, keep[start : start + len(cells)].tolist())):
                    blocks.append(SEPARATOR.join(kept))
                start += len(cells)
            columns.append(replace(column, blocks=blocks))
        return replace(self, columns=columns, lines=self.lines[keep])


@dataclass
class TableBuilder:
    """Collects rows of one width."""

    width: int
    count: int = 0
    _cells: list[str] = field(default_factory=list)
    _blocks: list[list[str]] = field(default_factory=list)
    # Runs of consecutive row numbers, as [first, stop].
    _runs: list[list[int]] = field(default_factory=list)

    def add(self, first_line: int, rows: Sequence[list[str]]) -> None:
        self._cells.extend(chain.from_iterable(rows))
        self.count += len(rows)
        if self._runs and self._runs[-1][1] == first_line:
            self._runs[-1][1] += len(rows)
        else:
            self._runs.append([first_line, first_line + len(rows)])
        if len(self._cells) >= BLOCK_CELLS:
            self._flush()

    def _flush(self) -> None:
        if self._cells:
            width, cells = self.width, self._cells
            self._blocks.append([SEPARATOR.join(cells[at::width]) for at in range(width)])
            self._cells = []

    def finish(self) -> tuple[list[list[str]], Codes]:
        """Each column's blocks, and the rows' numbers."""
        self._flush()
        firsts, stops = np.array(self._runs, np.int32).T
        sizes = stops - firsts
        lines = np.repeat(stops - np.cumsum(sizes, dtype=np.int32), sizes)
        lines += np.arange(self.count, dtype=np.int32)
        blocks = [[block[at] for block in self._blocks] for at in range(self.width)]
        return blocks, lines
