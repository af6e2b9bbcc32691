"""What a table's rows look like, learnt from the first of them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from service.reading.cells import EMPTY, MISSING, NUMBER, TEXT, TIME, kind
from service.reading.words import FOOTER_START, FOOTNOTE, fold

_COMMENT = re.compile(r"\s*(#(?![A-Z¡][A-Z/!?0]+)|//|%(\s|$)|```)")
_MARK = re.compile(rf"(?:{FOOTNOTE}|[⁰¹²³⁴-⁹]+⁾?| ?\(?[eprEPR]\)?)$")
_YEAR = re.compile(r"(1[5-9]|2[0-2])\d\d((0[1-9]|1[0-2])(\d\d)?)?(\.0)?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    # The user's own marks for a missing value.
    marks: frozenset[str] = frozenset()

    @cached_property
    def kinds(self) -> str:
        return "".join(MISSING if cell.strip() in self.marks else kind(cell) for cell in self.cells)

    @cached_property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.cells[0]) is not None

    @property
    def is_footer(self) -> bool:
        first = next((cell for cell in self.cells if cell.strip()), "")
        return FOOTER_START.match(fold(first[:100])) is not None

    @property
    def is_span_of_years(self) -> bool:
        """Climate tables start with their first and last year."""
        return len(self.cells) == 2 and all(len(c) == 4 and _YEAR.match(c) for c in self.cells)

    @cached_property
    def lists_times(self) -> bool:
        """Whether this is the header of a table in which time runs across the columns."""
        cells = [c.strip() for c, k in zip(self.cells, self.kinds, strict=True) if k == NUMBER]
        # A header's years may be marked as provisional.
        cells = [cell if cell[-1].isdecimal() else _MARK.sub("", cell) for cell in cells]
        if not all(map(_YEAR.fullmatch, cells)):
            return False
        times = {c for c, k in zip(self.cells, self.kinds, strict=True) if k == TIME}
        if len(times) > max(3, len(cells)):
            return True
        # A few values near 2000 may rise in ones by chance.
        if len(cells) < (3 if self.kinds[0] in (TEXT, EMPTY) else 8):
            return False
        steps = [float(after) - float(before) for before, after in pairwise(cells)]
        step, count = (
            Counter(step for step in steps if step).most_common(1)[0] if any(steps) else (0, 0)
        )
        even = count == len(steps) or (abs(step) == 1 and count >= sum(map(bool, steps)) / 2)
        return even and abs(step) in (1, 5, 10) and all(other * step >= 0 for other in steps)

    @property
    def looks_like_data(self) -> bool:
        kinds = self.kinds
        values = NUMBER in kinds or (MISSING in kinds and TEXT not in kinds)
        return values and not self.is_comment and not self.lists_times


@dataclass(frozen=True)
class Profile:
    # Each column's usual kind of cell.
    roles: str
    # A column that dates or counts the rows.
    stamp: int | None

    @property
    def width(self) -> int:
        return len(self.roles)

    @cached_property
    def filled_width(self) -> int:
        return len(self.roles.rstrip())

    @cached_property
    def value_positions(self) -> list[int]:
        numeric = [at for at, role in enumerate(self.roles) if role in (NUMBER, MISSING)]
        return [at for at in numeric if at != self.stamp] or numeric

    def value_kinds(self, row: Row) -> str:
        return "".join(row.kinds[at : at + 1] or EMPTY for at in self.value_positions)

    def stamp_kind(self, row: Row) -> str:
        if self.stamp is None or self.stamp >= len(row.cells):
            return EMPTY
        return kind(row.cells[self.stamp])

    def fits(self, row: Row) -> bool:
        extra = row.cells[self.width :]
        return len(row.cells) >= self.filled_width and not "".join(extra).strip()

    def is_sound(self, row: Row) -> bool:
        """Whether the row is beyond doubt one of the table's."""
        if row.is_comment or not self.fits(row) or row.lists_times:
            return False
        values = self.value_kinds(row)
        dated = self.stamp is None or self.stamp_kind(row) in (NUMBER, TIME)
        return dated and TEXT not in values and (NUMBER in values or MISSING in values)

    def is_observation(self, row: Row) -> bool:
        """Whether the row is meant as one of the table's, even if it is faulty."""
        if row.is_comment:
            return False
        if self.stamp_kind(row) in (NUMBER, TIME):
            # Climate tables end with their code for a missing value, alone on its line.
            return not (len(row.cells) == 1 < self.width and row.cells[0].startswith("-9"))
        if self.is_sound(row):
            return True
        if row.is_footer or row.lists_times:
            return False
        if self.stamp is not None and self.stamp_kind(row) == TEXT:
            return NUMBER in row.kinds and re.search(r"\d", row.cells[self.stamp]) is not None
        return NUMBER in row.kinds


def first_run(rows: Sequence[Row]) -> list[Row]:
    """The first run of rows that is a table's body, and not a title or a list of settings."""
    runs: list[list[Row]] = []
    before = None
    for row in rows:
        if row.looks_like_data:
            apart = before and row.line > before.line + 1 and len(row.cells) != len(before.cells)
            if before is None or apart:
                runs.append([])
            runs[-1].append(row)
        before = row if row.looks_like_data else None
    unlike_settings = [run for run in runs if not all(map(_is_setting, run))]
    runs = unlike_settings or runs
    runs = [run for run in runs if len(run) > 1] or runs
    weights = [sum(row.kinds.count(NUMBER) for row in run) for run in runs]
    heaviest = max(weights, default=0)
    for run, weight in zip(runs, weights, strict=True):
        if 4 * weight >= heaviest or sum(TEXT not in row.kinds for row in run) >= 3:
            return run
    return []


def _is_setting(row: Row) -> bool:
    """A row like "Sample rate, 100"."""
    return row.kinds.startswith(TEXT) and len(row.kinds.replace(EMPTY, "")) == 2


def learn_profile(run: Sequence[Row], above: Row | None) -> Profile:
    widths = Counter(2 * [len(row.cells) for row in run])
    if above and len(above.cells) in widths:
        widths[len(above.cells)] += 3
    width = widths.most_common(1)[0][0]
    rows = [row for row in run if len(row.cells) == width]
    # The first may be a header of numbers.
    rows = rows[1:] if len(rows) > 2 else rows
    roles, stamp = "", None
    for at, kinds in enumerate(zip(*(row.kinds for row in rows), strict=True)):
        role = max((NUMBER, TIME, TEXT), key=kinds.count)
        if role not in kinds:
            role = MISSING if MISSING in kinds else EMPTY
        roles += role
        if stamp is None and role == TIME and kinds.count(EMPTY) <= len(rows) / 10:
            stamp = at
    if stamp is None and roles.count(NUMBER) > 1:
        lead = len(roles) - len(roles.lstrip())
        if roles[lead] == NUMBER and _counts([row.cells[lead].strip() for row in rows]):
            stamp = lead
    return Profile(roles, stamp)


def _counts(cells: list[str]) -> bool:
    """Whether the cells are whole numbers that run one way, as years do."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    if len(numbers) < max(0.9 * len(cells), 3):
        return False
    return numbers in (sorted(numbers), sorted(numbers, reverse=True))
