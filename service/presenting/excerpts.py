"""The part of a result's table that the report and the command line show."""

from collections.abc import Sequence
from dataclasses import dataclass

from service.presenting.answer import fields_of
from service.presenting.text import label, show

_LEAD = 8


@dataclass(frozen=True)
class Excerpt:
    headers: list[str]
    rows: list[list[str]]
    # Positions in `rows`.
    marked: list[int]


def window(count: int, focus: int, most: int) -> range:
    """Up to `most` of `count` positions, with `focus` near the start if some must go."""
    start = max(min(focus - _LEAD, count - most), 0)
    return range(start, min(start + most, count))


def excerpt(rows: Sequence[object], chosen: object, most_rows: int) -> Excerpt:
    """A column for each field. The row whose first field equals `chosen` is marked."""
    records = [fields_of(row) for row in rows]
    fields = [name for name in records[0] if any(row.get(name) is not None for row in records)]
    if "draws" in fields and not any(row["draws"] for row in records):
        fields.remove("draws")
    marked = [index for index, row in enumerate(records) if row.get(fields[0]) == chosen]
    # A test that rejects every rank chooses the one after its last row.
    after_last = chosen == len(records)
    focus = marked[0] if marked else len(records) if after_last else 0
    shown = window(len(records), focus, most_rows)
    return Excerpt(
        [label(field) for field in fields],
        [[show(records[index].get(field), field) for field in fields] for index in shown],
        [index - shown.start for index in marked],
    )
