"""The two ways in: a file's bytes, or the arrays of a JSON body."""

import numpy as np

from service.reading.arrays import array_frame
from service.reading.context import Reading
from service.reading.files.archives import unpack
from service.reading.files.documents import is_json, json_frame
from service.reading.files.rows import read_rows
from service.reading.files.text import decode
from service.reading.files.workbooks import is_workbook
from service.reading.finishing import finish
from service.reading.prepare import Prepare
from service.reading.tables.layouts import table_frame
from service.reading.tables.locating import locate_table
from service.reading.tables.sheets import workbook_frame
from worker.dataset import Dataset

_FOR_FILES_ONLY = (
    *("encoding", "sheet", "table", "skip_rows", "skip_footer", "delimiter", "decimal", "header"),
    *("layout", "time_column", "time_format", "day_first", "keys", "value_columns", "filters"),
)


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
            frame = workbook_frame(content, reading, matrix=matrix)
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
