"""The two ways in: a file's bytes, or the arrays of a JSON body."""

from collections.abc import Sequence
from typing import IO

import numpy as np

from service.reading.arrays import array_frame
from service.reading.binary.formats import HEAD_BYTES, binary_format, binary_frame
from service.reading.context import Reading
from service.reading.files.archives import unpack
from service.reading.files.dialects import with_jmulti_periods, wrapped_record
from service.reading.files.documents import is_json, json_frame
from service.reading.files.rows import read_rows
from service.reading.files.text import decode
from service.reading.files.workbooks import is_workbook
from service.reading.finishing import finish
from service.reading.frame import Frame
from service.reading.prepare import Prepare
from service.reading.runs import finish_runs
from service.reading.tables.layouts import table_frame
from service.reading.tables.locating import locate_table
from service.reading.tables.sheets import workbook_frame
from worker.dataset import Dataset

_FOR_TEXT_ONLY = (
    *("encoding", "sheet", "table", "skip_rows", "skip_footer", "delimiter", "decimal", "header"),
)
_FOR_FILES_ONLY = (
    *(*_FOR_TEXT_ONLY, "variable"),
    *("layout", "time_column", "time_format", "day_first", "keys", "value_columns", "filters"),
)
# Zip, OLE, gzip, bzip2 and xz.
_PACKED_MARKS = (b"PK", b"\xd0\xcf", b"\x1f\x8b", b"BZ", b"\xfd7")


def needs_isolation(file: IO[bytes]) -> bool:
    """Whether even a small file of this kind could unpack to gigabytes, or crash its parser."""
    file.seek(0)
    head = file.read(HEAD_BYTES)
    return head.startswith(_PACKED_MARKS) or binary_format(head) is not None


def read_file(
    content: bytes,
    prepare: Prepare,
    *,
    matrix: bool,
    max_values: int,
    max_bytes: int,
    regressors: Sequence[str] = (),
    runs: str | None = None,
) -> Dataset:
    """Text, JSON, a workbook or a binary format, told by its content. Raises only InputError.

    The columns named in `regressors` are always kept, and stand beside a matrix. `runs` names a
    column that labels separate experiments.
    """
    reading = Reading(prepare, max_values, max_bytes, regressors=regressors, runs=runs)
    frame = file_frame(content, reading, matrix=matrix)
    with np.errstate(all="ignore"):
        return finish_runs(frame, reading) if frame.runs else finish(frame, reading, matrix=matrix)


def file_frame(content: bytes, reading: Reading, *, matrix: bool) -> Frame:
    """Every series in the file, before any is chosen, trimmed or transformed."""
    reading.require_bytes(len(content))
    if not (format := binary_format(content)):
        format = binary_format(content := unpack(content, reading))
    if format:
        reading.refuse_settings(_FOR_TEXT_ONLY, format.title)
    else:
        reading.refuse_settings(["variable"], "text or a workbook")
    # Overflow leaves values that are not finite, and those are refused by name.
    with np.errstate(all="ignore"):
        if format:
            return binary_frame(content, format, reading, matrix=matrix)
        if is_workbook(content):
            return workbook_frame(content, reading, matrix=matrix)
        if is_json(text := decode(content, reading)):
            return json_frame(text, reading, matrix=matrix)
        if record := wrapped_record(text, reading):
            return record
        text = with_jmulti_periods(text, reading)
        return table_frame(locate_table(read_rows(text, reading), reading), reading, matrix=matrix)


def read_series(
    series: object,
    prepare: Prepare,
    *,
    matrix: bool,
    max_values: int,
    names: list[str] | None = None,
    row_names: list[str] | None = None,
    column_names: list[str] | None = None,
    regressors: Sequence[str] = (),
    runs: str | None = None,
) -> Dataset:
    """Nested lists of numbers, with None for a missing value. Raises only InputError."""
    reading = Reading(prepare, max_values, source="series", regressors=regressors, runs=runs)
    reading.refuse_settings(_FOR_FILES_ONLY, "`series`, only to a file")
    with np.errstate(all="ignore"):
        frame = array_frame(
            series,
            reading,
            matrix=matrix,
            names=names,
            row_names=row_names,
            column_names=column_names,
        )
        return finish_runs(frame, reading) if frame.runs else finish(frame, reading, matrix=matrix)
