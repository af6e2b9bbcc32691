"""The two ways in: a file's bytes, or the arrays of a JSON body."""

import numpy as np

from core.errors import InputError, LimitError
from service.reading.arrays import array_frame
from service.reading.cells import NUMBER
from service.reading.context import Reading, shown
from service.reading.files.archives import unpack
from service.reading.files.documents import is_json, json_frame
from service.reading.files.rows import read_rows
from service.reading.files.text import decode
from service.reading.files.workbooks import is_workbook, read_sheets
from service.reading.finishing import finish
from service.reading.frame import Frame
from service.reading.prepare import Prepare
from service.reading.tables.layouts import table_frame
from service.reading.tables.locating import locate_table
from worker.dataset import Dataset

_FOR_FILES_ONLY = (
    *("encoding", "sheet", "table", "skip_rows", "skip_footer", "delimiter", "decimal", "header"),
    *("layout", "time_column", "time_format", "day_first", "keys", "value_columns", "filters"),
)
_MOST_SHEETS = 100


def read_file(
    content: bytes, prepare: Prepare, *, matrix: bool, max_values: int, max_bytes: int
) -> Dataset:
    """Text, JSON or a workbook, told by its content. Raises only InputError."""
    reading = Reading(prepare, max_values, max_bytes)
    reading.require_bytes(len(content))
    content = unpack(content, reading)
    # Overflow leaves values that are not finite, and those are refused by name.
    with np.errstate(all="ignore"):
        if is_workbook(content):
            frame = _workbook_frame(content, reading, matrix=matrix)
        elif is_json(text := decode(content, reading)):
            frame = json_frame(text, reading, matrix=matrix)
        else:
            table = locate_table(read_rows(text, reading), reading)
            frame = table_frame(table, reading, matrix=matrix)
            del table
        return finish(frame, reading, matrix=matrix)


def read_series(
    series: object,
    prepare: Prepare,
    *,
    matrix: bool,
    max_values: int,
    names: list[str] | None = None,
    row_names: list[str] | None = None,
    column_names: list[str] | None = None,
) -> Dataset:
    """Nested lists of numbers, with None for a missing value. Raises only InputError."""
    reading = Reading(prepare, max_values, source="series")
    for setting in _FOR_FILES_ONLY:
        if (value := getattr(prepare, setting)) and value != "wide":
            message = f"prepare.{setting} describes a file, and does not apply to `series`."
            raise reading.error("not_applicable", message, setting)
    with np.errstate(all="ignore"):
        frame = array_frame(
            series,
            reading,
            matrix=matrix,
            names=names,
            row_names=row_names,
            column_names=column_names,
        )
        return finish(frame, reading, matrix=matrix)


def _workbook_frame(content: bytes, reading: Reading, *, matrix: bool) -> Frame:
    """The first sheet with a table, passing over covers and lists of codes."""
    found: list[tuple[str, Frame | InputError, Reading, int]] = []
    first_failure = None
    for sheet in read_sheets(content, reading)[:_MOST_SHEETS]:
        account, size = reading.scratch(), sheet.text.content.count(b",")
        outcome: Frame | InputError
        try:
            table = locate_table(read_rows(sheet.text, account, ","), account, typed=True)
            size = len(table.lines) * sum(column.role == NUMBER for column in table.columns)
            outcome = table_frame(table, account, matrix=matrix)
        except LimitError:
            raise
        except InputError as failure:
            if "header" not in account.detected:
                first_failure = first_failure or failure
                continue
            outcome = failure
        found.append((sheet.name, outcome, account, size))
        if sum(size for *_, size in found) > 2 * reading.max_values:
            break
    if not found:
        raise first_failure or reading.error("empty_input", "The workbook holds no data.")

    def dated(outcome: Frame | InputError) -> bool:
        return isinstance(outcome, Frame) and outcome.times is not None and len(outcome.times) > 3

    largest = max(size for *_, size in found)
    found = [one for one in found if 4 * one[3] >= largest or (dated(one[1]) and one[3] >= 20)]
    name, outcome, account, _ = found[0]
    if isinstance(outcome, InputError):
        outcome.message = f"In sheet {shown(name)}: {outcome.message}"
        raise outcome
    reading.adopt(account)
    reading.detect(sheet=name)
    if len(found) > 1:
        reading.drop(f"sheet {shown(found[1][0])} and any later ones", "another sheet was read")
        reading.warn(
            "several_sheets",
            f"Several sheets hold tables. The first, {shown(name)}, was read; choose another with "
            "prepare.sheet.",
        )
    return outcome
