"""The table in a file that may also hold titles, notes and other tables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from service.reading.cells import NUMBER, TEXT
from service.reading.context import Reading, counted, shown
from service.reading.files.rows import Batch
from service.reading.stated_rates import rate_above_table
from service.reading.tables.body import Body, RowStream
from service.reading.tables.headers import (
    aligned_header,
    column_names,
    find_top,
    header_cells,
    without_settings,
)
from service.reading.tables.margins import without_side_notes, without_summary_rows
from service.reading.tables.profile import Profile, Row, first_run, learn_profile
from service.reading.tables.stacking import stacked_rows
from service.reading.tables.table import Codes, Column, Table, TableBuilder

_SAMPLE_ROWS, _SAMPLE_CELLS = 1000, 20_000
_MOST_TABLES = 100


def locate_table(batches: Iterable[Batch], reading: Reading, *, typed: bool = False) -> Table:
    """The table that `prepare` names, or else the first."""
    marks = frozenset(mark.strip() for mark in reading.prepare.missing_marks or ())
    stream = RowStream(batches, marks)
    wanted = reading.prepare.table or 1
    sample = stream.sample(_SAMPLE_ROWS, _SAMPLE_CELLS, reading)
    for number in range(1, min(wanted, _MOST_TABLES) + 1):
        if not (run := first_run(sample)):
            break
        mine = reading if number == wanted else reading.scratch()
        table = _read_table(sample, run, stream, mine, typed=typed)
        sample = stream.sample(_SAMPLE_ROWS, _SAMPLE_CELLS, reading)
        if number == wanted:
            _report_rest(sample, table, reading)
            return table
        reading.drop(f"table {number}", "prepare.table names another")
    if wanted > 1:
        raise reading.error("unknown_table", f"There is no table {wanted}.", "table")
    if len(sample) < 2:
        raise reading.error("empty_input", "The file holds no data.")
    raise reading.error(
        "not_numeric",
        f"The file holds no table of numbers: row {sample[1].line} is {_text(sample[1])}. If the "
        "cells are parted in an unusual way, set prepare.delimiter.",
        row=sample[1].line,
    )


def _read_table(
    sample: list[Row], run: list[Row], stream: RowStream, reading: Reading, *, typed: bool
) -> Table:
    place = {row.line: at for at, row in enumerate(sample)}
    first = place[run[0].line]
    profile = learn_profile(run, sample[first - 1] if first else None)
    if not profile.value_positions:
        raise reading.error("ragged_rows", f"Row {run[0].line} fits no table.", row=run[0].line)
    inside = next((row for row in run if profile.is_sound(row)), run[0])
    rate = rate_above_table([row.cells for row in sample[: place[inside.line]]])
    sample = without_settings(sample, place[inside.line], profile)
    top = find_top(sample, place[inside.line], profile, reading)
    reading.detect(header=min(len(top.header), 20))
    above = sample[: top.start - len(top.header)]
    _drop_rows(above, "above the table", reading)
    bare = [row for row in above if TEXT not in row.kinds and not row.is_span_of_years]
    _warn_of_numbers(bare, "above", reading)

    columns = _named_columns(top.header, profile, reading)
    stream.hand_back(sample[top.start :])
    body = Body(profile, top.header, reading, TableBuilder(profile.width))
    body.read(stream)
    if not body.builder.count:
        raise reading.error("empty_input", "The table has a header but no rows.")
    if row := body.first_skipped:
        what = f"{counted(body.skipped, 'row')} from {row.line}, starting {_text(row)}"
        reading.drop(what, "notes, subtotals or repeated headers inside the table")
    blocks, lines = body.builder.finish()
    if profile.stamp is None and profile.roles.lstrip()[0] == NUMBER:
        _warn_of_skipped(lines, reading)
    columns = [replace(column, blocks=own) for column, own in zip(columns, blocks, strict=True)]
    short = any(_is_short(row, profile) for row in top.header)
    table = Table(
        columns,
        lines,
        has_header=bool(top.header),
        short_header=short,
        typed=typed,
        sample_rate=rate,
    )
    if profile.stamp is not None:
        table = without_summary_rows(table, profile.stamp, reading)
    return without_side_notes(table, reading)


def _named_columns(header: list[Row], profile: Profile, reading: Reading) -> list[Column]:
    """As yet without their cells."""
    if not header:
        return [Column("", at + 1, []) for at in range(profile.width)]
    names, used = column_names(header, profile)
    texts = header_cells(header, profile)
    stacked = stacked_rows(texts, used, profile)
    unused = [row for at, row in enumerate(header) if at not in (*used, *stacked)]
    _drop_rows(unused, "a further header row", reading)
    last = header[-1]
    fractions = any(re.fullmatch(r"\s*-?\d+[.,]\d+\s*", cell) for cell in last.cells)
    if last in unused and (fractions or profile.width == 1):
        message = f"Row {last.line} ({_text(last)}) was taken for part of the header."
        reading.warn("rows_skipped", message)
    return [
        Column(
            "_".join(filter(None, parts)),
            at + 1,
            [],
            parts if len(parts) > 1 else (),
            full_name=" ".join(texts[row][at] for row in stacked if texts[row][at]),
            notes=" ".join(cells[at] for cells in texts if cells[at] not in parts),
        )
        for at, parts in enumerate(names)
    ]


def _is_short(row: Row, profile: Profile) -> bool:
    return not row.is_comment and len(aligned_header(row, profile).cells) > len(row.cells)


def _warn_of_skipped(lines: Codes, reading: Reading) -> None:
    moves = np.diff(lines)
    jumps = np.flatnonzero(moves > 1)
    # A blank line after every row is a doubled line end.
    if jumps.size and not (len(moves) > 2 and (moves == 2).all()):
        reading.warn(
            "rows_skipped",
            f"Row {lines[jumps[0]] + 1} and any other rows without values inside the table were "
            "skipped. If they stand for missing observations, write NA in their cells.",
        )


def _report_rest(rest: list[Row], table: Table, reading: Reading) -> None:
    if not rest:
        return
    # A number and a sentence are a footnote.
    run = [r for r in first_run(rest) if not r.is_footer and r.kinds.strip() != NUMBER + TEXT]
    if sum(row.kinds.count(NUMBER) >= row.kinds.count(TEXT) for row in run) < 2 and len(run) < 10:
        _drop_rows(rest, "below the table", reading)
        full = [row for row in rest if len(row.cells) == len(table.columns) and not row.is_footer]
        _warn_of_numbers(
            [r for r in full if 2 * r.kinds.count(NUMBER) >= len(r.cells)], "below", reading
        )
        return
    reading.drop(f"rows from {rest[0].line} on", "another table")
    if reading.prepare.table is None:
        reading.warn(
            "several_tables",
            f"The file holds more than one table. The first, which ends in row {table.lines[-1]}, "
            "was read; choose another with prepare.table.",
        )


def _warn_of_numbers(rows: Sequence[Row], side: str, reading: Reading) -> None:
    if row := next((row for row in rows if NUMBER in row.kinds), None):
        reading.warn(
            "rows_skipped",
            f"Row {row.line} ({_text(row)}) holds numbers but lies {side} the table, and was "
            "left out.",
        )


def _drop_rows(rows: Sequence[Row], reason: str, reading: Reading) -> None:
    if len(rows) == 1:
        reading.drop(f"row {rows[0].line}: {_text(rows[0])}", reason)
    elif rows:
        span = f"{len(rows)} rows from {rows[0].line} to {rows[-1].line}"
        reading.drop(f"{span}, starting {_text(rows[0])}", reason)


def _text(row: Row) -> str:
    return shown(" ".join(cell.strip() for cell in row.cells[:20] if cell.strip()))
