"""One small data set, and ways to write it out and read it back."""

import io
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

from core.errors import InputError
from service.reading import Prepare, read_file

VALUES = np.round(np.random.default_rng(7).normal(5, 9, (30, 3)), 2)
NAMES = ["a", "b", "c"]
MONTHS = [date(1998 + month // 12, month % 12 + 1, 1) for month in range(30)]
DAYS = [date(2021, 2, 15) + timedelta(day) for day in range(30)]
YEARS = list(range(1980, 2010))
LIMITS = {"max_values": 1_000_000, "max_bytes": 10_000_000}


def read(content, *, matrix=False, limits=None, **prepare):
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, Prepare(**prepare), matrix=matrix, **LIMITS | (limits or {}))


def refusal(content, **arguments):
    with pytest.raises(InputError) as caught:
        read(content, **arguments)
    return caught.value


def codes(data):
    return [notice.code for notice in data.notices]


def body(times=YEARS, delimiter=",", number=str, values=VALUES):
    """Lines of values, each after its time unless `times` is None."""
    rows = [[number(value) for value in row] for row in values.tolist()]
    if times is not None:
        rows = [[str(time), *row] for time, row in zip(times, rows, strict=False)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def table(times=YEARS, delimiter=",", number=str, name="date", values=VALUES):
    header = NAMES if times is None else [name, *NAMES]
    return delimiter.join(header) + "\n" + body(times, delimiter, number, values)


def with_line(text, number, line, *, replace=False):
    """`line` as line `number`, counted from 1."""
    lines = text.splitlines()
    lines[number - 1 : number - 1 + replace] = [] if line is None else [line]
    return "\n".join(lines) + "\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def assert_clean(data, names=NAMES):
    np.testing.assert_array_equal(data.values, VALUES)
    assert data.summary.names == names
