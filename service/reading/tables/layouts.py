"""A table as series, whether it is wide, long or has time across the columns."""

from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from core.checks import quote_names
from core.errors import InputError
from service.reading.cells import EMPTY, NUMBER, TEXT, TIME, kind
from service.reading.context import Reading, shown
from service.reading.frame import Frame
from service.reading.runs import in_run, rows_by_run, run_column
from service.reading.tables.calendars import unrolled
from service.reading.tables.long import long_frame
from service.reading.tables.table import SEPARATOR, Column, Table
from service.reading.tables.transposed import STUB_AND_YEAR, header_timing, transposed_frame
from service.reading.tables.wide import wide_frame
from service.reading.times.counts import holds_row_names, is_bookkeeping
from service.reading.times.finding import find_timing
from service.reading.times.labels import Timing
from service.reading.times.parts import calendar_part, with_years_carried
from service.reading.times.rates import seconds_in_unit
from service.reading.words import is_remark, time_name


def table_frame(table: Table, reading: Reading, *, matrix: bool) -> Frame:
    return replace(_frame(table, reading, matrix=matrix), sample_rate=table.sample_rate)


def _frame(table: Table, reading: Reading, *, matrix: bool) -> Frame:
    if reading.runs is not None:
        return _runs_frame(table, reading)
    layout = reading.prepare.layout
    if layout == "calendar":
        # The copy shares the account. The years may run down the side or across the top.
        open_layout = replace(reading, prepare=reading.prepare.model_copy(update={"layout": None}))
        return unrolled(_laid_out(table, open_layout), reading, asked=True)
    frame = _laid_out(table, reading)
    if layout or (matrix and all(len(series.parts) < 3 for series in frame.series)):
        return frame
    return unrolled(frame, reading, asked=False)


def _runs_frame(table: Table, reading: Reading) -> Frame:
    """Read each run as a table of its own, with the time column that the longest one shows."""
    table = _filtered(table, reading)
    names = [column.full_name or column.name or f"y{column.position}" for column in table.columns]
    labelling = table.columns[run_column(names, reading)]
    codes, labels = labelling.filled_down()
    rows = rows_by_run([labels[code] for code in codes.tolist()], table.lines.tolist(), reading)
    # A column without a name keeps the one that it has in the whole table.
    others = [
        column if table.has_header else replace(column, name=name)
        for column, name in zip(table.columns, names, strict=True)
        if column is not labelling
    ]
    tables = dict(zip(rows, replace(table, columns=others).split(list(rows.values())), strict=True))
    frames, prepare = {}, reading.prepare.model_copy(update={"filters": {}})
    for label in sorted(tables, key=lambda label: -len(rows[label])):
        account = replace(reading.scratch(), prepare=prepare, runs=None)
        with in_run(label):
            frames[label] = table_frame(tables[label], account, matrix=False)
        if len(frames) == 1:
            reading.adopt(account)
            time_column = prepare.time_column or account.detected.get("time_column", False)
            prepare = prepare.model_copy(update={"time_column": time_column})
    in_order = {label: frames[label] for label in rows}
    return replace(next(iter(in_order.values())), runs=in_order)


def _laid_out(table: Table, reading: Reading) -> Frame:
    prepare = reading.prepare
    table = _filtered(with_years_carried(_with_keys_apart(table)), reading)
    if prepare.layout == "transposed":
        return transposed_frame(table, header_timing(table, reading), reading)
    across = None if prepare.layout or prepare.time_column else _time_across(table, reading)
    if across:
        reading.adopt(across[1])
        reading.detect(layout="transposed")
        return transposed_frame(table, across[0], reading)

    timing = find_timing(table, reading)
    if timing and timing.keep is not None:
        table, used = table.where(timing.keep), [column.position for column in timing.columns]
        timing = Timing(timing.times, [c for c in table.columns if c.position in used])
    if timing and timing.times.span == "number":
        heading = f"{timing.columns[0].name} {timing.columns[0].notes}"
        times = replace(timing.times, seconds_in_unit=seconds_in_unit(heading, timing.distinct))
        timing = replace(timing, times=times)
    _check_row_names(table, timing, reading)
    repeats = timing is not None and len(timing.distinct) <= 0.75 * len(table.lines)
    if prepare.layout == "long" or (not prepare.layout and (prepare.keys or repeats)):
        frame = long_frame(table, timing, reading)
        if frame:
            reading.detect(layout="long")
            return frame
    counted = (
        timing and timing.times.span == "number" and time_name(timing.columns[0].name) == "counter"
    )
    if (timing is None or counted) and not prepare.layout and not prepare.time_column:
        _check_undated(table, reading)
    if timing is None and not prepare.layout and not table.has_header:
        if len(table.lines) == 1 and len(table.columns) > 3:
            reading.detect(layout="transposed")
            return transposed_frame(table, None, reading)
        if len(table.columns) > len(table.lines):
            reading.warn(
                "layout_guessed",
                "The table has more columns than rows and no names. Each column was read as a "
                "series; if each row is one, set prepare.layout to 'transposed'.",
            )
    reading.detect(layout="wide")
    return wide_frame(table, timing, reading)


