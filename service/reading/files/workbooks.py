"""Workbooks (xlsx, xlsb, xls, ods) as one CSV text for each sheet."""

import json
import subprocess
import sys
from dataclasses import dataclass

from core.checks import quote_names
from core.errors import LimitError
from service.reading.context import Reading
from service.reading.files import sheet_dump
from service.reading.files.archives import is_zip, measure_workbook
from service.reading.files.text import Text

_LONGEST_SECONDS = 240
_BASE_MEMORY = 512 << 20


@dataclass(frozen=True)
class Sheet:
    name: str
    text: Text


def is_workbook(content: bytes) -> bool:
    return is_zip(content) or content.startswith(b"\xd0\xcf\x11\xe0")


def read_sheets(content: bytes, reading: Reading) -> list[Sheet]:
    """The sheet that `prepare` names, or else all the visible ones."""
    size = measure_workbook(content, reading) if is_zip(content) else len(content)
    max_cells = 10 * reading.max_values + 100_000
    memory = _BASE_MEMORY + len(content) + min(12 * size, 2 * size + 20 * max_cells)
    wanted, decimal = reading.prepare.sheet, reading.prepare.decimal or "."
    arguments = json.dumps([memory, wanted, decimal, max_cells, reading.max_bytes])
    command = [sys.executable, "-P", sheet_dump.__file__, arguments]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_LONGEST_SECONDS)
    except subprocess.TimeoutExpired:
        message = f"The workbook could not be read in {_LONGEST_SECONDS} s. Save the data as CSV."
        raise LimitError("too_heavy", message, field="file") from None
    if done.returncode == sheet_dump.TOO_LARGE:
        reading.require_bytes(reading.max_bytes + 1)
    if done.returncode == sheet_dump.TOO_MANY_CELLS or done.returncode < 0:
        message = (
            "A sheet spans too many cells to be read (RANKSPAN_MAX_VALUES). Delete any stray "
            "cells far from the table, or save the data as CSV."
        )
        raise LimitError("too_many_values", message, field="file")
    if done.returncode:
        message = "The file is not a workbook, or it is damaged or locked with a password."
        raise reading.error("unreadable_file", message)
    sheets, names = [], []
    for piece in done.stdout.split(b"\0")[1:]:
        about, _, rows = piece.partition(b"\n")
        number, name = json.loads(about)
        names.append(name)
        if wanted in (None, number, name):
            sheets.append(Sheet(name, Text(rows, "utf-8")))
    if not sheets:
        message = f"There is no such sheet. The workbook has {quote_names(names)}."
        raise reading.error("unknown_sheet", message, "sheet")
    return sheets
