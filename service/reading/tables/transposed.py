"""Tables with a row for each series, in which time runs across the columns."""

import re
from functools import partial
from itertools import compress

import numpy as np

from service.reading.cells import EMPTY, NUMBER, TEXT, TIME, kind
from service.reading.context import Reading
from service.reading.frame import Frame, Series
from service.reading.tables.keys import (
    choose_keys,
    descriptions,
    drop_descriptions,
    given_keys,
    key_values,
)
from service.reading.tables.numbers import fault
from service.reading.tables.table import SEPARATOR, Column, Table
from service.reading.tables.wide import distinct_names, read_columns
from service.reading.times.labels import Timing, column_timing

# Stata's wide form: gdp1990, gdp1991.
STUB_AND_YEAR = re.compile(r"([^\W\d]+\.?)((?:19|20)\d\d)")


def header_timing(table: Table, reading: Reading) -> Timing | None:
    """The times in the header. Its `columns` are those that hold the values."""
    if reading.prepare.time_column is False:
        return None
    stubs = {c: match for c in table.columns if (match := STUB_AND_YEAR.fullmatch(c.name))}
    years = {c: m[2] for c, m in stubs.items()} if len({m[1] for m in stubs.values()}) == 1 else {}
    if reading.prepare.time_format:
        years = {}
        timed = [c for c in table.columns if c.role != TEXT and any(map(str.isdigit, c.name))]
    else:
        timed = [c for c in table.columns if kind(years.get(c, c.name)) in (NUMBER, TIME)]
        # Text under a time that also stands above numbers is their flags.
        numeric = {column.name for column in timed if column.role == NUMBER}
        timed = [c for c in timed if c.role != TEXT or c.name not in numeric]
    if len(timed) < 2:
        return None
    # A name that is no time, between two that are, must not be passed over.
    ends = timed[0].position, timed[-1].position
    inside = set(timed) | {c for c in table.columns if c.role == NUMBER and c.name}
    timed = [c for c in table.columns if c in inside and ends[0] <= c.position <= ends[1]]
    names = Column("", 0, [SEPARATOR.join(years.get(column, column.name) for column in timed)])
    header = Table([names], np.array([column.position for column in timed], np.int32))
    timing = column_timing(header, names, reading)
    return Timing(
        timing.times, timed if timing.keep is None else list(compress(timed, timing.keep))
    )


def transposed_frame(table: Table, timing: Timing | None, reading: Reading) -> Frame:
    keys = given_keys(table, reading)
    if timing:
        columns = timing.columns
    else:
        columns = [c for c in table.columns if c.role == NUMBER and c not in keys]
    if not columns:
        raise reading.error("not_numeric", "The table has no columns of numbers.", "layout")
    reading.require_columns(len(table.lines))
    values = read_columns(table, columns, reading)
    used = set(columns)
    others = [column for column in table.columns if column not in used]
    # Headings and notes have no values, and must not make a constant column look like a key.
    filled = ~np.all(np.isnan(values), axis=1)
    if not keys and filled.any():
        labels = [c for c in others if c.position < columns[0].position or c.name]
        labels = [c for c in labels if c.has_words or c.position < columns[0].position][:50]
        labels.sort(key=lambda column: not column.has_words)
        solid = Table(labels, table.lines).where(filled).columns
        chosen = choose_keys(solid, np.zeros(filled.sum(), np.int32))
        keys = [labels[solid.index(column)] for column in chosen]
        keys = keys or [c for c in labels if c.role != EMPTY][-1:]
    drop_descriptions([column for column in others if column not in keys], reading)

    parts: list[tuple[str, ...]] = [()] * len(values)
    if keys:
        groups, distinct = key_values(keys)
        parts = [distinct[group] for group in groups.tolist()]
        reading.detect(keys=[key.reference for key in keys])
    names = ["_".join(filter(None, own)) or f"y{row + 1}" for row, own in enumerate(parts)]
    described = descriptions(others, np.arange(len(values), dtype=np.int32))
    faulty = np.isinf(values)
    series = [
        Series(
            name,
            parts[row],
            partial(fault, table, columns[int(faulty[row].argmax())], row, reading)
            if faulty[row].any()
            else None,
            keys=described[row],
        )
        for row, name in enumerate(distinct_names(names, reading))
    ]
    return Frame(values.T, series, timing.times if timing else None)
