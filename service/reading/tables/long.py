"""Tables with a row for each time and series."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from core.checks import quote_names
from core.errors import InputError
from core.types import Array, IntArray
from service.reading.cells import NUMBER
from service.reading.context import Reading, shown
from service.reading.frame import Frame, Series
from service.reading.repeats import merge_repeats
from service.reading.tables.keys import (
    choose_keys,
    descriptions,
    drop_descriptions,
    given_keys,
    key_values,
)
from service.reading.tables.numbers import fault
from service.reading.tables.table import Codes, Column, Table, combine_codes
from service.reading.tables.wide import distinct_names, read_columns
from service.reading.times.axis import Times
from service.reading.times.counts import holds_row_names, is_bookkeeping, is_unix_twin
from service.reading.times.labels import Timing
from service.reading.words import KEY_NAME, VALUE_NAMES, fold, is_remark, time_name


def long_frame(table: Table, timing: Timing | None, reading: Reading) -> Frame | None:
    """None when no column tells the rows of one time apart, and none was asked for."""
    prepare = reading.prepare
    others = [c for c in table.columns if not timing or c not in timing.columns]
    values = [table.find(name, "value_columns", reading) for name in prepare.value_columns or ()]
    values = list(dict.fromkeys(values)) or [
        c for c in others if c.role == NUMBER and fold(c.name) in VALUE_NAMES
    ]
    times, slots = None, np.zeros(len(table.lines), np.int32)
    if timing:
        times = timing.distinct
        slots = np.searchsorted(times.ticks, timing.times.ticks).astype(np.int32)
    common = _common_regressors(table, _without(others, values), slots, reading) if timing else {}
    others = _without(others, list(common))
    keys = given_keys(table, reading)
    keys = keys or _detect_keys(_without(others, values), values, slots, reading)
    if not keys:
        if prepare.layout != "long" or timing:
            return None
        raise reading.error("no_keys", "Say which columns name the series.", "keys")
    groups, parts = key_values(keys)
    if not timing:
        slots = _count_within(groups)
    others = _without(others, keys)
    numeric = [c for c in others if c.role == NUMBER and not holds_row_names(table, c)]
    numeric = [c for c in numeric if not (timing and is_unix_twin(c, timing, reading))]
    if not prepare.value_columns:
        varying = [c for c in _without(numeric, values) if _is_value(c, groups, reading)]
        values = _with_further_values(values, varying, keys, reading)
    if not values:
        message = "No column of the long table holds values. Set prepare.value_columns."
        raise reading.error("not_numeric", message, "value_columns")
    drop_descriptions(_without(others, values), reading)
    reading.detect(
        keys=[key.reference for key in keys], value_columns=[c.reference for c in values]
    )
    frame = _pivot(table, values, groups, parts, slots, times, reading)
    described = descriptions([*keys, *_without(others, values)], groups) * len(values)
    series = [replace(one, keys=own) for one, own in zip(frame.series, described, strict=True)]
    if not common:
        return replace(frame, series=series)
    series += [Series(column.name) for column in common]
    return replace(frame, values=np.column_stack([frame.values, *common.values()]), series=series)


def _with_further_values(
    named: list[Column], varying: list[Column], keys: list[Column], reading: Reading
) -> list[Column]:
    """`named` are called "value" or the like, and `varying` are the other numbers that move.

    Under one key, as in a panel of firms, "value" is one variable among them. Under several, a key
    names the variable, and the others are figures about the value, such as its bounds.
    """
    if not named:
        return varying
    varying = [c for c in varying if not (is_remark(c.name) or KEY_NAME.search(fold(c.name)))]
    if len(keys) == 1:
        return sorted([*named, *varying], key=lambda column: column.position)
    if varying:
        reading.warn(
            "series_dropped",
            f"Only {named[0].title} was read, though {quote_names([c.name for c in varying])} "
            "can change in time too. Choose with prepare.value_columns.",
        )
    return named


def _common_regressors(
    table: Table, columns: list[Column], slots: Codes, reading: Reading
) -> dict[Column, Array]:
    """The named columns that have one value at each time, whatever the series of the row."""
    found = {}
    for column in columns:
        if column.name in reading.regressors and column.role == NUMBER:
            numbers = read_columns(table, [column], reading)[:, 0]
            if (faulty := np.isinf(numbers)).any():
                raise fault(table, column, int(faulty.argmax()), reading)
            known, by_time = ~np.isnan(numbers), np.full(int(slots.max()) + 1, np.nan)
            by_time[slots[known]] = numbers[known]
            if (by_time[slots[known]] == numbers[known]).all():
                found[column] = by_time
    return found


def _without(columns: list[Column], unwanted: list[Column]) -> list[Column]:
    taken = set(unwanted)
    return [column for column in columns if column not in taken]


def _detect_keys(
    columns: list[Column], values: list[Column], slots: Codes, reading: Reading
) -> list[Column]:
    rows, n_times = len(slots), int(slots.max()) + 1
    texts = [c for c in columns if c.has_words and len(c.coded[1]) <= max(rows / 2, 1)]
    numeric = [c for c in columns if c.role == NUMBER and not c.has_words]
    if not values and len(numeric) > 1 and KEY_NAME.search(fold(numeric[-1].name)):
        numeric.reverse()
    # A number can be a key, as age is, if few values recur at nearly every time.
    numeric = [
        column
        for column in (numeric if values else numeric[:-1])[:20]
        if len(set(islice(column.cells(), 20_000))) * n_times <= 2 * rows
        and len(column.coded[1]) * n_times <= 2 * rows
    ]
    keys = choose_keys(texts + numeric, slots)
    for key in keys:
        if not key.has_words and not KEY_NAME.search(fold(key.name)):
            reading.warn(
                "keys_guessed",
                f"Times repeat, and column {key.title} was taken to name the series. To overrule "
                "this, set prepare.keys or prepare.time_column.",
            )
    return keys


def _is_value(column: Column, groups: Codes, reading: Reading) -> bool:
    """Codes and coordinates stay the same within each series; row numbers count."""
    if is_bookkeeping(column, reading) or time_name(column.name) == "year":
        return False
    head = list(islice(column.cells(), 5000))
    pairs = set(zip(groups[: len(head)].tolist(), head, strict=True))
    if len(pairs) > len({group for group, _ in pairs}):
        return True
    return len(combine_codes([groups, column.coded[0]])[1]) > int(groups.max()) + 1


def _count_within(groups: Codes) -> Codes:
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    places = np.empty(len(groups), np.int32)
    places[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places


def _pivot(
    table: Table,
    columns: list[Column],
    groups: Codes,
    keys: list[tuple[str, ...]],
    slots: Codes,
    times: Times | None,
    reading: Reading,
) -> Frame:
    n_times, n_groups = int(slots.max()) + 1, len(keys)
    reading.require_columns(n_groups * len(columns))
    reading.require_values(n_times * n_groups * len(columns))
    numbers = read_columns(table, columns, reading)
    cells = slots.astype(np.int64) * n_groups + groups
    repeated = np.bincount(cells)[cells] > 1
    repeat_rows = _first_rows(groups, repeated) if reading.prepare.repeats == "refuse" else {}

    series = []
    for at, column in enumerate(columns):
        faulty_rows = _first_rows(groups, np.isinf(numbers[:, at]))
        for group, parts in enumerate(keys):
            if len(columns) > 1:
                parts = (column.name or f"y{at + 1}", *parts)
            name, problem = "_".join(parts) or f"y{group + 1}", None
            if group in faulty_rows:
                problem = partial(fault, table, column, faulty_rows[group], reading)
            elif times and group in repeat_rows:
                row = repeat_rows[group]
                problem = partial(_repeated, table, name, cells, row, times[[slots[row]]], reading)
            series.append(Series(name, parts, problem))
    names = distinct_names([one.name for one in series], reading)
    series = [Series(name, one.parts, one.fault) for name, one in zip(names, series, strict=True)]

    if repeated.any() and reading.prepare.repeats != "refuse":
        kept, numbers = merge_repeats(cells, numbers, reading)
        slots, groups = slots[kept], groups[kept]
    values: Array = np.full((n_times, len(columns), n_groups), np.nan)
    values[slots, :, groups] = numbers
    return Frame(values.reshape(n_times, -1), series, times)


def _first_rows(groups: Codes, marked: NDArray[np.bool_]) -> dict[int, int]:
    rows = np.flatnonzero(marked)
    found, firsts = np.unique(groups[rows], return_index=True)
    return dict(zip(found.tolist(), rows[firsts].tolist(), strict=True))


def _repeated(
    table: Table, name: str, cells: IntArray, row: int, time: Times, reading: Reading
) -> InputError:
    first, second = table.lines[np.flatnonzero(cells == cells[row])[:2]].tolist()
    return reading.error(
        "repeated_time",
        f"Series {shown(name)} has several values for {time.label(0)}, in rows {first} and "
        f"{second}. Set prepare.repeats, or tell them apart with prepare.keys or prepare.filters.",
        "repeats",
        column=name,
        row=second,
    )