def _time_across(table: Table, reading: Reading) -> tuple[Timing, Reading] | None:
    """The header's times, if they are times and no column dates the rows."""
    numeric = [column for column in table.columns if column.role == NUMBER]
    timed = [
        c for c in numeric if kind(c.name) in (NUMBER, TIME) or STUB_AND_YEAR.fullmatch(c.name)
    ]
    if reading.prepare.time_format is None and len(timed) < max(2, 0.6 * len(numeric)):
        return None
    values = set(timed)
    others = [c for c in table.columns if c not in values and c.role != EMPTY]
    account = reading.scratch()
    try:
        down = find_timing(replace(table, columns=others), reading.scratch())
    except InputError:
        down = None
    if down and len(down.distinct) > 1 and _is_surely_time(down):
        return None
    named_rows = any(column.has_words for column in others)
    try:
        timing = header_timing(table, account)
    except InputError:
        if named_rows and len(timed) >= 0.6 * len(numeric):
            raise
        return None
    if timing is None or (timing.times.span == "number" and (down or not named_rows)):
        return None
    return timing, account


def _is_surely_time(timing: Timing) -> bool:
    """Not a row number or a code that merely looks like one."""
    column = timing.columns[0]
    name = time_name(column.name)
    if timing.times.span == "number":
        return name in ("time", "step", "date")
    return column.role == TIME or name is not None or column.position == 1


def _with_keys_apart(table: Table) -> Table:
    r"""Eurostat packs the keys into one column, under a name like unit,geo\time."""
    first = table.columns[0]
    names = first.name.partition("\\")[0].split(",")
    if "\\" not in first.name or first.role != TEXT:
        return table
    rows = [cell.split(",") for cell in first.cells()]
    if any(len(row) != len(names) for row in rows):
        return table
    sizes = np.cumsum([0] + [block.count(SEPARATOR) + 1 for block in first.blocks]).tolist()
    keys = []
    for at, name in enumerate(names):
        cells = [row[at] for row in rows]
        blocks = [SEPARATOR.join(cells[a:b]) for a, b in pairwise(sizes)]
        keys.append(Column(name.strip(), first.position, blocks))
    return replace(table, columns=keys + table.columns[1:])


def _filtered(table: Table, reading: Reading) -> Table:
    for name, wanted in reading.prepare.filters.items():
        column = table.find(name, "filters", reading)
        codes, labels = column.filled_down()
        values = {str(v).strip() for v in (wanted if isinstance(wanted, list) else [wanted])}
        if absent := sorted(values - set(labels)):
            raise reading.error(
                "unknown_value",
                f"Column {column.title} never holds {shown(absent[0])} in the rows that are left. "
                f"It holds {quote_names([label[:60] for label in labels], 20)}.",
                "filters",
                column=column.name or None,
            )
        keep = np.array([label in values for label in labels])[codes]
        if not keep.all():
            others = list(compress(labels, (label not in values for label in labels)))
            listed = quote_names([label[:60] for label in others])
            reading.drop(f"rows in which {column.title} is {listed}", "prepare.filters")
            table = table.where(keep)
    return table


def _check_row_names(table: Table, timing: Timing | None, reading: Reading) -> None:
    first = table.columns[0]
    if not table.short_header or len(table.columns) < 2:
        return
    if timing and first in timing.columns:
        # The time's name has slipped onto a series, as when a decimal comma splits a number.
        second = table.columns[1]
        amiss = time_name(second.name) in ("year", "date") and second.role == NUMBER
        amiss = amiss and second not in timing.columns and not is_bookkeeping(second, reading)
    else:
        amiss = first.role == NUMBER and not (timing and holds_row_names(table, first))
    if amiss:
        line, width = int(table.lines[0]), len(table.columns)
        raise reading.error(
            "ragged_rows",
            f"Row {line} has {width} cells, but the header has {width - 1} names. Mend the "
            "header or quote numbers that hold a comma, or set prepare.delimiter.",
            row=line,
        )


def _check_undated(table: Table, reading: Reading) -> None:
    """Without times, names down a column hint at series that lie in rows or end to end."""
    count = len(table.lines)
    for column in table.columns:
        if column.role != TEXT or calendar_part(column, reading):
            continue
        codes, labels = column.coded
        sizes = np.bincount(codes)
        runs = np.count_nonzero(np.diff(codes)) + 1
        in_turn = bool((codes == np.arange(count) % len(labels)).all())
        stacked = sizes.min() > 2 and not np.ptp(sizes) and (runs == len(labels) or in_turn)
        if len(labels) > 1 and stacked and "" not in labels and not is_remark(column.name):
            raise reading.error(
                "ambiguous_layout",
                f"Column {column.title} names {len(labels)} groups of rows, and there is no time. "
                "If each is a series, set prepare.keys; if not, set prepare.layout to 'wide'.",
                "layout",
                column=column.name or None,
            )
        if len(labels) == count < len(table.columns) - 1 and column is table.columns[0]:
            raise reading.error(
                "ambiguous_layout",
                "The rows have names and the columns no times. Set prepare.layout to "
                "'transposed' if each row is a series, or to 'wide' if each column is.",
                "layout",
            )
