"""A table's rows, from its first to its last."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from service.reading.cells import EMPTY, NUMBER, TEXT, TIME, kind
from service.reading.context import Reading
from service.reading.files.rows import Batch
from service.reading.tables.profile import Profile, Row
from service.reading.tables.table import TableBuilder

_LONGEST_BREAK = 200
# How many of the header's rows may recur inside the table.
_REPEATED = 5
_NOT_A_DIGIT_FIRST = re.compile(r"\0\s*(?![-+−.]?\d)")


def is_blank(cells: list[str]) -> bool:
    """An empty row, or a ruled line."""
    joined = "".join(cells)
    return not joined.strip() or (
        ("---" in joined or "===" in joined or "___" in joined)
        and len(joined) > 3
        and not joined.strip("-=_:+| \t")
    )


class RowStream:
    """Batches of rows, to which some can be handed back."""

    def __init__(self, batches: Iterable[Batch], marks: frozenset[str]) -> None:
        self._batches = iter(batches)
        self._returned: list[Batch] = []
        self.marks = marks

    def __iter__(self) -> Iterator[Batch]:
        return self

    def __next__(self) -> Batch:
        return self._returned.pop() if self._returned else next(self._batches)

    def hand_back(self, rows: Sequence[Row], rest: Batch | None = None) -> None:
        self._returned += [rest] if rest else []
        self._returned += [Batch(row.line, [row.cells]) for row in reversed(rows)]

    def sample(self, most_rows: int, most_cells: int, reading: Reading) -> list[Row]:
        """Take the next rows that are not blank."""
        rows: list[Row] = []
        for batch in self:
            for at, cells in enumerate(batch.rows if any(map(any, batch.rows)) else ()):
                reading.require_columns(len(cells))
                if is_blank(cells):
                    continue
                rows.append(Row(batch.first + at, cells, self.marks))
                most_cells -= len(cells)
                if len(rows) >= most_rows or (most_cells < 0 and len(rows) >= 12):
                    self.hand_back([], Batch(batch.first + at + 1, batch.rows[at + 1 :]))
                    return rows
        return rows


@dataclass
class Body:
    """Reads up to the table's end, and leaves what follows in the stream."""

    profile: Profile
    header: Sequence[Row]
    reading: Reading
    builder: TableBuilder
    # Rows inside the table that hold notes, subtotals or the header once more.
    skipped: int = 0
    first_skipped: Row | None = None
    last_line: int = 0
    _first_stamp: str = ""

    def read(self, stream: RowStream) -> None:
        pending: list[Row] = []
        for batch in stream:
            if not pending and batch.first == self.last_line + 1 and self._is_plain(batch.rows):
                self._keep(batch.first, batch.rows)
                continue
            for at, cells in enumerate(batch.rows):
                line = batch.first + at
                follows = not pending and line == self.last_line + 1
                if follows and self._is_dated(cells):
                    self._keep(line, [cells])
                    continue
                if is_blank(cells):
                    continue
                row = Row(line, cells, stream.marks)
                if not self._belongs(row, follows=follows or not self.builder.count):
                    pending.append(row)
                    if len(pending) < _LONGEST_BREAK:
                        continue
                elif not pending or self._bridges(pending, row):
                    pending = []
                    self._add(row)
                    continue
                else:
                    pending.append(row)
                stream.hand_back(self._close(pending), Batch(line + 1, batch.rows[at + 1 :]))
                return
        stream.hand_back(self._close(pending))

    def _is_plain(self, rows: list[list[str]]) -> bool:
        """Whether all the rows are full and start like data. Most batches need no closer look."""
        profile = self.profile
        if set(map(len, rows)) != {profile.width}:
            return False
        at = profile.value_positions[0] if profile.stamp is None else profile.stamp
        if _NOT_A_DIGIT_FIRST.search("\0" + "\0".join([cells[at] for cells in rows])):
            return False
        return not any(row.cells in rows for row in self.header[-_REPEATED:])

    def _is_dated(self, cells: list[str]) -> bool:
        stamp = self.profile.stamp
        full = stamp is not None and len(cells) == self.profile.width
        return full and kind(cells[stamp or 0]) in (NUMBER, TIME)

    def _belongs(self, row: Row, *, follows: bool) -> bool:
        if self._repeats_header(row):
            return False
        if follows:
            return self.profile.is_observation(row) or self._is_heading(row)
        dated = self.profile.stamp_kind(row) == TIME and not row.kinds.count(TEXT)
        return self.profile.is_sound(row) or (dated and self.profile.fits(row))

    def _is_heading(self, row: Row) -> bool:
        """A series without values, in a table whose rows start with names."""
        named = self.profile.stamp is None and self.profile.roles.lstrip().startswith(TEXT)
        empty = not self.profile.value_kinds(row).strip()
        return named and empty and self.profile.fits(row) and not row.is_footer

    def _repeats_header(self, row: Row) -> bool:
        return any(row.cells == other.cells for other in self.header[-_REPEATED:])

    def _is_new_header(self, row: Row) -> bool:
        return self.profile.stamp_kind(row) != TIME and set(self.profile.value_kinds(row)) == {TEXT}

    def _is_title(self, row: Row) -> bool:
        keyless = TEXT not in self.profile.roles and self.builder.count > 2
        return keyless and row.kinds.strip() == TEXT and not row.is_footer

    def _bridges(self, pending: list[Row], row: Row) -> bool:
        """Whether the table goes on at `row`. If so, the rows before it are dealt with."""
        profile = self.profile
        unbroken = row.line - self.last_line == len(pending) + 1
        if profile.stamp is not None:
            stamp = "".join(row.cells[profile.stamp : profile.stamp + 1]).strip()
            again = all(map(self._repeats_header, pending))
            if again and (len(stamp) != len(self._first_stamp) or stamp == self._first_stamp):
                return False
            # The times start again under a title, and no key tells the two parts apart.
            if stamp == self._first_stamp and self._is_title(pending[-1]):
                return False
            asides = [p for p in pending if p.is_footer or p.is_comment or NUMBER not in p.kinds]
            titled = any(TEXT in profile.value_kinds(p) and not p.is_comment for p in asides)
            if again or (len(asides) == len(pending) and unbroken and not titled):
                self._skip(pending)
                return True
        if unbroken and all(other.is_comment for other in pending):
            self._skip(pending)
            return True
        if profile.stamp is not None and any(map(self._is_new_header, pending)):
            return False
        if any(self._repeats_header(other) or other.lists_times for other in pending):
            return False
        faulty = all(profile.is_observation(p) and profile.fits(p) for p in pending)
        headings = all(map(self._is_heading, pending))
        if faulty or headings or (unbroken and (len(pending) == 1 or profile.stamp is None)):
            for other in pending:
                self._add(other)
            return True
        return False

    def _skip(self, rows: list[Row]) -> None:
        self.skipped += len(rows)
        self.first_skipped = self.first_skipped or rows[0]

    def _close(self, pending: list[Row]) -> list[Row]:
        """Words in every cell right below the last numbers are a faulty row, not a footer."""
        if not pending or self.profile.stamp is not None:
            return pending
        row, values = pending[0], self.profile.value_kinds(pending[0])
        aside = row.is_footer or row.is_comment or self._repeats_header(row) or row.lists_times
        sentence = any(" " in cell.strip() for cell in row.cells)
        if row.line > self.last_line + 1 or aside or sentence or EMPTY in values:
            return pending
        if not self.profile.fits(row):
            return pending
        self._add(row)
        return pending[1:]

    def _add(self, row: Row) -> None:
        width = self.profile.width
        if not self.profile.fits(row):
            raise self.reading.error(
                "ragged_rows",
                f"Row {row.line} has {len(row.cells)} cells, but the table has "
                f"{self.profile.filled_width} columns. Mend the row or, if it is the last, pass "
                "over it with prepare.skip_footer.",
                row=row.line,
            )
        if not self.builder.count and self.profile.stamp is not None:
            self._first_stamp = row.cells[self.profile.stamp].strip()
        self._keep(row.line, [row.cells[:width] + [""] * (width - len(row.cells))])

    def _keep(self, line: int, rows: list[list[str]]) -> None:
        self.builder.add(line, rows)
        self.last_line = line + len(rows) - 1
        self.reading.require_table(self.builder.count, len(self.profile.value_positions))
