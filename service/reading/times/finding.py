"""Which columns hold the time or an index."""

from dataclasses import dataclass

import numpy as np

from core.errors import InputError
from service.reading.cells import EMPTY, NUMBER, TIME
from service.reading.context import Reading
from service.reading.tables.table import Column, Table
from service.reading.times.axis import Times
from service.reading.times.counts import acts_as_time, is_ramp, starts_steadily
from service.reading.times.labels import Timing
from service.reading.times.parts import given_timing, refined_timing
from service.reading.words import fold, time_name

_NAMES_OF_TIME = ("year", "date", "time")
# The time is sought among this many columns at each end.
_OUTER_COLUMNS = 100


@dataclass(frozen=True)
class _Candidate:
    timing: Timing
    account: Reading
    # 3 for dates and named times, 2 for steps and unnamed years, 1 for counts.
    rank: int

    @property
    def merit(self) -> tuple[int, int, bool, bool]:
        spelled = self.timing.columns[0].role == TIME
        return self.rank, len(self.timing.distinct), self.timing.times.span != "clock", spelled


def find_timing(table: Table, reading: Reading) -> Timing | None:
    prepare = reading.prepare
    if prepare.time_column is False:
        return None
    if (given := prepare.time_column) is not None:
        references = given if isinstance(given, list) else [given]
        return given_timing(
            [table.find(r, "time_column", reading) for r in references], table, reading
        )
    asked = {*reading.asked, *(prepare.keys or ()), *(prepare.value_columns or ())}
    filled = [column for column in table.columns if column.role != EMPTY]
    numeric = [column for column in filled if column.role == NUMBER]
    best, failure = None, None
    for at, column in enumerate(filled):
        name = time_name(column.name) if column.name or (table.has_header and not at) else None
        wanted_as_series = column.name in asked and name not in ("year", "date")
        if column.role == NUMBER and (wanted_as_series or (len(numeric) == 1 and not name)):
            continue
        if _OUTER_COLUMNS <= at < len(filled) - _OUTER_COLUMNS:
            continue
        try:
            found = _candidate(
                column, name, table, reading, is_first=column in (*numeric[:1], filled[0])
            )
        except InputError as error:
            if column.role == TIME and not at:
                raise
            failure = failure or error
            continue
        if found and (best is None or found.merit > best.merit):
            best = found
    if failure and (best is None or best.rank == 1 or len(best.timing.distinct) == 1):
        raise failure
    if best is None:
        return None
    reading.adopt(best.account)
    references = [column.reference for column in best.timing.columns]
    reading.detect(time_column=references if len(references) > 1 else references[0])
    return best.timing


def _candidate(
    column: Column, name: str | None, table: Table, reading: Reading, *, is_first: bool
) -> _Candidate | None:
    """Raises if the column must be the time but cannot be read."""
    account = reading.scratch()
    formatted = reading.prepare.time_format and (name or column is table.columns[0])
    if formatted or column.role == TIME or (column.has_words and name in _NAMES_OF_TIME):
        timing = refined_timing(column, table, account)
        return _Candidate(timing, account, 3) if len(timing.distinct) > 1 or name else None
    if column.role != NUMBER or not (name or starts_steadily(column)):
        return None
    try:
        timing = refined_timing(column, table, account)
    except InputError:
        if name in ("year", "date") or (name == "time" and starts_steadily(column)):
            raise
        return None
    times = timing.times
    # Row names only have to be whole numbers in order.
    numbered = name == "counter" and not column.name and _is_index(times)
    plainly_named = name in ("year", "date") and len(column.name) > 3 and times.span != "number"
    if name == "counter" and len(timing.distinct) <= len(times) / 2 and not _is_id(column):
        name = "step"  # In a long table the index recurs for each series.
    if not (numbered or plainly_named or acts_as_time(times, name, is_first=is_first)):
        if fold(column.name) in ("date", "year") and len(timing.distinct) > 1:
            raise reading.error(
                "invalid_time",
                f"Column {column.title} holds numbers that cannot be read as times. Set "
                "prepare.time_format or, if it is a series, set prepare.time_column to false.",
                "time_format",
                column=column.name,
            )
        return None
    if name in _NAMES_OF_TIME:
        return _Candidate(timing, account, 3)
    plain = times.span == "number"
    exact = name and (not plain or numbered or is_ramp(timing.distinct))
    if not exact and (column.name or plain):
        account.warn(
            "time_column_guessed",
            f"Column {column.title} advances like a time, and was taken for the time and not for "
            "a series. If it is a series, set prepare.time_column to false.",
        )
    return _Candidate(timing, account, 1 if plain and name in (None, "counter") else 2)


def _is_id(column: Column) -> bool:
    return fold(column.name) not in ("", "index", "obs", "observation", "sample")


def _is_index(times: Times) -> bool:
    ticks, moves = times.ticks, np.diff(times.ticks)
    in_order = np.mean(moves > 0) >= 0.9 or np.mean(moves < 0) >= 0.9 if len(moves) else True
    return bool(in_order and (ticks == np.rint(ticks)).all())
