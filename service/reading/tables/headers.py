"""Where a table starts, and what its columns are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from service.reading.cells import EMPTY, NUMBER, TEXT, TIME, parse_number
from service.reading.context import Reading
from service.reading.tables.profile import Profile, Row
from service.reading.words import is_remark, time_name

UNIT = re.compile(r"[(\[].*[)\]]|.*[%°/$€£].*|units?|index|percent|[mkc]?[gmsv]|usd|eur|", re.I)


@dataclass(frozen=True)
class Top:
    """The rows above a table's body. `start` is the body's place in the sample."""

    start: int
    header: list[Row]


def without_settings(sample: list[Row], inside: int, profile: Profile) -> list[Row]:
    """Oscilloscopes end two header rows with settings: "Increment" above, its value below."""
    rows, width = sample[max(inside - 2, 0) : inside], profile.filled_width
    if [set(row.kinds[width:].rstrip()) for row in rows] != [{TEXT}, {NUMBER}]:
        return sample
    if NUMBER in profile.value_kinds(rows[1]):
        return sample
    cut = [replace(row, cells=row.cells[:width]) for row in rows]
    return sample[: inside - 2] + cut + sample[inside:]


def find_top(sample: Sequence[Row], inside: int, profile: Profile, reading: Reading) -> Top:
    """Walk up from the row at `inside`, which belongs to the body."""
    named = next((at for at in range(inside - 1, -1, -1) if _names(sample, at, profile)), None)
    start, header = inside, []
    if named is None:
        while start and _is_unnamed_data(sample[start - 1], profile):
            start -= 1
    else:
        below = range(named + 1, inside)
        start = next((at for at in below if profile.is_observation(sample[at])), inside)
        if start + 1 < len(sample) and _numbers_columns(sample[start], sample[start + 1], profile):
            start += 1
        while named and _adjoins(sample, named) and _fits_header(sample[named - 1], profile):
            named -= 1
        header = list(sample[named:start])
    wanted = reading.prepare.header
    if wanted is not None:
        if not wanted:
            return Top(start, [])
        more = max(int(wanted) - len(header), 0)
        return Top(start + more, header + list(sample[start : start + more]))
    if not header and _is_numeric_header(sample[start], sample[start + 1 : start + 20], profile):
        reading.warn(
            "header_guessed",
            f"Row {sample[start].line} holds numbers but looks like a header, and was read as "
            "one. If it is data, set prepare.header to false.",
        )
        return Top(start + 1, [sample[start]])
    if not header and start:
        _check_title(sample[start - 1], sample[start], profile, reading)
    return Top(start, header)


def _adjoins(sample: Sequence[Row], at: int) -> bool:
    return at > 0 and sample[at - 1].line + 1 == sample[at].line


def _numbers_columns(row: Row, below: Row, profile: Profile) -> bool:
    """Printed tables count their columns under the names: (1), (2), (3)."""
    cells = [cell.strip() for cell, kind in zip(row.cells, row.kinds, strict=True) if kind != EMPTY]
    counts = [str(number) for number in range(1, len(cells) + 1)]
    if len(cells) < 2 or [cell.strip("()") for cell in cells] != counts:
        return False
    if cells[0] == "(1)":
        return True
    # Bare counts could be data, unless they lack the time that the next row has.
    stamp = profile.stamp
    return (
        stamp is not None
        and len("".join(below.cells[stamp : stamp + 1]).strip()) > 3
        and (len("".join(row.cells[stamp : stamp + 1]).strip()) < 2)
    )


def _is_unnamed_data(row: Row, profile: Profile) -> bool:
    if not profile.is_observation(row) or row.is_comment:
        return False
    if profile.width > 4 and row.is_span_of_years:
        return False
    wordy = row.kinds.count(TEXT) > profile.roles.count(TEXT)
    return not wordy or (profile.fits(row) and 2 * row.kinds.count(NUMBER) > profile.width - 1)


def _uncommented(row: Row, profile: Profile) -> Row:
    """NumPy and gnuplot write the header as a comment."""
    if not row.is_comment or row.cells[0].startswith("```"):
        return row
    first = row.cells[0].lstrip().lstrip("#%/").strip()
    if first or len(row.cells) == profile.width:
        return replace(row, cells=[first, *row.cells[1:]])
    return replace(row, cells=row.cells[1:] or [""])


def _fits_header(row: Row, profile: Profile) -> bool:
    return not row.is_comment and profile.fits(row)


def aligned_header(row: Row, profile: Profile) -> Row:
    """R leaves out the name above its row names; loggers name a remark that no row has."""
    row = _uncommented(row, profile)
    if len(row.cells) == profile.width + 1 and is_remark(row.cells[-1]):
        return replace(row, cells=row.cells[:-1])
    if len(row.cells) == profile.filled_width - 1 and row.cells[-1].strip():
        return replace(row, cells=["", *row.cells])
    return row


def _covers(row: Row, profile: Profile) -> bool:
    values = profile.value_kinds(row)
    return profile.fits(row) and 2 * values.count(EMPTY) < len(values)


def _names(sample: Sequence[Row], at: int, profile: Profile) -> bool:
    """Whether the row could name the columns."""
    row = sample[at]
    if profile.stamp_kind(row) == TIME or row.cells[0].startswith("```"):
        return False
    if row.is_comment and at and not sample[at - 1].is_comment and _names(sample, at - 1, profile):
        return False
    if row.is_comment and any(cell.endswith(":") for cell in row.cells):
        return False
    aligned = aligned_header(row, profile)
    if not _covers(aligned, profile) or profile.is_sound(row):
        return False
    short = len(row.cells) < len(aligned.cells)
    if short and not _adjoins(sample, at + 1) and not row.is_comment:
        return False
    if short and (TEXT not in row.kinds or (profile.width == 2 and not _labels_rows(profile))):
        return row.lists_times
    above = sample[at - 1] if _adjoins(sample, at) else None
    if above and profile.is_sound(above) and _covers(above, profile) and not row.lists_times:
        return False  # A faulty row among the data.
    values = profile.value_kinds(aligned)
    if NUMBER not in values or row.lists_times:
        return short or profile.stamp_kind(aligned) != NUMBER
    if profile.stamp is not None and profile.stamp_kind(aligned) == TEXT:
        return not re.search(r"\d{2}", aligned.cells[profile.stamp])
    if above and _covers(above, profile) and NUMBER not in above.kinds:
        return False
    if profile.stamp is not None:
        return profile.stamp_kind(aligned) == EMPTY
    wordy = TEXT in values and 2 * values.count(NUMBER) < len(values)
    return wordy or bool(aligned.cells[0].strip() and time_name(aligned.cells[0]))


def _labels_rows(profile: Profile) -> bool:
    return profile.stamp == 0 or profile.roles[0] == TEXT


def _is_numeric_header(row: Row, body: Sequence[Row], profile: Profile) -> bool:
    """Whole numbers that rise, such as the 0, 1, 2 of pandas or ages, above fractions."""
    places = [at for at, kind in enumerate(row.kinds) if kind == NUMBER]
    cells = [row.cells[at].strip() for at in places]
    if profile.roles[0] == TEXT and time_name(row.cells[0]) not in (None, "counter"):
        return all(other.cells[0] != row.cells[0] for other in body)
    if not cells or not body or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    counts = numbers[0] < 2 and all(b - a == 1 for a, b in pairwise(numbers))
    if profile.stamp is not None and not (counts and len(numbers) > 2):
        return False
    below = [other.cells[at] for other in body for at in places if at < len(other.cells)]
    fractions = sum("." in cell or "," in cell for cell in below) > len(below) / 2
    if counts and len(numbers) > 1:
        return fractions or (len(numbers) > 4 and not any(o.cells[1:2] == cells[1:2] for o in body))
    rising = all(a < b for a, b in pairwise(numbers))
    # Years, or codes of stations, far above any value below them.
    sizes = [abs(number[0]) for cell in below if (number := parse_number(cell, "."))]
    if len(set(numbers)) == len(numbers) > 2 and sizes and min(numbers) > 3 * max(sizes):
        return fractions or (rising and 1800 < numbers[0] < 2100)
    return fractions and rising and (len(numbers) > 2 or TEXT in profile.value_kinds(row))


def _check_title(row: Row, first: Row, profile: Profile, reading: Reading) -> None:
    """A row of several words just above a table without names may be a header that is amiss."""
    count = len(row.kinds.rstrip())
    if row.is_comment or row.line + 1 < first.line or count < 2 or profile.fits(row):
        return
    if row.is_span_of_years:
        return
    problem = (
        f"Row {row.line} has {count} names, but the rows below have {profile.filled_width} cells"
    )
    if reading.detected.get("delimiter") == "whitespace":
        reading.warn("header_ignored", f"{problem}, so it was taken for a title.")
        return
    message = f"{problem}. Mend it, or set prepare.delimiter or prepare.skip_rows."
    raise reading.error("ragged_rows", message, row=row.line)


def _or_left(left: str, cell: str) -> str:
    return cell or left


def header_cells(header: Sequence[Row], profile: Profile) -> list[list[str]]:
    """Rows × columns."""
    texts = [[c.strip() for c in aligned_header(r, profile).cells[: profile.width]] for r in header]
    return [cells + [""] * (profile.width - len(cells)) for cells in texts]


def column_names(
    header: Sequence[Row], profile: Profile
) -> tuple[list[tuple[str, ...]], list[int]]:
    """Each column's name in parts, one for each row that is needed; and those rows' places."""
    rows, texts = [aligned_header(row, profile) for row in header], header_cells(header, profile)
    places = profile.value_positions
    covering = [at for at, row in enumerate(rows) if _covers(row, profile)] or [len(rows) - 1]

    def tells_apart(chosen: Sequence[list[str]]) -> bool:
        names = {tuple(cells[at] for cells in chosen) for at in places}
        return len(names) == len(places) and not any(
            name == ("",) for name in names if len(rows) > 1
        )

    def merit(at: int) -> tuple[bool, bool, bool, bool, bool, int]:
        units = all(UNIT.fullmatch(texts[at][place][:100]) for place in places)
        dated = any(cell and time_name(cell) for cell in texts[at][:2])
        return (
            rows[at].lists_times,
            not units,
            dated and TIME not in rows[at].kinds,
            texts[at][0].lower() in ("title", "name"),
            NUMBER not in rows[at].kinds and TIME not in rows[at].kinds,
            at if profile.width <= 2 else -at,
        )

    used = [max([at for at in covering if tells_apart([texts[at]])] or covering, key=merit)]
    chosen = [texts[used[0]]]
    if not tells_apart(chosen):
        # A group's name often stands only above the first of its columns.
        spread = [list(accumulate(cells, _or_left)) for cells in texts]
        varying = [at for at, cells in enumerate(spread) if len({cells[p] for p in places}) > 1]
        for count in range(2, min(len(varying), 5) + 1):
            if tells_apart([spread[at] for at in varying[-count:]]):
                used = varying[-count:]
                chosen = [spread[at] for at in used]
                break
    names = [tuple(cells[at] for cells in chosen) for at in range(profile.width)]
    for at in set(range(profile.width)) - set(places):
        stack = [texts[row][at] for row in (*reversed(used), *range(covering[0], len(texts)))]
        if profile.roles[at] == EMPTY:
            names[at] = names[at] if stack[0] else ("",)
        else:
            dated = (cell for cell in stack if cell and at == profile.stamp and time_name(cell))
            names[at] = (next(dated, None) or next(filter(None, stack), ""),)
    return names, used
