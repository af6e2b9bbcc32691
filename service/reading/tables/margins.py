"""What stands at a table's edges and is not data: summary rows, and notes beside it."""

import re
from dataclasses import replace
from itertools import groupby, islice

import numpy as np

from core.types import Array
from service.reading.cells import EMPTY, NUMBER, TEXT, kind
from service.reading.context import Reading
from service.reading.frame import Frame
from service.reading.tables.numbers import decimal_marks, read_numbers
from service.reading.tables.table import SEPARATOR, Column, Table

_RANGE_OF_YEARS = re.compile(r"\d{4} ?[-–/] ?\d{4}")


def without_side_notes(table: Table, reading: Reading) -> Table:
    """Settings or statistics that an empty column parts from the table, in its upper half."""
    blocks = [list(block) for blank, block in groupby(table.columns, _is_blank) if not blank]
    if len(blocks) < 2:
        return table
    notes = [block for block in blocks if _is_note(block, len(table.lines))]
    unwanted = {column for block in notes for column in block}
    if not notes or len(notes) == len(blocks):
        return table
    for block in notes:
        place = f"columns {block[0].position} to {block[-1].position}"
        reading.drop(place, "notes beside the table")
    return replace(table, columns=[column for column in table.columns if column not in unwanted])


def _is_blank(column: Column) -> bool:
    return not column.name and column.role == EMPTY


def _is_note(block: list[Column], count: int) -> bool:
    # A label and its value; a short series has numbers under a name.
    if not any(kind(cell) == TEXT for cell in block[0].sample):
        return False
    return not any(cell.strip() for c in block for cell in islice(c.cells(), count // 2, None))


def without_summary_rows(table: Table, stamp: int, reading: Reading) -> Table:
    """Last rows for a range of years, or a last row without a time that sums up the others."""
    last = [cell.strip() for cell in table.columns[stamp].blocks[-1].rsplit(SEPARATOR, 20)[-20:]]
    ranges = [_RANGE_OF_YEARS.fullmatch(cell) is not None for cell in last]
    count = sum(ranges)
    if 0 < count <= len(last) / 4 and all(ranges[-count:]):
        problem = "stands for a range of years"
    elif not last[-1] and all(last[:-1]) and (what := _summary(_values(table, stamp, reading))):
        count, problem = 1, f"is the {what} of the others"
    else:
        return table
    line = table.lines[-count]
    reading.drop(f"rows from {line} on", "a summary below the table")
    reading.warn("rows_skipped", f"Row {line} {problem}, so the table was ended above it.")
    return table.where(table.lines < line)


def _values(table: Table, stamp: int, reading: Reading) -> Array:
    columns = [c for c in table.columns[stamp + 1 :] if c.role == NUMBER][:3]
    marks = decimal_marks(table, columns, reading.scratch())
    pairs = zip(columns, marks, strict=True)
    return np.array([read_numbers(c, mark, reading, quiet=True) for c, mark in pairs]).T


def without_totals(frame: Frame, reading: Reading) -> Frame:
    """A last row that is the sum or the mean of the others needs no label to give it away."""
    what = _summary(frame.values)
    if what is None:
        return frame
    reading.drop(frame.place(len(frame.values) - 1), f"the columns' {what}s")
    reading.warn("rows_skipped", f"The last row is the {what} of the others, and was left out.")
    return frame.rows(slice(-1))


def _summary(values: Array) -> str | None:
    """Whether the last row is the "sum" or the "mean" of those above it."""
    if len(values) < 10 or not np.isfinite(values[-1]).all() or not values[-1].all():
        return None
    above, last, several = values[:-1], values[-1], values.shape[1] > 1
    sums = above.sum(axis=0)
    if (np.abs(sums - last) <= 1e-6 * np.abs(last)).all():
        return "sum" if several or abs(last[0]) >= 3 * np.abs(above).max() else None
    # A mean is rounded when it is saved. A response that has settled also ends near its mean.
    rounding = 3e-4 * np.ptp(above[:1000], axis=0)
    jumps = (np.abs(last - above[-1]) > 100 * rounding).any()
    return (
        "mean"
        if several and jumps and (np.abs(sums / len(above) - last) < rounding).all()
        else None
    )
